"""A device's own clock, and an SNTP exchange with it."""

import math
from dataclasses import dataclass

from numpy.random import Generator

from bench.runfolder import ClockReading

# A clock that SNTP disciplines wanders about a fixed error. This gives up to 10 ppm of drift.
_WANDER_MS = 1.0
_WANDER_PERIOD_S = 600.0
_ONE_WAY_NS = (100_000, 400_000)


@dataclass(frozen=True)
class Clock:
    fixed_ms: float = 0.0
    wander_ms: float = 0.0
    phase: float = 0.0

    @classmethod
    def within(cls, limit_ms: float, rng: Generator) -> "Clock":
        wander_ms = min(_WANDER_MS, limit_ms / 5)
        fixed_ms = rng.uniform(-1, 1) * (limit_ms - wander_ms)
        return cls(fixed_ms, wander_ms, rng.uniform(0, 2 * math.pi))

    def reads_ns(self, true_ns: int) -> int:
        turn = 2 * math.pi * (true_ns / 1e9 % _WANDER_PERIOD_S) / _WANDER_PERIOD_S
        return true_ns + round(1e6 * (self.fixed_ms + self.wander_ms * math.sin(turn + self.phase)))

    def exchange(self, device: str, sent_ns: int, rng: Generator) -> ClockReading:
        """SNTP takes the two ways to be equally long; they are not, and that is its error."""
        out_ns, back_ns = (int(way_ns) for way_ns in rng.integers(*_ONE_WAY_NS, size=2))
        stamped_ns = self.reads_ns(sent_ns + out_ns)
        middle_ns = sent_ns + (out_ns + back_ns) // 2
        return ClockReading(
            device=device,
            host_ns=middle_ns,
            offset_ns=stamped_ns - middle_ns,
            uncertainty_ns=(out_ns + back_ns + 1) // 2,
        )
