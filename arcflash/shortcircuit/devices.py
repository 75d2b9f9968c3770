"""What watches and breaks a fault: measuring points with their CTs, breakers and fuses."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcflash.shortcircuit.fields import NotNegative, Positive, Table


class CurrentTransformer(Table):
    """A CT that can saturate, in the terms of the IEEE PSRC calculator.

    `saturation_v` is the rms voltage at 10 A of exciting current, and `slope` the inverse slope
    of the excitation curve above its knee, on log-log axes.
    """

    ratio: Positive
    saturation_v: Positive
    slope: Annotated[float, Field(strict=True, ge=2, le=50)] = 22.0
    winding_ohm: NotNegative = 0.0
    burden_r_ohm: Positive
    burden_x_ohm: NotNegative = 0.0
    remanence_pu: Annotated[float, Field(strict=True, gt=-1, lt=1)] = 0.0


class Point(Table):
    """Where a relay measures: the voltage of `bus`, and the current from it into `element`.

    `reverse` turns the current round, as for an incomer, whose load flows towards its bus.
    """

    element: str
    bus: str
    reverse: bool = False
    ct: CurrentTransformer | None = None


class Fuse(Table):
    """A fuse's rating, by the standard that it was tested to."""

    bus: str
    standard: Literal["iec", "ansi"]
    breaking_ka: Positive
    max_kv: Positive | None = None
    test_x_over_r: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.standard == "iec" and self.test_x_over_r is None:
            raise ValueError("an IEC fuse needs test_x_over_r, from its maker; add it")
        return self


class Breaker(Table):
    """A breaker's ratings, by the standard that it was tested to."""

    bus: str
    standard: Literal["iec", "ansi"]
    breaking_ka: Positive | None = None
    max_kv: Positive | None = None
    making_peak_ka: Positive | None = None
    # IEC, above 1 kV
    contact_parting_ms: Annotated[Positive, Field(le=1000)] | None = None
    dc_pct: Annotated[NotNegative, Field(le=100)] | None = None
    dc_time_constant_ms: Positive = 45.0
    # ANSI, above 1 kV
    interrupting_cycles: Literal[2, 3, 5, 8] | None = None
    rated_on: Literal["symmetrical", "total"] = "symmetrical"
    breaking_mva: Positive | None = None
    max_breaking_ka: Positive | None = None
    close_and_latch_ka: Positive | None = None
    # ANSI, up to 1 kV
    construction: Literal["power", "fused_power", "moulded_case"] = "moulded_case"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._one_of("breaking_ka", "breaking_mva")
        if self.breaking_mva and (self.standard != "ansi" or self.max_breaking_ka is None):
            raise ValueError("breaking_mva is an ANSI rating, and needs max_breaking_ka")
        if self.max_breaking_ka and self.breaking_ka and self.max_kv is None:
            raise ValueError("max_breaking_ka needs max_kv, at which breaking_ka holds; add it")
        return self
