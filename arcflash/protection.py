"""Protection that ends an arc: an optional current element, then a chain of fixed parts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from arcflash.checks import Checks
from arcflash.curves import CURVES, FLAT_ABOVE, restrained_pickup
from arcflash.duration import Basis, Duration, Part
from arcflash.energy import MAX_DURATION_MS, NOT_CLEARED
from arcflash.errors import RangeError, Violation
from arcflash.results import Current


@dataclass(frozen=True, kw_only=True)
class Overcurrent:
    """A current element: "definite" with `delay_ms`, or another of `CURVES` with `dial`.

    `pickup_a` is in primary amperes where the relay stands. `ratio` is the current there for each
    ampere at the arc: 0.48/13.8 for a 13.8 kV relay above a 480 V board, and 0 for an arc
    upstream of its CTs. `voltage_pu` makes the element voltage-restrained, and is the voltage that
    it measures during the arc.
    """

    pickup_a: float
    curve: str = "definite"
    delay_ms: float | None = None
    dial: float | None = None
    ratio: float = 1.0
    voltage_pu: float | None = None
    flat_above: float = FLAT_ABOVE

    def __post_init__(self) -> None:
        checks = Checks()
        checks.between("pickup_a", self.pickup_a, 1, 1e6, "A")
        checks.between("ratio", self.ratio, 0, 1000)
        checks.between("flat_above", self.flat_above, 2, 1000, "times pickup")
        if self.voltage_pu is not None:
            checks.between("voltage_pu", self.voltage_pu, 0, 1.5)
        if self.curve == "definite":
            checks.between("delay_ms", self.delay_ms, 0, MAX_DURATION_MS, "ms for definite time")
            checks.refuse("dial", self.dial, self.dial is not None, "left out for definite time")
        elif checks.one_of("curve", self.curve, CURVES):
            checks.positive("dial", self.dial, 100)
            limit = "left out for an inverse curve; add a fixed delay as a part"
            checks.refuse("delay_ms", self.delay_ms, self.delay_ms is not None, limit)
        checks.finish()

    def operate_ms(self, arc_ka: float) -> float:
        """The time to trip at a steady current, given at the arc; infinite if it never does."""
        restraint = 1.0 if self.voltage_pu is None else restrained_pickup(self.voltage_pu)
        multiple = 1000 * arc_ka * self.ratio / (self.pickup_a * restraint)
        dial = self.dial or (self.delay_ms or 0) / 1000
        return CURVES[self.curve].operate_ms(multiple, dial, self.flat_above)

    def integrate_ms(self, steps: Iterable[tuple[float, float, float]]) -> float:
        """When it trips over steps of (start ms, length ms, kA at the arc); infinite if never.

        It resets at once below pickup, which of all reset behaviours trips last.
        """
        travel = 0.0
        for start_ms, length_ms, arc_ka in steps:
            operate_ms = self.operate_ms(arc_ka)
            if math.isinf(operate_ms):
                travel = 0.0
            elif (left_ms := (1 - travel) * operate_ms) <= length_ms:
                return round(start_ms + left_ms, 6)  # without the rounding error of the sum
            else:
                travel += length_ms / operate_ms
        return NOT_CLEARED


@dataclass(frozen=True)
class Protection:
    """One way that a source is cut off. Without `overcurrent` it acts at any current.

    `parts` is all that follows the element, up to and including the breaker. `reduced_parts`
    replaces it at the reduced arcing current, where other times were measured or read for that.
    """

    name: str
    parts: tuple[Part, ...]
    overcurrent: Overcurrent | None = None
    reduced_parts: tuple[Part, ...] | None = None

    def __post_init__(self) -> None:
        for parts in (self.parts, self.reduced_parts or self.parts):
            if not sum(part.ms for part in parts) > 0:
                limit = "longer than 0 ms, with the breaker's time: a trip does not end an arc"
                raise RangeError([Violation("parts", 0.0 if parts else None, limit)])

    def duration(self, arc_ka: float, current: Current = "full") -> Duration:
        """The whole chain at a steady arcing current: this source's share of it, in kA."""
        relay_ms = self.overcurrent.operate_ms(arc_ka) if self.overcurrent else 0.0
        return self.duration_after(relay_ms, current)

    def duration_after(self, relay_ms: float, current: Current) -> Duration:
        """The whole chain, if the current element takes `relay_ms`."""
        parts = self.reduced_parts if current == "reduced" and self.reduced_parts else self.parts
        return Duration((Part("relay", relay_ms), *parts) if relay_ms else parts)


@dataclass(frozen=True)
class Clearing:
    """The protection that cuts a source off first, and how long it takes. None: nothing does."""

    protection: str | None
    duration: Duration | None

    @property
    def ms(self) -> float:
        """With the uncertainty added; `NOT_CLEARED` if nothing acts."""
        return self.duration.longest_ms if self.duration else NOT_CLEARED


def first_to_clear(candidates: Iterable[tuple[str, Duration]]) -> Clearing:
    acting = (Clearing(name, duration) for name, duration in candidates if duration.ms < math.inf)
    return min(acting, key=lambda clearing: clearing.ms, default=Clearing(None, None))


def bases_of(clearings: Iterable[Clearing], capped: bool) -> tuple[Basis, ...]:
    found = {basis for one in clearings if one.duration for basis in one.duration.bases}
    return tuple(basis for basis in Basis if basis in found or (capped and basis is Basis.DECLARED))
