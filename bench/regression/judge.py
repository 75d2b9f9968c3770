"""Judging one expectation by a capture. What the capture cannot show never passes."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

from bench.regression.expectations import (
    Asserts,
    Clean,
    Direction,
    Expectation,
    Follows,
    Never,
    SignalSource,
)
from goose import CaptureReport, Edge, Signal, SignalError, Stream

Verdict = Literal["pass", "inconclusive", "fail", "error"]
Remark = tuple[Verdict, str]

NS_PER_MS = 1_000_000
_BEST_FIRST: tuple[Verdict, ...] = ("pass", "inconclusive", "fail", "error")
_MOST_DETAILS = 10


@dataclass(frozen=True)
class Outcome:
    """A verdict, and the frames and times that led to it."""

    name: str
    verdict: Verdict
    details: tuple[str, ...]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=_BEST_FIRST.index, default="pass")


def judge(
    name: str, expectation: Expectation, signals: Mapping[str, SignalSource], report: CaptureReport
) -> Outcome:
    """Judge `expectation`. A stream or member that the capture lacks fails it."""
    judging = _Judge(signals, report)
    try:
        remarks = [*judging.remarks(expectation), *judging.simulations()]
    except SignalError as error:
        remarks = [("fail", f"matched nothing: {error}")]
    if report.damaged:
        remarks.append(("inconclusive", "the end of the capture could not be read"))
    verdict = worst(verdict for verdict, _ in remarks)
    remarks.sort(key=lambda remark: -_BEST_FIRST.index(remark[0]))
    details = [text for its, text in remarks if (its == "pass") == (verdict == "pass")]
    if len(details) > _MOST_DETAILS:
        details[_MOST_DETAILS:] = [f"and {len(details) - _MOST_DETAILS} more"]
    return Outcome(name, verdict, tuple(details))


def edges_of(signal: Signal, direction: Direction) -> list[Edge]:
    return [edge for edge in signal.edges if edge.level == (direction == "rise")]


class _Judge:
    def __init__(self, signals: Mapping[str, SignalSource], report: CaptureReport) -> None:
        self._signals, self._report = signals, report
        self._start_ns, self._end_ns = report.first_ns or 0, report.last_ns or 0
        self._streams_read: dict[str, Stream] = {}

    def remarks(self, expectation: Expectation) -> Iterator[Remark]:
        match expectation:
            case Follows():
                return self._follows(expectation)
            case Asserts():
                return self._asserts(expectation)
            case Never():
                return self._never(expectation)
            case Clean():
                return self._clean(expectation)

    def simulations(self) -> Iterator[Remark]:
        """A test set that stands in for a silent relay must not pass for it."""
        for name, stream in self._streams_read.items():
            if stream.simulated and self._signals[name].simulated is None:
                remedy = "if that is meant, give the signal simulated = true"
                yield "inconclusive", f"{name} comes only in simulated frames; {remedy}"

    def _follows(self, rule: Follows) -> Iterator[Remark]:
        cause, effect = self._signal(rule.cause), self._signal(rule.effect)
        causes, effects = edges_of(cause, rule.cause_edge), edges_of(effect, rule.effect_edge)
        if not causes:
            yield "fail", f"matched nothing: {rule.cause} never {rule.cause_edge}s"
            return
        delays_ns: list[int] = []
        for edge in causes:
            index = bisect_left(effects, edge.earliest_ns, key=attrgetter("latest_ns"))
            answer = effects[index] if index < len(effects) else None
            verdict, text = self._answer(rule, edge, answer, effect)
            if answer and verdict == "pass":
                delays_ns += _delay_ns(edge, answer, effect)
            else:
                yield verdict, f"{rule.cause} {rule.cause_edge}s {self._at(edge)}; {text}"
        if delays_ns:
            often = "once" if len(causes) == 1 else f"{len(causes)} times"
            yield "pass", f"{often}, after {_span_ms(min(delays_ns), max(delays_ns))}"
        yield from self._doubts(rule.cause)

    def _answer(self, rule: Follows, edge: Edge, answer: Edge | None, effect: Signal) -> Remark:
        soonest_ns, longest_ns = (
            round(ms * NS_PER_MS) for ms in (rule.not_before_ms, rule.within_ms)
        )
        for step in self._report.clock_steps:
            if step.to_ns <= edge.latest_ns + longest_ns and edge.earliest_ns <= step.from_ns:
                return "inconclusive", f"capture time steps back at frame {step.frame_number}"
        if answer is None:
            text = f"{rule.effect} does not {rule.effect_edge} after it"
        else:
            least_ns, most_ns = _delay_ns(edge, answer, effect)
            text = (
                f"{rule.effect} {rule.effect_edge}s {self._at(answer)}, "
                f"{_span_ms(least_ns, most_ns)} later"
            )
            if most_ns < soonest_ns:
                return "fail", f"{text}, which is under {rule.not_before_ms:g} ms"
            if least_ns >= soonest_ns and most_ns <= longest_ns:
                if soonest_ns and not self._sees(
                    effect, edge.earliest_ns, edge.latest_ns + soonest_ns
                ):
                    return "inconclusive", f"{text}, but an earlier edge may have gone unseen"
                return "pass", text
            if least_ns <= longest_ns:
                return "inconclusive", f"{text}; lost frames leave it on both sides of a limit"
            text += f", which is over {rule.within_ms:g} ms"
        if not self._sees(effect, edge.earliest_ns, edge.latest_ns + longest_ns):
            return "inconclusive", f"{text}, but the capture does not show all of that time"
        return "fail", text

    def _sees(self, signal: Signal, start_ns: int, end_ns: int) -> bool:
        hidden = any(s.start_ns < end_ns and s.end_ns > start_ns for s in signal.blind_spots)
        return signal.first_ns <= start_ns and end_ns <= self._end_ns and not hidden

    def _asserts(self, rule: Asserts) -> Iterator[Remark]:
        signal = self._signal(rule.signal)
        rises = edges_of(signal, "rise")
        if not rises:
            level = "asserted from its first frame" if signal.initial else "never asserted"
            yield "fail", f"matched nothing: {rule.signal} does not rise; it is {level}"
        elif rule.times not in (None, len(rises)):
            yield "fail", f"the number of rises is {len(rises)}, not {rule.times}"
            yield from (("fail", f"{rule.signal} rises {self._at(edge)}") for edge in rises)
        if rule.times:
            yield from self._doubts(rule.signal)

    def _never(self, rule: Never) -> Iterator[Remark]:
        signal = self._signal(rule.signal)
        if signal.initial:
            start = self._start_of(self._streams_read[rule.signal])
            yield "fail", f"{rule.signal} is asserted from its first frame ({start})"
        for edge in edges_of(signal, "rise"):
            yield "fail", f"{rule.signal} rises {self._at(edge)}"
        yield from self._doubts(rule.signal)

    def _clean(self, rule: Clean) -> Iterator[Remark]:
        report = self._report
        if rule.gocb_ref is not None:
            stream = report.stream(rule.gocb_ref, src=rule.src, simulated=rule.simulated)
            findings = [("", finding) for finding in stream.findings]
        else:
            if not report.streams:
                yield "fail", "matched nothing: the capture holds no GOOSE"
            findings = [
                (f"{s.gocb_ref}: ", finding) for s in report.streams for finding in s.findings
            ]
            findings += [("", finding) for finding in report.findings]
        for owner, finding in findings:
            if finding.kind.is_fault and finding.kind not in rule.allow:
                when = "" if finding.time_ns is None else f" at {self._seconds(finding.time_ns)}"
                yield "fail", f"{owner}{finding.kind}{when}: {finding}"

    def _doubts(self, name: str) -> Iterator[Remark]:
        """The times in which an edge of the signal may have gone unseen."""
        stream = self._streams_read[name]
        first, unheard_ms = stream.first_frame, (stream.first_ns - self._start_ns) / NS_PER_MS
        if first.st_num > 1 and unheard_ms > first.time_allowed_to_live_ms:
            yield "inconclusive", f"the state of {name} is unknown before {self._start_of(stream)}"
        for spot in stream.blind_spots:
            when = f"from {self._seconds(spot.start_ns)} to {self._seconds(spot.end_ns)}"
            yield (
                "inconclusive",
                f"{name} is unseen {when} (frame {spot.frame_number}: {spot.reason})",
            )

    def _signal(self, name: str) -> Signal:
        source = self._signals[name]
        self._streams_read[name] = self._report.stream(
            source.gocb_ref, src=source.src, simulated=source.simulated
        )
        return self._report.signal(**dict(source))

    def _start_of(self, stream: Stream) -> str:
        return f"frame {stream.first_frame_number}, at {self._seconds(stream.first_ns)}"

    def _at(self, edge: Edge) -> str:
        return f"in frame {edge.frame_number} at {self._seconds(edge.latest_ns)}"

    def _seconds(self, time_ns: int) -> str:
        """Since the capture's earliest frame."""
        return f"{(time_ns - self._start_ns) / 1e9:.6f} s"


def _delay_ns(cause: Edge, answer: Edge, effect: Signal) -> tuple[int, int]:
    """The least and the most time from `cause` to `answer`."""
    states_lost = any(spot.frame_number == answer.frame_number for spot in effect.blind_spots)
    if cause.frame_number == answer.frame_number and not states_lost:
        return 0, 0  # One state carried both, whenever its first frame went out.
    return answer.earliest_ns - cause.latest_ns, answer.latest_ns - cause.earliest_ns


def _span_ms(least_ns: int, most_ns: int) -> str:
    ends = dict.fromkeys(f"{time_ns / NS_PER_MS:.3f}" for time_ns in (least_ns, most_ns))
    return f"{' to '.join(ends)} ms"
