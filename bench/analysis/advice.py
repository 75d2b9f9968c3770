"""What the measurements say should change: settings, the choice of scheme, the slowest part."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from bench.analysis.energy import energies
from bench.analysis.pairs import paired
from bench.config import Lab
from bench.results import (
    Advice,
    Difference,
    Energy,
    Interval,
    LargestPart,
    Margin,
    Race,
    RaceKind,
    ShotResult,
    Verdict,
)

# With fewer like shots than this, their spread says too little about the next one.
_ENOUGH_SHOTS = 4


def advise(lab: Lab, shots: Sequence[ShotResult], energy: Sequence[Energy]) -> Advice:
    valid = [shot for shot in shots if shot.verdict != Verdict.ERROR]
    return Advice(
        margins=list(_margins(lab, shots, energy)),
        differences=list(_differences(lab, valid)),
        largest_parts=[
            _largest_part(row)
            for row in energy
            if row.breakdown and not lab.buses[row.bus].duration.from_bus
        ],
    )


def _margins(lab: Lab, shots: Sequence[ShotResult], energy: Sequence[Energy]) -> Iterator[Margin]:
    by_timer: dict[tuple[str, str, str], list[tuple[Race, ShotResult]]] = defaultdict(list)
    for shot in shots:
        for race in shot.races:
            by_timer[shot.scheme, race.relay, _element(race.kind)].append((race, shot))
    for (scheme, relay, element), runs in by_timer.items():
        worst, shot = max(runs, key=lambda run: (bool(run[0].doubt), run[0].longest_ms))
        own = [one for one in shots if one.scheme == scheme]
        doubt = worst.doubt and f"in shot {shot.id} {worst.doubt}"
        if spoilt := next((one for one in own if one.verdict == Verdict.ERROR), None):
            doubt = doubt or f"shot {spoilt.id} had a bench error"
        needed_ms = max(race.longest_ms for race, _ in runs)
        setting_ms = getattr(lab.settings(scheme, relay), element).delay_ms
        safe_ms = max(math.ceil(needed_ms + _allowance_ms(lab, runs)), 0)
        timer = f"{relay}.{element}"
        yield Margin(
            scheme=scheme,
            relay=relay,
            kind=worst.kind,
            shots=len(runs),
            worst_shot=shot.id,
            setting_ms=setting_ms,
            needed_ms=round(needed_ms, 4),
            margin_ms=round(setting_ms - needed_ms, 4),
            safe_ms=None if doubt else safe_ms,
            doubt=doubt,
            energy=[] if doubt else _energy_with(lab, own, energy, timer, safe_ms - setting_ms),
        )


def _allowance_ms(lab: Lab, runs: Sequence[tuple[Race, ShotResult]]) -> float:
    """How much worse than the worst the next shot may be: the widest spread among like shots."""
    alike_ms = defaultdict(list)
    for race, shot in runs:
        alike_ms[race.kind, shot.case, shot.fault, shot.current_ka].append(race.ms)
    cycle_ms = 1000 / lab.frequency_hz
    # A race that ends with the current may slip to its next zero.
    least_ms = cycle_ms / 2 if any(race.kind == "grading" for race, _ in runs) else cycle_ms / 4
    if min(map(len, alike_ms.values())) < _ENOUGH_SHOTS:
        least_ms = cycle_ms
    return max(least_ms, *(max(ms) - min(ms) for ms in alike_ms.values()))


def _element(kind: RaceKind) -> str:
    return kind if kind == "breaker_failure" else "time_overcurrent"


def _energy_with(
    lab: Lab, shots: Sequence[ShotResult], now: Sequence[Energy], timer: str, change_ms: float
) -> list[Energy]:
    """The energies that differ once every shot that waited for `timer` takes `change_ms` more."""
    # The current stops only at a zero, so up to half a cycle of any gain may be lost.
    shift_ms = change_ms + 500 / lab.frequency_hz
    if change_ms <= 0 <= shift_ms:
        return []
    timed = {bus.duration.interval for bus in lab.buses.values()}

    def later(time: Interval) -> Interval:
        return time.model_copy(update={"ms": time.ms + shift_ms})

    def shifted(shot: ShotResult) -> ShotResult:
        if timer not in shot.ran_out:
            return shot
        moved = {name: later(time) for name, time in shot.intervals.items() if name in timed}
        return shot.model_copy(
            update={
                "intervals": shot.intervals | moved,
                "current_lasted": shot.current_lasted and later(shot.current_lasted),
                "current_lasted_at_least_ms": shot.current_lasted_at_least_ms + shift_ms,
                "steps": [],
            }
        )

    then = energies(lab, [shifted(shot) for shot in shots], finished=True)
    return [
        new
        for old, new in zip(now, then, strict=True)
        if old.e_cal_cm2
        and new.e_cal_cm2 not in (None, old.e_cal_cm2)
        and not lab.buses[new.bus].duration.from_bus
    ]


def _differences(lab: Lab, shots: Sequence[ShotResult]) -> Iterator[Difference]:
    """In each case, every scheme against the next faster one."""
    interval = lab.headline_interval
    by_case: dict[str | None, dict[str, list[ShotResult]]] = defaultdict(lambda: defaultdict(list))
    for shot in shots:
        if interval in shot.intervals and not shot.quench:
            by_case[shot.case][shot.scheme].append(shot)
    for by_scheme in by_case.values() if interval else ():
        found = {
            pair: difference
            for pair in combinations(by_scheme, 2)
            if (difference := _difference(interval or "", *map(by_scheme.__getitem__, pair)))
        }
        wins = {name: sum(one.faster == name for one in found.values()) for name in by_scheme}
        for a, b in pairwise(sorted(by_scheme, key=wins.__getitem__)):
            yield from filter(None, [found.get((a, b)) or found.get((b, a))])


def _difference(
    interval: str, first: Sequence[ShotResult], second: Sequence[ShotResult]
) -> Difference | None:
    """Unlike faults, and shots whose fault is not stated, are never compared."""
    found = paired(interval, [shot for shot in first if shot.fault], second)
    if found is None or found.pairs < 2:
        return None
    slower, faster = (first, second) if found.ms >= 0 else (second, first)
    return Difference(
        ms=abs(found.ms),
        uncertainty_ms=found.uncertainty_ms,
        interval=interval,
        case=first[0].case,
        slower=slower[0].scheme,
        faster=faster[0].scheme,
        pairs=found.pairs,
        significant=abs(found.ms) > found.uncertainty_ms,
    )


def _largest_part(row: Energy) -> LargestPart:
    part = max(row.breakdown, key=lambda part: part.ms)
    return LargestPart(
        **part.model_dump(exclude={"basis"}),
        scheme=row.scheme,
        bus=row.bus,
        share=round(part.ms / sum(one.ms for one in row.breakdown), 3),
    )
