"""What carries a fault: buses, lines, reactors, switches and transformers; and loads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import sqrt
from typing import Annotated, Self

from pydantic import Field, model_validator

from arcflash.shortcircuit.fields import (
    Count,
    Element,
    Neutral,
    NotNegative,
    Number,
    Positive,
    Series,
    Shunt,
    Table,
    from_magnitude,
)

Celsius = Annotated[float, Field(strict=True, ge=-50, le=500)]
_FIRST_WINDING = r"(YN|Y|D|ZN|Z)"
_NEXT_WINDING = r"(yn|y|d|zn|z)(1[01]|\d)?"


class Bus(Table):
    """A busbar or junction, with its nominal line-to-line voltage."""

    voltage_kv: Annotated[Positive, Field(le=1500)]


class Line(Series):
    """An overhead line or cable. `temperature_c` is that at which its resistance is given."""

    length_km: Positive
    r_ohm_km: NotNegative
    x_ohm_km: NotNegative
    r0_ohm_km: NotNegative | None = None
    x0_ohm_km: NotNegative | None = None
    c0_nf_km: NotNegative = 0.0
    parallel: Count = 1
    temperature_c: Celsius = 20.0
    end_temperature_c: Celsius | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._together("r0_ohm_km", "x0_ohm_km")
        if self.ohm == 0 or self.zero_ohm == 0:
            raise ValueError("it has no impedance; give it one, or make it a switch")
        return self

    @property
    def ohm(self) -> complex:
        return complex(self.r_ohm_km, self.x_ohm_km) * (self.length_km / self.parallel)

    @property
    def zero_ohm(self) -> complex | None:
        if self.r0_ohm_km is None or self.x0_ohm_km is None:
            return None
        return complex(self.r0_ohm_km, self.x0_ohm_km) * (self.length_km / self.parallel)


class Reactor(Series):
    """A series impedance. Its phases are not coupled unless a zero sequence is given."""

    x_ohm: NotNegative
    r_ohm: NotNegative = 0.0
    x0_ohm: NotNegative | None = None
    r0_ohm: NotNegative | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._together("r0_ohm", "x0_ohm")
        if self.ohm == 0 or self.zero_ohm == 0:
            raise ValueError("it has no impedance; give it one, or make it a switch")
        return self

    @property
    def ohm(self) -> complex:
        return complex(self.r_ohm, self.x_ohm)

    @property
    def zero_ohm(self) -> complex:
        return self.ohm if self.x0_ohm is None else complex(self.r0_ohm or 0, self.x0_ohm)


class Switch(Series):
    """A tie, disconnector or breaker between two buses."""

    closed: bool = True


class Load(Shunt):
    """A static load. It feeds no fault, and shows only in waveforms."""

    p_mw: NotNegative
    q_mvar: Number = 0.0


class EarthingTransformer(Shunt):
    """A zigzag that gives a delta-fed system its earth; the impedance is per phase."""

    x0_ohm: Positive
    r0_ohm: NotNegative = 0.0
    neutral: Neutral = Field(default_factory=Neutral)


class Leakage(Table):
    """The short-circuit test between two windings, in per cent on `rating_mva`."""

    rating_mva: Positive
    uk_pct: Positive
    ur_pct: NotNegative | None = None
    x_over_r: Positive | None = None
    load_loss_kw: NotNegative | None = None
    uk0_pct: Positive | None = None
    ur0_pct: NotNegative | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._one_of("ur_pct", "x_over_r", "load_loss_kw")
        if self._ur_pct >= self.uk_pct:
            raise ValueError(f"the resistance, {self._ur_pct:g} %, must be less than uk_pct")
        if self.ur0_pct is not None and self.ur0_pct >= (self.uk0_pct or 0):
            raise ValueError("ur0_pct needs a uk0_pct that is greater")
        return self

    @property
    def _ur_pct(self) -> float:
        if self.x_over_r:
            return from_magnitude(self.uk_pct, 1 / self.x_over_r).real
        return self.ur_pct or (self.load_loss_kw or 0) / (10 * self.rating_mva)

    @property
    def pu(self) -> complex:
        ur_pct = self._ur_pct
        return complex(ur_pct, sqrt(self.uk_pct**2 - ur_pct**2)) / 100

    @property
    def zero_pu(self) -> complex:
        """As the positive sequence, in size or in angle, where it is not given."""
        uk0_pct = self.uk0_pct or self.uk_pct
        if self.ur0_pct is None:
            return self.pu * uk0_pct / self.uk_pct
        return complex(self.ur0_pct, sqrt(uk0_pct**2 - self.ur0_pct**2)) / 100


@dataclass(frozen=True)
class Winding:
    """One side of a transformer. `clock` is its lag behind the HV side, in steps of 30°."""

    bus: str | None
    kv: float
    connection: str | None  # "y", "yn", "d", "z" or "zn"
    clock: int | None
    neutral_ohm: complex


@lru_cache(maxsize=256)
def _parse_group(
    group: str | None, count: int
) -> tuple[Sequence[str | None], Sequence[int | None]]:
    """The connection and the clock number of each of `count` windings."""
    if group is None:
        return (None,) * count, (0,) + (None,) * (count - 1)
    pattern = _FIRST_WINDING + _NEXT_WINDING * (count - 1)
    if not (match := re.fullmatch(pattern, group, re.IGNORECASE)):
        example = "Dyn11 or YNd1" if count == 2 else "YNyn0d5"
        raise ValueError(f"vector_group {group!r} is not known; write it like {example}")
    first, *rest = match.groups()
    return (
        tuple(letters.lower() for letters in (first, *rest[::2])),
        (0, *(int(digits) if digits else None for digits in rest[1::2])),
    )


def _windings(
    group: str | None, sides: list[tuple[str | None, float, Neutral | None]]
) -> tuple[Winding, ...]:
    connections, clocks = _parse_group(group, len(sides))
    return tuple(
        Winding(bus, kv, connection, clock, neutral.ohm if neutral else 0j)
        for (bus, kv, neutral), connection, clock in zip(sides, connections, clocks, strict=True)
    )


def _check_windings(windings: tuple[Winding, ...]) -> None:
    stars = [(winding.connection or "").startswith("y") for winding in windings]
    for winding, star in zip(windings, stars, strict=True):
        if winding.clock is not None and winding.clock % 2 != (star != stars[0]):
            raise ValueError(
                f"these windings cannot have clock number {winding.clock}; it is odd between a "
                "star and a delta or zigzag, and even otherwise"
            )
        if winding.neutral_ohm and winding.connection not in ("yn", "zn"):
            raise ValueError("a neutral impedance needs an N on its side of vector_group")
        if winding.kv > windings[0].kv:
            raise ValueError("hv_kv must be the highest voltage; swap the sides")


class Core(Table):
    """The zero-sequence magnetising impedance of a star-star transformer on three limbs.

    `hv_share` is the part of the zero-sequence leakage that lies on its HV side.
    """

    x0_pct: Positive
    r0_pct: NotNegative = 0.0
    hv_share: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.5


class Transformer(Element, Leakage):
    """A two-winding transformer."""

    hv_bus: str
    lv_bus: str
    hv_kv: Positive
    lv_kv: Positive
    vector_group: str | None = None
    hv_neutral: Neutral | None = None
    lv_neutral: Neutral | None = None
    core: Core | None = None
    on_load_tap_changer: bool = False
    unit_tap_pct: Annotated[float, Field(strict=True, ge=-50, le=50)] = 0.0

    @model_validator(mode="after")
    def _connected(self) -> Self:
        _check_windings(self.windings)
        if self.core and any(side.connection not in ("y", "yn") for side in self.windings):
            raise ValueError("core applies only to a star-star vector_group; leave it out")
        return self

    @property
    def terminals(self) -> dict[str, str]:
        return {"hv_bus": self.hv_bus, "lv_bus": self.lv_bus}

    @property
    def clock(self) -> int | None:
        return _parse_group(self.vector_group, 2)[1][1]

    @property
    def core_ohm(self) -> complex:
        """On the LV side; 0 when there is no `core`."""
        core_pct = complex(self.core.r0_pct, self.core.x0_pct) if self.core else 0
        return core_pct / 100 * self.lv_kv**2 / self.rating_mva

    @property
    def windings(self) -> tuple[Winding, ...]:
        return _windings(
            self.vector_group,
            [
                (self.hv_bus, self.hv_kv, self.hv_neutral),
                (self.lv_bus, self.lv_kv, self.lv_neutral),
            ],
        )


class ThreeWindingTransformer(Element):
    """A three-winding transformer. Without `lv_bus` its third winding feeds nothing."""

    hv_bus: str
    mv_bus: str
    lv_bus: str | None = None
    hv_kv: Positive
    mv_kv: Positive
    lv_kv: Positive
    hv_mv: Leakage
    hv_lv: Leakage
    mv_lv: Leakage
    vector_group: str | None = None
    hv_neutral: Neutral | None = None
    mv_neutral: Neutral | None = None
    lv_neutral: Neutral | None = None

    @model_validator(mode="after")
    def _connected(self) -> Self:
        _check_windings(self.windings)
        if "z" in (self.vector_group or "").lower():
            raise ValueError("a zigzag is modelled only in a two-winding or earthing transformer")
        # Otherwise some pattern of currents would store negative energy.
        *smaller, largest = sorted(sqrt(pair.pu.imag / pair.rating_mva) for pair in self.pairs)
        if largest >= sum(smaller):
            raise ValueError(
                "no transformer has these three impedances; check that each uk_pct is on the "
                "rating_mva beside it"
            )
        return self

    @property
    def terminals(self) -> dict[str, str]:
        third = {} if self.lv_bus is None else {"lv_bus": self.lv_bus}
        return {"hv_bus": self.hv_bus, "mv_bus": self.mv_bus, **third}

    @property
    def pairs(self) -> tuple[Leakage, Leakage, Leakage]:
        return self.hv_mv, self.hv_lv, self.mv_lv

    @property
    def windings(self) -> tuple[Winding, ...]:
        return _windings(
            self.vector_group,
            [
                (self.hv_bus, self.hv_kv, self.hv_neutral),
                (self.mv_bus, self.mv_kv, self.mv_neutral),
                (self.lv_bus, self.lv_kv, self.lv_neutral),
            ],
        )
