"""`wave convert`: any record, as the COMTRADE that a test set plays."""

from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import numpy as np

import comtrade_io
from bench.errors import BenchError
from bench.records import arguments, open_record
from bench.records.stream_hints import StreamHints
from comtrade_io import Record


@dataclass(frozen=True, kw_only=True)
class Conversion:
    channels: list[str] | None
    from_ms: float
    to_ms: float | None
    secondary: bool
    ct: str | None
    vt: str | None
    frequency_hz: float | None
    rate_hz: float | None
    prefault_cycles: int
    max_peak_a: float | None
    max_peak_v: float | None
    revision: int | None
    data_type: str


def convert(
    source: Path, target: Path, steps: Conversion, encoding: str | None, hints: StreamHints
) -> tuple[Record, list[Path]]:
    """The record as written, and its files. Nothing is written unless every step succeeds."""
    record = open_record(source, encoding, hints)
    dats = [target.with_suffix(suffix) for suffix in (".dat", ".DAT") if target.name]
    arguments.protect_record(source, [target, *dats * (target.suffix.lower() == ".cfg")])
    record = _prepared(record, steps)
    needs_2013 = target.suffix.lower() == ".cff" or steps.data_type.endswith("32")
    revision = steps.revision or (2013 if needs_2013 else 1999)
    files = comtrade_io.write_comtrade(record, target, revision=revision, data_type=steps.data_type)
    return record, files


def _prepared(record: Record, steps: Conversion) -> Record:
    if steps.frequency_hz is None:
        record = comtrade_io.with_line_frequency(record)
    elif 10 <= steps.frequency_hz <= 1000:
        record = replace(record, frequency_hz=steps.frequency_hz)
    else:
        raise BenchError(f"the line frequency must be 10 to 1000 Hz, not {steps.frequency_hz:g}")
    if names := arguments.names(steps.channels):
        record = comtrade_io.select_channels(record, [arguments.renaming(name) for name in names])
    record = comtrade_io.crop(record, steps.from_ms, inf if steps.to_ms is None else steps.to_ms)
    if steps.secondary or steps.ct or steps.vt:
        ct, vt = arguments.ratio(steps.ct), arguments.ratio(steps.vt)
        record = comtrade_io.to_secondary(record, ct=ct, vt=vt)
    # Extending first keeps the filter's own start out of the cycles that are repeated.
    record = comtrade_io.extend_prefault(record, steps.prefault_cycles)
    if steps.rate_hz is not None:
        record = comtrade_io.resample(record, steps.rate_hz)
    comtrade_io.check_peaks(record, max_a=steps.max_peak_a, max_v=steps.max_peak_v)
    return replace(record, warnings=(*record.warnings, *_cautions(record)))


def _cautions(record: Record) -> list[str]:
    cautions = []
    steps_s = np.diff(record.times_s)
    if steps_s.size and np.ptp(steps_s) > 1e-5 * steps_s.min():
        cautions.append("the samples are unevenly spaced; most test sets need --rate-hz")
    if record.filter_window_s:
        cautions.append("these are filtered values, not the waveform; do not play them to a relay")
    return cautions
