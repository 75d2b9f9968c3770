"""Times known only between bounds, and the tightest bounds that many such facts imply together."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from bench.results import Time

_PLACES = 4


@dataclass(frozen=True)
class Bounds:
    earliest_ms: float
    latest_ms: float

    @classmethod
    def around(cls, ms: float, uncertainty_ms: float = 0.0) -> "Bounds":
        return cls(ms - uncertainty_ms, ms + uncertainty_ms)

    @property
    def ms(self) -> float:
        return (self.earliest_ms + self.latest_ms) / 2

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.latest_ms - self.earliest_ms)

    def __add__(self, other: "Bounds") -> "Bounds":
        return Bounds(self.earliest_ms + other.earliest_ms, self.latest_ms + other.latest_ms)

    def __sub__(self, other: "Bounds") -> "Bounds":
        return Bounds(self.earliest_ms - other.latest_ms, self.latest_ms - other.earliest_ms)

    def hull(self, other: "Bounds") -> "Bounds":
        return Bounds(
            min(self.earliest_ms, other.earliest_ms), max(self.latest_ms, other.latest_ms)
        )

    def as_time(self) -> Time:
        """Rounded outwards."""
        ms = round(self.ms, _PLACES)
        reach_ms = max(self.latest_ms - ms, ms - self.earliest_ms)
        return Time(ms=ms, uncertainty_ms=math.ceil(reach_ms * 10**_PLACES - 1e-6) / 10**_PLACES)


class Constraints:
    """Instants, and bounds on the time from one to another.

    Shortest paths through the bounds give the tightest that follow for any pair. Two events on one
    clock thus never suffer that clock's offset, and every tie between two clocks is used at once.
    """

    def __init__(self) -> None:
        self._index: dict[Hashable, int] = {}
        self._longest_ms = np.zeros((0, 0))

    def between(self, start: Hashable, end: Hashable) -> Bounds:
        """Infinite if nothing ties the two."""
        a, b = self._number(start), self._number(end)
        return Bounds(-float(self._longest_ms[b, a]), float(self._longest_ms[a, b]))

    def add(self, start: Hashable, end: Hashable, bounds: Bounds) -> float:
        """Add a fact and return 0; or leave it out, and return how far it misses the others."""
        known = self.between(start, end)
        if bounds.earliest_ms > known.latest_ms:
            return bounds.earliest_ms - known.latest_ms
        if bounds.latest_ms < known.earliest_ms:
            return bounds.latest_ms - known.earliest_ms
        a, b, longest = self._number(start), self._number(end), self._longest_ms
        np.minimum(longest, longest[:, [a]] + bounds.latest_ms + longest[[b]], out=longest)
        np.minimum(longest, longest[:, [b]] - bounds.earliest_ms + longest[[a]], out=longest)
        return 0.0

    def _number(self, instant: Hashable) -> int:
        if instant not in self._index:
            count = self._index[instant] = len(self._index)
            grown = np.full((count + 1, count + 1), np.inf)
            grown[:count, :count], grown[count, count] = self._longest_ms, 0
            self._longest_ms = grown
        return self._index[instant]
