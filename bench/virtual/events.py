"""Simulated time, in seconds from the inception, and the binary quantities that change in it."""

import heapq
from collections.abc import Callable
from itertools import count

import numpy as np
from numpy.typing import NDArray


class Scheduler:
    def __init__(self, start_s: float, end_s: float) -> None:
        self.now_s = start_s
        self.end_s = end_s
        self._queue: list[tuple[float, int, Callable[[], object]]] = []
        self._order = count()

    def at(self, time_s: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._queue, (time_s, next(self._order), action))

    def after(self, delay_ms: float, action: Callable[[], object]) -> None:
        self.at(self.now_s + delay_ms / 1000, action)

    def run(self) -> None:
        """Act on everything up to `end_s`, which an action may move."""
        while self._queue and self._queue[0][0] <= self.end_s:
            self.now_s, _, action = heapq.heappop(self._queue)
            action()
        self.now_s = self.end_s


class Line:
    """A binary quantity that remembers its changes and tells its listeners of each."""

    def __init__(self, scheduler: Scheduler, level: bool = False) -> None:
        self._scheduler = scheduler
        self.initial = self.level = level
        self.changes: list[tuple[float, bool]] = []
        self.listeners: list[Callable[[bool], object]] = []

    def set(self, level: bool) -> None:
        if level != self.level:
            self.level = level
            self.changes.append((self._scheduler.now_s, level))
            for listener in self.listeners:
                listener(level)

    def sampled(self, times_s: NDArray[np.float64]) -> NDArray[np.bool_]:
        changes_so_far = np.searchsorted([time_s for time_s, _ in self.changes], times_s, "right")
        return np.asarray((changes_so_far % 2 == 1) != self.initial)
