"""A stream of Sampled Values as a waveform record."""

from pathlib import Path

import numpy as np

from bench.errors import BenchError
from bench.records.stream_hints import StreamHints
from comtrade_io import AnalogChannel, Damage, Record
from goose import SignalError, read_sampled_values

_HOW = "{} to `wave convert`, or {} on the device in a lab config"


def record_from_capture(path: Path, hints: StreamHints) -> Record:
    """On the capture's clock. A sample that is lost, or not of good quality, is missing."""
    capture = read_sampled_values(
        path, hints.scl, sv_id=hints.sv_id, sample_rate_hz=hints.rate_hz, currents=hints.currents
    )
    try:
        stream = capture.stream(hints.sv_id)
    except SignalError as error:
        how = ""
        if len({stream.sv_id for stream in capture.streams}) > 1:
            how = f": give {_HOW.format('--sv-id', 'sv_id')}"
        elif capture.streams:
            how = ": filter the capture in Wireshark, and export that sender's frames"
        raise BenchError(f"{error}{how}") from error
    if stream.sample_rate_hz is None:
        how = _HOW.format("--sv-rate-hz", "sv_rate_hz")
        raise BenchError(f"{path}: nothing in it shows the sample rate; give {how}")
    warnings = [*capture.warnings, *stream.warnings, *map(str, capture.findings)]
    if stream.jump_frames:
        warnings.append(
            Damage(f"its times break at frame {stream.jump_frames[0]}, where smpCnt jumps")
        )
    return Record(
        device=stream.sv_id,
        start_ns=stream.start_ns,
        utc_offset_s=0,
        times_s=np.arange(stream.samples) / stream.sample_rate_hz,
        analog=tuple(
            AnalogChannel(one.name, one.unit, np.where(one.good, one.values, np.nan), side="P")
            for one in stream.channels
        ),
        warnings=tuple(warnings),
    )
