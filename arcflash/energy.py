"""Incident energy and boundary by any AC method, for one location or for arrays of them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arcflash.checks import Array, Checks, Mask
from arcflash.errors import Violation
from arcflash.location import METHODS, Description, Location, Locations, Method
from arcflash.methods.model import Inputs
from arcflash.methods.prepare import MODELS, NUMBERS, checked_arcs, prepare
from arcflash.results import ArcingCurrents, Exposure, Result, Results

NOT_CLEARED = math.inf
"""The duration of an arc that nothing clears."""

CAP_MS = 2000.0
MAX_DURATION_MS = 3_600_000.0

_BLOCK = 8192  # elements at a time, so that the temporaries stay in the processor's cache


def default_method(voc_kv: float) -> Method:
    """IEEE 1584-2018 as far as it reaches, and Lee above 15 kV."""
    return "lee" if voc_kv > 15 else "ieee1584_2018"


def check(location: Location | Locations) -> tuple[Violation, ...]:
    """Everything that keeps `location` from being calculated by its method; empty if nothing."""
    return tuple(prepare(location)[2].violations)


def arcing_currents(location: Location) -> ArcingCurrents:
    """The currents at which to find the two clearing times. Raises `RangeError`."""
    full, reduced = checked_arcs(location)
    return ArcingCurrents(float(full.iarc_ka), float(reduced.iarc_ka))


def incident_energy(
    location: Location, t_ms: float, t_reduced_ms: float | None = None, *, cap_2s: bool = False
) -> Result:
    """The result for an arc that lasts `t_ms` at the full current and `t_reduced_ms` at the other.

    Leave `t_reduced_ms` out only where the time does not depend on the current. `NOT_CLEARED` is
    refused unless `cap_2s`, which shortens any longer duration to 2 s and shows on the result.
    Raises `RangeError` with every bad input.
    """
    many = _calculate(location, t_ms, t_reduced_ms, cap_2s)
    if many.capped.shape:
        raise TypeError("for arrays, use Locations and incident_energies")
    full, reduced = (
        Exposure(float(one.iarc_ka), float(one.t_ms), float(one.e_j_cm2), float(one.afb_mm))
        for one in (many.full, many.reduced)
    )
    return Result(location, full, reduced, bool(many.capped), tuple(many.warnings))


def incident_energies(
    locations: Locations,
    t_ms: ArrayLike,
    t_reduced_ms: ArrayLike | None = None,
    *,
    cap_2s: bool = False,
) -> Results:
    """`incident_energy` on arrays, which broadcast together. Violations carry their index."""
    return _calculate(locations, t_ms, t_reduced_ms, cap_2s)


def compare_methods(
    location: Location, t_ms: float, t_reduced_ms: float | None = None, *, cap_2s: bool = False
) -> dict[Method, Result | tuple[Violation, ...]]:
    """Each method's result for the same durations, or else why it does not apply."""
    variants = {method: replace(location, method=method) for method in METHODS}
    return {
        method: check(variant) or incident_energy(variant, t_ms, t_reduced_ms, cap_2s=cap_2s)
        for method, variant in variants.items()
    }


def check_duration(name: str, t_ms: Array | float, cap_2s: bool, checks: Checks) -> None:
    never = np.asarray(t_ms > MAX_DURATION_MS)
    checks.positive(name, t_ms, MAX_DURATION_MS, "ms", where=~never)
    if not cap_2s:
        limit = "at most an hour: an arc that is not cleared has an energy only with the 2 s cap"
        checks.refuse(name, t_ms, never, limit)


def duration_cautions(t_ms: Array, capped: Mask) -> list[tuple[Mask, str]]:
    return [
        (capped, "the duration was capped at 2 s, which holds only if the person can get away"),
        (t_ms < 3, "the duration is under 3 ms, faster than a quenching device; is it in seconds?"),
    ]


def _calculate(
    place: Description[Any], t_ms: ArrayLike, t_reduced_ms: ArrayLike | None, cap_2s: bool
) -> Results:
    given = {"t_ms": t_ms} | ({} if t_reduced_ms is None else {"t_reduced_ms": t_reduced_ms})
    inputs, durations, checks = prepare(place, **given)
    unreadable = {violation.field for violation in checks.violations}
    for name in durations:
        if name not in unreadable:
            check_duration(name, durations[name], cap_2s, checks)
    checks.finish()

    full_ms, reduced_ms = durations["t_ms"], durations.get("t_reduced_ms", durations["t_ms"])
    capped: Mask = np.broadcast_to(
        cap_2s & (np.maximum(full_ms, reduced_ms) > CAP_MS), checks.shape
    )
    if cap_2s:
        full_ms, reduced_ms = np.minimum(full_ms, CAP_MS), np.minimum(reduced_ms, CAP_MS)
    cautions = [
        *MODELS[place.method].cautions(inputs),
        *duration_cautions(np.minimum(full_ms, reduced_ms), capped),
    ]
    warnings = {text: np.broadcast_to(at, checks.shape) for at, text in cautions if np.any(at)}
    full, reduced = _exposures(inputs, full_ms, reduced_ms, checks.shape)
    return Results(place.method, full, reduced, capped, warnings)


def _exposures(
    inputs: Inputs, full_ms: Array, reduced_ms: Array, shape: tuple[int, ...]
) -> list[Exposure[Array]]:
    def flat(array: Array) -> Array:
        return np.broadcast_to(array, shape).reshape(-1)

    varying = {name: flat(v) for name in NUMBERS if np.ndim(v := getattr(inputs, name))}
    durations = flat(full_ms), flat(reduced_ms)
    out = np.empty((2, 4, math.prod(shape)))
    for start in range(0, out.shape[2], _BLOCK):
        block = slice(start, start + _BLOCK)
        part: dict[str, Any] = {name: array[block] for name, array in varying.items()}
        arcs = MODELS[inputs.method].arcs(replace(inputs, **part))
        for rows, arc, t_ms in zip(out[:, :, block], arcs, durations, strict=True):
            rows[0], rows[1] = arc.iarc_ka, t_ms[block]
            rows[2], rows[3] = arc.energy_j_cm2(rows[1]), arc.boundary_mm(rows[1])
    return [Exposure(*(row.reshape(shape) for row in rows)) for rows in out]
