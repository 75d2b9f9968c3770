"""The primary plant: `[buses]` and `[breakers]`."""

from typing import Self

from pydantic import model_validator

from bench.config.names import (
    BreakerName,
    BusName,
    CaseName,
    IntervalName,
    NotNegative,
    Positive,
    SignalName,
)
from bench.inputs.toml import Table
from bench.studies.equipment import Equipment
from bench.waveforms.plant import Point
from bench.waveforms.radial import VectorGroup

CLEARING = "clearing"


class Duration(Table):
    """How the arc duration at a bus is put together from the shots.

    `open_loop` says that the recorded current did not answer the breaker, so its end means nothing.
    """

    interval: IntervalName = CLEARING
    from_bus: BusName | None = None
    cases: tuple[CaseName, ...] = ()
    breaker: BreakerName | None = None
    plus_ms: dict[str, NotNegative] = {}
    open_loop: bool = False
    cap_2s: bool = False


class Bus(Equipment):
    """With a network, that gives the voltage, the connections and, unless stated, the current."""

    voltage_kv: Positive | None = None
    bolted_ka: Positive | None = None
    x_over_r: Positive = 15
    earth_fault_ka: Positive | None = None
    load_a: NotNegative = 0
    fed_from: BusName | None = None
    transformer: VectorGroup | None = None
    duration: Duration = Duration()

    @property
    def has_equipment(self) -> bool:
        """A bus that describes no equipment only carries current, and gets no energy."""
        return not self.model_fields_set.isdisjoint([*Equipment.model_fields, "duration"])

    @model_validator(mode="after")
    def _transformer_has_a_primary(self) -> Self:
        if self.transformer and not self.fed_from:
            raise ValueError("a transformer needs fed_from, the bus on its other side")
        return self


class Placed(Table):
    """Something at a bus, in its connection towards a neighbour."""

    at: BusName
    towards: str

    @property
    def point(self) -> Point:
        return Point(self.at, self.towards)


class Breaker(Table):
    """Its place matters only where shots are played, so recorded files can do without."""

    at: BusName | None = None
    towards: str | None = None
    interrupting_ms: Positive
    tripped: SignalName | None = None
    opened: SignalName | None = None

    @property
    def point(self) -> Point:
        return Point(self.at or "", self.towards or "")
