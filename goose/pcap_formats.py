"""The pcap and pcapng containers, read a block at a time."""

import re
import struct
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from goose.block import MAX_FRAME_BYTES, Block, Ints, cut, gather
from goose.errors import CaptureError
from goose.record_walk import RecordForm, record_starts
from goose.values import NS_PER_S

CHUNK_BYTES = 2**22
MAX_PCAPNG_BLOCK_BYTES = 2**24
MAX_INTERFACES = 4096

Read = Callable[[int], bytes]
Warn = Callable[[str], None]

PCAPNG_MAGIC = b"\x0a\x0d\x0d\x0a"
# Magic number: byte order, nanoseconds in a tick, bytes in a record's header.
PCAP_MAGICS = {
    struct.pack(f"{order}I", magic): (order, tick_ns, header_bytes)
    for order in "<>"
    for magic, tick_ns, header_bytes in (
        (0xA1B2C3D4, 1000, 16),
        (0xA1B23C4D, 1, 16),
        (0xA1B2CD34, 1000, 24),
    )
}

_CUT_HEADER = "the file ends inside its header; capture or copy it again"
_ETHERNET = 1
# Linux cooked headers by link type: size, and the offsets of the source address and EtherType.
_COOKED = {113: (16, 6, 14), 276: (20, 12, 0)}

_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _STATISTICS, _PACKET = 0x0A0D0D0A, 1, 2, 3, 5, 6
_PACKETS = (_PACKET, _OLD_PACKET)
_PACKET_HEADER_BYTES = 28
_PACKET_LIKE = {
    "<": re.compile(rb"(?s)\x06\0\0\0..\0\0.\0\0\0.{10}\0\0..\0\0"),
    ">": re.compile(rb"(?s)\0\0\0\x06\0\0..\0\0\0.{9}\0\0..\0\0"),
}
_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_IF_TSRESOL, _IF_TSOFFSET, _ISB_IFDROP, _ISB_OSDROP = 9, 14, 5, 7


class DamageError(CaptureError):
    """The rest of the file cannot be read; what came before is good."""


def _unsupported(link_type: int) -> str:
    return f"link type {link_type} is neither Ethernet nor Linux cooked"


def read_pcap(magic: bytes, read: Read) -> Iterator[Block]:
    """The frames of a pcap file whose first four bytes, `magic`, have been read."""
    order, tick_ns, header_bytes = PCAP_MAGICS[magic]
    header = read(20)
    if len(header) < 20:
        raise CaptureError(_CUT_HEADER)
    link_type = struct.unpack_from(f"{order}I", header, 16)[0] & 0xFFFF
    if link_type != _ETHERNET and link_type not in _COOKED:
        raise CaptureError(f"{_unsupported(link_type)}; capture on a wired interface")
    form = RecordForm(order, 8, header_bytes, hint_at=3 if order == "<" else 0)
    word, rest, count = f"{order}u4", b"", 0
    while chunk := read(CHUNK_BYTES):
        data = rest + chunk
        bounds = record_starts(data, 0, form, _pcap_record_like(data, order))
        sizes = np.diff(bounds) - header_bytes
        whole = int(np.r_[(sizes <= MAX_FRAME_BYTES) & (bounds[1:] <= len(data)), False].argmin())
        if whole:
            at, stops = bounds[:whole], bounds[1 : whole + 1]
            seconds, ticks = cut(data, at, 8).view(word).T.astype(np.int64, order="C")
            numbers = np.arange(count + 1, count + whole + 1)
            block = Block(
                data, numbers, seconds * NS_PER_S + ticks * tick_ns, at + header_bytes, stops
            )
            yield _as_ethernet(block, np.full(whole, link_type))
            count += whole
        rest = data[bounds[whole] :]
        if len(rest) >= header_bytes:
            (size,) = struct.unpack_from(f"{order}I", rest, form.size_at)
            if not 0 < size <= MAX_FRAME_BYTES:
                raise DamageError(f"the file is damaged: a frame claims {size} bytes")
    if rest:
        raise DamageError("the file is cut off inside a frame")


def _pcap_record_like(data: bytes, order: str) -> re.Pattern[bytes]:
    """A record of about the time of the first in `data`, whose two lengths are small and equal.

    It begins at the top byte of the seconds, since a search for a fixed first byte is fast.
    """
    if order == "<":
        return re.compile(rb"(?s)" + re.escape(data[3:4]) + rb"....([^\0].\0\0)\1")
    return re.compile(rb"(?s)" + re.escape(data[:1]) + rb".......(\0\0.[^\0])\1")


def _as_ethernet(block: Block, link_types: Ints) -> Block:
    """Rewrite Linux cooked headers as Ethernet ones, with a destination of zeros."""
    usable = link_types == _ETHERNET
    if usable.all():
        return block
    data, starts = np.frombuffer(block.data, np.uint8).copy(), block.starts.copy()
    for link_type, (size, source_at, ethertype_at) in _COOKED.items():
        cooked = (link_types == link_type) & (block.stops - block.starts >= size)
        old = block.starts[cooked, None]
        kept = data[old + np.r_[source_at : source_at + 6, ethertype_at : ethertype_at + 2]]
        data[old + np.arange(size - 14, size - 8)] = 0
        data[old + np.arange(size - 8, size)] = kept
        starts[cooked] += size - 14
        usable |= cooked
    return replace(block, data=data.tobytes(), starts=starts).select(usable)


@dataclass(frozen=True)
class _Interface:
    link_type: int
    ticks_per_s: int
    offset_s: int

    def times_ns(self, high: Ints, low: Ints) -> Ints:
        """Time stamps in nanoseconds; -1 for one that does not lie between 1970 and 2262."""
        tick_ns, inexact = divmod(NS_PER_S, self.ticks_per_s)
        if not (inexact or self.offset_s) and (int(high.max()) + 1 << 32) * tick_ns < 2**63:
            return (high << 32 | low) * tick_ns
        ticks = high.astype(object) << 32 | low.astype(object)
        exact = ticks * NS_PER_S // self.ticks_per_s + self.offset_s * NS_PER_S
        return np.where((exact >= 0) & (exact < 2**63), exact, -1).astype(np.int64)


class PcapngReader:
    """The frames of a pcapng file whose first four bytes have been read."""

    def __init__(self, read: Read, warn: Warn) -> None:
        self._read, self._warn = read, warn
        self._order = "<"
        self._interfaces: list[_Interface] = []
        self._dropped: dict[int, int] = {}
        self._count = self._sections = 0
        # Where the blocks in hand start, and which of them are no whole packets.
        self._bounds = self._breaks = np.empty(0, np.int64)

    def __iter__(self) -> Iterator[Block]:
        data = PCAPNG_MAGIC
        while chunk := self._read(CHUNK_BYTES):
            data += chunk
            data = data[(yield from self._whole_blocks(data)) :]
        self._report_drops()
        if not self._sections:
            raise CaptureError(_CUT_HEADER)
        if data:
            raise DamageError("the file is cut off inside a frame")

    def _whole_blocks(self, data: bytes) -> Generator[Block, None, int]:
        """Yield the frames in `data`; return how many of its bytes were used."""
        at, self._bounds = 0, np.empty(0, np.int64)
        while True:
            packets, at = self._packet_run(data, at)
            if len(packets):
                yield from self._frames(data, packets)
            if at + 12 > len(data):
                return at
            if data.startswith(PCAPNG_MAGIC, at):
                if (order := _BYTE_ORDERS.get(data[at + 8 : at + 12])) is None:
                    raise DamageError("the file is damaged: a section has no byte order")
                if order != self._order:
                    self._order, self._bounds = order, np.empty(0, np.int64)
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            least = _PACKET_HEADER_BYTES + 4 if kind in _PACKETS else 12
            if size % 4 or not least <= size <= MAX_PCAPNG_BLOCK_BYTES:
                raise DamageError(f"the file is damaged: a block claims {size} bytes")
            if at + size > len(data):
                return at
            self._take(kind, data[at + 8 : at + size - 4])
            at += size

    def _packet_run(self, data: bytes, at: int) -> tuple[Ints, int]:
        """The offsets of the whole packet blocks from `at` on, and where they end."""
        if not self._sections or at + 12 > len(data):
            return np.empty(0, np.int64), at
        index = int(np.searchsorted(self._bounds, at))
        if index == len(self._bounds) or self._bounds[index] != at:
            form = RecordForm(self._order, 4, 0)
            self._bounds, index = record_starts(data, at, form, _PACKET_LIKE[self._order]), 0
            kinds = gather(data, self._bounds[:-1], f"{self._order}u4")
            whole = (np.diff(self._bounds) >= 32) & (self._bounds[1:] <= len(data))
            self._breaks = np.flatnonzero(np.r_[~(whole & np.isin(kinds, _PACKETS)), True])
        end = self._breaks[np.searchsorted(self._breaks, index)]
        return self._bounds[index:end], int(self._bounds[end])

    def _frames(self, data: bytes, at: Ints) -> Iterator[Block]:
        word = f"{self._order}u4"
        kind, size, interface, high, low, captured = cut(data, at, 24).view(word).astype(np.int64).T
        interface = np.where(kind == _PACKET, interface, gather(data, at + 8, f"{self._order}u2"))
        times_ns, link_types = np.full(len(at), -1), np.zeros(len(at), np.int64)
        used = np.flatnonzero(np.bincount(interface[interface < len(self._interfaces)]))
        for index in used:
            its, described = interface == index, self._interfaces[index]
            times_ns[its] = described.times_ns(high[its], low[its])
            link_types[its] = described.link_type
            if described.link_type != _ETHERNET and described.link_type not in _COOKED:
                self._warn(f"interface {index} is left out: {_unsupported(described.link_type)}")
        sound = (times_ns >= 0) & (captured <= size - 32)
        sound &= gather(data, at + size - 4, word) == size
        whole = len(at) if sound.all() else int(sound.argmin())
        starts, numbers = at + _PACKET_HEADER_BYTES, np.arange(len(at)) + self._count + 1
        interfaces = int(used[0]) if len(used) == 1 else interface
        block = Block(data, numbers, times_ns, starts, starts + captured, interfaces)
        yield _as_ethernet(block.select(np.arange(whole)), link_types[:whole])
        self._count += whole
        if whole < len(at):
            raise DamageError("the file is damaged: a frame has a wrong size, time or interface")

    def _take(self, kind: int, body: bytes) -> None:
        if kind == _SECTION:
            self._report_drops()
            self._interfaces = []
            self._sections += 1
        elif kind == _INTERFACE:
            if len(body) < 8 or len(self._interfaces) == MAX_INTERFACES:
                raise DamageError(f"an interface is damaged, or there are over {MAX_INTERFACES}")
            options = self._options(body[8:])
            exponent = (options.get(_IF_TSRESOL) or b"\x06")[0]
            ticks_per_s = 2 ** (exponent & 0x7F) if exponent & 0x80 else 10**exponent
            offset_s = self._number(options.get(_IF_TSOFFSET, b""), signed=True)
            self._interfaces.append(_Interface(self._number(body[:2]), ticks_per_s, offset_s))
        elif kind == _STATISTICS and (interface := self._number(body[:4])) < MAX_INTERFACES:
            options = self._options(body[12:])
            counts = (options.get(code, b"")[:8] for code in (_ISB_IFDROP, _ISB_OSDROP))
            self._dropped[interface] = sum(map(self._number, counts))
        elif kind == _SIMPLE_PACKET:
            self._count += 1
            self._warn("frames without a time stamp (simple packet blocks) are left out")

    def _report_drops(self) -> None:
        if dropped := sum(self._dropped.values()):
            self._warn(f"the capturing program dropped {dropped} frames, which will look lost")
        self._dropped = {}

    def _number(self, content: bytes, signed: bool = False) -> int:
        return int.from_bytes(content, "little" if self._order == "<" else "big", signed=signed)

    def _options(self, body: bytes) -> dict[int, bytes]:
        options, at = {}, 0
        while at + 4 <= len(body):
            code, size = struct.unpack_from(f"{self._order}HH", body, at)
            options[code] = body[at + 4 : at + 4 + size]
            at += 4 + size + -size % 4
        return options
