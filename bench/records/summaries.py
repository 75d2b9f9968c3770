"""What the `wave` commands report, as the values of their JSON."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from math import ceil, isfinite
from typing import Any

import numpy as np

from comtrade_io import Alignment, AnalogChannel, Edge, Fault, FaultTiming, Instant, Record

Json = dict[str, Any]


def describe(record: Record) -> Json:
    error_s = record.clock_error_s
    return {
        "station": record.station,
        "device": record.device,
        "frequency_hz": record.frequency_hz or None,
        "samples": record.samples,
        "duration_ms": round(record.duration_ms, 6),
        "rates_hz": _rates_hz(record),
        "start": _iso(record.start_ns, record.utc_offset_s),
        "start_ns": record.start_ns,
        "trigger_ms": _ms_between(record.start_ns, record.trigger_ns),
        "time_quality": record.time_quality,
        "clock_error_s": error_s if error_s is not None and isfinite(error_s) else None,
        "analog": [_analog(channel) for channel in record.analog],
        "status": [
            {
                "name": channel.name,
                "initial": bool(channel.values[0]),
                "changes": int(np.count_nonzero(channel.values[1:] != channel.values[:-1])),
            }
            for channel in record.status
        ],
        "warnings": list(record.warnings),
    }


def _analog(channel: AnalogChannel) -> Json:
    present = channel.values[np.isfinite(channel.values)]
    return {
        "name": channel.name,
        "unit": channel.unit,
        "min": float(present.min()) if present.size else None,
        "max": float(present.max()) if present.size else None,
        "phase": channel.phase,
        "side": channel.side,
        "primary": channel.primary,
        "secondary": channel.secondary,
        "skew_us": channel.skew_us,
        "missing": channel.values.size - present.size,
    }


def _rates_hz(record: Record) -> list[float]:
    """The rates that last more than a few samples, highest first; those within 1 % are one."""
    steps_s = np.sort(np.diff(record.times_s))
    groups = np.split(steps_s, np.flatnonzero(steps_s[1:] > 1.01 * steps_s[:-1]) + 1)
    least = min(8, max(map(len, groups)))
    return [float(f"{1 / group.mean():.7g}") for group in groups if group.size >= max(least, 1)]


def _iso(ns: int | None, utc_offset_s: int | None) -> str | None:
    if ns is None:
        return None
    seconds, fraction = divmod(ns, 10**9)
    moment = datetime(1970, 1, 1) + timedelta(seconds=seconds)
    digits = f"{fraction:09d}".removesuffix("000")
    return f"{moment.isoformat()}.{digits}{'' if utc_offset_s is None else 'Z'}"


def _ms_between(from_ns: int | None, to_ns: int | None) -> float | None:
    return None if from_ns is None or to_ns is None else (to_ns - from_ns) / 1e6


def _time(name: str, instant: Instant | None) -> Json:
    """Rounded to 0.1 µs, outwards."""
    return {
        f"{name}_ms": instant and round(instant.ms, 4),
        f"{name}_uncertainty_ms": instant and ceil(instant.uncertainty_ms * 1e4 + 0.5) / 1e4,
    }


def _since(start: Instant, end: Instant | None) -> Instant | None:
    return end and Instant(end.ms - start.ms, end.uncertainty_ms + start.uncertainty_ms)


def describe_timing(
    record: Record, timing: FaultTiming, edges: Mapping[str, Sequence[Edge]]
) -> Json:
    return {
        "currents": list(timing.currents),
        "frequency_hz": timing.frequency_hz,
        "faults": [_fault(fault) for fault in timing.faults],
        "edges": [
            {"name": name, "rising": edge.rising, **_time("time", edge.time)}
            for name, found in edges.items()
            for edge in found
        ],
        "warnings": [*record.warnings, *timing.warnings],
    }


def _fault(fault: Fault) -> Json:
    return {
        **_time("inception", fault.inception),
        **_time("trip", fault.trip),
        **_time("cleared", fault.cleared),
        **_time("last_interruption", fault.last_interruption),
        **_time("duration", _since(fault.inception, fault.cleared)),
        "seen_until_ms": round(fault.seen_until_ms, 4),
        "faulted_phases": list(fault.faulted_phases),
        "outlasted_by": fault.outlasted_by and _fault(fault.outlasted_by),
        "poles": [
            {
                "name": pole.channel,
                "unit": pole.unit,
                "faulted": pole.faulted,
                "prefault_rms": pole.prefault_rms,
                "rms": pole.rms,
                "rms_uncertainty": pole.rms_uncertainty,
                **_time("interruption", pole.interruption),
            }
            for pole in fault.poles
        ],
    }


def describe_alignment(a: Record, b: Record, alignment: Alignment) -> Json:
    starts_apart_ms = _ms_between(a.start_ns, b.start_ns)
    offset = _time("offset", Instant(alignment.offset_ms, alignment.uncertainty_ms))
    return {
        "offset_ms": offset["offset_ms"],
        "uncertainty_ms": offset["offset_uncertainty_ms"],
        "at_ms": round(alignment.at_ms, 1),
        "clock_offset_ms": None
        if starts_apart_ms is None
        else round(starts_apart_ms + alignment.offset_ms, 4),
        "misfit": round(alignment.misfit, 5),
        "channels_a": list(alignment.channels_a),
        "channels_b": list(alignment.channels_b),
        "warnings": [
            *(f"A: {warning}" for warning in a.warnings),
            *(f"B: {warning}" for warning in b.warnings),
            *alignment.warnings,
        ],
    }
