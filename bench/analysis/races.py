"""Timers in one shot: how near each came to running out, and which of them a trip waited for."""

from collections.abc import Iterator

from bench.analysis.bounds import Bounds
from bench.analysis.timeline import Timeline
from bench.config import Lab
from bench.config.names import CLEARED, FALLS
from bench.results import Race, RaceKind
from bench.shots import Shot

# A timer may end this much early, by a relay's rounding to its scan.
_EARLY_MS = 1.0


def races(lab: Lab, shot: Shot, timeline: Timeline) -> Iterator[Race]:
    case = lab.cases[shot.case] if shot.case else None
    if case is None or not case.opens or not case.is_an_arc:
        return
    for name, relay in lab.relays.items():
        found = None
        if relay.trips in case.opens:
            found = _breaker_failure(lab, shot, name, timeline)
        elif relay.trips and relay.trips not in case.failed_breakers:
            found = _backup(lab, shot, name, timeline)
        if found:
            yield Race(**found[1].as_time().model_dump(), relay=name, kind=found[0])


def timers_run_out(lab: Lab, shot: Shot, timeline: Timeline) -> Iterator[str]:
    """Only those whose setting, if shortened, would certainly have shortened the fault."""
    opens = (lab.cases[shot.case].opens if shot.case else None) or ()
    if len(opens) != 1:
        return
    for name, relay in lab.relays.items():
        if relay.trips != opens[0] or not relay.signals.trip:
            continue
        timer, signals = lab.settings(shot.scheme, name).time_overcurrent, relay.signals
        waited = _time(timeline, signals.pickup, signals.trip)
        blocked = signals.block and timeline.is_ever_on(signals.block)
        delay_ms = timer.delay_ms if timer else None
        if (
            waited
            and delay_ms is not None
            and not blocked
            and waited.latest_ms > delay_ms - _EARLY_MS
        ):
            yield f"{name}.time_overcurrent"
            continue
        for link in lab.links_of(shot.scheme):
            told = _time(timeline, lab.relays[link.sender].signals.breaker_failure, signals.trip)
            if (link.receiver, link.output) == (name, "breaker_failure") and told and told.ms > 0:
                yield link.source


def _backup(lab: Lab, shot: Shot, name: str, timeline: Timeline) -> tuple[RaceKind, Bounds] | None:
    """The longest that a relay which should hold was picked up and not blocked."""
    timer, signals = lab.settings(shot.scheme, name).time_overcurrent, lab.relays[name].signals
    pickup, block = signals.pickup, signals.block
    if timer is None or timer.delay_ms is None or pickup is None:
        return None
    held = _time(timeline, pickup, pickup + FALLS)
    arrival = _time(timeline, pickup, block)
    if held is None:
        return None
    if block is None or arrival is None or arrival.ms > held.ms:
        return "grading", held
    # The race is run again when the fault goes, should the block fall before the pickup.
    release = _time(timeline, block + FALLS, pickup + FALLS) or arrival
    return "blocking", max(arrival, release, key=lambda time: time.latest_ms)


def _breaker_failure(
    lab: Lab, shot: Shot, name: str, timeline: Timeline
) -> tuple[RaceKind, Bounds] | None:
    relay, timer = lab.relays[name], lab.settings(shot.scheme, name).breaker_failure
    if timer is None or relay.trips is None:
        return None
    if timer.pickup_a is None:
        needed = _time(timeline, relay.signals.trip, lab.breakers[relay.trips].opened)
    else:
        # A one-cycle filter takes up to a cycle to show that the current has gone.
        stopped = _time(timeline, relay.signals.trip, CLEARED)
        needed = stopped + Bounds(0, 1000 / lab.frequency_hz) if stopped else None
    return ("breaker_failure", needed) if needed else None


def _time(timeline: Timeline, start: str | None, end: str | None) -> Bounds | None:
    time = timeline.between(start, end) if start and end else None
    return time if isinstance(time, Bounds) else None
