"""What feeds a fault: utility feeds, generators and motors."""

from math import sqrt
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcflash.shortcircuit.fields import (
    Count,
    Fraction,
    Neutral,
    NotNegative,
    Number,
    Positive,
    Shunt,
    Table,
    either_ratio,
    from_magnitude,
)

LOW_VOLTAGE_KV = 1.0
_MW_PER_HP = 745.7e-6

MotorClass = Literal["synchronous", "large", "medium", "small", "drive"]


class FaultLevel(Table):
    """The fault level that a utility declares at its point of supply."""

    ikss_ka: Positive | None = None
    sk_mva: Positive | None = None
    x_over_r: Positive | None = None
    r_over_x: NotNegative | None = None
    x0_over_x1: Positive | None = None
    r0_over_x0: NotNegative | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._one_of("ikss_ka", "sk_mva")
        self._one_of("x_over_r", "r_over_x")
        self._together("x0_over_x1", "r0_over_x0")
        return self

    def ohm(self, bus_kv: float) -> complex:
        """The impedance that gives this level at nominal voltage."""
        mva = self.sk_mva or sqrt(3) * bus_kv * (self.ikss_ka or 0)
        return from_magnitude(bus_kv**2 / mva, either_ratio(self.x_over_r, self.r_over_x))

    def zero_ohm(self, bus_kv: float) -> complex | None:
        if self.x0_over_x1 is None:
            return None
        return self.ohm(bus_kv).imag * self.x0_over_x1 * complex(self.r0_over_x0 or 0, 1)


class Feed(Shunt, FaultLevel):
    """A utility feed, at its strongest; `minimum` is the same feed at its weakest."""

    earthed: bool = True
    minimum: FaultLevel | None = None


class Generator(Shunt):
    """A synchronous generator or condenser. Per-unit values are on its own rating."""

    kind: Literal["turbo", "hydro", "hydro_without_dampers", "condenser"] = "turbo"
    rating_mva: Positive
    voltage_kv: Positive
    power_factor: Fraction
    xd_subtransient_pu: Positive
    r_ohm: NotNegative | None = None
    x_over_r: Positive | None = None
    xq_subtransient_pu: Positive | None = None
    xd_transient_pu: Positive | None = None
    xd_pu: Positive | None = None
    td_subtransient_s: Annotated[Positive, Field(le=1)] | None = None
    td_transient_s: Annotated[Positive, Field(le=20)] | None = None
    x0_pu: Positive | None = None
    neutral: Neutral | None = None
    output_mw: NotNegative = 0.0
    output_mvar: Number = 0.0
    unit_transformer: str | None = None
    voltage_rise_pct: NotNegative = 0.0
    peak_r_over_x: NotNegative | None = None
    xd_saturated_pu: Positive | None = None
    excitation_ceiling_pu: Positive | None = None
    lambda_min: NotNegative | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._one_of("r_ohm", "x_over_r")
        self._together("xd_saturated_pu", "excitation_ceiling_pu")
        self._together("xd_pu", "td_subtransient_s", "td_transient_s")
        if self.xd_pu and not self.xd_transient_pu:
            raise ValueError("xd_pu and the time constants need xd_transient_pu; add it")
        rising = [x for x in (self.xd_subtransient_pu, self.xd_transient_pu, self.xd_pu) if x]
        if rising != sorted(rising):
            raise ValueError(
                "xd_subtransient_pu, xd_transient_pu and xd_pu must rise in that order"
            )
        if self.xd_subtransient_pu > 2:
            raise ValueError("xd_subtransient_pu is above 2; give it per unit, not in per cent")
        if self.kind == "hydro_without_dampers" and self.xd_transient_pu is None:
            raise ValueError("a machine without dampers needs xd_transient_pu; add it")
        return self

    @property
    def base_ohm(self) -> float:
        return self.voltage_kv**2 / self.rating_mva

    @property
    def rated_ka(self) -> float:
        return self.rating_mva / (sqrt(3) * self.voltage_kv)

    @property
    def sin_phi(self) -> float:
        return sqrt(1 - self.power_factor**2)

    @property
    def ohm(self) -> complex:
        """The subtransient impedance."""
        x_ohm = self.xd_subtransient_pu * self.base_ohm
        return complex(x_ohm / self.x_over_r if self.x_over_r else self.r_ohm or 0, x_ohm)

    @property
    def x2_over_x1(self) -> float:
        return (
            1 + (self.xq_subtransient_pu or self.xd_subtransient_pu) / self.xd_subtransient_pu
        ) / 2


class Motor(Shunt):
    """`count` equal motors, or regenerative drives. Ratings are those of one."""

    kind: Literal["induction", "synchronous", "drive"] = "induction"
    count: Count = 1
    voltage_kv: Positive
    rating_mva: Positive | None = None
    power_mw: Positive | None = None
    efficiency: Fraction | None = None
    power_factor: Fraction | None = None
    pole_pairs: Count | None = None
    locked_rotor_ratio: Positive | None = None
    x_subtransient_pu: Positive | None = None
    x_over_r: Positive | None = None
    r_over_x: NotNegative | None = None
    ansi_class: Literal["large", "medium", "small"] | None = None
    decay_s: Positive | None = None
    load_pu: Annotated[NotNegative, Field(le=1.5)] = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.rating_mva or (self.power_mw and self.efficiency and self.power_factor)):
            raise ValueError("add rating_mva, or power_mw with efficiency and power_factor")
        self._one_of("locked_rotor_ratio", "x_subtransient_pu", required=self.kind != "drive")
        self._one_of("x_over_r", "r_over_x", required=self.kind == "synchronous")
        if (self.x_subtransient_pu or 0) > 2:
            raise ValueError("x_subtransient_pu is above 2; give it per unit, not in per cent")
        return self

    @property
    def mva(self) -> float:
        """The rated apparent power of one motor."""
        electrical = (self.power_mw or 0) / ((self.efficiency or 1) * (self.power_factor or 1))
        return self.rating_mva or electrical

    @property
    def rated_ka(self) -> float:
        """The rated current of all of them together."""
        return self.count * self.mva / (sqrt(3) * self.voltage_kv)

    @property
    def mw_per_pole_pair(self) -> float:
        """Missing data err high here, which slows the decay and so raises the duty."""
        return (self.power_mw or self.mva) / (self.pole_pairs or 1)

    @property
    def ohm(self) -> complex:
        """The subtransient impedance of all of them together."""
        base_ohm = self.voltage_kv**2 / (self.count * self.mva)
        r_over_x = either_ratio(self.x_over_r, self.r_over_x, self._typical_r_over_x)
        if self.x_subtransient_pu:
            return complex(r_over_x, 1) * self.x_subtransient_pu * base_ohm
        return from_magnitude(base_ohm / (self.locked_rotor_ratio or 3), r_over_x)

    @property
    def _typical_r_over_x(self) -> float:
        """IEC 60909-0's values."""
        if self.kind == "drive":
            return 0.1
        if self.voltage_kv <= LOW_VOLTAGE_KV:
            return 0.42
        return 0.1 if self.mw_per_pole_pair >= 1 else 0.15

    @property
    def duty_class(self) -> MotorClass:
        """Its row in the ANSI table of multipliers. An unknown speed counts as two-pole."""
        if self.kind != "induction":
            return self.kind
        if self.ansi_class:
            return self.ansi_class
        # Without a shaft power: IEEE 551's kVA per hp, which is 1, 0.95 or 0.9 by size.
        kva = self.mva * 1000
        typical_hp = kva / (1 if kva <= 100 else 0.95 if kva <= 950 else 0.9)
        hp = self.power_mw / _MW_PER_HP if self.power_mw else typical_hp
        if hp > (250 if (self.pole_pairs or 1) == 1 else 1000):
            return "large"
        return "medium" if hp >= 50 else "small"


Source = Feed | Generator | Motor
