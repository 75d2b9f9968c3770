"""Waveform records: reading, writing, fault timing and alignment."""

from comtrade_io.errors import RecordError

__all__ = ["RecordError"]
