"""The measured retransmission curves of all streams, in one table that numpy fills."""

import numpy as np

from goose.block import Ints
from goose.stream import RetransmissionGap
from goose.values import NS_PER_MS

STEPS = 24
_COUNT, _SUM, _LEAST, _MOST = range(4)


class Curves:
    """Count, sum, least and most of the gaps, for each stream and sqNum."""

    def __init__(self) -> None:
        self._table = np.empty((4, 0))

    def add(self, streams: Ints, sq_nums: Ints, gaps_ns: Ints) -> None:
        """Take the gaps that came before frames of these streams and sqNums."""
        if not len(streams):
            return
        # An sqNum of 0 follows a gap only where the counter has wrapped.
        cells = streams * STEPS + np.where(sq_nums > 0, np.minimum(sq_nums, STEPS), STEPS) - 1
        if (lacking := (int(streams.max()) + 1) * STEPS - self._table.shape[1]) > 0:
            blank = np.tile([[0], [0], [np.inf], [-np.inf]], lacking)
            self._table = np.hstack([self._table, blank])
        gaps_ms = gaps_ns / NS_PER_MS
        np.add.at(self._table[_COUNT], cells, 1.0)
        np.add.at(self._table[_SUM], cells, gaps_ms)
        np.minimum.at(self._table[_LEAST], cells, gaps_ms)
        np.maximum.at(self._table[_MOST], cells, gaps_ms)

    def of(self, stream: int) -> tuple[RetransmissionGap, ...]:
        cells = self._table[:, stream * STEPS : (stream + 1) * STEPS].T.tolist()
        return tuple(
            RetransmissionGap(sq_num, int(count), least, round(total / count, 6), most)
            for sq_num, (count, total, least, most) in enumerate(cells, start=1)
            if count
        )
