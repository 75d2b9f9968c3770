"""Waveform records as the commands use them: opening, describing, converting and plotting."""

from pathlib import Path

from bench.records.stream_hints import StreamHints
from comtrade_io import Record, read_record

_CAPTURES = (".pcap", ".pcapng", ".cap", ".gz")


def is_capture(path: Path) -> bool:
    return path.suffix.lower() in _CAPTURES


def open_record(
    path: Path, encoding: str | None = None, hints: StreamHints | None = None
) -> Record:
    """Open any file that holds a waveform record, a capture of Sampled Values included."""
    if is_capture(path):
        from bench.records.sampled_values import record_from_capture

        return record_from_capture(path, hints or StreamHints())
    return read_record(path, encoding=encoding)
