"""What every AC model takes and gives."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from arcflash.checks import Array, Checks
from arcflash.location import Description

J_PER_CAL = 4.184
BURN_CAL_CM2 = 1.2
BURN_J_CM2 = BURN_CAL_CM2 * J_PER_CAL
MM_PER_INCH = 25.4
MAX_LENGTH_MM = 100_000.0
# Where a method states no least distance: anything shorter was typed in inches or centimetres.
MIN_DISTANCE_MM = 100.0

Inputs = Description[Any]
"""A description whose numbers are float arrays, or None where the method does not need them."""


class Term(NamedTuple):
    """Energy per millisecond at the working distance, which falls as distance^-exponent."""

    weight: Array | float
    j_cm2_per_ms: Array
    exponent: Array | float


@dataclass(frozen=True)
class Arc:
    """An arcing current and the heat that it gives: a weighted sum of power laws.

    IEEE 1584-2018 above 600 V has a term for each reference voltage; the rest have one.
    """

    iarc_ka: Array
    terms: tuple[Term, ...]
    distance_mm: Array
    boundary_j_cm2: Array | float

    def energy_j_cm2(self, t_ms: Array | float, farther: float = 1.0) -> Array:
        """The energy after `t_ms`, at `farther` times the working distance."""
        rate = sum(w * (e if farther == 1 else e * farther**-x) for w, e, x in self.terms)
        return np.asarray(rate * t_ms)

    def boundary_mm(self, t_ms: Array | float) -> Array:
        burns = t_ms / self.boundary_j_cm2
        reach = sum(w * (e * burns) ** (1 / x) for w, e, x in self.terms)
        return np.asarray(self.distance_mm * reach)


def boundary_j_cm2(inputs: Inputs, default: float) -> Array | float:
    return default if inputs.boundary_j_cm2 is None else np.asarray(inputs.boundary_j_cm2)


def check_boundary(inputs: Inputs, checks: Checks) -> None:
    if inputs.boundary_j_cm2 is not None:
        checks.between("boundary_j_cm2", inputs.boundary_j_cm2, 0.1, 10, "J/cm²")
