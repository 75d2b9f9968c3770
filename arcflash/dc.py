"""DC arcs by Doan (2010) and by Stokes and Oppenlander (1991), and battery fault currents.

Both treat the source as a voltage behind a resistance.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Generic, Literal

import numpy as np
from numpy.typing import ArrayLike

from arcflash.checks import Array, Checks
from arcflash.energy import CAP_MS, check_duration, duration_cautions
from arcflash.methods.model import BURN_J_CM2, J_PER_CAL, MAX_LENGTH_MM, MIN_DISTANCE_MM
from arcflash.methods.prepare import as_arrays
from arcflash.results import Exposure, Value

DcMethod = Literal["doan", "stokes_oppenlander"]
DC_METHODS: Mapping[DcMethod, str] = MappingProxyType(
    {"doan": "Doan", "stokes_oppenlander": "Stokes-Oppenlander"}
)

_ENCLOSURE_FACTOR = 3.0
_ARC_EXPONENT = 0.12


@dataclass(frozen=True)
class DcResult(Exposure[Value], Generic[Value]):
    """An `Exposure` with what it was calculated for. On arrays, a flag means "somewhere"."""

    method: DcMethod
    voltage_v: Value
    distance_mm: Value
    arc_v: Value
    photovoltaic: bool
    capped: bool
    warnings: tuple[str, ...]


def dc_energy(
    method: DcMethod,
    *,
    voltage_v: float,
    isc_a: float,
    t_ms: float,
    distance_mm: float,
    enclosed: bool,
    gap_mm: float | None = None,
    photovoltaic: bool = False,
    cap_2s: bool = False,
) -> DcResult[float]:
    """The arc of a source with the bolted current `isc_a`. Raises `RangeError`.

    `enclosed` triples the open-air energy. Only "stokes_oppenlander" needs `gap_mm`. With no
    protective device, pass `NOT_CLEARED` and `cap_2s`.
    """
    many = dc_energies(
        method,
        voltage_v=voltage_v,
        isc_a=isc_a,
        t_ms=t_ms,
        distance_mm=distance_mm,
        enclosed=enclosed,
        gap_mm=gap_mm,
        photovoltaic=photovoltaic,
        cap_2s=cap_2s,
    )
    return DcResult(
        **{k: v.item() if isinstance(v, np.ndarray) else v for k, v in vars(many).items()}
    )


def dc_energies(
    method: DcMethod,
    *,
    voltage_v: ArrayLike,
    isc_a: ArrayLike,
    t_ms: ArrayLike,
    distance_mm: ArrayLike,
    enclosed: bool,
    gap_mm: ArrayLike | None = None,
    photovoltaic: bool = False,
    cap_2s: bool = False,
) -> DcResult[Array]:
    """`dc_energy` on arrays, which broadcast together."""
    given = {"voltage_v": voltage_v, "isc_a": isc_a, "t_ms": t_ms, "distance_mm": distance_mm}
    checks = Checks()
    checks.one_of("method", method, DC_METHODS)
    arrays = as_arrays(given | ({} if gap_mm is None else {"gap_mm": gap_mm}), checks)
    checks.finish()
    volts, amperes, time_ms, range_mm = (np.broadcast_to(arrays[k], checks.shape) for k in given)
    if method == "doan":
        checks.between("voltage_v", volts, 10, 1000, "V for Doan (above, use stokes_oppenlander)")
    else:
        checks.between("voltage_v", volts, 10, 10_000, "V")
    if method != "doan" or gap_mm is not None:
        checks.between("gap_mm", arrays.get("gap_mm"), 1, 500, "mm")
    checks.between("isc_a", amperes, 1, 1e6, "A")
    checks.between("distance_mm", range_mm, MIN_DISTANCE_MM, MAX_LENGTH_MM, "mm")
    check_duration("t_ms", time_ms, cap_2s, checks)
    checks.finish()

    capped = np.asarray(cap_2s & (time_ms > CAP_MS))
    time_ms = np.where(capped, CAP_MS, time_ms)
    if method == "doan":
        iarc_a, arc_v = amperes / 2, volts / 2
        j_per_s = 0.01 * J_PER_CAL * volts * iarc_a
    else:
        iarc_a = _stokes_current_a(volts, amperes, arrays["gap_mm"])
        arc_v = arc_voltage_v(iarc_a, arrays["gap_mm"])
        j_per_s = arc_v * iarc_a / (4 * math.pi)
    e_j_cm2 = (
        j_per_s * time_ms / 1000 / (range_mm / 10) ** 2 * (_ENCLOSURE_FACTOR if enclosed else 1)
    )
    cautions = [
        *duration_cautions(time_ms, capped),
        (amperes < 100, "the short-circuit current is under 100 A; is it in kA?"),
        (iarc_a < amperes / 20, "the voltage can barely hold an arc this long; try a shorter gap"),
        (
            np.asarray(photovoltaic),
            "a photovoltaic array is not a voltage behind a resistance, as this method assumes; "
            "its arc can carry nearly the whole short-circuit current, and give more energy",
        ),
    ]
    afb_mm = range_mm * np.sqrt(e_j_cm2 / BURN_J_CM2)
    return DcResult(
        iarc_ka=np.asarray(iarc_a / 1000),
        t_ms=time_ms,
        e_j_cm2=np.asarray(e_j_cm2),
        afb_mm=np.asarray(afb_mm),
        method=method,
        voltage_v=volts,
        distance_mm=range_mm,
        arc_v=np.asarray(arc_v),
        photovoltaic=photovoltaic,
        capped=bool(capped.any()),
        warnings=tuple(text for where, text in cautions if np.any(where)),
    )


def arc_voltage_v(iarc_a: Array | float, gap_mm: Array | float) -> Array:
    """Stokes and Oppenlander's fit for a free-burning arc."""
    return np.asarray((20 + 0.534 * gap_mm) * iarc_a**_ARC_EXPONENT)


def battery_current_a(
    *, blocks: int, block_v: float, block_ohm: float, circuit_ohm: float = 0.0, strings: int = 1
) -> float:
    """The bolted current of `strings` in parallel, each of `blocks` in series."""
    checks = Checks()
    checks.between("blocks", blocks, 1, 10_000)
    checks.between("strings", strings, 1, 1000)
    checks.positive("block_v", block_v, 2000, "V")
    # The upper limit catches milliohms.
    checks.between("block_ohm", block_ohm, 1e-6, 0.5, "Ω")
    checks.between("circuit_ohm", circuit_ohm, 0, 10, "Ω")
    checks.finish()
    return blocks * block_v / (blocks * block_ohm / strings + circuit_ohm)


def battery_current_estimate_a(*, one_minute_a: float, capacity_ah: float) -> float:
    """Ten times the one-minute discharge current, for a small bank without resistance data."""
    checks = Checks()
    checks.positive("one_minute_a", one_minute_a, 1e5, "A")
    checks.positive("capacity_ah", capacity_ah, 60, "Ah (for a larger bank, use its resistance)")
    checks.finish()
    return 10.0 * one_minute_a


def _stokes_current_a(voltage_v: Array, isc_a: Array, gap_mm: Array) -> Array:
    # The voltage balance is convex in ln I, so Newton's method from Isc descends to its one root.
    # The published fixed-point iteration stalls where the arc takes nearly all the voltage.
    iarc_a, step = isc_a, np.asarray(1.0)
    while np.any(step > 1e-12):
        source_v, arc_v = voltage_v * iarc_a / isc_a, arc_voltage_v(iarc_a, gap_mm)
        step = (source_v + arc_v - voltage_v) / (source_v + _ARC_EXPONENT * arc_v)
        iarc_a = iarc_a * np.exp(-step)
    return iarc_a
