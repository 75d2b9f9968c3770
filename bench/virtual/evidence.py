"""What each virtual device writes after a shot: the same files as hardware, on its own clock."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.contacts import ContactChange, ContactLog, write_contacts
from bench.runfolder import SIMULATED_STATION
from bench.stimulus import secondary_channels
from bench.virtual.options import TestSetOptions, level_channel
from bench.virtual.simulation import Simulation
from comtrade_io import AnalogChannel, Record, StatusChannel, write_comtrade
from goose import write_pcapng

_PLAYED_RATE_HZ = 4800


def write_record(simulation: Simulation, name: str, stem: Path) -> Path:
    """A relay's oscillography, in secondary values."""
    relay, table = simulation.relays[name], simulation.lab.relays[name]
    times_s, currents_a = simulation.currents[name].record()
    delayed_s = times_s - simulation.lab.devices[name].filter_delay_ms / 1000
    voltages_v = simulation.system.stimulus.voltages_v(table.ct.at, delayed_s) if table.vt else None
    sensors = simulation.arc_units[name].sensors if name in simulation.arc_units else {}
    levels = [
        AnalogChannel(level_channel(sensor), "%", np.where(light.sampled(times_s), 100.0, 0.0))
        for sensor, light in sensors.items()
    ]
    pickups = relay.logic["pickup"].changes
    record = Record(
        station=SIMULATED_STATION,
        device=name,
        frequency_hz=simulation.lab.frequency_hz,
        start_ns=simulation.reads_ns(name, times_s[0]),
        trigger_ns=simulation.reads_ns(name, pickups[0][0] if pickups else 0.0),
        times_s=np.arange(len(times_s)) / relay.options.sample_rate_hz,
        analog=tuple(
            replace(channel, name=relay.options.channel(channel.name))
            for channel in (*secondary_channels(table, currents_a, voltages_v), *levels)
        ),
        status=tuple(
            StatusChannel(relay.options.channel(point), line.sampled(times_s), line.initial)
            for point, line in relay.logic.items()
        ),
    )
    return write_comtrade(record, stem.with_suffix(".cfg"), revision=1999)[0]


def write_played(simulation: Simulation, name: str, stem: Path) -> None:
    """What the test set gave every relay, without noise."""
    record = simulation.system.stimulus.record(_PLAYED_RATE_HZ, simulation.end_s)
    inception_ns = simulation.reads_ns(name, 0.0)
    record = replace(
        record,
        station=SIMULATED_STATION,
        device=name,
        start_ns=inception_ns - (record.trigger_ns or 0),
        trigger_ns=inception_ns,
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
