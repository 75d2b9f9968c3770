"""The protection: `[relays]` with their settings, and the `[schemes]` that vary them."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from arcflash import CURVES
from arcflash.shortcircuit.devices import CurrentTransformer
from bench.config.names import (
    BreakerName,
    BusName,
    EventName,
    NotNegative,
    Positive,
    QuencherName,
    RelayName,
    SignalName,
    declared,
    require,
)
from bench.config.switchgear import Placed
from bench.inputs.toml import Table
from bench.waveforms.plant import Point


def _terminal(what: str, example: str) -> Callable[[str, ValidationInfo], str]:
    def check(text: str, info: ValidationInfo) -> str:
        relay, dot, terminal = text.rpartition(".")
        if not dot:
            raise ValueError(f"write the relay and its {what}, as in '{text}.{example}'")
        declared("relays", "relay")(relay, info)
        declared(f"{what}s", what)(terminal, info)
        return text

    return check


def _ratio(text: str) -> str:
    if not re.fullmatch(r" *[1-9]\d*(\.\d+)? *[:/] *[1-9]\d*(\.\d+)? *", text):
        raise ValueError(f"write primary and secondary, as in '600:5', not '{text}'")
    return text


def _windings(ratio: str) -> tuple[float, float]:
    primary, secondary = re.split("[:/]", ratio)
    return float(primary), float(secondary)


Ratio = Annotated[str, AfterValidator(_ratio)]
RelayOutput = Annotated[str, AfterValidator(_terminal("output", "trip"))]
RelayInput = Annotated[str, AfterValidator(_terminal("input", "block"))]
CurveName = Annotated[str, AfterValidator(lambda name: require(name, CURVES, "curve"))]


class Ct(Placed):
    """`saturation` has the keys of a network's CT, less the ratio; without it the CT is ideal."""

    ratio: Ratio
    saturation: CurrentTransformer | None = None

    @property
    def windings(self) -> tuple[float, float]:
        return _windings(self.ratio)

    @field_validator("saturation", mode="before")
    @classmethod
    def _with_its_ratio(cls, table: object, info: ValidationInfo) -> object:
        primary, secondary = _windings(info.data.get("ratio", "1:1"))
        return table | {"ratio": primary / secondary} if isinstance(table, dict) else table


class Instantaneous(Table):
    """ANSI 50. Currents are primary amperes throughout."""

    pickup_a: Positive


class TimeOvercurrent(Table):
    """ANSI 51: a definite `delay_ms`, or a `curve` with its `dial`."""

    pickup_a: Positive
    delay_ms: NotNegative | None = None
    curve: CurveName | None = None
    dial: Positive | None = None

    @model_validator(mode="after")
    def _has_one_timing(self) -> Self:
        given = tuple(value is not None for value in (self.delay_ms, self.curve, self.dial))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either delay_ms, or both curve and dial")
        return self


class BreakerFailure(Table):
    """ANSI 50BF: supervised by the breaker's contact, or by current if `pickup_a` is set."""

    delay_ms: Positive
    pickup_a: Positive | None = None


class Differential(Table):
    """ANSI 87B: the sum of the relay's CTs, restrained by the largest of them."""

    pickup_a: Positive
    slope_percent: Annotated[NotNegative, Field(lt=100)] = 30


class Arc(Table):
    """Trips on light; if `supervised`, only while raw samples also exceed `pickup_a` (rms)."""

    pickup_a: Positive
    supervised: bool = True


class RelaySignals(Table):
    """The signals that show a relay's own logic. Advice and commissioning need them."""

    pickup: SignalName | None = None
    block: SignalName | None = None
    trip: SignalName | None = None
    breaker_failure: SignalName | None = None
    close_block: SignalName | None = None


class Settings(Table):
    """`maintenance` is an instantaneous element that acts while the maintenance switch is on."""

    instantaneous: Instantaneous | None = None
    time_overcurrent: TimeOvercurrent | None = None
    breaker_failure: BreakerFailure | None = None
    maintenance: Instantaneous | None = None
    differential: Differential | None = None
    arc: Arc | None = None

    def changed_by(self, changes: Mapping[str, Any], context: object = None) -> "Settings":
        """These settings with a scheme's changes; `false` switches an element off."""
        elements = self.model_dump(include=set(Settings.model_fields), exclude_none=True)
        for name, change in changes.items():
            kept = elements.get(name, {})
            if isinstance(change, dict):
                # One kind of timing replaces the other.
                replaced = {"delay_ms"} if "curve" in change else set()
                replaced |= {"curve", "dial"} if "delay_ms" in change else set()
                change = {key: kept[key] for key in kept.keys() - replaced} | change
            elements[name] = None if change is False else change
        return Settings.model_validate(elements, context=context)


class Relay(Settings):
    """`other_cts` are further connections of the CT's bus, which a differential adds up."""

    ct: Ct
    other_cts: tuple[str, ...] = ()
    signals: RelaySignals = RelaySignals()
    vt: Ratio | None = None
    trips: BreakerName | None = None

    @property
    def points(self) -> list[Point]:
        """Where it measures current."""
        return [self.ct.point, *(Point(self.ct.at, towards) for towards in self.other_cts)]

    @property
    def vt_windings(self) -> tuple[float, float] | None:
        return _windings(self.vt) if self.vt else None


class Link(Table):
    source: RelayOutput = Field(alias="from")
    target: RelayInput = Field(alias="to")
    via: Literal["wire", "goose"]

    @property
    def sender(self) -> str:
        return self.source.rpartition(".")[0]

    @property
    def output(self) -> str:
        return self.source.rpartition(".")[2]

    @property
    def receiver(self) -> str:
        return self.target.rpartition(".")[0]

    @property
    def input(self) -> str:
        return self.target.rpartition(".")[2]


class Scheme(Table):
    description: str = ""
    settings: dict[RelayName, dict[str, Any]] = {}
    links: tuple[Link, ...] = ()
    maintenance_switch: bool = False
    quenchers: tuple[QuencherName, ...] = ()
    chain: tuple[EventName, ...] = ()
    declared_ms: dict[BusName, Positive] = {}
