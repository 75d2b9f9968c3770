"""The `options` of each virtual device: how fast it is, and what is wrong with it."""

import re
from typing import Annotated, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from bench.config import Lab
from bench.config.devices import Role
from bench.config.names import NotNegative, Number, Positive, require
from bench.config.protection import INPUTS, OUTPUTS
from bench.inputs.toml import Table

BREAKER_CLOSED = "breaker_closed"
RECORDED = (*OUTPUTS, *INPUTS, BREAKER_CLOSED)
PHASES = ("IA", "IB", "IC")

Output = Annotated[str, AfterValidator(lambda name: require(name, OUTPUTS, "output"))]
Input = Annotated[str, AfterValidator(lambda name: require(name, INPUTS, "input"))]
Channel = Annotated[str, AfterValidator(lambda n: require(n, (*PHASES, *RECORDED), "channel"))]
Share = Annotated[Number, Field(ge=0, le=1)]
Options = TypeVar("Options", bound=Table)


class ClockOptions(Table):
    """The clock wanders within ± `clock_offset_ms`; `answers_sntp` is whether it can be read."""

    clock_offset_ms: NotNegative = 5
    answers_sntp: bool = True


class GooseOptions(Table):
    gocb_ref: Annotated[str, Field(pattern=r"^[ -~]{1,129}$")]
    members: Annotated[tuple[Output, ...], Field(min_length=1)] = OUTPUTS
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
    channel_names: dict[Channel, str] = {}
    cut_inputs: tuple[Input, ...] = ()
    dead_outputs: tuple[Output, ...] = ()

    def channel(self, name: str) -> str:
        return self.channel_names.get(name, name)


class LanOptions(Table):
    """`lost_after_change` loses that many frames of every new state; `loss` a share of all."""

    latency_ms: NotNegative = 0.1
    jitter_ms: NotNegative = 0.1
    loss: Share = 0
    lost_after_change: Annotated[int, Field(strict=True, ge=0)] = 0


class TestSetOptions(ClockOptions):
    """`inputs` wires each binary input to a relay's output contact, such as `IED_B.trip`."""

    inputs: dict[str, str] = {}


def options_of(lab: Lab, role: Role, model: type[Options]) -> dict[str, Options]:
    """The options of every device of a role."""
    devices = {name: device for name, device in lab.devices.items() if device.role == role}
    return {name: model.model_validate(device.options) for name, device in devices.items()}


def published_by(lab: Lab, relay: str, options: RelayOptions) -> GooseOptions | None:
    """What a relay publishes: its own choice, or all its outputs if a scheme needs any."""
    links = (link for scheme in lab.schemes.values() for link in scheme.links)
    needed = any(link.via == "goose" and link.source.rpartition(".")[0] == relay for link in links)
    if options.goose or not needed:
        return options.goose
    return GooseOptions(gocb_ref=f"{re.sub(r'[^A-Za-z0-9]', '_', relay)[:60]}PROT/LLN0$GO$gcb01")
