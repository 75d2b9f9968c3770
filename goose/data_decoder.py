"""From the bytes of allData to values."""

import math
import struct
from collections.abc import Callable
from functools import lru_cache

from goose.ber import MAX_INTEGER_BYTES, read_element
from goose.errors import DecodeError
from goose.values import (
    MAX_NESTING,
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

_ARRAY, _STRUCTURE = 0xA1, 0xA2
_MAX_OBJECT_ID_BYTES = 128
# One object for each kind of NaN, so that data which hold one still equal themselves.
_NAN_64, _NAN_REAL = Float64("nan"), Real("nan")
_SPECIAL_REALS = {
    b"": Real(0),
    b"\x40": Real("inf"),
    b"\x41": Real("-inf"),
    b"\x42": _NAN_REAL,
    b"\x43": Real("-0.0"),
}


@lru_cache(maxsize=512)
def decode_data(content: bytes) -> tuple[Value, ...]:
    """The members in the content of allData. An error's offset counts from its start."""
    return tuple(_members(content, 0, len(content), MAX_NESTING))


def _members(wire: bytes, at: int, end: int, depth_left: int) -> list[Value]:
    members: list[Value] = []
    while at < end:
        start = at + 2
        # The usual short length is read here: a call for each member doubles the time.
        if start > end or (size := wire[at + 1]) & 0x80 or (stop := start + size) > end:
            _, start, stop = read_element(wire, at, end)
        value = _COMMON.get(wire[at:stop])
        if value is None:
            tag = wire[at]
            if tag in (_STRUCTURE, _ARRAY):
                if not depth_left:
                    raise DecodeError(f"data nested more than {MAX_NESTING} deep", at)
                inner = _members(wire, start, stop, depth_left - 1)
                value = tuple(inner) if tag == _STRUCTURE else Array(inner)
            elif (convert := _CONVERTERS.get(tag)) is None:
                raise DecodeError(f"{tag:02x} is not a Data type", at)
            else:
                try:
                    value = convert(wire[start:stop])
                except ValueError as error:
                    raise DecodeError(str(error), at) from error
        members.append(value)
        at = stop
    return members


def _boolean(content: bytes) -> bool:
    if not content:
        raise ValueError("a boolean is empty")
    return any(content)


def _integer(content: bytes, signed: bool = True) -> int:
    if not 0 < len(content) <= MAX_INTEGER_BYTES:
        raise ValueError(f"an integer has {len(content)} bytes, not 1 to {MAX_INTEGER_BYTES}")
    return int.from_bytes(content, signed=signed)


def _bits(content: bytes) -> str:
    if not content or content[0] > 7:
        raise ValueError("a bit string must begin with its count of unused bits, 0 to 7")
    size = 8 * (len(content) - 1)
    return f"{int.from_bytes(content[1:]):0{size}b}"[: max(size - content[0], 0)]


def _floating_point(content: bytes) -> float:
    if len(content) == 5 and content[0] == 8:
        single: float = struct.unpack_from(">f", content, 1)[0]
        return single if single == single else math.nan
    if len(content) == 9 and content[0] == 11:
        double = Float64(struct.unpack_from(">d", content, 1)[0])
        return double if double == double else _NAN_64
    if len(content) == 4:  # Fixed-length encoding as Edition 2 first printed it.
        return _floating_point(b"\x08" + content)
    raise ValueError("a floating point is neither 08 and a single nor 0b and a double")


def _real(content: bytes) -> Real:
    """X.690, 8.5."""
    if content in _SPECIAL_REALS:
        return _SPECIAL_REALS[content]
    first = content[0]
    try:
        if first in (1, 2, 3):
            return Real(content[1:].replace(b",", b"."))
        if first & 0x80:
            start, width = (2, content[1]) if first & 3 == 3 else (1, (first & 3) + 1)
            exponent = _integer(content[start : start + width]) * (1, 3, 4)[first >> 4 & 3]
            mantissa = _integer(content[start + width :], signed=False)
            size = math.ldexp(mantissa, exponent + (first >> 2 & 3))
            return Real(-size if first & 0x40 else size)
    except (ValueError, IndexError, OverflowError) as error:
        raise ValueError("a real is malformed or out of range") from error
    raise ValueError("a real has an unknown form")


def _binary_time(content: bytes) -> BinaryTime:
    if len(content) not in (4, 6):
        raise ValueError(f"a binary time has {len(content)} bytes, not 4 or 6")
    days = int.from_bytes(content[4:]) if content[4:] else None
    return BinaryTime(int.from_bytes(content[:4]), days)


def _object_id(content: bytes) -> ObjectId:
    if not 0 < len(content) <= _MAX_OBJECT_ID_BYTES or content[-1] & 0x80:
        raise ValueError(f"an object identifier is cut or over {_MAX_OBJECT_ID_BYTES} bytes")
    arcs, arc = [], 0
    for byte in content:
        arc = arc << 7 | byte & 0x7F
        if byte < 0x80:
            arcs.append(arc)
            arc = 0
    root = min(arcs[0] // 40, 2)
    return ObjectId(".".join(map(str, (root, arcs[0] - 40 * root, *arcs[1:]))))


def _utc_time(content: bytes) -> UtcTime:
    if len(content) != 8:
        raise ValueError(f"a time has {len(content)} bytes, not 8")
    return UtcTime.from_bytes(content)


_CONVERTERS: dict[int, Callable[[bytes], Value]] = {
    0x83: _boolean,
    0x84: lambda content: BitString(_bits(content)),
    0x85: _integer,
    0x86: lambda content: Unsigned(_integer(content, signed=False)),
    0x87: _floating_point,
    0x88: _real,
    0x89: bytes,
    0x8A: lambda content: content.decode("latin-1"),
    0x8B: lambda content: GeneralizedTime(content.decode("latin-1")),
    0x8C: _binary_time,
    0x8D: lambda content: Bcd(_integer(content)),
    0x8E: lambda content: BooleanArray(_bits(content)),
    0x8F: _object_id,
    0x90: lambda content: MmsString(content.decode(errors="replace")),
    0x91: _utc_time,
}

# Booleans, double points and a good quality make up most data sets.
_COMMON = {
    wire: _CONVERTERS[wire[0]](wire[2:])
    for wire in map(
        bytes.fromhex,
        ("830100", "830101", "8301ff", "84020600", "84020640", "84020680", "8403030000"),
    )
}
