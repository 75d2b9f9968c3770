"""From a caller's description to checked arrays and the model that takes them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from arcflash.checks import Array, Checks, Mask
from arcflash.location import GEOMETRY, PRESETS, Description
from arcflash.methods import doughty_neal, ieee1584_2002, ieee1584_2018, lee
from arcflash.methods.model import MAX_LENGTH_MM, Arc, Inputs

NUMBERS = ("voc_kv", "ibf_ka", *GEOMETRY, "boundary_j_cm2")


class Model(Protocol):
    MIN_DISTANCE_MM: float

    def check(self, inputs: Inputs, checks: Checks) -> None: ...
    def cautions(self, inputs: Inputs) -> Iterator[tuple[Mask, str]]: ...
    def arcs(self, inputs: Inputs) -> tuple[Arc, Arc]: ...


MODELS: Mapping[str, Model] = {
    "ieee1584_2018": ieee1584_2018,
    "ieee1584_2002": ieee1584_2002,
    "lee": lee,
    "doughty_neal": doughty_neal,
}


def prepare(place: Description[Any], **more: object) -> tuple[Inputs, dict[str, Array], Checks]:
    """`place` and `more` as float arrays that broadcast, with what is wrong with `place`."""
    checks = Checks()
    given = {name: getattr(place, name) for name in NUMBERS} | more
    needed = ("voc_kv", "ibf_ka", *more)
    arrays = as_arrays({k: v for k, v in given.items() if v is not None or k in needed}, checks)
    unreadable = {violation.field for violation in checks.violations}
    changes: dict[str, Any] = {name: arrays.get(name) for name in NUMBERS}
    inputs = replace(place, **changes)

    found = Checks(checks.shape)
    _check(inputs, found)
    checks.violations += [v for v in found.violations if v.field not in unreadable]
    return inputs, {name: arrays[name] for name in more}, checks


def as_arrays(given: Mapping[str, object], checks: Checks) -> dict[str, Array]:
    """Each value by `as_array`. Sets `checks.shape`, or raises if they do not broadcast."""
    arrays = {name: as_array(name, value, checks) for name, value in given.items()}
    for name, array in arrays.items():
        try:
            checks.shape = np.broadcast_shapes(checks.shape, array.shape)
        except ValueError:
            checks.add(name, array.shape, f"of a shape that broadcasts with {checks.shape}")
            checks.finish()
    return arrays


def as_array(name: str, value: object, checks: Checks) -> Array:
    """`value` as floats; what is not a number is recorded, and stands as NaN."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iuf" or (array.dtype.kind == "O" and value is not None):
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    checks.add(name, value, "a number")
    return np.asarray(np.nan)


def _check(inputs: Inputs, checks: Checks) -> None:
    if inputs.preset is not None and checks.one_of("preset", inputs.preset, PRESETS):
        max_kv = PRESETS[inputs.preset].max_kv
        limit = f"at most {max_kv:g} kV for preset {inputs.preset}"
        checks.refuse("voc_kv", inputs.voc_kv, inputs.voc_kv > max_kv, limit)
    if checks.one_of("method", inputs.method, MODELS):
        MODELS[inputs.method].check(inputs, checks)
    # A length that the method ignores may be zero, as in an open-air row, but not nonsense.
    reported = {(violation.field, violation.index) for violation in checks.violations}
    unused = Checks(checks.shape)
    for name in GEOMETRY:
        if (length_mm := getattr(inputs, name)) is not None:
            unused.between(name, length_mm, 0, MAX_LENGTH_MM, "mm")
    checks.violations += [v for v in unused.violations if (v.field, v.index) not in reported]


def checked_arcs(place: Description[Any]) -> tuple[Arc, Arc]:
    """The full and the reduced arc of `place`, or `RangeError`."""
    inputs, _, checks = prepare(place)
    checks.finish()
    return MODELS[place.method].arcs(inputs)
