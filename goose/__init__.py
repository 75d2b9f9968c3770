"""GOOSE and Sampled Values: codecs, capture files, SCL and stream checks.

    report = read_capture("feeder_trip.pcapng", load_scl("station.scd"))
    trip = report.signal("IED1PROT/LLN0$GO$gcb01", "PTRC1.Tr.general")
    print(trip.edges[0].latest_ns)

Times are integer nanoseconds since 1970. The scapy layers are in `goose.scapy_layers`.
"""

from goose.capture import Capture, CapturedFrame, ClockStep, open_capture
from goose.decoder import decode
from goose.encoder import encode
from goose.errors import CaptureError, DecodeError, EncodeError, GooseError, SclError, SignalError
from goose.ethernet import Redundancy
from goose.findings import Finding, FindingKind
from goose.frame import GooseFrame, retransmission_gaps_ms
from goose.monitor import Monitor, state_changes
from goose.report import CaptureReport, read_capture
from goose.scl import load_scl
from goose.scl_model import ControlBlock, Member, Scl
from goose.signals import Edge, Signal
from goose.stream import BlindSpot, MemberChange, RetransmissionGap, StateChange, Stream
from goose.sv_codec import Asdu, SvFrame, decode_sv, encode_sv
from goose.sv_record import SampledValues, SampleGap, SvCapture, SvChannel
from goose.sv_samples import read_sampled_values
from goose.values import (
    DBPOS_BAD,
    DBPOS_INTERMEDIATE,
    DBPOS_OFF,
    DBPOS_ON,
    GOOD_QUALITY,
    Array,
    Bcd,
    BinaryTime,
    BitString,
    BooleanArray,
    Float64,
    GeneralizedTime,
    MmsString,
    ObjectId,
    Real,
    Unsigned,
    UtcTime,
    Value,
)
from goose.words import describe, quality_words, time_quality_words
from goose.writer import PcapngWriter, write_pcapng

__all__ = [
    "DBPOS_BAD",
    "DBPOS_INTERMEDIATE",
    "DBPOS_OFF",
    "DBPOS_ON",
    "GOOD_QUALITY",
    "Array",
    "Asdu",
    "Bcd",
    "BinaryTime",
    "BitString",
    "BlindSpot",
    "BooleanArray",
    "Capture",
    "CaptureError",
    "CaptureReport",
    "CapturedFrame",
    "ClockStep",
    "ControlBlock",
    "DecodeError",
    "Edge",
    "EncodeError",
    "Finding",
    "FindingKind",
    "Float64",
    "GeneralizedTime",
    "GooseError",
    "GooseFrame",
    "Member",
    "MemberChange",
    "MmsString",
    "Monitor",
    "ObjectId",
    "PcapngWriter",
    "Real",
    "Redundancy",
    "RetransmissionGap",
    "SampleGap",
    "SampledValues",
    "Scl",
    "SclError",
    "Signal",
    "SignalError",
    "StateChange",
    "Stream",
    "SvCapture",
    "SvChannel",
    "SvFrame",
    "Unsigned",
    "UtcTime",
    "Value",
    "decode",
    "decode_sv",
    "describe",
    "encode",
    "encode_sv",
    "load_scl",
    "open_capture",
    "quality_words",
    "read_capture",
    "read_sampled_values",
    "retransmission_gaps_ms",
    "state_changes",
    "time_quality_words",
    "write_pcapng",
]
