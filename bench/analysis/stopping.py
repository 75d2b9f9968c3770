"""What stopped a fault's current: a breaker, or something that a real arc could not count on."""

from collections.abc import Iterator

from bench.analysis.bounds import Bounds
from bench.analysis.timeline import Absent, Timeline
from bench.config import Lab
from bench.config.names import CLEARED, INCEPTION
from bench.results import Verdict
from bench.shots import Shot

NOT_CLEARED = "not cleared"

# A test set stops within a contact's delay and half a cycle of the trip.
_QUICKEST_BREAKER_MS = 20.0
_SLOW = 2


def stopped_by_the_bench(lab: Lab, shot: Shot, timeline: Timeline, end: str) -> Absent | None:
    """A test set that switches off looks, in the record, just like a breaker that opens."""
    stopped = timeline.between(INCEPTION, end)
    if isinstance(stopped, Absent):
        return None
    said = f"{NOT_CLEARED}: the current stopped after {stopped.ms:.0f} ms"
    if shot.max_fault_ms and stopped.latest_ms >= shot.max_fault_ms - 500 / lab.frequency_hz:
        return Absent(f"{said}, when the test set ended the shot", Verdict.FAIL)
    able = _able_breakers(lab, shot)
    trips = [lab.trip_signal(name) or lab.breakers[name].opened for name in able]
    excuses = [_why_it_did_not_clear(lab, name, timeline, end) for name in able]
    if able and all(excuses):
        if doubt := next((one for one in excuses if one and one.verdict != Verdict.FAIL), None):
            return Absent(f"nothing shows what stopped the current: {doubt.reason}", doubt.verdict)
        return Absent(f"{said}, but no breaker that could open was tripped by then", Verdict.FAIL)
    if not any(trips) and lab.signals and all(_never_came(timeline, one) for one in lab.signals):
        return Absent(f"{said}, but no signal ever asserted", Verdict.FAIL)
    return None


def _why_it_did_not_clear(lab: Lab, breaker: str, timeline: Timeline, end: str) -> Absent | None:
    """None if the breaker may be what stopped the current."""
    trip = lab.trip_signal(breaker)
    if not (signal := trip or lab.breakers[breaker].opened):
        return None
    absent = timeline.absence(signal)
    if absent and (absent.verdict == Verdict.FAIL or timeline.is_ever_on(signal)):
        return absent
    # Only a trip must come first: an auxiliary contact may well move after the current stops.
    lead = timeline.between(signal, end)
    if not (trip and isinstance(lead, Bounds)):
        return None
    if lead.latest_ms < 0:
        return Absent(f"{trip} came too late", Verdict.FAIL)
    rated_ms = lab.breakers[breaker].interrupting_ms
    if lead.latest_ms < min(rated_ms / 2, rated_ms - 500 / lab.frequency_hz, _QUICKEST_BREAKER_MS):
        reason = (
            f"it stopped {lead.ms:.0f} ms after {trip}, too soon for {breaker}; if a test set "
            "stopped it, time the trip in place of the clearing, and name duration.breaker"
        )
        return Absent(reason, Verdict.INCONCLUSIVE)
    return None


def late_interruption(lab: Lab, shot: Shot, timeline: Timeline) -> Iterator[str]:
    """A caution if the current outlasted every tripped breaker by far."""
    trips = {name: lab.trip_signal(name) for name in _able_breakers(lab, shot)}
    leads = {name: timeline.between(trip, CLEARED) for name, trip in trips.items() if trip}
    leads_ms = {name: lead.ms for name, lead in leads.items() if isinstance(lead, Bounds)}
    slow = (ms > _SLOW * lab.breakers[name].interrupting_ms for name, ms in leads_ms.items())
    if leads_ms and len(leads) == len(trips) and all(slow):
        yield (
            f"the current stopped over {_SLOW} times the breaker's time after the last trip; "
            "if that breaker did not stop it, the arc may last longer"
        )


def _able_breakers(lab: Lab, shot: Shot) -> list[str]:
    failed = lab.cases[shot.case].failed_breakers if shot.case else ()
    return [name for name in lab.breakers if name not in failed]


def _never_came(timeline: Timeline, signal: str) -> bool:
    absent = timeline.absence(signal)
    return absent is not None and absent.verdict == Verdict.FAIL
