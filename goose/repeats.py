"""Finding routine frames with numpy, so that Python need decode only the others.

A frame *repeats* the one before it in its stream if it came in time and differs from it only in
timeAllowedToLive and an sqNum that is one higher. Such a frame holds no news, and most frames
are such. Whatever is in doubt here is left to the decoder and the rules.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goose.block import Block, Ints, Mask, cut, gather
from goose.ethernet import GOOSE_ETHERTYPE
from goose.frame import MAX_COUNTER
from goose.frame_checks import CLOCK_OFFSET_NS
from goose.layout import Layout, find_layout
from goose.values import NS_PER_MS, NS_PER_S

_MIXER = 0x2545F4914F6CDD1D
# In the eight bytes of the header: all but Length.
_APP_ID_AND_RESERVED = ~(0xFFFF << 32)


@dataclass(frozen=True)
class Runs:
    """A block's GOOSE frames, sorted by stream into runs: a leading frame and its repeats.

    Attributes:
        places: for each row of `frames`, its place in the block.
        sq_nums: for each row; sure, like `times_allowed_ms`, only if it repeats or is in turn.
        firsts: for each run, its first row.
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
        return self.frames.data[self.frames.starts.item(row) : self.frames.stops.item(row)]


class States:
    """The leaders of a block's runs as lists, which Python reads faster than arrays."""

    def __init__(self, runs: Runs) -> None:
        self._runs, data = runs, runs.frames.data
        starts, stops = (bounds.tolist() for bounds in runs.tails)
        self.tails = [data[start:stop] for start, stop in zip(starts, stops, strict=True)]
        self.st_nums: list[int] = runs.st_nums.tolist()
        self.t_ns: list[int] = runs.t_ns.tolist()
        offsets_ns = abs(runs.frames.times_ns[runs.firsts] - runs.t_ns)
        self.clock_agrees: list[bool] = (offsets_ns <= CLOCK_OFFSET_NS).tolist()

    def leader(self, run: int) -> tuple[bytes, int]:
        """The frame and its capture time."""
        row = self._runs.firsts.item(run)
        return self._runs.wire(row), self._runs.frames.times_ns.item(row)


def find_runs(block: Block) -> Runs:
    """Sort the GOOSE frames of `block` into runs."""
    unsorted, header = block.carrying(GOOSE_ETHERTYPE)
    layout = find_layout(unsorted, header)
    order = np.argsort(_stream_hash(unsorted, layout), kind="stable")
    frames = unsorted.select(order)
    sq_nums, times_allowed_ms = layout.sq_nums[order], layout.times_allowed_ms[order]

    # Item i of these masks is about rows i and i + 1.
    gaps_ns = np.diff(frames.times_ns)
    in_time = (order[1:] > order[:-1]) & (gaps_ns >= 0)
    in_time &= gaps_ns <= times_allowed_ms[:-1] * NS_PER_MS
    if not layout.understood.all():
        # A frame that was not understood may belong to any stream, so no run reaches across it.
        in_time &= layout.understood[order[:-1]]
        in_time &= np.diff(np.cumsum(~layout.understood)[order]) == 0
    counts_on = in_time & (np.diff(sq_nums) == 1)
    repeats = counts_on & _nearly_equal(unsorted, layout, order)
    # That settles most pairs. The others are compared part by part.
    pairs = np.flatnonzero(in_time & ~repeats)
    same_state, next_state = _compare_parts(unsorted, layout, order[pairs], order[pairs + 1])
    repeats[pairs] = same_state & counts_on[pairs]
    in_turn = np.zeros(len(order), np.bool_)
    in_turn[pairs + 1] = next_state

    firsts = np.flatnonzero(np.append(True, ~repeats)[: len(order)])
    leaders = order[firsts]
    t_word = gather(frames.data, layout.t[leaders] + 2, ">i8")
    return Runs(
        frames=frames,
        places=order,
        sq_nums=sq_nums,
        times_allowed_ms=times_allowed_ms,
        firsts=firsts,
        lasts=np.append(firsts, len(order))[1:] - 1,
        in_turn=in_turn[firsts],
        tails=(layout.tail[leaders], layout.stop[leaders]),
        st_nums=layout.st_nums[leaders],
        t_ns=(t_word >> 32 & MAX_COUNTER) * NS_PER_S + ((t_word >> 8 & 0xFFFFFF) * NS_PER_S >> 24),
    )


def _stream_hash(frames: Block, layout: Layout) -> NDArray[np.uint16]:
    """Sixteen bits that all frames of a stream share. Streams that collide are only slower."""
    name_start, name_stop = layout.name, layout.time_allowed
    # The first, middle and last eight bytes of gocbRef, if it has so many.
    first, middle, last = (
        gather(frames.data, at, "<i8")
        for at in (name_start + 2, (name_start + name_stop >> 1) - 3, name_stop - 8)
    )
    mixed = ((first * _MIXER + middle) * _MIXER + last) * (name_stop - name_start >= 10)
    source = gather(frames.data, frames.starts + 4, "<i8") >> 16
    whole: Ints = (mixed ^ mixed >> 29) * _MIXER + source
    return (whole * _MIXER >> 48).astype(np.uint16)


def _nearly_equal(frames: Block, layout: Layout, order: Ints) -> Mask:
    """Whether each frame in `order` equals the next but for the bytes that usually change.

    Those are the last two of timeAllowedToLive, and the last of sqNum.
    """
    sizes = (layout.stop - frames.starts) * layout.understood
    # Whole words compare faster. The up to seven bytes more, from before the frame, are the
    # lengths in its record's header; should they differ, the pair is only compared again.
    widths = sizes + 7 & ~7
    starts = layout.stop - widths
    time_allowed_high = np.maximum(layout.labels - 2, layout.time_allowed + 2)
    free_at = np.array([time_allowed_high, layout.labels - 1, layout.tail - 1]) - starts
    equal: Mask = np.diff(sizes[order]) == 0
    for width, rows in _by_size(widths[order]):
        which = order[rows]
        wires = cut(frames.data, starts[which], width).ravel()
        wires[free_at.take(which, axis=1) + np.arange(0, len(wires), width)] = 0
        words, step = wires.view(np.uint64), width // 8
        equal[rows[(words[step:] != words[:-step]).nonzero()[0] // step]] = False
    return equal


def _compare_parts(frames: Block, layout: Layout, old: Ints, new: Ints) -> tuple[Mask, Mask]:
    """Whether each `new` frame shows the state of the `old` one; whether it begins the next."""
    data, both = frames.data, np.array([old, new])
    old_header, new_header = (gather(data, layout.header[one], ">i8") for one in both)
    old_t, new_t = (gather(data, layout.t[one] + 2, ">i8") for one in both)
    alike = (old_header ^ new_header) & _APP_ID_AND_RESERVED == 0
    alike &= _equal(data, frames.starts[both], layout.header[both])
    alike &= _equal(data, layout.name[both], layout.time_allowed[both])
    alike &= _equal(data, layout.labels[both], layout.t[both])
    steps = layout.st_nums[new] - layout.st_nums[old]
    same_state = alike & (steps == 0) & (old_t == new_t)
    same_state &= _equal(data, layout.tail[both], layout.stop[both])
    same_time_quality = (old_t ^ new_t) & 0xFF == 0
    next_state = alike & (steps == 1) & (layout.sq_nums[new] == 0) & same_time_quality
    return same_state, next_state & ~layout.has_trailer[new]


def _equal(data: bytes, starts: Ints, stops: Ints) -> Mask:
    """Whether the parts of `data` given by two rows of starts and stops are the same."""
    old_sizes, new_sizes = stops - starts
    equal: Mask = old_sizes == new_sizes
    for size, which in _by_size(old_sizes * equal):
        old, new = cut(data, starts[:, which].ravel(), size).reshape(2, -1)
        equal[which[(old != new).nonzero()[0] // size]] = False
    return equal


def _by_size(sizes: Ints) -> Iterator[tuple[int, Ints]]:
    """Each size but 0, and where it is in `sizes`."""
    # Sizes change seldom from row to row, so the distinct ones are found among few.
    for size in {*sizes[:1].tolist(), *sizes[1:][sizes[1:] != sizes[:-1]].tolist()} - {0}:
        yield size, (sizes == size).nonzero()[0]
