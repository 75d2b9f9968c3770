"""What an incident-energy calculation gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from arcflash.checks import Array, Mask
from arcflash.location import Location, Method
from arcflash.methods.model import J_PER_CAL

Current = Literal["full", "reduced"]
Value = TypeVar("Value", float, Array)


class ArcingCurrents(NamedTuple):
    """Both are the same in a method that has no reduced case."""

    full_ka: float
    reduced_ka: float


@dataclass(frozen=True)
class Exposure(Generic[Value]):
    """The result at one arcing current. `t_ms` is the duration used, after any cap."""

    iarc_ka: Value
    t_ms: Value
    e_j_cm2: Value
    afb_mm: Value

    @property
    def e_cal_cm2(self) -> Value:
        return self.e_j_cm2 / J_PER_CAL


@dataclass(frozen=True)
class Result:
    """The energy at the working distance, and the arc-flash boundary, at one location.

    The current with the higher energy governs; the boundary is the larger of the two, whichever
    current gives it. `capped` says that the 2 s cap shortened a duration.
    """

    location: Location
    full: Exposure[float]
    reduced: Exposure[float]
    capped: bool
    warnings: tuple[str, ...]

    @property
    def method(self) -> Method:
        return self.location.method

    @property
    def governs(self) -> Current:
        return "reduced" if self.reduced.e_j_cm2 > self.full.e_j_cm2 else "full"

    @property
    def governing(self) -> Exposure[float]:
        return self.reduced if self.governs == "reduced" else self.full

    @property
    def e_cal_cm2(self) -> float:
        return self.governing.e_cal_cm2

    @property
    def afb_mm(self) -> float:
        return max(self.full.afb_mm, self.reduced.afb_mm)


@dataclass(frozen=True)
class Results:
    """`Result` on arrays. `warnings` maps each text to where it applies."""

    method: Method
    full: Exposure[Array]
    reduced: Exposure[Array]
    capped: Mask
    warnings: Mapping[str, Mask]

    @property
    def reduced_governs(self) -> Mask:
        return self.reduced.e_j_cm2 > self.full.e_j_cm2

    @property
    def e_cal_cm2(self) -> Array:
        return np.maximum(self.full.e_cal_cm2, self.reduced.e_cal_cm2)

    @property
    def afb_mm(self) -> Array:
        return np.maximum(self.full.afb_mm, self.reduced.afb_mm)
