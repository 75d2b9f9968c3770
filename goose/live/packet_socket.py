"""Linux packet sockets: kernel time stamps, a kernel filter, VLAN tags restored, drops counted."""

import ctypes
import errno
import fcntl
import os
import select
import shlex
import socket
import struct
import sys
import time
from collections.abc import Collection
from contextlib import ExitStack, closing

from goose.ethernet import MAX_TAGS, TAG_BYTES
from goose.live.card_clock import CardClock
from goose.live.link import BATCH_FRAMES, HeardFrame, LinkError
from goose.names import nearest

# From the kernel's headers; Python's socket module lacks them.
_SOL_PACKET, _ADD_MEMBERSHIP, _STATISTICS, _AUXDATA, _PROMISCUOUS = 263, 1, 6, 8, 1
_SO_ATTACH_FILTER, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS, _SO_TIMESTAMPING = 26, 33, 35, 37
_RX_HARDWARE_STAMPS = 1 << 2 | 1 << 6
_VLAN_VALID, _VLAN_TPID_VALID = 1 << 4, 1 << 6
_SIOCGIFFLAGS, _IFF_UP, _IFF_RUNNING = 0x8913, 0x1, 0x40
_ETH_P_ALL, _ETHERNET, _LOOPBACK = 3, 1, 772
_LOAD_AT_X, _JUMP_IF, _JUMP, _RETURN = 0x48, 0x15, 0x05, 0x06
_X_TO_A, _ADD, _A_TO_X, _SET_X = 0x87, 0x04, 0x07, 0x01

# Some seconds of 20,000 frames a second. The kernel takes only what waiting frames need.
_BUFFER_BYTES = 64 << 20
_MOST_FRAME_BYTES = 16_384
_NOTES_BYTES = 256
# The kernel starts stamping a moment after it is first asked to.
_STAMPS_START_S = 0.01
_TIMESPEC = struct.Struct("ll")
_VLAN = struct.Struct("I12xHH")


class PacketListener:
    def __init__(self, interface: str, ethertypes: Collection[int], hardware_stamps: bool) -> None:
        self.interface = interface
        self._dropped = 0
        with ExitStack() as stack:
            self._socket = sock = stack.enter_context(_open(interface))
            # Loopback shows each frame twice, going and coming.
            self._hears_twice = sock.getsockname()[3] == _LOOPBACK
            try:
                sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
            except PermissionError:
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            _attach_filter(sock, ethertypes)
            sock.setsockopt(_SOL_PACKET, _AUXDATA, 1)
            sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
            self._card = CardClock.open(sock, interface) if hardware_stamps else None
            if self._card:
                stack.enter_context(closing(self._card))
                sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPING, _RX_HARDWARE_STAMPS)
            membership = struct.pack("iHH8x", socket.if_nametoindex(interface), _PROMISCUOUS, 0)
            sock.setsockopt(_SOL_PACKET, _ADD_MEMBERSHIP, membership)
            time.sleep(_STAMPS_START_S)
            # Only a socket for all protocols is told of VLAN tags, and hears what this host sends.
            sock.bind((interface, _ETH_P_ALL))
            sock.setblocking(False)
            self._stack = stack.pop_all()

    @property
    def stamps(self) -> str:
        return "hardware" if self._card and self._card.used else "kernel"

    def receive(self, timeout_s: float) -> list[HeardFrame]:
        frames: list[HeardFrame] = []
        if not select.select([self._socket], [], [], max(timeout_s, 0))[0]:
            return frames
        try:
            if self._card:
                self._card.compare()
            while len(frames) < BATCH_FRAMES:
                wire, notes, _, origin = self._socket.recvmsg(_MOST_FRAME_BYTES, _NOTES_BYTES)
                if not (self._hears_twice and origin[2] == socket.PACKET_OUTGOING):
                    frames.append(self._restored(wire, notes))
        except BlockingIOError:
            pass
        except OSError as error:
            raise _lost(self.interface, error) from error
        return frames

    def dropped(self) -> int:
        # Reading the counters resets them.
        self._dropped += struct.unpack("II", self._socket.getsockopt(_SOL_PACKET, _STATISTICS, 8))[
            1
        ]
        return int(self._dropped)

    def close(self) -> None:
        self._stack.close()

    def _restored(self, wire: bytes, notes: list[tuple[int, int, bytes]]) -> HeardFrame:
        time_ns = card_ns = 0
        for level, kind, note in notes:
            if level == _SOL_PACKET:
                status, tag, protocol = _VLAN.unpack(note)
                if status & _VLAN_VALID:
                    protocol = protocol if status & _VLAN_TPID_VALID else 0x8100
                    wire = wire[:12] + (protocol << 16 | tag).to_bytes(4) + wire[12:]
            elif kind == _SO_TIMESTAMPNS:
                seconds, nanoseconds = _TIMESPEC.unpack(note)
                time_ns = seconds * 10**9 + nanoseconds
            elif kind == _SO_TIMESTAMPING:
                seconds, nanoseconds = _TIMESPEC.unpack_from(note, 2 * _TIMESPEC.size)
                card_ns = seconds * 10**9 + nanoseconds
        if card_ns and self._card:
            time_ns = self._card.on_host_clock(card_ns, time_ns)
        return HeardFrame(time_ns, wire)


class PacketSender:
    def __init__(self, interface: str) -> None:
        self.interface = interface
        with ExitStack() as stack:
            self._socket = stack.enter_context(_open(interface))
            self.address: str = self._socket.getsockname()[4].hex(":")
            self._socket.setblocking(False)
            self.check()
            stack.pop_all()

    def send(self, wire: bytes) -> bool:
        try:
            self._socket.send(wire)
        except OSError as error:
            if error.errno in (errno.ENOBUFS, errno.EAGAIN):
                return False
            if error.errno == errno.EMSGSIZE:
                raise LinkError(
                    f"{self.interface} cannot carry a frame of {len(wire)} bytes; send less data"
                ) from error
            raise _lost(self.interface, error) from error
        return True

    def check(self) -> None:
        if not _flags(self._socket, self.interface) & _IFF_RUNNING:
            raise LinkError(f"{self.interface} has no link; check its cable and the switch")

    def close(self) -> None:
        self._socket.close()


def _open(interface: str) -> socket.socket:
    """A socket on an Ethernet interface that is up. It hears nothing yet."""
    known = [name for _, name in socket.if_nameindex()]
    if interface not in known:
        raise LinkError(f"there is no interface '{interface}'; {nearest(interface, known)}")
    try:
        sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    except PermissionError as error:
        raise LinkError(_privilege_remedy(interface)) from error
    with ExitStack() as stack:
        stack.enter_context(sock)
        if not _flags(sock, interface) & _IFF_UP:
            remedy = f"sudo ip link set dev {shlex.quote(interface)} up"
            raise LinkError(f"{interface} is down; bring it up with `{remedy}`")
        sock.bind((interface, 0))
        if sock.getsockname()[3] not in (_ETHERNET, _LOOPBACK):
            raise LinkError(f"{interface} is not Ethernet; name the interface of the lab's LAN")
        stack.pop_all()
    return sock


def _privilege_remedy(interface: str) -> str:
    granted = "+net_raw,+net_admin,+sys_nice"
    command = shlex.join([sys.executable, *sys.orig_argv[1:]])
    return (
        f"using {interface} needs the capability CAP_NET_RAW. Run this as root, or as yourself "
        f"with:\n  sudo setpriv --reuid={os.getuid()} --regid={os.getgid()} --init-groups "
        f"--inh-caps={granted} --ambient-caps={granted} {command}"
    )


def _flags(sock: socket.socket, interface: str) -> int:
    try:
        answer = fcntl.ioctl(sock, _SIOCGIFFLAGS, struct.pack("16s24x", os.fsencode(interface)))
    except OSError as error:
        raise _lost(interface, error) from error
    return int(struct.unpack_from("H", answer, 16)[0])


def _lost(interface: str, error: OSError) -> LinkError:
    return LinkError(f"{interface} was lost ({error.strerror}); check the adapter and its cable")


def _attach_filter(sock: socket.socket, ethertypes: Collection[int]) -> None:
    """A classic BPF program that passes these EtherTypes, behind any VLAN and HSR tags."""
    accept, refuse = (_RETURN, 0, 0, _MOST_FRAME_BYTES), (_RETURN, 0, 0, 0)
    # X counts the bytes of tags. BPF has no loops, so the step for one tag is repeated.
    step = [(_LOAD_AT_X, 0, 0, 12)]
    for ethertype in ethertypes:
        step += [(_JUMP_IF, 0, 1, ethertype), accept]
    for later, (tag, size) in zip(reversed(range(len(TAG_BYTES))), TAG_BYTES.items(), strict=True):
        skip = [(_X_TO_A, 0, 0, 0), (_ADD, 0, 0, size), (_A_TO_X, 0, 0, 0)]
        step += [(_JUMP_IF, 0, 4, tag), *skip, (_JUMP, 0, 0, 5 * later + 1)]
    program = [(_SET_X, 0, 0, 0), *[*step, refuse] * (MAX_TAGS + 1), refuse]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    described = struct.pack("HP", len(program), ctypes.addressof(code))
    sock.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, described)
