"""A few megabytes of a capture, indexed so that numpy can read all its frames at once."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from goose.ethernet import MAX_TAGS, TAG_BYTES

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

MAX_FRAME_BYTES = 2**20


@dataclass(frozen=True)
class Block:
    """Ethernet frames: frame `numbers[i]` of the file is `data[starts[i]:stops[i]]`.

    `interfaces` is one number if all come from the same interface, or else one for each frame.
    """

    data: bytes
    numbers: Ints
    times_ns: Ints
    starts: Ints
    stops: Ints
    interfaces: int | Ints = 0

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def interleaved(self) -> bool:
        """Whether the frames come from several interfaces, and so in no order of time."""
        return not isinstance(self.interfaces, int)

    def select(self, which: Ints | Mask) -> "Block":
        interfaces = self.interfaces
        return replace(
            self,
            numbers=self.numbers[which],
            times_ns=self.times_ns[which],
            starts=self.starts[which],
            stops=self.stops[which],
            interfaces=interfaces if isinstance(interfaces, int) else interfaces[which],
        )

    def by_interface(self) -> dict[int, "Block"]:
        if isinstance(self.interfaces, int):
            return {self.interfaces: self}
        used = np.flatnonzero(np.bincount(self.interfaces)).tolist()
        return {index: self.select(self.interfaces == index) for index in used}

    def in_time_order(self) -> "Block":
        return self.select(np.argsort(self.times_ns, kind="stable")) if self.interleaved else self

    def after(self, earlier: "Block") -> "Block":
        """The frames of `earlier`, which are few, and then these."""
        bounds = zip(earlier.starts.tolist(), earlier.stops.tolist(), strict=True)
        sizes = earlier.stops - earlier.starts
        stops = len(self.data) + np.cumsum(sizes)
        return Block(
            b"".join([self.data, *(earlier.data[start:stop] for start, stop in bounds)]),
            np.append(earlier.numbers, self.numbers),
            np.append(earlier.times_ns, self.times_ns),
            np.append(stops - sizes, self.starts),
            np.append(stops, self.stops),
        )

    def carrying(self, ethertype: int) -> tuple["Block", Ints]:
        """The frames of one EtherType, and where their payloads start, behind any tags."""
        at, octets = self.starts + 12, np.frombuffer(self.data, np.uint8)
        for _ in range(MAX_TAGS + 1):
            high, low = octets.take(at, mode="clip"), octets[1:].take(at, mode="clip")
            found = high.astype(np.uint16) << 8 | low
            tag_bytes = _TAG_BYTES.take(found)
            if not tag_bytes.any():
                break
            at = at + tag_bytes
        wanted = (found == ethertype) & (at + 2 <= self.stops)
        if wanted.all():
            return self, at + 2
        return self.select(wanted), at[wanted] + 2


_TAG_BYTES = np.zeros(2**16, np.uint8)
_TAG_BYTES[list(TAG_BYTES)] = list(TAG_BYTES.values())


def windows(data: bytes, dtype: str) -> NDArray[Any]:
    """A view whose item `i` is the value that starts at byte `i`."""
    return np.ndarray((len(data) - np.dtype(dtype).itemsize + 1,), dtype, data, strides=(1,))


def cut(data: bytes, starts: Ints, size: int) -> NDArray[np.uint8]:
    """A row of `size` bytes from each start."""
    return windows(data, f"V{size}")[starts].view(np.uint8).reshape(-1, size)


def gather(data: bytes, at: Ints, dtype: str) -> Ints:
    """The number at each offset. An offset past the end gives a value of no meaning."""
    size = np.dtype(dtype).itemsize
    words = windows(data, f"V{size}")[np.minimum(at, len(data) - size)]
    return words.view(dtype).astype(np.int64, copy=False)
