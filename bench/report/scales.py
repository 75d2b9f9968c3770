"""The axes of the page's charts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

_TICKS = 5


@dataclass(frozen=True)
class Scale:
    """From zero to a round number."""

    step: float
    steps: int

    @classmethod
    def covering(cls, values: Iterable[float | None]) -> "Scale":
        most = max((value for value in values if value and value > 0), default=1)
        power = 10.0 ** math.floor(math.log10(most / _TICKS))
        step = next(power * size for size in (1, 2, 5, 10) if power * size * _TICKS >= most)
        return cls(step, math.ceil(most / step))

    @property
    def ticks(self) -> list[float]:
        return [self.step * number for number in range(self.steps + 1)]

    def reaches(self, value: float) -> bool:
        return value <= self.step * self.steps

    def percent(self, value: float) -> str:
        return f"{100 * max(value, 0) / (self.step * self.steps):.2f}%"
