"""Finding routine frames with numpy, so that Python need decode only the others.

A frame *repeats* the one before it in its stream if it came in time and differs from it only in
timeAllowedToLive and an sqNum that is one higher. Such a frame holds no news, and most frames
are such. Whatever is in doubt here is left to the decoder and the rules.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goose.block import Block, Ints, Mask, cut, gather
from goose.decoder import PDU_TAG
from goose.ethernet import GOOSE_ETHERTYPE, HEADER_BYTES, PRP_TRAILER_BYTES
from goose.frame import MAX_COUNTER
from goose.values import NS_PER_MS, NS_PER_S

_MIXER = 0x2545F4914F6CDD1D
_T_BYTES = 10
# In the eight bytes of the header: all but Length.
_APP_ID_AND_RESERVED = ~(0xFFFF << 32)


@dataclass(frozen=True)
class Runs:
    """A block's GOOSE frames, sorted by stream into runs: a leading frame and its repeats.

    Attributes:
        places: for each row of `frames`, its place in the block.
        sq_nums: for each row; sure, like `times_allowed_ms`, only if it repeats or is in turn.
        firsts: for each run, its first row. Runs are listed in the order of their leaders.
        lasts: for each run, its last row.
        in_turn: for each run, whether its leader is the next state of the row before it: in time,
            stNum one higher, sqNum 0, and no other news before its tail.
        tails: for each run, where its leader's bytes after sqNum start and stop.
        st_nums: for each run that is in turn, with `t_ns`.
    """

    frames: Block
    places: Ints
    sq_nums: Ints
    times_allowed_ms: Ints
    firsts: Ints
    lasts: Ints
    in_turn: Mask
    tails: tuple[Ints, Ints]
    st_nums: Ints
    t_ns: Ints

    def wire(self, row: int) -> bytes:
        return self.frames.data[self.frames.starts[row] : self.frames.stops[row]]


class _Cursor:
    """Steps through the same elements of many frames; `ok` clears where a frame has others."""

    def __init__(self, data: bytes, at: Ints) -> None:
        self._data, self._bytes = data, np.frombuffer(data, np.uint8)
        self.at = at
        self.ok = np.ones(len(at), np.bool_)

    def _head(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        return self._bytes.take(self.at, mode="clip"), self._bytes[1:].take(self.at, mode="clip")

    def _content(self, first: NDArray[np.uint8]) -> tuple[Ints, Ints]:
        """Where the content starts and stops, given the first byte of the length."""
        start = self.at + 2
        stop = start + first
        if len(long := np.flatnonzero(first > 0x7F)):
            width = first[long].astype(np.int64) - 0x80
            self.ok[long] &= (width == 1) | (width == 2)
            size = gather(self._data, start[long], ">u2") >> 8 * (width & 1)
            start[long] += width
            stop[long] = start[long] + size
        return start, stop

    def enter(self, tag: int) -> Ints:
        """Move to the content of the next element, and give where it stops."""
        found, first = self._head()
        self.ok &= found == tag
        self.at, stop = self._content(first)
        return stop

    def skip(self, tag: int) -> None:
        self.at = self.enter(tag)

    def skip_optional(self, tag: int) -> None:
        found, first = self._head()
        self.at = np.where(found == tag, self._content(first)[1], self.at)

    def number(self, tag: int) -> Ints:
        word = gather(self._data, self.at, ">i8")
        size = word >> 48 & 7
        self.ok &= (word >> 51 & 0x1FFF == tag << 5) & (size > 0) & (size <= 5)
        value: Ints = (word & (1 << 48) - 1) >> 48 - 8 * size
        self.ok &= (value <= MAX_COUNTER) & (self.at <= len(self._data) - 8)
        self.at = self.at + size + 2
        return value


def find_runs(block: Block) -> Runs:
    """Sort the GOOSE frames of `block` into runs."""
    frames, payload = block.carrying(GOOSE_ETHERTYPE)
    data, header = frames.data, gather(frames.data, payload, ">i8")
    cursor = _Cursor(data, payload + HEADER_BYTES)
    pdu_stop = cursor.enter(PDU_TAG)
    name_start = cursor.at
    cursor.skip(0x80)
    name_stop = cursor.at
    times_allowed_ms = cursor.number(0x81)
    labels_start = cursor.at
    cursor.skip(0x82)
    cursor.skip_optional(0x83)
    t_start = cursor.at
    cursor.skip(0x84)
    cursor.ok &= cursor.at == t_start + _T_BYTES
    st_nums = cursor.number(0x85)
    sq_nums = cursor.number(0x86)
    spare = frames.stops - pdu_stop
    understood = cursor.ok & (cursor.at < pdu_stop) & (spare >= 0)
    understood &= payload + (header >> 32 & 0xFFFF) == pdu_stop
    # A check sequence differs each time and says nothing; a PRP trailer must be read.
    tail_stop = np.where(spare < PRP_TRAILER_BYTES, pdu_stop, frames.stops)

    order = np.argsort(_stream_hash(frames, name_start, name_stop), kind="stable")
    t_words = gather(data, t_start + 2, ">i8")[order]
    frames, usable = frames.select(order), understood[order]
    st_nums, sq_nums, times_allowed_ms = st_nums[order], sq_nums[order], times_allowed_ms[order]
    tail_start, tail_stop = cursor.at[order], tail_stop[order]

    # Item i of these masks is about rows i and i + 1.
    gaps_ns = np.diff(frames.times_ns)
    follows = (
        usable[:-1] & (np.diff(order) > 0) & (np.diff(header[order] & _APP_ID_AND_RESERVED) == 0)
    )
    follows &= (gaps_ns >= 0) & (gaps_ns <= times_allowed_ms[:-1] * NS_PER_MS)
    if not understood.all():
        # A frame that was not understood may belong to any stream, so no run reaches across it.
        follows &= np.diff(np.cumsum(~understood)[order]) == 0
    _keep_equal(follows, data, frames.starts, payload[order], usable)
    _keep_equal(follows, data, name_start[order], name_stop[order], usable)
    _keep_equal(follows, data, labels_start[order], t_start[order], usable)
    st_steps = np.diff(st_nums)
    repeats = follows & (st_steps == 0) & (np.diff(sq_nums) == 1) & (t_words[1:] == t_words[:-1])
    _keep_equal(repeats, data, tail_start, tail_stop, usable)

    firsts = np.flatnonzero(np.r_[True, ~repeats][: len(order)])
    lasts = np.r_[firsts[1:], len(order)][: len(firsts)] - 1
    by_leader = np.argsort(order[firsts])
    firsts, lasts = firsts[by_leader], lasts[by_leader]
    t_word, same_quality = t_words[firsts], (t_words[firsts] ^ t_words[firsts - 1]) & 0xFF == 0
    in_turn = np.r_[False, follows & (st_steps == 1)][firsts] & (sq_nums[firsts] == 0)
    return Runs(
        frames=frames,
        places=order,
        sq_nums=sq_nums,
        times_allowed_ms=times_allowed_ms,
        firsts=firsts,
        lasts=lasts,
        in_turn=in_turn & same_quality & (spare[order[firsts]] < PRP_TRAILER_BYTES),
        tails=(tail_start[firsts], tail_stop[firsts]),
        st_nums=st_nums[firsts],
        t_ns=(t_word >> 32 & MAX_COUNTER) * NS_PER_S + ((t_word >> 8 & 0xFFFFFF) * NS_PER_S >> 24),
    )


def _stream_hash(frames: Block, name_start: Ints, name_stop: Ints) -> NDArray[np.uint16]:
    """Sixteen bits that all frames of a stream share. Streams that collide are only slower."""
    mixed = gather(frames.data, frames.starts + 4, "<i8") >> 16
    # The first, middle and last eight bytes of gocbRef, if it has so many.
    long_enough = name_stop - name_start >= 10
    for at in (name_start + 2, (name_start + name_stop >> 1) - 3, name_stop - 8):
        mixed = mixed * _MIXER + gather(frames.data, at, "<i8") * long_enough
        mixed ^= mixed >> 29
    return (mixed * _MIXER >> 48).astype(np.uint16)


def _keep_equal(pairs: Mask, data: bytes, starts: Ints, stops: Ints, usable: Mask) -> None:
    """Clear `pairs[i]` unless the bytes of part `i` and part `i + 1` are the same."""
    sizes = (stops - starts) * usable
    pairs &= sizes[1:] == sizes[:-1]
    # Sizes change seldom from row to row, so the distinct ones are found among few.
    for size in {*sizes[:1].tolist(), *sizes[1:][sizes[1:] != sizes[:-1]].tolist()} - {0}:
        which = np.flatnonzero(sizes == size)
        parts = cut(data, starts[which], size).ravel()
        pairs[which[np.flatnonzero(parts[size:] != parts[:-size]) // size]] = False
