"""Bolted three-phase currents (symmetrical rms) that change with time."""

import cmath
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from arcflash.checks import Array, Checks
from arcflash.protection import Protection

_MAX_KA = 300.0


@dataclass(frozen=True)
class Utility:
    """A constant contribution."""

    ibf_ka: float

    def __post_init__(self) -> None:
        checks = Checks()
        checks.positive("ibf_ka", self.ibf_ka, _MAX_KA, "kA")
        checks.finish()

    def current_ka(self, t_ms: Array) -> Array:
        return np.full(np.shape(t_ms), float(self.ibf_ka))


@dataclass(frozen=True, kw_only=True)
class Generator:
    """A synchronous machine: i(t) = (i″ − i′)·exp(−t/T″d) + (i′ − iss)·exp(−t/T′d) + iss."""

    subtransient_ka: float
    transient_ka: float
    steady_ka: float
    td_subtransient_s: float
    td_transient_s: float

    def __post_init__(self) -> None:
        checks = Checks()
        checks.positive("subtransient_ka", self.subtransient_ka, _MAX_KA, "kA")
        checks.positive("transient_ka", self.transient_ka, self.subtransient_ka, "kA")
        checks.between("steady_ka", self.steady_ka, 0, self.subtransient_ka, "kA")
        _check_time_constants(self.td_subtransient_s, self.td_transient_s, checks)
        checks.finish()

    @classmethod
    def from_nameplate(
        cls,
        *,
        rating_mva: float,
        voltage_kv: float,
        power_factor: float,
        xd_subtransient_pu: float,
        xd_transient_pu: float,
        xd_pu: float,
        td_subtransient_s: float,
        td_transient_s: float,
        field_ratio: float,
        ibf_ka: float | None = None,
    ) -> Self:
        """From the direct-axis reactances X″d, X′d and Xd, at rated voltage and load.

        `field_ratio` is the field current at load over that at no load. `ibf_ka`, the initial
        contribution that a short-circuit study gives at the bus, scales the curve to start there.
        """
        checks = Checks()
        checks.positive("rating_mva", rating_mva, 3000, "MVA")
        checks.positive("voltage_kv", voltage_kv, 1200, "kV")
        checks.positive("power_factor", power_factor, 1)
        checks.between("xd_subtransient_pu", xd_subtransient_pu, 0.01, 1, "per unit")
        checks.between(
            "xd_transient_pu", xd_transient_pu, min(xd_subtransient_pu, 1), 2, "per unit"
        )
        checks.between("xd_pu", xd_pu, min(xd_transient_pu, 2), 10, "per unit")
        checks.between("field_ratio", field_ratio, 1, 20)
        _check_time_constants(td_subtransient_s, td_transient_s, checks)
        if ibf_ka is not None:
            checks.positive("ibf_ka", ibf_ka, _MAX_KA, "kA")
        checks.finish()

        sine = math.sqrt(1 - power_factor**2)
        initial_pu = 1 / xd_subtransient_pu + sine
        base_ka = (
            rating_mva / (math.sqrt(3) * voltage_kv) if ibf_ka is None else ibf_ka / initial_pu
        )
        return cls(
            subtransient_ka=base_ka * initial_pu,
            transient_ka=base_ka * (1 / xd_transient_pu + sine),
            steady_ka=base_ka * field_ratio / xd_pu,
            td_subtransient_s=td_subtransient_s,
            td_transient_s=td_transient_s,
        )

    def current_ka(self, t_ms: Array) -> Array:
        t_s = t_ms / 1000
        fast = (self.subtransient_ka - self.transient_ka) * np.exp(-t_s / self.td_subtransient_s)
        slow = (self.transient_ka - self.steady_ka) * np.exp(-t_s / self.td_transient_s)
        return fast + slow + self.steady_ka


@dataclass(frozen=True, kw_only=True)
class Motor:
    """An induction motor or group: i(t) = ibf·exp(−2πf·t/(X/R)). It cannot sustain an arc."""

    ibf_ka: float
    x_over_r: float
    frequency_hz: float

    def __post_init__(self) -> None:
        checks = Checks()
        checks.positive("ibf_ka", self.ibf_ka, _MAX_KA, "kA")
        checks.positive("x_over_r", self.x_over_r, 200)
        checks.between("frequency_hz", self.frequency_hz, 50, 60, "Hz")
        checks.finish()

    def current_ka(self, t_ms: Array) -> Array:
        return self.ibf_ka * np.exp(-2 * math.pi * self.frequency_hz * t_ms / 1000 / self.x_over_r)


@dataclass(frozen=True)
class Source:
    """A contribution to the arc. Any one of its `protections` cuts it off."""

    name: str
    contribution: Utility | Generator | Motor
    protections: tuple[Protection, ...] = ()


def bolted_current_ka(
    *,
    source_mva: float,
    source_x_over_r: float,
    transformer_mva: float,
    transformer_z_pct: float,
    secondary_kv: float,
) -> float:
    """The current behind one transformer, taken as a pure reactance, on a utility feed."""
    checks = Checks()
    checks.positive("source_mva", source_mva, 1e9, "MVA")
    checks.positive("source_x_over_r", source_x_over_r, 1000)
    checks.positive("transformer_mva", transformer_mva, 3000, "MVA")
    checks.between("transformer_z_pct", transformer_z_pct, 0.5, 50, "%")
    checks.positive("secondary_kv", secondary_kv, 1200, "kV")
    checks.finish()
    source_pct = source_impedance_pct(source_mva, source_x_over_r, transformer_mva)
    rated_ka = transformer_mva / (math.sqrt(3) * secondary_kv)
    return rated_ka * 100 / abs(source_pct + 1j * transformer_z_pct)


def source_impedance_pct(source_mva: float, x_over_r: float, base_mva: float) -> complex:
    return cmath.rect(100 * base_mva / source_mva, math.atan(x_over_r))


def _check_time_constants(td_subtransient_s: float, td_transient_s: float, checks: Checks) -> None:
    # The upper limits catch milliseconds.
    checks.between("td_subtransient_s", td_subtransient_s, 0.001, 1, "s")
    checks.between("td_transient_s", td_transient_s, 0.015, 20, "s")
