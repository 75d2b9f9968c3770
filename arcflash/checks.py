"""Range checks on scalars or arrays that gather every violation before refusing."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arcflash.errors import RangeError, Violation

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Checks:
    """Collects violations. `shape` is that of the broadcast inputs; () for scalars."""

    def __init__(self, shape: tuple[int, ...] = ()) -> None:
        self.shape = shape
        self.violations: list[Violation] = []

    def add(self, field: str, value: object, limit: str) -> None:
        self.violations.append(Violation(field, value, limit))

    def refuse(self, field: str, value: Any, bad: Any, limit: str) -> None:
        """Record `value` wherever `bad` holds."""
        if not np.any(bad):
            return
        if value is None or not self.shape:
            self.add(field, None if value is None else float(value), limit)
            return
        where = np.flatnonzero(np.broadcast_to(bad, self.shape))
        values = np.broadcast_to(value, self.shape).flat[where]
        self.violations += [
            Violation(field, float(v), limit, int(i)) for i, v in zip(where, values, strict=True)
        ]

    def between(
        self, field: str, value: Any, low: float, high: float, unit: str = "", where: Any = True
    ) -> None:
        """`value` is present and from `low` to `high`, wherever `where` holds. NaN is not."""
        inside = False if value is None else (value >= low) & (value <= high)
        limit = f"from {low:.10g} to {high:.10g} {unit}".rstrip()
        self.refuse(field, value, np.logical_not(inside) & where, limit)

    def positive(
        self, field: str, value: Any, high: float, unit: str = "", where: Any = True
    ) -> None:
        """`value` is present, above zero and at most `high`, wherever `where` holds."""
        inside = False if value is None else (value > 0) & (value <= high)
        limit = f"above 0 and at most {high:.10g} {unit}".rstrip()
        self.refuse(field, value, np.logical_not(inside) & where, limit)

    def one_of(self, field: str, value: object, choices: Collection[str]) -> bool:
        if isinstance(value, str) and value in choices:
            return True
        self.add(field, value, f"one of {', '.join(choices)}")
        return False

    def finish(self) -> None:
        """Raise `RangeError` if anything was found."""
        if self.violations:
            raise RangeError(self.violations)
