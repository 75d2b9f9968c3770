"""Serving the host's clock, as it is, to the relays."""

import errno
import math
import socket
import struct
import sys
import time
from collections.abc import Iterator
from typing import Any, Self

from bench.errors import BenchError
from bench.sntp.packet import CLIENT, PORT, SERVER, Packet, to_stamp

# What NTP daemons announce for a clock that nothing disciplines.
LOCAL_STRATUM = 10

_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("@ll")
# Windows holds Ctrl-C back until a wait ends.
_WAKE_S = 0.25
_REMEDIES = {
    errno.EACCES: "ports under 1024 need root or CAP_NET_BIND_SERVICE; or choose another --port",
    errno.EADDRINUSE: "another time service has that port; let the relays use it, or stop it",
}


class Server:
    """Answers unicast client requests alone, each with no more bytes than it had."""

    def __init__(self, address: str, port: int = PORT, *, stratum: int = LOCAL_STRATUM) -> None:
        self._stratum = stratum
        tick_s = max(time.get_clock_info("time").resolution, 1e-6)
        self._precision = math.ceil(math.log2(tick_s))
        self._socket = _bound(address, port)
        self.port: int = self._socket.getsockname()[1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._socket.close()

    def serve(self, duration_s: float = math.inf) -> Iterator[str]:
        """Answer requests for that long, yielding the address of each client answered."""
        until_s = time.monotonic() + duration_s
        while (left_s := until_s - time.monotonic()) > 0:
            self._socket.settimeout(min(left_s, _WAKE_S))
            try:
                wire, client, arrived_ns = self._receive()
            except (TimeoutError, ConnectionResetError):
                continue  # Windows reports here that an earlier client has gone.
            request = Packet.decode(wire)
            if request and request.mode == CLIENT and 1 <= request.version <= 4:
                try:
                    self._socket.sendto(self._reply(request, arrived_ns), client)
                except OSError:
                    continue  # One unreachable client must not stop the others' time.
                yield client[0]

    def _receive(self) -> tuple[bytes, Any, int]:
        if sys.platform == "linux":
            # The kernel's stamp keeps a busy host's delay in waking us out of the relay's offset.
            wire, notes, _, client = self._socket.recvmsg(1024, socket.CMSG_SPACE(_TIMESPEC.size))
            for _, _, stamp in notes:
                seconds, nanoseconds = _TIMESPEC.unpack(stamp)
                return wire, client, seconds * 10**9 + nanoseconds
        else:
            wire, client = self._socket.recvfrom(65536)
        return wire, client, time.time_ns()

    def _reply(self, request: Packet, arrived_ns: int) -> bytes:
        arrived = to_stamp(arrived_ns)
        return Packet(
            version=request.version,
            mode=SERVER,
            stratum=self._stratum,
            poll=request.poll,
            precision=self._precision,
            reference_id=b"LOCL" if self._stratum == 1 else bytes([127, 127, 1, 1]),
            reference=arrived,
            originate=request.transmit,
            receive=arrived,
            transmit=to_stamp(time.time_ns()),
        ).encode()


def _bound(address: str, port: int) -> socket.socket:
    remedy = "give an IP address of this host, on the relays' network"
    try:
        family, kind, _, _, place = socket.getaddrinfo(address, port, type=socket.SOCK_DGRAM)[0]
        link = socket.socket(family, kind)
    except (OSError, UnicodeError) as error:
        raise BenchError(f"cannot serve on '{address}'; {remedy}") from error
    try:
        link.bind(place)
        if sys.platform == "linux":
            link.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    except OSError as error:
        link.close()
        remedy = _REMEDIES.get(error.errno or 0, remedy)
        raise BenchError(
            f"cannot serve on {address} port {port}: {error.strerror}; {remedy}"
        ) from error
    return link
