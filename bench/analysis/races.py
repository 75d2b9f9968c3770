"""Timers in one shot: how near each came to running out, and which of them a trip waited for."""

from collections.abc import Iterator

from bench.analysis.bounds import Bounds
from bench.analysis.timeline import Timeline
from bench.config import Lab
from bench.config.names import CLEARED, FALLS
from bench.results import Race, RaceKind, Verdict
from bench.shots import Shot

# A timer may end this much early, by a relay's rounding to its scan.
_EARLY_MS = 1.0


def races(lab: Lab, shot: Shot, timeline: Timeline) -> Iterator[Race]:
    case = lab.cases[shot.case] if shot.case else None
    if case is None or not case.opens or not case.is_an_arc:
        return
    for name, relay in lab.relays.items():
        if relay.trips in case.opens:
            yield from _breaker_failure(lab, shot, name, timeline)
        elif relay.trips and relay.trips not in case.failed_breakers:
            yield from _backup(lab, shot, name, timeline)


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


def _backup(lab: Lab, shot: Shot, name: str, timeline: Timeline) -> Iterator[Race]:
    """The longest that a relay which should hold was picked up and not blocked."""
    relay, timer = lab.relays[name], lab.settings(shot.scheme, name).time_overcurrent
    pickup, block = relay.signals.pickup, relay.signals.block
    if timer is None or timer.delay_ms is None or pickup is None:
        return
    absent = timeline.absence(pickup)
    if absent and absent.verdict == Verdict.FAIL:
        return  # It never picked up.
    held, arrival = _time(timeline, pickup, pickup + FALLS), _time(timeline, pickup, block)
    in_time = arrival and (held is None or arrival.ms <= held.ms)
    trip = lab.trip_signal(relay.trips or "")
    doubt = ""
    if trip and timeline.absence(trip) is None and not in_time:
        doubt = "it tripped, which cut its own pickup short"
    elif held is None:
        doubt = absent.reason if absent else "it was still picked up when its record ended"
    if block and arrival and in_time:
        # The race is run again when the fault goes, should the block fall before the pickup.
        release = _time(timeline, block + FALLS, pickup + FALLS) or arrival
        yield _race(name, "blocking", max(arrival, release, key=lambda t: t.latest_ms), doubt)
    elif block and _should_be_blocked(lab, shot, name):
        yield _race(name, "blocking", held, "the block never came; mend that first")
    else:
        yield _race(name, "grading", held, doubt)


def _should_be_blocked(lab: Lab, shot: Shot, name: str) -> bool:
    """Whether a relay whose breaker should open is linked to block this one."""
    opens = lab.cases[shot.case or ""].opens or ()
    blocks = (link for link in lab.links_of(shot.scheme) if link.target == f"{name}.block")
    return any(lab.relays[link.sender].trips in opens for link in blocks)


def _breaker_failure(lab: Lab, shot: Shot, name: str, timeline: Timeline) -> Iterator[Race]:
    relay, timer = lab.relays[name], lab.settings(shot.scheme, name).breaker_failure
    if timer is None or relay.trips is None or relay.signals.trip is None:
        return
    end = lab.breakers[relay.trips].opened if timer.pickup_a is None else CLEARED
    if end is None:
        return
    needed = _time(timeline, relay.signals.trip, end)
    if needed and end == CLEARED:
        # A one-cycle filter takes up to a cycle to show that the current has gone.
        needed += Bounds(0, 1000 / lab.frequency_hz)
    yield _race(
        name, "breaker_failure", needed, "" if needed else "its breaker was not seen to open"
    )


def _race(relay: str, kind: RaceKind, needed: Bounds | None, doubt: str) -> Race:
    time = (needed or Bounds.around(0)).as_time()
    return Race(**time.model_dump(), relay=relay, kind=kind, doubt=doubt)


def _time(timeline: Timeline, start: str | None, end: str | None) -> Bounds | None:
    time = timeline.between(start, end) if start and end else None
    return time if isinstance(time, Bounds) else None
