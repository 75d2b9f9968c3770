"""What a picture of a record shows, whichever library draws it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import comtrade_io
from bench.errors import BenchError
from comtrade_io import AnalogChannel, FaultTiming, Record, StatusChannel
from comtrade_io.record import Floats
from comtrade_io.units import volts_per_unit

# Told apart by people with any common kind of colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666")
_MOST_ANALOG, _MOST_STATUS = 12, 24
_MOST_POINTS = 40_000
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


@dataclass(frozen=True)
class Trace:
    name: str
    times_ms: Floats
    values: Floats


@dataclass(frozen=True)
class Mark:
    label: str
    ms: float
    uncertainty_ms: float
    colour: str

    @property
    def text(self) -> str:
        return f"{self.label} {self.ms:.1f}"


@dataclass(frozen=True)
class Chart:
    """`panels` holds the analog traces by unit. `view_ms` is the span first shown."""

    title: str
    panels: dict[str, list[Trace]]
    status: list[Trace]
    marks: list[Mark]
    view_ms: tuple[float, float]
    warnings: list[str]


def make_chart(
    record: Record,
    title: str,
    *,
    channels: Sequence[str] | None,
    currents: Sequence[str] | None,
    trip: str | None,
    pickup: float | None,
    view_ms: tuple[float | None, float | None],
) -> Chart:
    warnings = list(record.warnings)
    try:
        timing = comtrade_io.time_faults(record, currents=currents, trip=trip, pickup=pickup)
        warnings += timing.warnings
    except comtrade_io.RecordError as error:
        if currents or trip or pickup is not None:
            raise
        timing = FaultTiming((), record.frequency_hz, (), ())
        warnings.append(f"no events are marked: {error}")
    if channels:
        chosen = comtrade_io.select_channels(record, [(name, name) for name in channels])
        analog, status = list(chosen.analog), list(chosen.status)
    else:
        analog, status = _default_analog(record, timing), _default_status(record, trip, warnings)
    if not analog and not status:
        raise BenchError("the record has nothing to draw; name its channels with --channels")
    times_ms = record.times_s * 1e3
    view = _view_ms(record, timing, *view_ms)
    panels: dict[str, list[Trace]] = {}
    for channel in analog:
        side = {"P": ", primary", "S": ", secondary", None: ""}[channel.side]
        panel = panels.setdefault(_clean(channel.unit + side).strip(", "), [])
        panel.append(_thinned(_clean(channel.name), times_ms, channel.values, view))
    lanes = [_steps(channel, times_ms) for channel in status]
    heading = " · ".join(filter(None, (title, record.station, record.device)))
    return Chart(_clean(heading), panels, lanes, _marks(timing), view, warnings)


def _clean(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def _default_analog(record: Record, timing: FaultTiming) -> list[AnalogChannel]:
    if not timing.currents:
        return list(record.analog[:_MOST_ANALOG])
    voltages = [channel for channel in record.analog if volts_per_unit(channel.unit)]
    return [*map(record.analog_channel, timing.currents), *voltages[:3]]


def _default_status(record: Record, trip: str | None, warnings: list[str]) -> list[StatusChannel]:
    """Those that change, in the order in which they first do, after the trip."""
    changing = [c for c in record.status if c.values.any() and not c.values.all()]
    changing.sort(key=lambda channel: int(np.argmax(channel.values != channel.values[0])))
    if trip:
        first = record.status_channel(trip)
        changing = [first, *(channel for channel in changing if channel is not first)]
    if len(changing) > _MOST_STATUS:
        warnings.append(
            f"drew the first {_MOST_STATUS} of {len(changing)} status channels that change; "
            "choose with --channels"
        )
    return changing[:_MOST_STATUS]


def _view_ms(
    record: Record, timing: FaultTiming, from_ms: float | None, to_ms: float | None
) -> tuple[float, float]:
    """What was asked for; else the faults, with some cycles around them."""
    first_ms, last_ms = 0.0, max(record.duration_ms, 1e-3)
    if timing.faults and from_ms is None and to_ms is None:
        first_ms = max(timing.faults[0].inception.ms - 60, 0)
        if timing.faults[-1].cleared:
            last_ms = min(timing.faults[-1].cleared.ms + 100, last_ms)
    view = (first_ms if from_ms is None else from_ms, last_ms if to_ms is None else to_ms)
    if not (-np.inf < view[0] < view[1] < np.inf and view[0] < last_ms and view[1] > 0):
        raise BenchError(
            f"nothing lies from {view[0]:g} to {view[1]:g} ms; "
            f"the record runs from 0 to {record.duration_ms:g} ms"
        )
    return view


def _marks(timing: FaultTiming) -> list[Mark]:
    marks = []
    for fault in timing.faults:
        events = [("inception", fault.inception, "#b2182b"), ("trip", fault.trip, "#762a83")]
        events.append(("cleared", fault.cleared, "#1b7837"))
        last = fault.last_interruption
        if last and fault.cleared and last.ms > fault.cleared.latest_ms:
            events.append(("last pole", last, "#555555"))
        marks += [Mark(label, at.ms, at.uncertainty_ms, hue) for label, at, hue in events if at]
        if fault.cleared is None:
            marks.append(Mark("NOT CLEARED at", fault.seen_until_ms, 0.0, "#b2182b"))
    return sorted(marks, key=lambda mark: mark.ms)


def _thinned(name: str, times_ms: Floats, values: Floats, view_ms: tuple[float, float]) -> Trace:
    """Keep each bucket's extremes, so that no peak is lost, and most detail within the view."""
    start, stop = np.searchsorted(times_ms, view_ms).tolist()
    kept = []
    for first, last in ((0, start), (start, stop), (stop, values.size)):
        size = 2 * (last - first) // _MOST_POINTS + 1
        whole = (last - first) // size * size if size > 2 else 0
        buckets = values[first : first + whole].reshape(-1, size)
        starts = first + np.arange(0, whole, size)
        kept += [starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1)]
        kept.append(np.arange(first + whole, last))
    # Draw nothing across a gap in the record.
    steps_ms = np.diff(times_ms, prepend=0)
    gaps = np.flatnonzero(steps_ms > 200 * np.median(steps_ms) + 1)
    rows = np.unique(np.concatenate([*kept, gaps]))
    places = np.searchsorted(rows, gaps)
    return Trace(
        name,
        np.insert(times_ms[rows], places, times_ms[gaps]),
        np.insert(values[rows], places, np.nan),
    )


def _steps(channel: StatusChannel, times_ms: Floats) -> Trace:
    changes = np.flatnonzero(channel.values[1:] != channel.values[:-1]) + 1
    rows = np.concatenate(([0], changes, [times_ms.size - 1]))
    return Trace(_clean(channel.name), times_ms[rows], channel.values[rows].astype(np.float64))
