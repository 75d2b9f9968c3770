"""What each virtual device writes after a shot: the same files as hardware, on its own clock."""

from pathlib import Path

import numpy as np

from bench.contacts import ContactChange, ContactLog, write_contacts
from bench.runfolder import SIMULATED_STATION
from bench.virtual.options import PHASES, TestSetOptions
from bench.virtual.simulation import Simulation
from comtrade_io import AnalogChannel, Record, StatusChannel, write_comtrade
from goose import write_pcapng

_PLAYED_RATE_HZ = 4800


def write_record(simulation: Simulation, name: str, stem: Path) -> Path:
    """A relay's oscillography, in secondary amperes."""
    relay, ct = simulation.relays[name], simulation.lab.relays[name].ct
    times_s, currents_a = relay.currents.record()
    pickups = relay.logic["pickup"].changes
    record = Record(
        station=SIMULATED_STATION,
        device=name,
        frequency_hz=simulation.lab.frequency_hz,
        start_ns=simulation.reads_ns(name, times_s[0]),
        trigger_ns=simulation.reads_ns(name, pickups[0][0] if pickups else 0.0),
        times_s=np.arange(len(times_s)) / relay.options.sample_rate_hz,
        analog=tuple(
            _current(relay.options.channel(phase), phase, values_a, ct.primary_a, ct.secondary_a)
            for phase, values_a in zip(PHASES, currents_a, strict=True)
        ),
        status=tuple(
            StatusChannel(relay.options.channel(point), line.sampled(times_s), line.initial)
            for point, line in relay.logic.items()
        ),
    )
    return write_comtrade(record, stem.with_suffix(".cfg"), revision=1999)[0]


def write_played(simulation: Simulation, name: str, stem: Path) -> None:
    """The currents that the test set gave every relay, without noise."""
    times_s = np.arange(simulation.start_s, simulation.end_s, 1 / _PLAYED_RATE_HZ)
    system, channels = simulation.system, []
    for relay, table in simulation.lab.relays.items():
        ct = table.ct
        currents_a = system.transient.currents_a(system.plant.points[ct.point], times_s)
        channels += [
            _current(f"{relay} {phase}", phase, values_a, ct.primary_a, ct.secondary_a)
            for phase, values_a in zip(PHASES, currents_a, strict=True)
        ]
    record = Record(
        station=SIMULATED_STATION,
        device=name,
        frequency_hz=simulation.lab.frequency_hz,
        start_ns=simulation.reads_ns(name, simulation.start_s),
        trigger_ns=simulation.reads_ns(name, 0.0),
        times_s=np.arange(len(times_s)) / _PLAYED_RATE_HZ,
        analog=tuple(channels),
    )
    write_comtrade(record, stem.with_suffix(".cfg"), revision=1999)


def write_capture(simulation: Simulation, name: str, stem: Path) -> Path:
    path = stem.with_suffix(".pcapng")
    frames = simulation.lan.captured
    write_pcapng(path, ((simulation.reads_ns(name, time_s), wire) for time_s, wire in frames))
    return path


def write_contact_times(simulation: Simulation, name: str, stem: Path) -> Path:
    device = simulation.lab.devices[name]
    tick_ns = max(round(device.resolution_ms * 1e6), 1)

    def stamp_ns(time_s: float) -> int:
        return (simulation.reads_ns(name, time_s) + tick_ns // 2) // tick_ns * tick_ns

    inputs = TestSetOptions.model_validate(device.options).inputs
    contacts = {channel: simulation.contact(terminal) for channel, terminal in inputs.items()}
    log = ContactLog(
        start_ns=stamp_ns(simulation.start_s),
        inception_ns=stamp_ns(0.0),
        end_ns=stamp_ns(simulation.end_s),
        initial={channel: line.initial for channel, line in contacts.items()},
        changes=[
            ContactChange(stamp_ns(time_s), channel, level)
            for channel, line in contacts.items()
            for time_s, level in line.changes
        ],
    )
    write_contacts(path := stem.with_suffix(".csv"), log)
    return path


def _current(
    name: str, phase: str, values_a: np.typing.NDArray[np.float64], primary: float, secondary: float
) -> AnalogChannel:
    secondary_a = values_a * secondary / primary
    return AnalogChannel(name, "A", secondary_a, phase[-1], primary, secondary, "S")
