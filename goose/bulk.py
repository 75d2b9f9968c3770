"""Feeding blocks of frames to the trackers, so that only the frames with news are decoded."""

from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush

import numpy as np

from goose.block import Block, Ints
from goose.curves import Curves
from goose.repeats import Runs, States, find_runs
from goose.stream import StateChange
from goose.tracker import StreamTracker

Take = Callable[[int, int, bytes, list[StateChange]], int]
"""Decodes and judges a frame, notes its change, and gives the stream that it moved on, or -1."""


class BulkReader:
    """Judges each run's leader, and skips its repeats. If `only_count`, skips routine states."""

    def __init__(
        self, take: Take, trackers: Sequence[StreamTracker], curves: Curves, only_count: bool
    ) -> None:
        self._take, self._trackers, self._curves = take, trackers, curves
        self._only_count = only_count
        # The frame at which each stream of the last block stands, and by place, those streams.
        # They go before the next block, so that runs go on across the cut.
        self._carried: Block | None = None
        self._carried_streams: list[int] = []

    def read(self, block: Block) -> list[StateChange]:
        """Take the next block, and give the changes that were decoded in it."""
        runs = find_runs(block if self._carried is None else block.after(self._carried))
        changes: list[StateChange] = []
        streams, last_judged = self._take_runs(runs, changes)
        self._measure_gaps(runs, streams, last_judged)
        self._carry(runs, streams)
        return changes

    def _take_runs(self, runs: Runs, changes: list[StateChange]) -> tuple[Ints, Ints]:
        """For each run, give the stream that it moved on, or -1, and its last row judged."""
        frames, firsts, lasts = runs.frames, runs.firsts.tolist(), runs.lasts.tolist()
        places = runs.places[runs.firsts].tolist()
        in_turn = runs.in_turn & self._only_count
        states = States(runs)
        streams, last_judged = np.full(len(firsts), -1), runs.firsts.copy()
        ends = (frames.numbers, frames.times_ns, runs.sq_nums, runs.times_allowed_ms)
        run_ends = np.array([column[runs.lasts] for column in ends]).T
        # A chain is a run and the runs in turn behind it. Chains wait in the order of the block.
        heads = np.flatnonzero(~in_turn).tolist()
        stops = [*heads, len(firsts)][1:]
        waiting = [(places[run], run, stop) for run, stop in zip(heads, stops, strict=True)]
        heapify(waiting)
        while waiting:
            place, run, stop = heappop(waiting)
            row, behind = firsts[run], run + 1
            if place < len(self._carried_streams):
                index = self._carried_streams[place]
            else:
                index = self._judge(runs, row, changes)
                if index >= 0 and in_turn[run]:
                    self._trackers[index].learn(states.tails[run])
            while index < 0 and row < lasts[run]:
                # Repeats of a frame that was set aside must each be judged for themselves.
                last_judged[run] = row = row + 1
                index = self._judge(runs, row, changes)
            if index >= 0:
                tracker = self._trackers[index]
                if behind < stop:
                    behind = tracker.skip_states(states, behind, stop)
                if skipped := lasts[behind - 1] - row:
                    tracker.skip_repeats(skipped, *run_ends[behind - 1].tolist())
                streams[run:behind] = index
            if behind < stop:
                heappush(waiting, (places[behind], behind, stop))
        return streams, last_judged

    def _judge(self, runs: Runs, row: int, changes: list[StateChange]) -> int:
        frames = runs.frames
        number, time_ns = frames.numbers.item(row), frames.times_ns.item(row)
        return self._take(number, time_ns, runs.wire(row), changes)

    def _measure_gaps(self, runs: Runs, streams: Ints, last_judged: Ints) -> None:
        """Add the gaps before the repeats that were skipped."""
        sizes = runs.lasts - runs.firsts + 1
        rows = np.flatnonzero(np.arange(len(runs.frames)) > np.repeat(last_judged, sizes))
        gaps_ns = np.diff(runs.frames.times_ns)[rows - 1]
        self._curves.add(np.repeat(streams, runs.lasts - last_judged), runs.sq_nums[rows], gaps_ns)

    def _carry(self, runs: Runs, streams: Ints) -> None:
        places = runs.places[runs.lasts]
        fresh = np.flatnonzero((streams >= 0) & (places >= len(self._carried_streams)))
        fresh = fresh[np.argsort(places[fresh])]
        latest = dict(zip(streams[fresh].tolist(), runs.lasts[fresh].tolist(), strict=True))
        self._carried = runs.frames.select(np.array([*latest.values()], np.int64))
        self._carried_streams = [*latest]
