"""A relay's testimony, from its oscillography."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import comtrade_io
from bench.analysis.bounds import Bounds
from bench.analysis.testimony import Edge, FaultSeen, Testimony, Trace
from bench.config.devices import Sighting
from bench.errors import BenchError
from bench.records import is_capture, open_record
from bench.records.stream_hints import StreamHints
from bench.runfolder import SIMULATED_STATION
from comtrade_io import ChannelError, Fault, Instant, Record, StatusChannel
from comtrade_io.units import amperes_per_unit
from goose import Scl


def read_relay(
    testimony: Testimony,
    path: Path,
    sightings: Sequence[Sighting],
    scl: Scl | None,
    *,
    frequency_hz: float,
    fault_number: int | None,
) -> None:
    """`fault_number` is None for a shot that was played without a fault."""
    device = testimony.device
    hints = StreamHints(
        sv_id=device.sv_id, rate_hz=device.sv_rate_hz, currents=device.sv_currents, scl=scl
    )
    record = open_record(path, device.encoding, hints)
    # A cut file keeps its time axis up to the cut. A stream whose counter jumped does not.
    if is_capture(path) and record.damage:
        raise BenchError(f"{path}: {record.damage[0]}; capture again")
    testimony.record = record = replace(record, frequency_hz=record.frequency_hz or frequency_hz)
    testimony.end_ms = record.duration_ms
    testimony.simulated = record.station == SIMULATED_STATION
    testimony.file_findings += record.warnings
    if record.start_ns is not None:
        whole_ms = any(ns % 10**6 == 0 for ns in (record.start_ns, record.trigger_ns) if ns)
        testimony.date_step_ms = 1.0 if whole_ms else 0.0
        zone_h = device.utc_offset_h if record.utc_offset_s is None else 0
        testimony.zero_ns = record.start_ns - round(zone_h * 3600e9)
    for sighting in sightings:
        try:
            testimony.add_trace(sighting, _trace(record, sighting))
        except ChannelError as error:
            testimony.unreadable[sighting] = str(error)
    if device.currents != () and fault_number:
        _time_the_fault(testimony, record, fault_number)


def current_in_amperes(record: Record, name: str) -> float | None:
    """What turns a channel's stored values into primary amperes; None if the file does not say."""
    channel = record.analog_channel(name)
    unit = amperes_per_unit(channel.unit)
    if unit is None or channel.side is None or not (channel.primary > 0 and channel.secondary > 0):
        return None
    return unit * (channel.ratio if channel.side == "S" else 1)


def _trace(record: Record, sighting: Sighting) -> Trace:
    name = sighting.channel or ""
    if sighting.above is not None:
        over = StatusChannel(name, record.analog_channel(name).values > sighting.above)
        record = replace(record, status=(over,))
    values = record.status_channel(name).values
    edges = [Edge(_bounds(e.time), e.rising) for e in comtrade_io.status_edges(record, name)]
    flickered = not edges and values.any() != values.all()
    return Trace(bool(values[0]), edges, "it flickered, too briefly to time" if flickered else "")


def _time_the_fault(testimony: Testimony, record: Record, number: int) -> None:
    device = testimony.device
    try:
        timing = comtrade_io.time_faults(record, currents=device.currents, pickup=device.pickup)
    except ChannelError as error:
        if device.currents is None and not record.analog:
            return
        remedy = f"set devices.{testimony.name}.currents, or [] if it has none"
        raise BenchError(f"{error}; {remedy}") from error
    testimony.currents = timing.currents
    testimony.timing_findings += timing.warnings
    testimony.doubts = timing.doubts
    if len(timing.faults) < number:
        return
    fault, *later = timing.faults[number - 1 :]
    longest = fault.outlasted_by or fault
    if fault.outlasted_by:
        testimony.cautions.append(
            f"the fault lasts longest in {', '.join(longest.faulted_phases)}, so that is its end; "
            f"if they do not feed this fault, set devices.{testimony.name}.currents"
        )
    lag = Bounds.around(device.filter_delay_ms)
    # A filter starts to answer at once, but only reaches its full delay on a running wave.
    testimony.inception = _bounds(fault.inception) - Bounds(0, device.filter_delay_ms)
    testimony.fault = FaultSeen(
        cleared=_bounds(longest.cleared) - lag if longest.cleared else None,
        seen_until_ms=longest.seen_until_ms - device.filter_delay_ms,
        rms_a=_primary_rms_a(record, fault),
        faulted_phases=len(fault.faulted_phases),
        later_faults=len(later),
        next_fault_ms=later[0].inception.earliest_ms if later else math.inf,
    )


def _primary_rms_a(record: Record, fault: Fault) -> float | None:
    pole = max(fault.poles, key=lambda pole: pole.rms)
    scale = current_in_amperes(record, pole.channel)
    return None if scale is None else pole.rms * scale


def _bounds(instant: Instant) -> Bounds:
    return Bounds(instant.earliest_ms, instant.latest_ms)
