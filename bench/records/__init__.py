"""Waveform records as the commands use them: opening, describing, converting and plotting."""

from pathlib import Path

from comtrade_io import Record, read_record


def open_record(path: Path, encoding: str | None = None) -> Record:
    """Open any file that holds a waveform record."""
    return read_record(path, encoding=encoding)
