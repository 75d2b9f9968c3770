"""Waveform records: reading, writing, fault timing and alignment."""

from comtrade_io.errors import AlignmentError, ChannelError, RecordError
from comtrade_io.read import read_record, record_files
from comtrade_io.record import AnalogChannel, Record, StatusChannel
from comtrade_io.write import write_comtrade

__all__ = [
    "AlignmentError",
    "AnalogChannel",
    "ChannelError",
    "Record",
    "RecordError",
    "StatusChannel",
    "read_record",
    "record_files",
    "write_comtrade",
]
