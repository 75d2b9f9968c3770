"""All the events of a shot on one timeline, and the time between any two of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from bench.analysis.bounds import Bounds, Constraints
from bench.analysis.clocks import Clocks, Zero
from bench.analysis.testimony import Edge, Testimony
from bench.config import Lab
from bench.config.devices import Sighting
from bench.config.names import CLEARED, FALLS, INCEPTION
from bench.results import Event, Verdict
from bench.runfolder import ClockReading


@dataclass(frozen=True)
class Absent:
    """Why there is no such time. The verdict is `fail` only if the evidence shows it never came."""

    reason: str
    verdict: Verdict


class Timeline:
    """`failed` says why a device that took part has no testimony."""

    def __init__(
        self,
        lab: Lab,
        testimonies: Mapping[str, Testimony],
        failed: Mapping[str, str],
        readings: Sequence[ClockReading],
    ) -> None:
        self._lab, self.testimonies, self._failed = lab, testimonies, failed
        self._facts = Constraints()
        self.clocks = Clocks(self._facts, list(testimonies.values()), readings)
        self.findings: list[str] = []
        self._seen_by: dict[str, str] = {}
        self._seers: dict[str, set[str]] = defaultdict(set)
        self._disputed: dict[str, Bounds] = {}
        for name, testimony in testimonies.items():
            if testimony.inception:
                self._seen_by.setdefault(INCEPTION, name)
                self._seers[INCEPTION].add(name)
            if testimony.fault and testimony.fault.cleared:
                self._place(f"{name}.{CLEARED}", testimony, testimony.fault.cleared)
                self._seers[CLEARED].add(name)
        for signal in lab.signals:
            self._place_signal(signal)

    def between(self, start: str, end: str) -> Bounds | Absent:
        """The time from one event to another. `cleared` is the last record's interruption."""
        starts, ends = self._instants(start), self._instants(end)
        if isinstance(ends, Absent):
            return ends
        if isinstance(starts, Absent):
            return starts
        spans = [[self._span(first, second) for second in ends] for first in starts]
        time = Bounds(
            min(max(span.earliest_ms for span in row) for row in spans),
            min(max(span.latest_ms for span in row) for row in spans),
        )
        if time.is_finite:
            return time
        clocks = " and ".join(dict.fromkeys(self._seen_by[event] for event in (*starts, *ends)))
        remedy = "name a signal that both see, or state each one's clock_error_ms"
        return Absent(f"nothing ties the clocks of {clocks}; {remedy}", Verdict.INCONCLUSIVE)

    def absence(self, event: str) -> Absent | None:
        """Why the event is not on the timeline; None if it is."""
        found = self._instants(event)
        return found if isinstance(found, Absent) else None

    def is_ever_on(self, signal: str) -> bool:
        """Whether the signal is asserted at any time in the shot, before the fault too."""
        traces = (testimony.traces[sighting] for sighting, testimony in self.witnesses(signal))
        return any(trace.initial or trace.edges for trace in traces)

    def on_one_clock(self, start: str, end: str) -> bool:
        """Whether a single device saw both events."""
        return not self._seers[start].isdisjoint(self._seers[end])

    def flowed_at_least_ms(self) -> float:
        """How long the fault current certainly lasted, whether or not it is seen to stop."""
        least_ms = [0.0]
        for name, one in self.testimonies.items():
            if one.fault:
                until = one.fault.cleared or Bounds.around(one.fault.seen_until_ms)
                least_ms.append((self._facts.between(INCEPTION, Zero(name)) + until).earliest_ms)
        return max(least_ms)

    def start_of(self, device: str) -> tuple[Bounds, str]:
        """When the device's evidence begins, and the origin that this counts from."""
        start = self._facts.between(INCEPTION, Zero(device))
        if start.is_finite:
            return start, INCEPTION
        starts = ((self._facts.between(Zero(one), Zero(device)), one) for one in self.testimonies)
        return next((start, f"start of {one}") for start, one in starts if start.is_finite)

    def events(self) -> list[Event]:
        events = []
        for name, change, device, time in self._sightings():
            start, origin = self.start_of(device)
            placed = (start + self.testimonies[device].with_drift(time)).as_time()
            events.append(
                Event(**placed.model_dump(), name=name, change=change, device=device, origin=origin)
            )
        if INCEPTION in self._seen_by:
            about = {"name": INCEPTION, "change": "fault begins", "origin": INCEPTION}
            events.append(Event(ms=0, uncertainty_ms=0, device=self._seen_by[INCEPTION], **about))
        return sorted(events, key=lambda event: (event.origin, event.ms))

    def witnesses(self, signal: str) -> Iterator[tuple[Sighting, Testimony]]:
        """The places where the signal could be read in this shot."""
        for sighting in self._lab.signals[signal]:
            testimony = self.testimonies.get(sighting.device)
            if testimony and sighting in testimony.traces:
                yield sighting, testimony

    def _sightings(self) -> Iterator[tuple[str, str, str, Bounds]]:
        for name, testimony in self.testimonies.items():
            if testimony.fault and testimony.fault.cleared:
                yield f"{name}.{CLEARED}", "fault current stops", name, testimony.fault.cleared
            for time, gocb_ref, change in testimony.state_changes:
                yield gocb_ref, change, name, time
        for signal in self._lab.signals:
            for sighting, testimony in self.witnesses(signal):
                for time, asserted in _edges(sighting, testimony):
                    yield signal, "asserts" if asserted else "falls", testimony.name, time
                break

    def _span(self, start: str, end: str) -> Bounds:
        exact = Bounds.around(0)
        span = self._facts.between(start, end)
        return span + self._disputed.get(end, exact) - self._disputed.get(start, exact)

    def _place(self, event: str, testimony: Testimony, time: Bounds) -> None:
        off_ms = self._facts.add(Zero(testimony.name), event, testimony.with_drift(time))
        first = self._seen_by.setdefault(event, testimony.name)
        self._seers[event].add(testimony.name)
        if off_ms:
            # One of the two is wrong, and nothing says which: the result must cover both.
            apart = time - self._facts.between(Zero(testimony.name), event)
            reach = apart.hull(Bounds.around(0))
            self._disputed[event] = reach.hull(self._disputed.get(event, reach))
            self.findings.append(
                f"{testimony.name} saw {event} at least {abs(off_ms):.2f} ms "
                f"{'later' if off_ms > 0 else 'sooner'} than {first} did; the uncertainty covers "
                "both. If that is its nature, state it as lag_ms"
            )
        elif first != testimony.name:
            for device in (first, testimony.name):
                self.clocks.ties[device].append(f"signal {event.removesuffix(FALLS)}")

    def _place_signal(self, signal: str) -> None:
        for sighting, testimony in self.witnesses(signal):
            start = self._facts.between(INCEPTION, Zero(testimony.name))
            edges = _edges(sighting, testimony)
            # What certainly came before the fault is no answer to it.
            after = [edge for edge in edges if (start + edge.time).latest_ms >= 0]
            if any(edge.asserted for edge in edges[: len(edges) - len(after)]):
                self.findings.append(f"{testimony.name} saw {signal} assert before the fault too")
            after = [edge for edge in after if not self._is_of_a_later_fault(testimony, edge)]
            for event, level in ((signal, True), (signal + FALLS, False)):
                first = next((edge for edge in after if edge.asserted == level), None)
                # A contact lags otherwise as it falls, so a second place counts only on demand.
                if first and (level or event not in self._seen_by or self._is_used(event)):
                    self._place(event, testimony, first.time)

    def _is_of_a_later_fault(self, testimony: Testimony, edge: Edge) -> bool:
        for other in self.testimonies.values():
            there = self._facts.between(Zero(other.name), Zero(testimony.name)) + edge.time
            if other.fault and there.earliest_ms > other.fault.next_fault_ms:
                return True
        return False

    def _is_used(self, event: str) -> bool:
        return any(event in (one.start, one.end) for one in self._lab.intervals.values())

    def _instants(self, event: str) -> list[str] | Absent:
        if event in self._seen_by:
            return [event]
        if event == INCEPTION:
            return Absent("no record or test set shows a fault's inception", Verdict.ERROR)
        if event.removesuffix(FALLS) in self._lab.signals:
            return self._why_no_edge(event.removesuffix(FALLS), falling=event.endswith(FALLS))
        device = event.rpartition(".")[0]
        faults = {
            name: testimony
            for name, testimony in self.testimonies.items()
            if testimony.fault and device in ("", name)
        }
        if not faults:
            shows = f"{device} has no record that shows" if device else "no record shows"
            return Absent(f"{shows} the fault current", Verdict.ERROR)
        for name, testimony in faults.items():
            if testimony.fault and not testimony.fault.cleared:
                lasted_ms = testimony.fault.seen_until_ms - testimony.anchor_ms
                reason = f"the fault still flows where the record of {name} ends"
                return Absent(f"not cleared: {reason}, after {lasted_ms:.0f} ms", Verdict.FAIL)
        return [f"{name}.{CLEARED}" for name in faults]

    def _why_no_edge(self, signal: str, *, falling: bool) -> Absent:
        verb, doubts = "fell" if falling else "asserted", []
        for sighting, testimony in self.witnesses(signal):
            trace = testimony.traces[sighting]
            if doubt := trace.doubt or self._gap_in(testimony):
                doubts.append(f"{testimony.name} cannot tell whether {signal} {verb}: {doubt}")
            elif not falling and (trace.initial or self._rose_before(sighting, testimony)):
                reason = f"{signal} was asserted before the fault, and did not rise after it"
                doubts.append(f"{reason}; reset it, or check `inverted`")
            else:
                return Absent(f"{signal} never {verb}", Verdict.FAIL)
        if doubts:
            return Absent(doubts[0], Verdict.INCONCLUSIVE)
        for sighting in self._lab.signals[signal]:
            witness = self.testimonies.get(sighting.device)
            cause = witness.unreadable[sighting] if witness else self._failed.get(sighting.device)
            if cause:
                return Absent(
                    f"{signal} cannot be read from {sighting.device}: {cause}", Verdict.ERROR
                )
        return Absent(f"this shot has no file that holds {signal}", Verdict.INCONCLUSIVE)

    def _rose_before(self, sighting: Sighting, testimony: Testimony) -> bool:
        rises = (edge for edge in _edges(sighting, testimony) if edge.asserted)
        return any(not self._is_of_a_later_fault(testimony, edge) for edge in rises)

    def _gap_in(self, testimony: Testimony) -> str:
        """Why the evidence does not cover the whole fault; "" if it does, as far as is known."""
        zero = Zero(testimony.name)
        if self._facts.between(zero, INCEPTION).latest_ms < 0:
            return "its evidence begins after the fault did"
        for event in self._seen_by:
            ends_fault = event == INCEPTION or event.endswith(f".{CLEARED}")
            if ends_fault and self._facts.between(zero, event).earliest_ms > testimony.end_ms:
                return "its evidence ends before the fault did"
        return ""


def _edges(sighting: Sighting, testimony: Testimony) -> list[Edge]:
    lag = Bounds(*sighting.lag_ms)
    return [Edge(time - lag, asserted) for time, asserted in testimony.traces[sighting].edges]
