"""Where the header fields lie in many GOOSE frames, found with numpy in all of them at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goose.block import Block, Ints, Mask
from goose.decoder import PDU_TAG
from goose.ethernet import HEADER_BYTES, PRP_TRAILER_BYTES
from goose.frame import MAX_COUNTER

T_BYTES = 10
_MOST_NUMBER_BYTES = 5


@dataclass(frozen=True)
class Layout:
    """For each frame, its counters and the offsets in its block at which its parts start.

    Attributes:
        understood: whether the frame has the usual form; if not, the rest has no meaning.
        header: APPID, Length and the reserved words.
        name: the gocbRef element.
        time_allowed: the timeAllowedToLive element.
        labels: datSet and goID.
        t: the t element, which stNum and sqNum follow.
        tail: all after sqNum, up to `stop`.
        has_trailer: whether there is room for a PRP trailer, which then belongs to the tail.
    """

    understood: Mask
    header: Ints
    name: Ints
    time_allowed: Ints
    labels: Ints
    t: Ints
    tail: Ints
    stop: Ints
    has_trailer: Mask
    times_allowed_ms: Ints
    st_nums: Ints
    sq_nums: Ints


class _Cursor:
    """Steps through the same elements of many frames; `ok` clears where a frame has others."""

    def __init__(self, data: bytes, at: Ints) -> None:
        self._bytes = np.frombuffer(data, np.uint8)
        self.at = at
        self.ok = np.ones(len(at), np.bool_)

    def peek(self, offset: int) -> NDArray[np.uint8]:
        """The byte `offset` further on. Numpy takes single bytes much faster than odd words."""
        return self._bytes[offset:].take(self.at, mode="clip")

    def _extent(self) -> tuple[NDArray[np.uint8] | int, NDArray[np.uint8] | Ints]:
        """The sizes of the next element's tag and length, and of its content."""
        first = self.peek(1)
        if first.max(initial=0) < 0x80:
            return 2, first
        one, two = first == 0x81, first == 0x82
        self.ok &= (first < 0x80) | one | two
        size = (first * (first < 0x80) + self.peek(2) * (one | two)).astype(np.int64)
        if two.any():
            size = np.where(two, size << 8 | self.peek(3), size)
        return 2 + (first & 3) * (one | two), size

    def enter(self, tag: int) -> Ints:
        """Move to the content of the next element, and give where it stops."""
        self.ok &= self.peek(0) == tag
        head, size = self._extent()
        self.at = self.at + head
        return self.at + size

    def skip(self, tag: int) -> None:
        self.at = self.enter(tag)

    def skip_optional(self, tag: int) -> None:
        head, size = self._extent()
        self.at = np.where(self.peek(0) == tag, self.at + head + size, self.at)

    def number(self, tag: int) -> Ints:
        size = self.peek(1)
        self.ok &= (self.peek(0) == tag) & (size > 0) & (size <= _MOST_NUMBER_BYTES)
        width = int((size * self.ok).max(initial=1))
        value = self.peek(2).astype(np.int64)
        for offset in range(3, 2 + width):
            value = value << 8 | self.peek(offset)
        value >>= 8 * (width - size)
        self.ok &= value <= MAX_COUNTER
        self.at = self.at + size + 2
        return value


def find_layout(frames: Block, header: Ints) -> Layout:
    """The layout of GOOSE `frames` whose payloads start at `header`."""
    cursor = _Cursor(frames.data, header)
    length = cursor.peek(2).astype(np.uint16) << 8 | cursor.peek(3)
    cursor.at = header + HEADER_BYTES
    pdu_stop = cursor.enter(PDU_TAG)
    name = cursor.at
    cursor.skip(0x80)
    time_allowed = cursor.at
    times_allowed_ms = cursor.number(0x81)
    labels = cursor.at
    cursor.skip(0x82)
    cursor.skip_optional(0x83)
    t = cursor.at
    cursor.skip(0x84)
    cursor.ok &= cursor.at == t + T_BYTES
    st_nums = cursor.number(0x85)
    sq_nums = cursor.number(0x86)
    spare = frames.stops - pdu_stop
    # A check sequence differs each time and says nothing; a PRP trailer must be read.
    has_trailer = spare >= PRP_TRAILER_BYTES
    return Layout(
        understood=cursor.ok
        & (cursor.at < pdu_stop)
        & (spare >= 0)
        & (header + length == pdu_stop),
        header=header,
        name=name,
        time_allowed=time_allowed,
        labels=labels,
        t=t,
        tail=cursor.at,
        stop=np.where(has_trailer, frames.stops, pdu_stop),
        has_trailer=has_trailer,
        times_allowed_ms=times_allowed_ms,
        st_nums=st_nums,
        sq_nums=sq_nums,
    )
