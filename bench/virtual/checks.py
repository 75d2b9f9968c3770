"""What a config must hold for the virtual bench to play it."""

from collections.abc import Iterator

from pydantic import ValidationError

from bench.config import Lab
from bench.config.checks import Absence
from bench.config.devices import Sighting
from bench.config.protection import OUTPUTS
from bench.errors import Problem
from bench.inputs.names import suggest
from bench.virtual.options import (
    PHASES,
    RECORDED,
    GooseOptions,
    RelayOptions,
    TestSetOptions,
    options_of,
    published_by,
)


def check_relay(lab: Lab, name: str) -> Iterator[Problem]:
    if name not in lab.relays:
        yield Absence(f"devices.{name}", f"there is no relay '{name}'; {suggest(name, lab.relays)}")
    options = RelayOptions.model_validate(lab.devices[name].options)
    yield from _channels_exist(lab, name, [options.channel(point) for point in RECORDED])
    phases = [options.channel(phase) for phase in PHASES]
    for current in lab.devices[name].currents or ():
        if current not in phases:
            message = f"there is no channel '{current}'; {suggest(current, phases)}"
            yield Problem(f"devices.{name}.currents", message)
    block = published_by(lab, name, options)
    for scheme, table in lab.schemes.items():
        for link in table.links:
            sender, _, output = link.source.rpartition(".")
            if block and (sender, link.via) == (name, "goose") and output not in block.members:
                message = f"scheme {scheme} sends '{output}' by GOOSE; add it"
                yield Problem(f"devices.{name}.options.goose.members", message)


def check_test_set(lab: Lab, name: str) -> Iterator[Problem]:
    inputs = TestSetOptions.model_validate(lab.devices[name].options).inputs
    yield from _channels_exist(lab, name, list(inputs))
    contacts = [f"{relay}.{output}" for relay in lab.relays for output in OUTPUTS]
    for channel, terminal in inputs.items():
        if terminal not in contacts:
            kind = Problem if terminal.rpartition(".")[0] in lab.relays else Absence
            message = f"there is no contact '{terminal}'; {suggest(terminal, contacts)}"
            yield kind(f"devices.{name}.options.inputs.{channel}", message)
    for relay in lab.relays:
        if relay not in lab.devices or lab.devices[relay].role != "relay":
            yield Absence(f"relays.{relay}", f'add [devices.{relay}] with role = "relay"')
    yield from check_all_virtual(lab)


def check_lan(lab: Lab, name: str) -> Iterator[Problem]:
    try:
        relays = options_of(lab, "relay", RelayOptions)
    except ValidationError:
        return  # That relay's own check reports it.
    found = (published_by(lab, relay, options) for relay, options in relays.items())
    blocks: dict[str, GooseOptions] = {}
    for block in filter(None, found):
        if blocks.setdefault(block.gocb_ref, block) is not block:
            yield Problem("devices", f"two relays publish '{block.gocb_ref}'; rename one")
    for place, sighting in _sightings(lab, name):
        if (wanted := sighting.gocb_ref or "") not in blocks:
            message = f"no virtual relay publishes '{wanted}'; {suggest(wanted, blocks)}"
            yield Absence(f"{place}.gocb_ref", message)
        elif sighting.member not in range(count := len(blocks[wanted].members)):
            yield Problem(f"{place}.member", f"give a position from 0 to {count - 1}")


def check_all_virtual(lab: Lab) -> Iterator[Problem]:
    for name, device in lab.devices.items():
        if device.driver != "virtual":
            message = "a virtual device cannot work with a real one; make all of them one kind"
            yield Problem(f"devices.{name}.driver", message)


def _sightings(lab: Lab, device: str) -> list[tuple[str, Sighting]]:
    return [
        (f"signals.{signal}", sighting)
        for signal, sightings in lab.signals.items()
        for sighting in sightings
        if sighting.device == device
    ]


def _channels_exist(lab: Lab, device: str, channels: list[str]) -> Iterator[Problem]:
    for place, sighting in _sightings(lab, device):
        if sighting.channel is not None and sighting.channel not in channels:
            remedy = suggest(sighting.channel, channels)
            yield Problem(f"{place}.channel", f"{device} has no '{sighting.channel}'; {remedy}")
