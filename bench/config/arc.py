"""Arc protection: `[zones]`, light `[sensors]`, `[quenchers]`, and their `[commissioning]`."""

from typing import Annotated, Literal

from pydantic import Field

from bench.config.names import (
    BreakerName,
    BusName,
    Number,
    Positive,
    RelayName,
    SchemeName,
    SignalName,
    ZoneName,
)
from bench.inputs.toml import Table


class Zone(Table):
    """A compartment. An arc in it is a fault at `bus`; `backup` opens if a breaker fails."""

    bus: BusName
    trips: Annotated[tuple[BreakerName, ...], Field(min_length=1)]
    backup: tuple[BreakerName, ...] = ()


class Sensor(Table):
    """A point sensor sees one zone, and a fibre loop several.

    `detected` and `alarm` are its signals in the relay. `light` and `max_trip_ms` replace those of
    `[commissioning]` for this sensor.
    """

    relay: RelayName
    kind: Literal["point", "loop"] = "point"
    zones: Annotated[tuple[ZoneName, ...], Field(min_length=1)]
    detected: SignalName | None = None
    alarm: SignalName | None = None
    light: SignalName | None = None
    max_trip_ms: Positive | None = None


class Quencher(Table):
    """An arc-quenching device, which shorts `bus` `operating_ms` after it is `fired`."""

    bus: BusName
    zones: Annotated[tuple[ZoneName, ...], Field(min_length=1)]
    operating_ms: Positive
    fired: SignalName
    operated: SignalName | None = None
    ready: SignalName | None = None


class Commissioning(Table):
    """`light` is the signal of a photodiode, or of the flash's trigger, on the test set's timer."""

    scheme: SchemeName
    max_trip_ms: Positive
    max_backup_ms: Positive | None = None
    light: SignalName | None = None
    pickup_margin_percent: Annotated[Number, Field(ge=1, le=50)] = 15
    hold_ms: Annotated[Number, Field(ge=40, le=10_000)] = 100
    site: str
    tested_by: str
    injection: Literal["primary", "secondary"]
    label_language: Literal["en", "pt"] = "en"
