"""The wiring of the Sampled Values test set: a stream for each relay, and GOOSE for contacts."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field, StrictInt, StrictStr

from bench.config import Lab
from bench.config.checks import Absence
from bench.config.names import Number
from bench.drivers.links import Seconds, Text
from bench.errors import Problem
from bench.inputs.names import suggest
from bench.inputs.toml import Table

DRIVER = "sampled_values"
SAMPLES_A_CYCLE = 80

Address = Annotated[str, Field(pattern=r"^[0-9a-fA-F]{2}([:-][0-9a-fA-F]{2}){5}$")]


class StreamOptions(Table):
    """What the relay is set to subscribe to. Addresses left out count up from the usual first."""

    sv_id: Annotated[str, Field(pattern=r"^[ -~]{1,129}$")]
    dst: Address | None = None
    app_id: Annotated[StrictInt, Field(ge=0, le=0xFFFF)] | None = None
    vlan_id: Annotated[StrictInt, Field(ge=0, le=0xFFF)] | None = None
    vlan_priority: Annotated[StrictInt, Field(ge=0, le=7)] = 4
    conf_rev: Annotated[StrictInt, Field(ge=0, lt=2**32)] = 1


class InputOptions(Table):
    """A boolean in a relay's GOOSE. `contact` says which output it is, such as `IED_B.trip`."""

    gocb_ref: Text
    member: StrictInt | StrictStr
    src: Address | None = None
    contact: str | None = None


class SampledValuesOptions(Table):
    """The load flows for `settle_ms` more than the plan asks, before and after the fault."""

    interface: Text
    streams: Annotated[dict[str, StreamOptions], Field(min_length=1, max_length=16)]
    inputs: dict[str, InputOptions] = {}
    scl: Text | None = None
    simulation: bool = True
    smp_synch: Literal[0, 1, 2] = 0
    settle_ms: Annotated[Number, Field(ge=0, le=10_000)] = 300
    wait_s: Seconds = 10

    def breakers(self, lab: Lab) -> dict[str, str]:
        """By input, the breaker that it trips."""
        found = {}
        for channel, wired in self.inputs.items():
            relay, _, output = (wired.contact or "").rpartition(".")
            if output == "trip" and (breaker := lab.relays[relay].trips):
                found[channel] = breaker
            elif output.startswith("trip_"):
                found[channel] = output.removeprefix("trip_")
        return found


def check(lab: Lab, name: str) -> Iterator[Problem]:
    options = SampledValuesOptions.model_validate(lab.devices[name].options)
    place = f"devices.{name}.options"
    yield from _check_streams(lab, options, place)
    contacts = [f"{relay}.{output}" for relay in lab.relays for output in lab.outputs(relay)]
    for channel, wired in options.inputs.items():
        if wired.contact is not None and wired.contact not in contacts:
            message = f"there is no contact '{wired.contact}'; {suggest(wired.contact, contacts)}"
            yield Absence(f"{place}.inputs.{channel}.contact", message)
            return
    tripped = options.breakers(lab).values()
    for breaker in dict.fromkeys(b for case in lab.cases.values() for b in case.opens or ()):
        if breaker not in tripped:
            message = f"no input trips {breaker}; add one whose contact is its relay's trip"
            yield Problem(f"{place}.inputs", message)
    for signal, sightings in lab.signals.items():
        for channel in (one.channel or "" for one in sightings if one.device == name):
            if channel not in options.inputs:
                message = f"{name} has no '{channel}'; {suggest(channel, options.inputs)}"
                yield Problem(f"signals.{signal}.channel", message)


def _check_streams(lab: Lab, options: SampledValuesOptions, place: str) -> Iterator[Problem]:
    owners: dict[str, str] = {}
    for relay, stream in options.streams.items():
        if relay not in lab.relays:
            message = f"there is no relay '{relay}'; {suggest(relay, lab.relays)}"
            yield Absence(f"{place}.streams.{relay}", message)
        elif len(lab.relays[relay].points) > 1:
            message = "this relay has other_cts, and a stream carries one CT; use another test set"
            yield Problem(f"{place}.streams.{relay}", message)
        if (owner := owners.setdefault(stream.sv_id, relay)) != relay:
            yield Problem(f"{place}.streams.{relay}.sv_id", f"{owner} has it too; choose another")
