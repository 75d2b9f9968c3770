"""From an interface to a pcapng file."""

import time
from typing import BinaryIO

from goose.live.link import BATCH_FRAMES, HeardFrame, Listener
from goose.writer import PcapngWriter

# Waking for every frame costs several times as much as taking a few milliseconds' worth.
_GATHER_S = 0.005
FILE_BUFFER_BYTES = 4 << 20


class Recorder:
    """Writes what a listener hears, and how many frames it lost, to a file that the caller opened.

    Each batch is flushed. With a buffer of `FILE_BUFFER_BYTES` that is one write of whole frames,
    so the file is complete whenever the program is killed.
    """

    def __init__(self, listener: Listener, file: BinaryIO) -> None:
        self._listener, self._file = listener, file
        self._writer = PcapngWriter(file, interface=listener.interface)
        self._behind = False
        self.frames = 0
        self.dropped = listener.dropped()
        file.flush()

    def take(self, timeout_s: float) -> list[HeardFrame]:
        """Write the next batch of frames, and return it."""
        if not self._behind:
            time.sleep(min(_GATHER_S, max(timeout_s, 0)))
        frames = self._listener.receive(timeout_s - _GATHER_S)
        self._behind = len(frames) == BATCH_FRAMES
        for time_ns, wire in frames:
            self._writer.write(time_ns, wire)
        self.frames += len(frames)
        if (dropped := self._listener.dropped()) and dropped != self.dropped:
            self.dropped = dropped
            self._writer.write_drops(time.time_ns(), dropped)
        self._file.flush()
        return frames

    def finish(self) -> list[HeardFrame]:
        """Write the frames that had arrived by now and still wait, and return them."""
        now_ns, frames = time.time_ns(), self.take(0)
        while self._behind and frames[-1].time_ns < now_ns:
            frames += self.take(0)
        return frames
