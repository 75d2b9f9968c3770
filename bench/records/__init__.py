"""Waveform records as the commands use them: opening, describing, converting and plotting."""

from pathlib import Path

from comtrade_io import Record, read_record

_CAPTURES = (".pcap", ".pcapng", ".cap", ".gz")


def is_capture(path: Path) -> bool:
    return path.suffix.lower() in _CAPTURES


def open_record(
    path: Path,
    encoding: str | None = None,
    *,
    sv_id: str | None = None,
    sv_rate_hz: float | None = None,
) -> Record:
    """Open any file that holds a waveform record, a capture of Sampled Values included."""
    if is_capture(path):
        from bench.records.sampled_values import record_from_capture

        return record_from_capture(path, sv_id, sv_rate_hz)
    return read_record(path, encoding=encoding)
