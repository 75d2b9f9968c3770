"""Values in words, and as JSON."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from goose.scl_model import Member
from goose.values import BinaryTime, BitString, UtcTime, Value

DBPOS_WORDS = {"00": "intermediate", "01": "off", "10": "on", "11": "bad"}
QUALITY_BITS = 13
QUALITY_TEST_BIT = 11
CLOCK_FAILURE = 0x40
CLOCK_NOT_SYNCHRONIZED = 0x20

_VALIDITY = {"00": "good", "01": "invalid", "10": "reserved", "11": "questionable"}
_QUALITY_FLAGS = (
    "overflow",
    "outOfRange",
    "badReference",
    "oscillatory",
    "failure",
    "oldData",
    "inconsistent",
    "inaccurate",
    "substituted",
    "test",
    "operatorBlocked",
    "derived",
)
_CLOCK_FLAGS = {
    0x80: "leap seconds known",
    CLOCK_FAILURE: "clock failure",
    CLOCK_NOT_SYNCHRONIZED: "not synchronized",
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BINARY_EPOCH = datetime(1984, 1, 1, tzinfo=UTC)


def quality_words(quality: BitString | int) -> str:
    """A GOOSE Quality, or the quality word of a sampled value: `questionable+oldData`."""
    if isinstance(quality, BitString):
        validity, flags = _VALIDITY.get(quality.bits[:2], "reserved"), quality.bits[2:]
    else:
        validity = ("good", "invalid", "invalid", "questionable")[quality & 3]
        flags = f"{quality >> 2:012b}"[::-1]
    raised = (flag for flag, bit in zip(_QUALITY_FLAGS, flags, strict=False) if bit == "1")
    return "+".join((validity, *raised))


def time_quality_words(quality: int) -> str:
    """The quality byte of a UtcTime: `leap seconds known, 10 bits`."""
    bits = quality & 0x1F
    accuracy = (
        f"{bits} bits" if bits <= 24 else f"accuracy {'unspecified' if bits == 31 else 'invalid'}"
    )
    return ", ".join([*(word for mask, word in _CLOCK_FLAGS.items() if quality & mask), accuracy])


def time_words(time_ns: int) -> str:
    """A time as ISO 8601 in UTC, to the nearest microsecond."""
    moment = _EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def describe(value: Value, member: Member | None = None) -> str:
    """`value` in words. Without its SCL `member`, 13 bits pass for a Quality and 2 for a Dbpos."""
    if isinstance(value, tuple):
        parts = member.children if member and len(member.children) == len(value) else None
        return "{" + ", ".join(map(describe, value, parts or [None] * len(value))) + "}"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, BitString):
        return _bits_words(value, member.type if member else "")
    if isinstance(value, UtcTime):
        doubtful = value.quality & (CLOCK_FAILURE | CLOCK_NOT_SYNCHRONIZED)
        remark = f" ({time_quality_words(value.quality)})" if doubtful else ""
        return time_words(value.time_ns) + remark
    if isinstance(value, BinaryTime):
        moment = _BINARY_EPOCH + timedelta(days=value.days or 0, milliseconds=value.time_ms)
        text = moment.isoformat(timespec="milliseconds").removesuffix("+00:00")
        return text.partition("T")[2] if value.days is None else text
    if isinstance(value, int) and member and value in member.enum:
        return member.enum[value]
    return f'"{value}"' if isinstance(value, str) else str(to_json(value))


def _bits_words(value: BitString, scl_type: str) -> str:
    if len(value.bits) == 2 and scl_type in ("", "Dbpos"):
        return DBPOS_WORDS[value.bits]
    if scl_type == "Quality" or (not scl_type and len(value.bits) == QUALITY_BITS):
        return quality_words(value)
    return f"bits {value.bits}".rstrip()


def to_json(value: Value) -> object:
    """`value` in JSON's types. Bits, octets and numbers that are not finite become text."""
    if isinstance(value, int):
        return value
    if isinstance(value, tuple):
        return list(map(to_json, value))
    if isinstance(value, BitString):
        return value.bits
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        # A single's shortest decimal: 347.43, not 347.42999267578125.
        return float(str(np.float32(value))) if type(value) is float else float(value)
    if isinstance(value, UtcTime):
        return {"time_ns": value.time_ns, "quality": value.quality}
    if isinstance(value, BinaryTime):
        return {"time_ms": value.time_ms, "days": value.days}
    return value.hex() if isinstance(value, bytes) else value
