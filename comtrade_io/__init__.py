"""Waveform records: reading, writing, fault timing and alignment.

>>> record = read_record("relay.cfg")
>>> for fault in time_faults(record, trip="TRIP").faults:
...     print(fault.inception, fault.trip, fault.cleared)
"""

from comtrade_io.errors import AlignmentError, ChannelError, RecordError
from comtrade_io.playback import (
    check_peaks,
    crop,
    extend_prefault,
    resample,
    select_channels,
    to_secondary,
    with_line_frequency,
)
from comtrade_io.read import read_record, record_files
from comtrade_io.record import AnalogChannel, Damage, Record, StatusChannel
from comtrade_io.timing.align import align
from comtrade_io.timing.faults import time_faults
from comtrade_io.timing.results import Alignment, Edge, Fault, FaultTiming, Instant, Pole
from comtrade_io.timing.status import status_edges
from comtrade_io.write import write_comtrade

__all__ = [
    "Alignment",
    "AlignmentError",
    "AnalogChannel",
    "ChannelError",
    "Damage",
    "Edge",
    "Fault",
    "FaultTiming",
    "Instant",
    "Pole",
    "Record",
    "RecordError",
    "StatusChannel",
    "align",
    "check_peaks",
    "crop",
    "extend_prefault",
    "read_record",
    "record_files",
    "resample",
    "select_channels",
    "status_edges",
    "time_faults",
    "to_secondary",
    "with_line_frequency",
    "write_comtrade",
]
