"""The results, grouped as the page's sections show them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import accumulate

from bench.config import Lab
from bench.report.scales import Scale
from bench.results import DurationPart, Energy, Results, ShotResult, Statistic


@dataclass(frozen=True)
class Answer:
    """The schemes at one bus that has times of its own."""

    bus: str
    rows: list[Energy]
    time_scale: Scale
    energy_scale: Scale


@dataclass(frozen=True)
class Breakdown:
    """A duration as named pieces, each with the time at which it starts."""

    row: Energy
    shot: ShotResult | None
    pieces: list[tuple[DurationPart, float]]


@dataclass(frozen=True)
class Spread:
    statistic: Statistic
    values_ms: list[float]


@dataclass(frozen=True)
class ClockQuality:
    device: str
    reference: str
    least_ms: float
    most_ms: float
    uncertainty_ms: float
    ties: list[str]


def answers(lab: Lab, results: Results) -> list[Answer]:
    by_bus: dict[str, list[Energy]] = defaultdict(list)
    for row in results.energy:
        by_bus[row.bus].append(row)
    own = {bus: rows for bus, rows in by_bus.items() if not lab.buses[bus].duration.from_bus}
    return [
        Answer(
            bus,
            rows,
            Scale.covering(row.duration_ms for row in rows),
            Scale.covering(row.e_cal_cm2 for row in rows),
        )
        for bus, rows in (own or by_bus).items()
    ]


def worst_elsewhere(results: Results, shown: Iterable[Answer]) -> list[Energy]:
    """The worst scheme at each bus that has no answer of its own. No number is worst of all."""
    buses = {answer.bus for answer in shown}
    rows = (row for row in results.energy if row.bus not in buses)
    worst = {row.bus: row for row in sorted(rows, key=lambda row: row.e_cal_cm2 or math.inf)}
    return [worst[bus] for bus in sorted(worst)]


def breakdowns(results: Results, rows: Iterable[Energy]) -> list[Breakdown]:
    shots = {shot.id: shot for shot in results.shots}
    return [
        Breakdown(
            row,
            shots.get(governing.shot or ""),
            list(
                zip(
                    row.breakdown,
                    accumulate((p.ms for p in row.breakdown), initial=0.0),
                    strict=False,
                )
            ),
        )
        for row in rows
        if (governing := row.reduced if row.governs == "reduced" else row.full)
    ]


def spreads(results: Results, interval: str | None) -> list[Spread]:
    values_ms: dict[object, list[float]] = defaultdict(list)
    for shot in results.shots:
        if interval in shot.intervals:
            values_ms[shot.scheme, shot.case, shot.fault].append(shot.intervals[interval].ms)
    return [
        Spread(one, values_ms[one.scheme, one.case, one.fault])
        for one in results.statistics
        if one.interval == interval
    ]


def clock_quality(results: Results) -> list[ClockQuality]:
    by_pair = defaultdict(list)
    for shot in results.shots:
        for clock in shot.clocks:
            by_pair[clock.device, clock.reference].append(clock)
    return [
        ClockQuality(
            *pair,
            least_ms=min(clock.ms for clock in clocks),
            most_ms=max(clock.ms for clock in clocks),
            uncertainty_ms=max(clock.uncertainty_ms for clock in clocks),
            ties=list(dict.fromkeys(tie for clock in clocks for tie in clock.ties)),
        )
        for pair, clocks in by_pair.items()
    ]


def shots_by_text(
    results: Results, texts: Callable[[ShotResult], Iterable[str]]
) -> dict[str, list[str]]:
    """Each text once, with the shots that have it."""
    found: dict[str, list[str]] = defaultdict(list)
    for shot in results.shots:
        for text in dict.fromkeys(texts(shot)):
            found[text].append(shot.id)
    return found


def cautions(results: Results) -> dict[str, str]:
    """Each flag and PPE warning once, with the buses and schemes that it concerns."""
    found: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in results.energy:
        for text in (*row.flags, *(row.ppe.warnings if row.ppe else ())):
            found[text][row.bus].append(row.scheme)
    return {
        text: ", ".join(
            f"bus {bus}"
            + (f" ({', '.join(schemes)})" if len(schemes) < len(results.schemes) else "")
            for bus, schemes in places.items()
        )
        for text, places in found.items()
    }
