"""`results.json`: the one record that feeds every report."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel

from arcflash import Basis, Method, Ppe
from bench.shots import Shot

RESULTS_FORMAT = 1
DIAGNOSIS = "diagnosis"
"""The name of the check that says which defect is likely behind a failed commissioning test."""


RaceKind = Literal["blocking", "grading", "breaker_failure"]


class Verdict(StrEnum):
    """From best to worst. `error` means that the bench failed, not the relay."""

    PASS = "pass"
    INCONCLUSIVE = "inconclusive"
    FAIL = "fail"
    ERROR = "error"

    @staticmethod
    def worst(verdicts: Iterable["Verdict"]) -> "Verdict":
        return max(verdicts, key=list(Verdict).index, default=Verdict.PASS)


class Time(BaseModel):
    """The true value lies within `ms ± uncertainty_ms`."""

    ms: float
    uncertainty_ms: float

    @property
    def shortest_ms(self) -> float:
        return self.ms - self.uncertainty_ms

    @property
    def longest_ms(self) -> float:
        return self.ms + self.uncertainty_ms

    def __str__(self) -> str:
        # Rounded for people, and widened by what the rounding moved.
        shown_ms = round(self.ms, 1)
        wide_ms = math.ceil((self.uncertainty_ms + abs(shown_ms - self.ms)) * 10 - 1e-6) / 10
        return f"{shown_ms:.1f} ± {wide_ms:.1f} ms"


class Interval(Time):
    basis: Basis


class DurationPart(Interval):
    name: str


class Step(Time):
    """One link of the chain of events that ended a fault."""

    start: str
    end: str


class Event(Time):
    """Counted from `origin`: the inception or, with no tie to that, a device's first evidence."""

    name: str
    change: str
    device: str
    origin: str


class Race(Time):
    """The delay that a timer needed in one shot, if it was not to run out.

    With a `doubt`, it needed at least this much, and the shot cannot say how much more.
    """

    relay: str
    kind: RaceKind
    doubt: str = ""


class Quench(BaseModel):
    """A quenching device that operated, and the times from inception to that and to its command."""

    device: str
    fired: Interval
    operated: Interval


class ClockOffset(Time):
    """How far the device's clock was ahead of `reference`, and what ties it to the others."""

    device: str
    reference: str
    ties: list[str]


class Check(BaseModel):
    name: str
    verdict: Verdict
    message: str


class ShotResult(Shot):
    """`missing` says why an interval could not be given. `rms_a` is each record's fault current.

    `never_ended` names those of them where the evidence shows that the event did not come.
    `ran_out` names the timers, such as `IED_A.time_overcurrent`, that a trip waited for.
    `cautions` are the findings that bear on an energy.
    """

    verdict: Verdict
    basis: Basis
    intervals: dict[str, Interval] = {}
    missing: dict[str, str] = {}
    never_ended: list[str] = []
    checks: list[Check] = []
    steps: list[Step] = []
    races: list[Race] = []
    ran_out: list[str] = []
    quench: Quench | None = None
    events: list[Event] = []
    clocks: list[ClockOffset] = []
    rms_a: dict[str, float] = {}
    current_lasted: Interval | None = None
    current_lasted_at_least_ms: float = 0
    records_without_fault: list[str] = []
    later_faults: int = 0
    emulated_breaker: str | None = None
    cautions: list[str] = []
    findings: list[str] = []
    goose_findings: list[str] = []
    sha256: dict[str, str] = {}


class Statistic(BaseModel):
    """One interval over like shots. `absent` counts those of them that do not have it."""

    scheme: str
    case: str | None
    fault: str | None
    interval: str
    shots: int
    absent: int
    min_ms: float
    mean_ms: float
    max_ms: float
    spread_ms: float
    uncertainty_ms: float


class ArcingCase(BaseModel):
    """The result at the full or the reduced arcing current. `shot` gave the duration."""

    iarc_ka: float
    duration_ms: float
    e_cal_cm2: float
    afb_mm: float
    shot: str | None


class CaseEnergy(BaseModel):
    case: str
    duration_ms: float | None
    e_cal_cm2: float | None


class Energy(BaseModel):
    """The worst case at a bus under a scheme. Unless `status` is `calculated`, it has no numbers.

    `in_hand_ms` is how much longer the arc may last before `ppe.next_step_cal_cm2`.
    `parts` add up to the duration; `breakdown` divides them further, by the events of the shot.
    """

    scheme: str
    bus: str
    method: Method
    status: Literal["calculated", "not cleared", "no valid shot", "unfinished"]
    duration_ms: float | None = None
    e_cal_cm2: float | None = None
    afb_mm: float | None = None
    distance_mm: float | None = None
    basis: Basis | None = None
    parts: list[DurationPart] = []
    breakdown: list[DurationPart] = []
    governs: Literal["full", "reduced"] | None = None
    full: ArcingCase | None = None
    reduced: ArcingCase | None = None
    capped: bool = False
    ppe: Ppe | None = None
    in_hand_ms: float | None = None
    by_case: list[CaseEnergy] = []
    without_quencher: "Energy | None" = None
    flags: list[str] = []


class SchemeVerdict(BaseModel):
    """`shots` counts them by verdict. A scheme whose times are only declared has no verdict."""

    scheme: str
    verdict: Verdict | None
    shots: dict[Verdict, int]


class Margin(BaseModel):
    """A timer against the most that any shot needed, and the shortest setting that is safe.

    `energy` is what that setting would give at each bus where it changes anything. With a `doubt`
    there is no safe setting, and the margin is at most the one given.
    """

    scheme: str
    relay: str
    kind: RaceKind
    shots: int
    worst_shot: str
    setting_ms: float
    needed_ms: float
    margin_ms: float
    safe_ms: float | None
    doubt: str = ""
    energy: list[Energy] = []


class Difference(Time):
    """How much longer `interval` is under `slower`, on average over pairs of like shots."""

    interval: str
    case: str | None
    slower: str
    faster: str
    pairs: int
    significant: bool


class LargestPart(Time):
    scheme: str
    bus: str
    name: str
    share: float


class Advice(BaseModel):
    margins: list[Margin] = []
    differences: list[Difference] = []
    largest_parts: list[LargestPart] = []


class TimeAgainstLimit(Time):
    """The slowest of a test's shots. If `inside_relay`, it leaves out the output contact."""

    inside_relay: bool
    interval: str
    limit: str
    verdict: Verdict


class TestResult(BaseModel):
    """One commissioning test. With no verdict it was not made, and `messages` says why.

    `untimed` has the limit of each interval that some shot did not give.
    """

    sensor: str
    kind: str
    verdict: Verdict | None
    shots: int = 0
    times: list[TimeAgainstLimit] = []
    untimed: dict[str, str] = {}
    messages: list[str] = []


class Results(BaseModel):
    format: int = RESULTS_FORMAT
    name: str
    simulated: bool
    verdict: Verdict
    checks: list[Check] = []
    notices: list[str] = []
    schemes: list[SchemeVerdict] = []
    energy: list[Energy] = []
    advice: Advice = Advice()
    commissioning: list[TestResult] = []
    statistics: list[Statistic] = []
    shots: list[ShotResult] = []
