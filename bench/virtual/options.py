"""The `options` of each virtual device: how fast it is, and what is wrong with it."""

import re
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from bench.config import Lab
from bench.config.devices import Role
from bench.config.names import OUTPUTS, NotNegative, Number, Positive
from bench.inputs.toml import Table

BREAKER_CLOSED = "breaker_closed"
PHASES = ("IA", "IB", "IC")
PHOTODIODE = "photodiode"

Share = Annotated[Number, Field(ge=0, le=1)]
Options = TypeVar("Options", bound=Table)


class ClockOptions(Table):
    """The clock wanders within ± `clock_offset_ms`; `answers_sntp` is whether it can be read."""

    clock_offset_ms: NotNegative = 5
    answers_sntp: bool = True


class GooseOptions(Table):
    gocb_ref: Annotated[str, Field(pattern=r"^[ -~]{1,129}$")]
    members: Annotated[tuple[str, ...], Field(min_length=1)] = OUTPUTS
    min_time_ms: Annotated[Number, Field(ge=0.5)] = 2
    max_time_ms: Annotated[Number, Field(le=60_000)] = 1000

    @model_validator(mode="after")
    def _gaps_grow(self) -> Self:
        if self.min_time_ms > self.max_time_ms:
            raise ValueError("min_time_ms is above max_time_ms; swap them")
        return self


class RelayOptions(ClockOptions):
    sample_rate_hz: Annotated[Number, Field(ge=600, le=50_000)] = 1920
    noise_percent: Annotated[Number, Field(ge=0, le=20)] = 0.1
    scan_ms: Annotated[Number, Field(ge=0.1, le=20)] = 2
    pickup_delay_ms: NotNegative = 0
    contact_ms: NotNegative = 5
    bounce_ms: NotNegative = 1
    debounce_ms: NotNegative = 4
    goose_stack_ms: Positive = 1
    goose: GooseOptions | None = None
    channel_names: dict[str, str] = {}
    cut_inputs: tuple[str, ...] = ()
    dead_outputs: tuple[str, ...] = ()
    arc_output: Literal["solid_state", "contact"] = "solid_state"
    swapped_sensors: tuple[str, str] | None = None
    dead_sensors: tuple[str, ...] = ()
    broken_fibres: tuple[str, ...] = ()
    supervision_off: bool = False

    def channel(self, name: str) -> str:
        return self.channel_names.get(name, name)


class LanOptions(Table):
    """`lost_after_change` loses that many frames of every new state; `loss` a share of all."""

    latency_ms: NotNegative = 0.1
    jitter_ms: NotNegative = 0.1
    loss: Share = 0
    lost_after_change: Annotated[int, Field(strict=True, ge=0)] = 0


class TestSetOptions(ClockOptions):
    """`inputs` wires each binary input to a relay's output contact, such as `IED_B.trip`.

    It can also take a breaker's `coil` or `closed`, a quencher's `coil`, `ready` or `operated`,
    or the `photodiode`. A flash lasts `flash_ms`.
    """

    inputs: dict[str, str] = {}
    flash_ms: Positive = 50


class QuencherOptions(Table):
    """Out of `test_mode`, every shot that should fire it uses up one of its `operations`."""

    test_mode: bool = True
    operations: Annotated[int, Field(strict=True, ge=0)] = 1
    fails: bool = False


def options_of(lab: Lab, role: Role, model: type[Options]) -> dict[str, Options]:
    """The options of every device of a role."""
    devices = {name: device for name, device in lab.devices.items() if device.role == role}
    return {name: model.model_validate(device.options) for name, device in devices.items()}


def published_by(lab: Lab, relay: str, options: RelayOptions) -> GooseOptions | None:
    """What a relay publishes: its own choice, or all its outputs if a scheme needs any."""
    links = (link for scheme in lab.schemes for link in lab.links_of(scheme))
    needed = any(link.via == "goose" and link.sender == relay for link in links)
    if options.goose or not needed:
        return options.goose
    ied = re.sub(r"[^A-Za-z0-9]", "_", relay)[:60]
    return GooseOptions(gocb_ref=f"{ied}PROT/LLN0$GO$gcb01", members=tuple(lab.outputs(relay)))


def level_channel(sensor: str) -> str:
    """The analog channel of a sensor's light level."""
    return f"level_{sensor}"
