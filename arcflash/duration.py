"""An arc's duration as a chain of named parts, each with its basis and uncertainty."""

import math
from dataclasses import dataclass
from enum import StrEnum

from arcflash.checks import Checks
from arcflash.errors import RangeError, Violation


class Basis(StrEnum):
    """Where a time comes from, the strongest evidence first."""

    MEASURED = "measured"
    DECLARED = "declared"  # a data sheet or a setting
    SIMULATED = "simulated"


@dataclass(frozen=True)
class Part:
    """One link, such as detection, delay, contact, lockout or breaker.

    The true time lies within `ms ± uncertainty_ms`. `ms` is infinite if the link never acts.
    """

    name: str
    ms: float
    basis: Basis = Basis.DECLARED
    uncertainty_ms: float = 0.0

    def __post_init__(self) -> None:
        checks = Checks()
        checks.refuse(f"{self.name}.ms", self.ms, not self.ms >= 0, "0 or more")
        bounded = 0 <= self.uncertainty_ms < math.inf
        checks.refuse(f"{self.name}.uncertainty_ms", self.uncertainty_ms, not bounded, "0 or more")
        checks.one_of(f"{self.name}.basis", self.basis, tuple(Basis))
        checks.finish()
        object.__setattr__(self, "basis", Basis(self.basis))


@dataclass(frozen=True)
class Duration:
    """Parts that follow one another. Calculate energy with `longest_ms`."""

    parts: tuple[Part, ...]

    def __post_init__(self) -> None:
        if not self.parts:
            raise RangeError([Violation("parts", None, "at least one part")])
        object.__setattr__(self, "parts", tuple(self.parts))

    @property
    def ms(self) -> float:
        return math.fsum(part.ms for part in self.parts)

    @property
    def uncertainty_ms(self) -> float:
        """The parts' half-widths are bounds, so they add up in full."""
        return math.fsum(part.uncertainty_ms for part in self.parts)

    @property
    def longest_ms(self) -> float:
        return self.ms + self.uncertainty_ms

    @property
    def bases(self) -> tuple[Basis, ...]:
        """The bases that occur, the strongest first."""
        return tuple(basis for basis in Basis if any(part.basis is basis for part in self.parts))

    @property
    def basis(self) -> Basis:
        """The weakest basis of any part: a sum is measured only if all of it is."""
        return self.bases[-1]

    def __str__(self) -> str:
        if math.isinf(self.ms):
            return "not cleared"
        links = (f"{part.name} {part.ms:.5g} ({part.basis})" for part in self.parts)
        spread = f" ± {self.uncertainty_ms:.3g}" if self.uncertainty_ms else ""
        return f"{' + '.join(links)} = {self.ms:.5g}{spread} ms"
