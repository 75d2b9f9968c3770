"""Capture files as a stream of time-stamped frames."""

import gzip
import io
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from goose.block import Block
from goose.errors import CaptureError
from goose.pcap_formats import PCAP_MAGICS, PCAPNG_MAGIC, DamageError, PcapngReader, read_pcap
from goose.values import NS_PER_MS

MAX_WARNINGS = 100
_GZIP_MAGIC = b"\x1f\x8b"
# Frames that two processors stamp can change places by some microseconds.
_CLOCK_STEP_NS = NS_PER_MS
_LARGE_ARRAY_BYTES = 30 * 2**20


class CapturedFrame(NamedTuple):
    """An Ethernet frame. `number` counts all frames of the file from 1, as Wireshark does."""

    number: int
    time_ns: int
    wire: bytes


@dataclass(frozen=True)
class ClockStep:
    """The capture's clock went back from `from_ns` to `to_ns`, so the times between came twice.

    Steps within a few megabytes of the file count as one, at the frame of the first.
    """

    frame_number: int
    from_ns: int
    to_ns: int


class Capture:
    """An open capture file. Iterate it once for its `CapturedFrame`s, of every protocol.

    The attributes describe what has been read so far.

    Attributes:
        first_ns: the earliest capture time, or None before any frame.
        last_ns: the latest capture time.
        warnings: what could not be read, such as the end of a cut file.
        damaged: whether reading stopped before the end of what was captured.
        clock_steps: where the capture times of an interface go back by over 1 ms.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.first_ns: int | None = None
        self.last_ns: int | None = None
        self.warnings: list[str] = []
        self.damaged = False
        self.clock_steps: list[ClockStep] = []
        self._last_number = 0
        self._interface_times_ns: dict[int, int] = {}
        try:
            self._file = self.path.open("rb")
        except OSError as error:
            raise CaptureError(
                f"{self.path}: cannot be read ({error.strerror}); check the path"
            ) from error
        self._source: io.BufferedIOBase = self._file
        try:
            blocks = self._read_blocks()
            # Reading ahead makes a file that is no capture fail here, not in the caller's loop.
            first = next(blocks, None)
        except BaseException:
            self.close()
            raise
        self._blocks = blocks if first is None else chain([first], blocks)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._source.close()
        self._file.close()

    def __iter__(self) -> Iterator[CapturedFrame]:
        for block in self.blocks():
            columns = (block.numbers, block.times_ns, block.starts, block.stops)
            for number, time_ns, start, stop in zip(*(c.tolist() for c in columns), strict=True):
                yield CapturedFrame(number, time_ns, block.data[start:stop])

    def blocks(self) -> Iterator[Block]:
        """The frames in bulk, as this library's fast readers take them."""
        return self._blocks

    def warn(self, message: str) -> None:
        """Add a warning, once."""
        if len(self.warnings) >= MAX_WARNINGS:
            message = "there are more warnings than these"
        if message not in self.warnings:
            self.warnings.append(message)

    def _stop(self, reason: str) -> None:
        self.damaged = True
        self.warnings.append(reason)

    def _read_blocks(self) -> Iterator[Block]:
        # Having freed so large an array, glibc keeps the memory of one block for the next
        # instead of asking the system again, which saves three page faults in four.
        np.empty(_LARGE_ARRAY_BYTES, np.uint8)
        try:
            for block in self._container():
                if len(block):
                    self._note_times(block)
                    yield block
        except DamageError as error:
            self._stop(f"{error}; read as far as frame {self._last_number}")
        except CaptureError as error:
            raise CaptureError(f"{self.path}: {error}") from error

    def _container(self) -> Iterator[Block]:
        if self._file.peek(2).startswith(_GZIP_MAGIC):
            self._source = gzip.GzipFile(fileobj=self._file)
        magic = self._read(4)
        if magic in PCAP_MAGICS:
            return read_pcap(magic, self._read)
        if magic == PCAPNG_MAGIC:
            return iter(PcapngReader(self._read, self.warn))
        if not magic and not self.damaged:
            raise CaptureError("the file is empty; check that the capture was saved")
        raise CaptureError("not a pcap or pcapng file; save it as pcapng from Wireshark")

    def _read(self, size: int) -> bytes:
        parts: list[bytes] = []
        try:
            # read1, because gzip's read loses all that it had unpacked when it meets damage.
            while size and not self.damaged and (part := self._source.read1(size)):
                parts.append(part)
                size -= len(part)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            self._stop(f"the gzip data are cut off or damaged ({error})")
        return b"".join(parts)

    def _note_times(self, block: Block) -> None:
        times_ns = block.times_ns
        for interface, frames in block.by_interface().items():
            self._note_clock_steps(interface, frames)
        first_ns, last_ns = int(times_ns.min()), int(times_ns.max())
        self.first_ns = first_ns if self.first_ns is None else min(self.first_ns, first_ns)
        self.last_ns = max(self.last_ns or 0, last_ns)
        self._last_number = int(block.numbers[-1])

    def _note_clock_steps(self, interface: int, frames: Block) -> None:
        times_ns = frames.times_ns
        before_ns = np.r_[self._interface_times_ns.get(interface, 0), times_ns[:-1]]
        self._interface_times_ns[interface] = int(times_ns[-1])
        if not len(back := np.flatnonzero(before_ns - times_ns > _CLOCK_STEP_NS)):
            return
        number, step_ns = int(frames.numbers[back[0]]), before_ns[back[0]] - times_ns[back[0]]
        if not self.clock_steps:
            self.warn(
                f"capture time steps back {step_ns / NS_PER_MS:.3f} ms at frame {number}; "
                "do not trust an interval that spans it"
            )
        from_ns, to_ns = int(before_ns[back].max()), int(times_ns[back].min())
        self.clock_steps.append(ClockStep(number, from_ns, to_ns))


def open_capture(path: str | os.PathLike[str]) -> Capture:
    """Open a pcap or pcapng file, gzipped or not, whatever its name; use it in a `with`.

    Raises `CaptureError` if it is no capture. A file that is cut or damaged gives its whole
    frames and a warning. Linux cooked frames come as Ethernet, with a destination of zeros.
    """
    return Capture(path)
