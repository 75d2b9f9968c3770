"""The 48 bytes of an SNTP message, and its time stamps."""

import struct
from typing import NamedTuple, Self

PORT = 123
CLIENT, SERVER = 3, 4
UNSYNCHRONISED = 3

_LAYOUT = struct.Struct("!BBbbII4sQQQQ")
_FROM_1900_NS = 2_208_988_800 * 10**9
_WRAP = 1 << 64


class Packet(NamedTuple):
    """The last four fields are NTP stamps: seconds since 1900, in 32.32 fixed point."""

    leap: int = 0
    version: int = 4
    mode: int = CLIENT
    stratum: int = 0
    poll: int = 0
    precision: int = 0
    root_delay: int = 0
    root_dispersion: int = 0
    reference_id: bytes = bytes(4)
    reference: int = 0
    originate: int = 0
    receive: int = 0
    transmit: int = 0

    def encode(self) -> bytes:
        return _LAYOUT.pack(self.leap << 6 | self.version << 3 | self.mode, *self[3:])

    @classmethod
    def decode(cls, wire: bytes) -> Self | None:
        """None if it is too short. Extension fields are ignored."""
        if len(wire) < _LAYOUT.size:
            return None
        first, *rest = _LAYOUT.unpack_from(wire)
        return cls(first >> 6, first >> 3 & 7, first & 7, *rest)


def to_stamp(unix_ns: int) -> int:
    return ((unix_ns + _FROM_1900_NS << 32) + 10**9 // 2) // 10**9 % _WRAP


def from_stamp(stamp: int, near_ns: int) -> int:
    """Stamps wrap every 136 years, next in 2036; this takes the time nearest to `near_ns`."""
    ahead = (stamp - to_stamp(near_ns) + _WRAP // 2) % _WRAP - _WRAP // 2
    return near_ns + (ahead * 10**9 + (1 << 31) >> 32)
