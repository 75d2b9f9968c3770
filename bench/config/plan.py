"""What is played and what is judged: `[plan]`, `[cases]`, `[[recorded]]`, `[intervals]`, limits."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from bench.config.names import (
    CLEARED,
    INCEPTION,
    BreakerName,
    BusName,
    CaseName,
    DeviceName,
    EventName,
    IntervalName,
    Number,
    Positive,
    RelayName,
    SchemeName,
    SensorName,
    SignalName,
    ZoneName,
    require,
)
from bench.inputs.toml import Table
from bench.waveforms.plant import FaultType

Level = Literal["arcing", "reduced", "bolted"]

TestKind = Literal[
    "light and current",
    "light alone",
    "current alone",
    "under pickup",
    "over pickup",
    "broken fibre",
    "failed breaker",
]

MAX_FAULT_MS = 60_000


def _current(value: object) -> object:
    if isinstance(value, str):
        return require(value, ("arcing", "reduced", "bolted"), "current called")
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1000:
        raise ValueError(f"give 'arcing', 'reduced', 'bolted' or a number of kA, not {value!r}")
    return float(value)


Current = Annotated[Level | float, PlainValidator(_current)]
Faults = Annotated[tuple[FaultType, ...], Field(min_length=1)]
Currents = Annotated[tuple[Current, ...], Field(min_length=1)]


class AtpCommand(Table):
    """The user's own ATP, which then makes every shot's waveform from the network."""

    command: Annotated[tuple[str, ...], Field(min_length=1)]
    timeout_s: Positive = 120


class Waveform(Table):
    """A fault that the user already has, as a .pl4 or any record, with each relay's currents."""

    file: str
    inception_ms: Positive
    currents: dict[RelayName, tuple[str, str, str]]


class Plan(Table):
    faults: Faults = (FaultType.THREE_PHASE,)
    currents: Currents = ("arcing", "reduced")
    angles_deg: Annotated[tuple[Number, ...], Field(min_length=1)] = (0, 45, 90, 135)
    repeats: Annotated[int, Field(strict=True, ge=1)] = 1
    # Timing needs whole cycles of steady current on both sides of the fault.
    prefault_ms: Annotated[Number, Field(ge=60, le=MAX_FAULT_MS)] = 100
    postfault_ms: Annotated[Number, Field(ge=60, le=MAX_FAULT_MS)] = 100
    max_fault_ms: Annotated[Positive, Field(le=MAX_FAULT_MS)] = 2000
    atp: AtpCommand | None = None


class Case(Table):
    """A fault's place, the state of the breakers, and what should then happen.

    An arc in `zone` lights every sensor that sees it; `light` names sensors to flash. The signals
    in `asserts` must be on at some time in the shot, and those in `never` at none.
    """

    bus: BusName
    failed_breakers: tuple[BreakerName, ...] = ()
    opens: tuple[BreakerName, ...] | None = None
    schemes: tuple[SchemeName, ...] = ()
    faults: Faults | None = None
    currents: Currents | None = None
    angles_deg: Annotated[tuple[Number, ...], Field(min_length=1)] | None = None
    max_fault_ms: Annotated[Positive, Field(le=MAX_FAULT_MS)] | None = None
    waveform: Waveform | None = None
    zone: ZoneName | None = None
    light: tuple[SensorName, ...] = ()
    load_only: bool = False
    broken_fibre: SensorName | None = None
    asserts: tuple[SignalName, ...] = ()
    never: tuple[SignalName, ...] = ()

    @property
    def is_an_arc(self) -> bool:
        """Whether its clearing times count towards the energy at its bus."""
        return not self.load_only

    @model_validator(mode="after")
    def _a_failed_breaker_stays_shut(self) -> Self:
        if both := set(self.failed_breakers) & set(self.opens or ()):
            raise ValueError(f"{', '.join(sorted(both))} cannot both fail and open; choose one")
        return self


class CommissioningTest(Case):
    """A case that `[commissioning]` generates: one `kind` of test, on one sensor."""

    kind: TestKind
    sensor: str

    @property
    def is_an_arc(self) -> bool:
        """Only such a test stands for a real fault, and so counts towards the energy."""
        return self.kind == "light and current"


class Recorded(Table):
    """A shot that was made without us, and the file that each device has of it."""

    id: Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]
    scheme: SchemeName | None = None
    case: CaseName | None = None
    fault: FaultType | None = None
    current: Current | None = None
    fault_number: Annotated[int, Field(strict=True, ge=1)] = 1
    files: Annotated[dict[DeviceName, str], Field(min_length=1)]


class Scoped(Table):
    """Applies to the schemes and cases named; naming none means all."""

    schemes: tuple[SchemeName, ...] = ()
    cases: tuple[CaseName, ...] = ()

    def applies_to(self, scheme: str, case: str | None) -> bool:
        in_scheme = not self.schemes or scheme in self.schemes
        return in_scheme and (not self.cases or case in self.cases)


class Interval(Scoped):
    start: EventName = Field(INCEPTION, alias="from")
    end: EventName = Field(alias="to")

    @property
    def ends_with_current(self) -> bool:
        return self.end.rpartition(".")[2] == CLEARED

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.start == self.end:
            raise ValueError(f"starts and ends at '{self.end}'; name two events")
        return self


class Limit(Scoped):
    """With `one_clock`, the verdict is inconclusive unless one device saw both events."""

    interval: IntervalName
    min_ms: Number | None = None
    max_ms: Number | None = None
    one_clock: bool = False

    def __str__(self) -> str:
        if self.min_ms is None or self.max_ms is None:
            return (
                f"at most {self.max_ms:g} ms"
                if self.min_ms is None
                else f"at least {self.min_ms:g} ms"
            )
        return f"{self.min_ms:g} to {self.max_ms:g} ms"

    @model_validator(mode="after")
    def _is_a_window(self) -> Self:
        if self.min_ms is None and self.max_ms is None:
            raise ValueError("give min_ms, max_ms or both")
        if self.min_ms is not None and self.max_ms is not None and self.min_ms > self.max_ms:
            raise ValueError("min_ms is above max_ms; swap them")
        return self
