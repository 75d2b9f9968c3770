"""A shot's currents and signals on its timeline, small enough for a report to hold thousands."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.analysis.read_record import current_in_amperes
from bench.analysis.testimony import Testimony
from bench.analysis.timeline import Timeline
from bench.config import Lab

_BEFORE_MS, _AFTER_MS, _LONGEST_MS = 50, 100, 5000
_POINTS, _LEAST_PER_CYCLE = 1500, 16


@dataclass(frozen=True)
class Currents:
    """Evenly spaced samples, channel × time, from `start_ms` after `origin`."""

    device: str
    origin: str
    names: tuple[str, ...]
    unit: str
    start_ms: float
    step_ms: float
    values: NDArray[np.float32]


@dataclass(frozen=True)
class Lane:
    """A signal: its level at `start_ms` after `origin`, and the times at which it flips."""

    signal: str
    origin: str
    initial: bool
    start_ms: float
    end_ms: float | None
    flips_ms: list[float]


@dataclass(frozen=True)
class Picture:
    currents: list[Currents]
    lanes: list[Lane]


def picture_of(lab: Lab, timeline: Timeline) -> Picture:
    lanes = []
    for signal in lab.signals:
        for sighting, testimony in timeline.witnesses(signal):
            start, origin = timeline.start_of(testimony.name)
            trace, shift_ms = testimony.traces[sighting], start.ms - sum(sighting.lag_ms) / 2
            end_ms = start.ms + testimony.end_ms if math.isfinite(testimony.end_ms) else None
            flips_ms = [round(edge.time.ms + shift_ms, 3) for edge in trace.edges]
            lanes.append(Lane(signal, origin, trace.initial, start.ms, end_ms, flips_ms))
            break
    recorders = [testimony for testimony in timeline.testimonies.values() if testimony.currents]
    return Picture([_currents(one, timeline, lab.frequency_hz) for one in recorders], lanes)


def _currents(testimony: Testimony, timeline: Timeline, frequency_hz: float) -> Currents:
    record, fault = testimony.record, testimony.fault
    assert record is not None
    first_ms = max(testimony.anchor_ms - _BEFORE_MS, 0)
    wanted_ms = fault.cleared.ms + _AFTER_MS if fault and fault.cleared else math.inf
    last_ms = min(wanted_ms, record.duration_ms, first_ms + _LONGEST_MS)
    times_ms = record.times_s * 1000
    first = min(int(np.searchsorted(times_ms, first_ms)), len(times_ms) - 2)
    sample_ms = float(times_ms[first + 1] - times_ms[first])
    coarsest_ms = min((last_ms - first_ms) / _POINTS, 1000 / frequency_hz / _LEAST_PER_CYCLE)
    step_ms = sample_ms * max(math.floor(coarsest_ms / sample_ms), 1)
    grid_ms = np.arange(times_ms[first], last_ms, step_ms)

    channels = [record.analog_channel(name) for name in testimony.currents]
    scales = [current_in_amperes(record, name) for name in testimony.currents]
    primary = None not in scales
    values = [
        np.interp(grid_ms, times_ms, channel.values) * ((scale or 1) if primary else 1)
        for channel, scale in zip(channels, scales, strict=True)
    ]
    start, origin = timeline.start_of(testimony.name)
    return Currents(
        device=testimony.name,
        origin=origin,
        names=testimony.currents,
        unit="A" if primary else f"{channels[0].unit} as stored".strip(),
        start_ms=start.ms + float(times_ms[first]) - testimony.device.filter_delay_ms,
        step_ms=step_ms,
        values=np.array(values, dtype=np.float32),
    )
