"""Finding plain retransmissions with numpy, so that Python need decode only the other frames.

A frame *repeats* the one before it in its stream if it differs from it only in
timeAllowedToLive and an sqNum that is one higher, and came in time. Such a frame can hold no
news, and nine in ten are such. Whatever is in doubt here is left to the decoder and the rules.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goose.block import Block, Ints, Mask, gather, windows
from goose.decoder import PDU_TAG
from goose.ethernet import GOOSE_ETHERTYPE, HEADER_BYTES, PRP_TRAILER_BYTES
from goose.frame import MAX_COUNTER
from goose.values import NS_PER_MS


@dataclass(frozen=True)
class Runs:
    """A block's GOOSE frames, sorted into runs: a leading frame and the repeats that follow it.

    Run `i` is rows `firsts[i]` to `lasts[i]`, and runs are listed in the order of their leaders.
    `sq_nums` and `times_allowed_ms` hold for repeats; `places` are the rows' places in the block.
    """

    frames: Block
    places: Ints
    firsts: Ints
    lasts: Ints
    sq_nums: Ints
    times_allowed_ms: Ints

    def wire(self, row: int) -> bytes:
        return self.frames.data[self.frames.starts[row] : self.frames.stops[row]]


class _Cursor:
    """Steps through the same elements of many frames; `ok` clears where a frame has others."""

    def __init__(self, data: bytes, at: Ints) -> None:
        self._data = data
        self.at = at
        self.ok = np.ones(len(at), np.bool_)

    def enter(self, tag: int) -> Ints:
        """Move to the content of the next element, and give where it stops."""
        head = gather(self._data, self.at, ">u4")
        self.ok &= head >> 24 == tag
        size, self.at = head >> 16 & 0xFF, self.at + 2
        if (long := size > 0x7F).any():
            self.ok &= ~long | (size == 0x81) | (size == 0x82)
            self.at += np.where(long, size & 3, 0)
            size = np.where(long, np.where(size == 0x81, head >> 8 & 0xFF, head & 0xFFFF), size)
        return self.at + size

    def skip(self, tag: int) -> None:
        self.at = self.enter(tag)

    def skip_optional(self, tag: int) -> None:
        at, ok = self.at, self.ok.copy()
        present = gather(self._data, at, "u1") == tag
        self.skip(tag)
        self.at, self.ok = np.where(present, self.at, at), np.where(present, self.ok, ok)

    def number(self, tag: int) -> Ints:
        stop = self.enter(tag)
        size, self.at = stop - self.at, stop
        value: Ints = gather(self._data, stop - 8, ">i8") & (1 << 8 * np.minimum(size, 5)) - 1
        self.ok &= (size > 0) & (size <= 5) & (value <= MAX_COUNTER)
        return value


def find_runs(block: Block) -> Runs:
    """Sort the GOOSE frames of `block` into runs."""
    frames, payload = block.carrying(GOOSE_ETHERTYPE)
    data = frames.data
    cursor = _Cursor(data, payload + HEADER_BYTES)
    pdu_stop = cursor.enter(PDU_TAG)
    name_start = cursor.at
    cursor.skip(0x80)
    name_stop = cursor.at
    times_allowed_ms = cursor.number(0x81)
    state_start = cursor.at
    cursor.skip(0x82)
    cursor.skip_optional(0x83)
    cursor.skip(0x84)
    cursor.skip(0x85)
    state_stop = cursor.at
    sq_nums = cursor.number(0x86)
    spare = frames.stops - pdu_stop
    understood = cursor.ok & (cursor.at < pdu_stop) & (spare >= 0)
    understood &= payload + gather(data, payload + 2, ">u2") == pdu_stop

    order = np.argsort(_stream_hash(frames, name_start, name_stop), kind="stable")
    before, after = order[:-1], order[1:]
    gaps_ns = frames.times_ns[after] - frames.times_ns[before]
    # A frame that was not understood may belong to any stream, so no run reaches across it.
    era = np.cumsum(~understood)
    repeats = (
        understood[before]
        & (after > before)
        & (era[after] == era[before])
        & (sq_nums[after] == sq_nums[before] + 1)
        & (gaps_ns >= 0)
        & (gaps_ns <= times_allowed_ms[before] * NS_PER_MS)
    )
    for starts, stops in (
        (frames.starts, payload + 2),
        (payload + 4, payload + HEADER_BYTES),
        (name_start, name_stop),
        (state_start, state_stop),
        # A check sequence differs each time and says nothing; a PRP trailer must be read.
        (cursor.at, np.where(spare < PRP_TRAILER_BYTES, pdu_stop, frames.stops)),
    ):
        _keep_equal(repeats, data, starts[order], (stops - starts)[order])

    firsts = np.flatnonzero(np.r_[True, ~repeats][: len(order)])
    lasts = np.r_[firsts[1:], len(order)][: len(firsts)] - 1
    by_leader = np.argsort(order[firsts])
    return Runs(
        frames.select(order),
        order,
        firsts[by_leader],
        lasts[by_leader],
        sq_nums[order],
        times_allowed_ms[order],
    )


def _stream_hash(frames: Block, name_start: Ints, name_stop: Ints) -> NDArray[np.uint16]:
    """Sixteen bits that all frames of a stream share. Streams that collide are only slower."""
    mixed = gather(frames.data, frames.starts + 4, ">i8") << 16
    sizes = name_stop - name_start
    # The first, middle and last eight bytes of gocbRef.
    for at in (name_start + 2, name_start + sizes // 2 - 3, name_stop - 8):
        mixed = mixed * _MIXER + np.where(sizes >= 10, gather(frames.data, at, "<i8"), 0)
        mixed ^= mixed >> 29
    return (mixed * _MIXER >> 48).astype(np.uint16)


_MIXER = 0x2545F4914F6CDD1D


def _keep_equal(pairs: Mask, data: bytes, starts: Ints, sizes: Ints) -> None:
    """Clear `pairs[i]` unless the bytes of part `i` and part `i + 1` are the same."""
    pairs &= sizes[1:] == sizes[:-1]
    candidates = np.flatnonzero(pairs)
    their_sizes = sizes[candidates]
    for size in np.flatnonzero(np.bincount(their_sizes)):
        which, parts = candidates[their_sizes == size], windows(data, f"S{size}")
        pairs[which] = parts[starts[which]] == parts[starts[which + 1]]
