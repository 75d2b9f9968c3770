"""A network card's own time stamps, on Linux.

The card has a clock of its own, which may run free or keep TAI. Its stamps are moved to the host's
clock, so that they compare with those of the frames that we send, which the kernel stamps.
"""

import ctypes
import fcntl
import os
import socket
import struct
import time
from contextlib import ExitStack, suppress

_SIOCETHTOOL, _SIOCSHWTSTAMP, _SIOCGHWTSTAMP = 0x8946, 0x89B0, 0x89B1
_GET_TS_INFO, _FILTER_ALL = 0x41, 1
_TS_INFO = struct.Struct("IIiI12xI12x")  # command, abilities, clock, sending modes, filters
_SETTING = struct.Struct("iii")  # flags, sending mode, filter
# The card sees a frame before the kernel does. Any other stamp is of a clock that was stepped.
_LEAD_NS = range(-20_000, 5_000_000)


class CardClock:
    """`used` says whether any frame has had the card's stamp."""

    def __init__(self, clock_id: int, stack: ExitStack) -> None:
        self._clock_id, self._stack = clock_id, stack
        self._ahead_ns = 0
        self.used = False

    @classmethod
    def open(cls, sock: socket.socket, interface: str) -> "CardClock | None":
        """Have the card stamp every frame. None if it cannot, or we may not ask it to."""
        with suppress(OSError), ExitStack() as stack:
            info = _ask(sock, interface, _SIOCETHTOOL, _TS_INFO.pack(_GET_TS_INFO, 0, 0, 0, 0))
            _, _, number, _, filters = _TS_INFO.unpack(info)
            if number < 0 or not filters & 1 << _FILTER_ALL:
                return None
            clock_id = _open_clock(number, stack)
            before = _ask(sock, interface, _SIOCGHWTSTAMP, bytes(_SETTING.size))
            flags, sending, stamped = _SETTING.unpack(before)
            if stamped != _FILTER_ALL:
                # A PTP daemon may share the card, so its sending mode stays.
                _ask(sock, interface, _SIOCSHWTSTAMP, _SETTING.pack(flags, sending, _FILTER_ALL))
                stack.callback(_restore, sock, interface, before)
            return cls(clock_id, stack.pop_all())
        return None

    def compare(self) -> None:
        """Read the card's clock between two readings of the host's; the quickest of three tells."""
        readings = [
            (time.time_ns(), time.clock_gettime_ns(self._clock_id), time.time_ns())
            for _ in range(3)
        ]
        before_ns, card_ns, after_ns = min(readings, key=lambda three: three[2] - three[0])
        self._ahead_ns = card_ns - (before_ns + after_ns) // 2

    def on_host_clock(self, card_ns: int, kernel_ns: int) -> int:
        """When a frame arrived: by the card, unless the kernel's stamp belies that."""
        if kernel_ns - (card_ns - self._ahead_ns) not in _LEAD_NS:
            return kernel_ns
        self.used = True
        return card_ns - self._ahead_ns

    def close(self) -> None:
        self._stack.close()


def _open_clock(number: int, stack: ExitStack) -> int:
    descriptor = os.open(f"/dev/ptp{number}", os.O_RDONLY)
    stack.callback(os.close, descriptor)
    return ~descriptor << 3 | 3  # The kernel's FD_TO_CLOCKID.


def _ask(sock: socket.socket, interface: str, request: int, content: bytes) -> bytes:
    buffer = ctypes.create_string_buffer(content, len(content))
    where = struct.pack("16sP16x", os.fsencode(interface), ctypes.addressof(buffer))
    fcntl.ioctl(sock, request, where)
    return buffer.raw


def _restore(sock: socket.socket, interface: str, setting: bytes) -> None:
    with suppress(OSError):  # The card may have been unplugged.
        _ask(sock, interface, _SIOCSHWTSTAMP, setting)
