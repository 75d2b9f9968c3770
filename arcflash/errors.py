"""The exceptions of this library."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_SHOWN = 20


class ArcFlashError(Exception):
    """Root of every error that `arcflash` raises on purpose."""


@dataclass(frozen=True)
class Violation:
    """One input that cannot be used.

    `value` is None when the input is missing. `limit` completes "must be …". `index` is the
    flat position in the broadcast arrays, and None when the fault is not one element's.
    """

    field: str
    value: object
    limit: str
    index: int | None = None

    @property
    def message(self) -> str:
        """The value and the limit, for a caller that names the field in its own way."""
        if self.value is None:
            return f"missing; must be {self.limit}"
        shown = f"{self.value:.10g}" if isinstance(self.value, float) else repr(self.value)
        return f"is {shown}, but must be {self.limit}"

    def __str__(self) -> str:
        place = self.field if self.index is None else f"{self.field}[{self.index}]"
        return f"{place}: {self.message}"


class RangeError(ArcFlashError, ValueError):
    """Inputs are missing, not numbers, or outside a model's range. Holds all of them."""

    def __init__(self, violations: Iterable[Violation]) -> None:
        self.violations = tuple(violations)
        super().__init__(self.violations)

    def __str__(self) -> str:
        if len(self.violations) == 1:
            return str(self.violations[0])
        lines = [f"{len(self.violations)} inputs cannot be used", *self.violations[:_MOST_SHOWN]]
        if len(self.violations) > _MOST_SHOWN:
            lines.append("…")
        return "\n  ".join(map(str, lines))
