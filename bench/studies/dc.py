"""A DC study: batteries, boards and arrays, each by the methods that apply to it."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from arcflash import (
    DC_METHODS,
    NOT_CLEARED,
    Basis,
    DcMethod,
    DcResult,
    RangeError,
    Violation,
    battery_current_a,
    battery_current_estimate_a,
    dc_energy,
)
from bench.inputs.toml import Table
from bench.studies.files import Problems, StudyFile, load_study


class Battery(Table):
    blocks: int = Field(ge=1)
    block_v: float
    strings: int = Field(default=1, ge=1)
    block_ohm: float | None = None
    circuit_ohm: float = 0.0
    one_minute_a: float | None = None
    capacity_ah: float | None = None

    def current_a(self) -> float:
        """From the resistances; without them, from a string's one-minute rating."""
        if self.block_ohm is not None:
            return battery_current_a(**self.model_dump(exclude={"one_minute_a", "capacity_ah"}))
        if self.one_minute_a is None or self.capacity_ah is None:
            limit = "given, or else both one_minute_a and capacity_ah"
            raise RangeError([Violation("block_ohm", None, limit)])
        return self.strings * battery_current_estimate_a(
            one_minute_a=self.one_minute_a, capacity_ah=self.capacity_ah
        )


@dataclass(frozen=True)
class DcOutcome:
    """One location's results, a method each. The highest energy governs."""

    name: str
    isc_a: float
    basis: Basis
    results: tuple[DcResult[float], ...]

    @property
    def governing(self) -> DcResult[float]:
        return max(self.results, key=lambda result: result.e_j_cm2)


class DcLocation(Table):
    method: DcMethod | None = None
    voltage_v: float | None = None
    isc_a: float | None = None
    battery: Battery | None = None
    distance_mm: float | None = None
    enclosed: bool
    gap_mm: float | None = None
    photovoltaic: bool = False
    t_ms: float | None = None
    basis: Basis = Basis.DECLARED
    cap_2s: bool = False

    def calculate(self, name: str) -> DcOutcome:
        """With no method stated: Doan up to 1000 V, and Stokes-Oppenlander if there is a gap."""
        voltage_v, isc_a = self._source()
        if self.t_ms is None and not self.cap_2s:
            limit = "the clearing time; with no protective device, choose the 2 s cap"
            raise RangeError([Violation("t_ms", None, limit)])
        if self.distance_mm is None:
            raise RangeError([Violation("distance_mm", None, "given")])
        applies = (voltage_v <= 1000, voltage_v > 1000 or self.gap_mm is not None)
        usable = [method for method, yes in zip(DC_METHODS, applies, strict=True) if yes]
        results = tuple(
            dc_energy(
                method,
                voltage_v=voltage_v,
                isc_a=isc_a,
                t_ms=NOT_CLEARED if self.t_ms is None else self.t_ms,
                distance_mm=self.distance_mm,
                enclosed=self.enclosed,
                gap_mm=self.gap_mm,
                photovoltaic=self.photovoltaic,
                cap_2s=self.cap_2s,
            )
            for method in ([self.method] if self.method else usable)
        )
        return DcOutcome(name, isc_a, self.basis, results)

    def _source(self) -> tuple[float, float]:
        if self.battery and self.voltage_v is None and self.isc_a is None:
            try:
                return self.battery.blocks * self.battery.block_v, self.battery.current_a()
            except RangeError as error:
                raise RangeError(
                    Violation(f"battery.{one.field}", one.value, one.limit)
                    for one in error.violations
                ) from error
        if not self.battery and self.voltage_v is not None and self.isc_a is not None:
            return self.voltage_v, self.isc_a
        limit = "left out, since the battery gives it" if self.battery else "given"
        raise RangeError(
            Violation(name, value, limit)
            for name, value in (("voltage_v", self.voltage_v), ("isc_a", self.isc_a))
            if (value is None) == (self.battery is None)
        )


class DcFile(StudyFile):
    locations: dict[str, DcLocation] = Field(min_length=1)


def run_dc(path: Path) -> list[DcOutcome]:
    """Calculate the study in `path`, or raise `InputError` with all its problems."""
    problems, outcomes = Problems(path), []
    for name, location in load_study(path, "dc", DcFile).locations.items():
        with problems.under(f"locations.{name}"):
            outcomes.append(location.calculate(name))
    problems.finish()
    return outcomes
