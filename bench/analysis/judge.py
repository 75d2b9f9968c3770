"""The checks of one shot: was the fault cleared, by the right breaker, within the limits?"""

from collections.abc import Iterator, Mapping

from bench.analysis.bounds import Bounds
from bench.analysis.stopping import NOT_CLEARED, stopped_by_the_bench
from bench.analysis.timeline import Absent, Timeline
from bench.config import Lab
from bench.config.names import CLEARED, INCEPTION
from bench.config.plan import Limit
from bench.results import Check, Verdict
from bench.shots import Shot

Times = Mapping[str, Bounds | Absent]

# Only a trip on light is quicker. Seconds that are read as milliseconds are, too.
_QUICKEST_MS = 1.0


def take_intervals(lab: Lab, shot: Shot, timeline: Timeline) -> dict[str, Bounds | Absent]:
    times: dict[str, Bounds | Absent] = {}
    for name, interval in lab.intervals.items():
        if interval.applies_to(shot.scheme, shot.case):
            times[name] = timeline.between(interval.start, interval.end)
            if interval.ends_with_current and isinstance(times[name], Bounds):
                times[name] = stopped_by_the_bench(lab, shot, timeline, interval.end) or times[name]
    return times


def judge(lab: Lab, shot: Shot, timeline: Timeline, times: Times) -> Iterator[Check]:
    yield from _clearing(lab, shot, times)
    yield from _selectivity(lab, shot, timeline)
    for limit in lab.limits:
        if limit.applies_to(shot.scheme, shot.case) and limit.interval in times:
            yield _two_clocks(lab, limit, timeline, times) or _limit(limit, times[limit.interval])
    yield from _levels(lab, shot, timeline)
    for name, time in times.items():
        if isinstance(time, Absent) and time.verdict == Verdict.ERROR:
            yield Check(name=name, verdict=Verdict.ERROR, message=time.reason)


def _clearing(lab: Lab, shot: Shot, times: Times) -> Iterator[Check]:
    for_energy = {
        bus.duration.interval
        for name, bus in lab.buses.items()
        if bus.has_equipment and (bus.duration.from_bus or name) == shot.bus
    }
    if shot.case and not lab.cases[shot.case].is_an_arc:
        return
    for name, time in times.items():
        if name not in for_energy and not lab.intervals[name].ends_with_current:
            continue
        if isinstance(time, Bounds) and time.ms < _QUICKEST_MS and not shot.light:
            message = f"{name} {time.as_time()} is too quick for a relay; check the file's unit"
            yield Check(name=CLEARED, verdict=Verdict.INCONCLUSIVE, message=message)
        elif isinstance(time, Bounds):
            yield Check(name=CLEARED, verdict=Verdict.PASS, message=f"{name} {time.as_time()}")
        elif time.verdict == Verdict.FAIL and not time.reason.startswith(NOT_CLEARED):
            yield Check(name=CLEARED, verdict=time.verdict, message=f"{NOT_CLEARED}: {time.reason}")
        else:
            yield Check(name=CLEARED, verdict=time.verdict, message=time.reason)


def _selectivity(lab: Lab, shot: Shot, timeline: Timeline) -> Iterator[Check]:
    case = lab.cases[shot.case] if shot.case else None
    if case is None or case.opens is None:
        return
    faults = [
        fault
        for name in lab.breakers
        for fault in (
            _should_open(lab, name, timeline)
            if name in case.opens
            else _should_hold(lab, name, timeline, failed=name in case.failed_breakers)
        )
    ]
    yield from faults
    if not faults:
        unseen = [n for n, one in lab.breakers.items() if not (lab.trip_signal(n) or one.opened)]
        others = f"; no signal shows {' or '.join(unseen)}" if unseen else ", and no other"
        opened = f"{' and '.join(case.opens)} opened" if case.opens else "none opened"
        message = opened + (others if case.opens or unseen else "")
        yield Check(name="selectivity", verdict=Verdict.PASS, message=message)


def _should_open(lab: Lab, name: str, timeline: Timeline) -> Iterator[Check]:
    if absent := timeline.absence(lab.breakers[name].opened or lab.trip_signal(name) or ""):
        message = f"{name} should have opened, but {absent.reason}"
        yield Check(name="selectivity", verdict=absent.verdict, message=message)


def _should_hold(lab: Lab, name: str, timeline: Timeline, *, failed: bool) -> Iterator[Check]:
    signals = (None if failed else lab.trip_signal(name), lab.breakers[name].opened)
    absences = {signal: timeline.absence(signal) for signal in signals if signal}
    if came := next((signal for signal, absent in absences.items() if absent is None), None):
        time = timeline.between(INCEPTION, came)
        when = f" at {time.as_time()}" if isinstance(time, Bounds) else ""
        what = "should have failed to open" if failed else "should have stayed closed (overtrip)"
        message = f"{name} {what}: {came} asserted{when}"
        yield Check(name="selectivity", verdict=Verdict.FAIL, message=message)
        return
    for absent in absences.values():
        if absent and absent.verdict != Verdict.FAIL:
            message = f"{name} should have stayed closed, and {absent.reason}"
            yield Check(name="selectivity", verdict=absent.verdict, message=message)


def _levels(lab: Lab, shot: Shot, timeline: Timeline) -> Iterator[Check]:
    case = lab.cases[shot.case] if shot.case else None
    for signal in (*case.asserts, *case.never) if case else ():
        wanted, absent = bool(case and signal in case.asserts), timeline.absence(signal)
        if timeline.is_ever_on(signal) or absent is None:
            verdict = Verdict.PASS if wanted else Verdict.FAIL
            message = f"{signal} is asserted" + ("" if wanted else ", and should not be")
        else:
            stayed_off = absent.verdict == Verdict.FAIL and not wanted
            verdict, message = Verdict.PASS if stayed_off else absent.verdict, absent.reason
        yield Check(name=signal, verdict=verdict, message=message)


def _two_clocks(lab: Lab, limit: Limit, timeline: Timeline, times: Times) -> Check | None:
    """Clocks on SNTP may be further apart than a 2 ms time is long, whatever they report."""
    interval, time = lab.intervals[limit.interval], times[limit.interval]
    if not limit.one_clock or (isinstance(time, Absent) and time.verdict != Verdict.INCONCLUSIVE):
        return None
    # The inception of the current says nothing of when a flash came.
    from_a_flash = interval.start != INCEPTION or not lab.commissioning
    if from_a_flash and timeline.on_one_clock(interval.start, interval.end):
        return None
    start = interval.start if from_a_flash else "the flash"
    message = (
        f"no one clock saw both {start} and {interval.end}; wire a photodiode or the flash's "
        "trigger to the test set that times the trip, or use the light channel of the relay's "
        "own record, and name that signal"
    )
    return Check(name=limit.interval, verdict=Verdict.INCONCLUSIVE, message=message)


def _limit(limit: Limit, time: Bounds | Absent) -> Check:
    if isinstance(time, Absent):
        return Check(name=limit.interval, verdict=time.verdict, message=time.reason)
    if limit.min_ms is None and time.latest_ms < 0:
        message = f"{time.as_time()}: it ended before it began; if it may, give a negative min_ms"
        return Check(name=limit.interval, verdict=Verdict.FAIL, message=message)
    low_ms = -float("inf") if limit.min_ms is None else limit.min_ms
    high_ms = float("inf") if limit.max_ms is None else limit.max_ms
    if low_ms <= time.earliest_ms and time.latest_ms <= high_ms:
        verdict, relation = Verdict.PASS, "meets"
    elif time.latest_ms < low_ms or time.earliest_ms > high_ms:
        verdict, relation = Verdict.FAIL, "breaks"
    else:
        verdict, relation = Verdict.INCONCLUSIVE, "straddles"
    message = f"{time.as_time()} {relation} the limit of {limit}"
    return Check(name=limit.interval, verdict=verdict, message=message)
