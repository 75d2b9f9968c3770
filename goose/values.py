"""The values in a data set.

Python's own types stand for the common ones: `bool`, `int` (signed), `float` (32 bits), `bytes`,
`str` (visible string) and `tuple` (structure). The rest are subclasses or small records, so that
a decoded value encodes to the same type again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from goose.errors import EncodeError

MAX_NESTING = 32
NS_PER_S = 1_000_000_000
NS_PER_MS = 1_000_000


class Unsigned(int):
    """An unsigned integer."""


class Bcd(int):
    """A binary-coded decimal, which MMS carries as an integer."""


class Float64(float):
    """An IEEE 754 double."""


class Real(float):
    """An ASN.1 REAL."""


class MmsString(str):
    """UTF-8 text."""


class GeneralizedTime(str):
    """A time as text, such as `20231114221320Z`."""


class ObjectId(str):
    """An object identifier, such as `1.0.9506`."""


class Array(tuple["Value", ...]):
    """An array; a plain tuple is a structure."""


@dataclass(frozen=True, slots=True)
class BitString:
    """Bits as text, bit 0 first: `BitString("10")` is the double point *on*."""

    bits: str

    def __post_init__(self) -> None:
        if self.bits.strip("01"):
            raise EncodeError(f"a bit string holds only 0 and 1, not {self.bits!r}")


class BooleanArray(BitString):
    """Booleans packed as bits."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class UtcTime:
    """Nanoseconds since 1970, and the quality byte. The wire resolves about 60 ns."""

    time_ns: int
    quality: int = 0x0A

    @classmethod
    def from_bytes(cls, content: bytes) -> "UtcTime":
        return cls(int.from_bytes(content[:7]) * NS_PER_S >> 24, content[7])

    def to_bytes(self) -> bytes:
        ticks = ((self.time_ns << 24) + NS_PER_S // 2) // NS_PER_S
        if not (0 <= ticks < 1 << 56 and 0 <= self.quality <= 0xFF):
            raise EncodeError(f"{self} needs a time from 1970 to 2106 and a quality up to 255")
        return (ticks << 8 | self.quality).to_bytes(8)


@dataclass(frozen=True, slots=True)
class BinaryTime:
    """Milliseconds since midnight and, if sent, days since 1984-01-01."""

    time_ms: int
    days: int | None = None


Value: TypeAlias = (
    bool | int | float | bytes | str | BitString | UtcTime | BinaryTime | tuple["Value", ...]
)
Position: TypeAlias = tuple[int, ...]
"""Where a value lies: `(2, 0)` is `data[2][0]`."""

GOOD_QUALITY = BitString("0" * 13)
DBPOS_INTERMEDIATE = BitString("00")
DBPOS_OFF = BitString("01")
DBPOS_ON = BitString("10")
DBPOS_BAD = BitString("11")


def leaves(data: tuple[Value, ...], under: Position = ()) -> Iterator[tuple[Position, Value]]:
    """Every value that is neither structure nor array, with its position."""
    for index, value in enumerate(data):
        if isinstance(value, tuple):
            yield from leaves(value, (*under, index))
        else:
            yield (*under, index), value


def shape_of(data: tuple[Value, ...]) -> tuple[object, ...]:
    """The types in `data`, nested as it is; equal for two states of one data set."""
    types = tuple(map(type, data))
    if tuple in types or Array in types:
        return tuple([shape_of(item) if isinstance(item, tuple) else type(item) for item in data])
    return types


def position_text(position: Position) -> str:
    """`(2, 0)` as people write it: `2.0`."""
    return ".".join(map(str, position))
