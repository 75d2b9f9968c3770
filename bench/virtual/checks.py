"""What a config must hold for the virtual bench to play it."""

from collections.abc import Iterator

from pydantic import ValidationError

from bench.config import Lab
from bench.config.checks import Absence
from bench.config.devices import Sighting
from bench.config.names import INPUTS, OUTPUTS
from bench.errors import Problem
from bench.inputs.names import suggest
from bench.virtual.options import (
    BREAKER_CLOSED,
    PHASES,
    PHOTODIODE,
    GooseOptions,
    RelayOptions,
    TestSetOptions,
    level_channel,
    options_of,
    published_by,
)


def check_relay(lab: Lab, name: str) -> Iterator[Problem]:
    if name not in lab.relays:
        yield Absence(f"devices.{name}", f"there is no relay '{name}'; {suggest(name, lab.relays)}")
        # Its channels can still be checked against those that every relay has.
        outputs, inputs, sensors = [*OUTPUTS], [*INPUTS], []
    else:
        outputs, inputs, sensors = lab.outputs(name), lab.inputs(name), lab.sensors_of(name)
    options = RelayOptions.model_validate(lab.devices[name].options)
    signals = [*outputs, *inputs, BREAKER_CLOSED, *map(level_channel, sensors)]
    yield from _channels_exist(lab, name, [options.channel(point) for point in signals])
    for key, given, known in (
        ("currents", lab.devices[name].currents, [options.channel(phase) for phase in PHASES]),
        ("options.channel_names", options.channel_names, [*signals, *PHASES, "VA", "VB", "VC"]),
        ("options.goose.members", options.goose and options.goose.members, outputs),
        ("options.cut_inputs", options.cut_inputs, inputs),
        ("options.dead_outputs", options.dead_outputs, outputs),
        ("options.swapped_sensors", options.swapped_sensors, sensors),
        ("options.dead_sensors", options.dead_sensors, sensors),
        ("options.broken_fibres", options.broken_fibres, sensors),
    ):
        for unknown in (one for one in given or () if one not in known):
            message = f"{name} has no '{unknown}'; {suggest(unknown, known)}"
            yield Absence(f"devices.{name}.{key}", message)
    block = published_by(lab, name, options) if name in lab.relays else options.goose
    for scheme in lab.schemes:
        for link in lab.links_of(scheme):
            sent = (link.sender, link.via) == (name, "goose")
            if block and sent and link.output not in block.members:
                message = f"scheme {scheme} sends '{link.output}' by GOOSE; add it"
                yield Problem(f"devices.{name}.options.goose.members", message)


def check_quencher(lab: Lab, name: str) -> Iterator[Problem]:
    if name not in lab.quenchers:
        remedy = suggest(name, lab.quenchers)
        yield Absence(f"devices.{name}", f"there is no quencher '{name}'; {remedy}")


def check_test_set(lab: Lab, name: str) -> Iterator[Problem]:
    inputs = TestSetOptions.model_validate(lab.devices[name].options).inputs
    yield from _channels_exist(lab, name, list(inputs))
    contacts = [
        *(f"{relay}.{output}" for relay in lab.relays for output in lab.outputs(relay)),
        *(f"{breaker}.{key}" for breaker in lab.breakers for key in ("coil", "closed")),
        *(f"{one}.{key}" for one in lab.quenchers for key in ("coil", "ready", "operated")),
        PHOTODIODE,
    ]
    for channel, terminal in inputs.items():
        if terminal not in contacts:
            kind = Problem if terminal.rpartition(".")[0] in lab.relays else Absence
            message = f"there is no contact '{terminal}'; {suggest(terminal, contacts)}"
            yield kind(f"devices.{name}.options.inputs.{channel}", message)
    for relay in lab.relays:
        if relay not in lab.devices or lab.devices[relay].role != "relay":
            yield Absence(f"relays.{relay}", f'add [devices.{relay}] with role = "relay"')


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
