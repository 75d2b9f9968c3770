"""The offset between two records of one event, from the shape that they share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from comtrade_io.errors import AlignmentError, ChannelError
from comtrade_io.record import AnalogChannel, Flags, Floats, Record
from comtrade_io.timing.currents import phase_currents, phase_sets
from comtrade_io.timing.envelope import integral
from comtrade_io.timing.match import Match, Side, match_shapes
from comtrade_io.timing.results import Alignment
from comtrade_io.timing.waveform import Stretch, line_frequency_hz, stretches

_PER_CYCLE = 16
_MOST_POINTS = 2**22
_CANDIDATES = 8
_WORST_MISFIT = 0.12
_NOTABLE_MISFIT = 0.05
# The two ends of a line may clear a current zero apart and still show one event.
_SLACK_POINTS = 7


@dataclass(frozen=True)
class _Outline:
    """A record on a coarse grid, less its own previous cycle, so that only events remain."""

    parts: list[Stretch]
    channels: tuple[AnalogChannel, ...]
    level: Floats
    change: Floats
    valid: Flags
    activity: Floats


def align(a: Record, b: Record, channels: Sequence[tuple[str, str]] | None = None) -> Alignment:
    """How much further into `b` than into `a` the same instant lies. Their clocks are not used.

    `channels` pairs a name in `a` with one in `b`; without it, each record's phase currents are
    taken. Rate, scale and polarity may differ, and one record's phases may be a mix of the
    other's, as across a Δ-Y transformer. Raises `AlignmentError` rather than guess.
    """
    warnings: list[str] = []
    if channels is None:
        named_a, named_b = phase_currents(a, warnings), phase_currents(b, warnings)
    elif channels:
        named_a = tuple(a.analog_channel(name) for name, _ in channels)
        named_b = tuple(b.analog_channel(name) for _, name in channels)
    else:
        raise ChannelError("name at least one pair of channels to align")
    if a.filter_window_s or b.filter_window_s:
        raise AlignmentError("a relay's filtered report has lost the shape; fetch its raw record")
    hz_a, hz_b = line_frequency_hz(a, named_a, []), line_frequency_hz(b, named_b, [])
    if abs(hz_a - hz_b) > 3:
        raise AlignmentError(f"not the same event: one is at {hz_a:g} Hz, the other {hz_b:g} Hz")
    all_a, all_b = _with_other_phases(a, named_a), _with_other_phases(b, named_b)
    if channels and len(all_a) != len(all_b):
        all_a, all_b = named_a, named_b
    outline_a = _outline(a, all_a, 1 / hz_a, "first")
    outline_b = _outline(b, all_b, 1 / hz_a, "second")
    best = _best_match(outline_a, outline_b, len(named_a), len(named_b))
    if best.misfit > _NOTABLE_MISFIT or _part_ways(outline_a, outline_b, best.offset_s):
        warnings.append(
            "the records differ a little in shape or in their ending, as two ends of a line do; "
            "make sure that both records are of one event"
        )
    return Alignment(
        offset_ms=best.offset_s * 1e3,
        uncertainty_ms=best.uncertainty_s * 1e3,
        at_ms=best.at_s * 1e3,
        misfit=best.misfit,
        channels_a=tuple(map(a.name_of, named_a)),
        channels_b=tuple(map(b.name_of, named_b)),
        warnings=tuple(warnings),
    )


def _with_other_phases(record: Record, named: Sequence[AnalogChannel]) -> tuple[AnalogChannel, ...]:
    """`named`, then the rest of their three-phase sets, from which a mix can be made."""
    if len(named) >= 3:
        return tuple(named)
    alike = [channel for channel in record.analog if channel.unit == named[0].unit]
    sets = [phases for phases in phase_sets(alike) if set(phases) & set(named)]
    others = [channel for phases in sets for channel in phases if channel not in named]
    return (*named, *(other for other in others if np.isfinite(other.values).all()))


def _outline(
    record: Record, channels: tuple[AnalogChannel, ...], period_s: float, which: str
) -> _Outline:
    parts = stretches(record, channels, period_s)
    step_s = period_s / _PER_CYCLE
    points = int(parts[-1].times_s[-1] / step_s) + 1 if parts else 0
    if not 0 < points <= _MOST_POINTS:
        raise AlignmentError(
            f"the {which} record must hold between 2 and {_MOST_POINTS // _PER_CYCLE} cycles "
            "of waveform, at 4 or more samples a cycle"
        )
    values, valid = np.zeros((len(channels), points)), np.zeros(points, bool)
    for part in parts:
        first, stop = int(np.ceil(part.times_s[0] / step_s + 0.5)), int(part.times_s[-1] / step_s)
        borders_s = (np.arange(first, stop + 1) - 0.5) * step_s
        areas = integral(part.times_s, part.values, borders_s)
        values[:, first:stop] = np.diff(areas) / step_s
        valid[first + _PER_CYCLE : stop] = True
    change = (values - np.roll(values, _PER_CYCLE, axis=1)) * valid
    activity, level = _cycle_rms(change), _cycle_rms(values)
    background = np.quantile(activity[valid], 0.1) if valid.any() else np.inf
    if activity.max() <= max(3 * background, 0.05 * level.max()):
        names = ", ".join(channel.name for channel in channels)
        raise AlignmentError(
            f"the {which} record shows no event on {names}, and a steady wave matches at every "
            "cycle; choose channels that saw the fault, with a cycle or more before it"
        )
    return _Outline(parts, channels, level, change, valid, activity)


def _cycle_rms(values: Floats) -> Floats:
    squares = np.convolve((values**2).sum(axis=0), np.full(_PER_CYCLE, 1 / _PER_CYCLE))
    return np.asarray(np.sqrt(squares[_PER_CYCLE // 2 :][: values.shape[1]]))


def _best_match(a: _Outline, b: _Outline, named_a: int, named_b: int) -> Match:
    period_s = a.parts[0].period_s
    step_s = period_s / _PER_CYCLE
    matches: list[Match] = []
    least_score = 0.0
    for lag, score in _candidate_lags(a.change, b.change):
        if score < least_score:
            break
        if (event := _shared_event(a, b, lag)) is None:
            continue
        sides = _side(a, named_a, event * step_s), _side(b, named_b, (event + lag) * step_s)
        match = match_shapes(*sides, event * step_s, lag * step_s)
        if match and match.misfit <= _WORST_MISFIT:
            matches.append(match)
            least_score = max(least_score, 0.6 * score)
    if not matches:
        raise AlignmentError(
            "the records do not show the same event: no offset makes their shapes agree; "
            "check the files and the channels"
        )
    best = min(matches, key=lambda match: match.misfit)
    for other in matches:
        if abs(other.offset_s - best.offset_s) > period_s / 4 and other.misfit < 1.5 * best.misfit:
            raise AlignmentError(
                f"the records match equally at offsets of {best.offset_s * 1e3:.1f} and "
                f"{other.offset_s * 1e3:.1f} ms; use records that hold the whole event"
            )
    return best


def _part_ways(a: _Outline, b: _Outline, offset_s: float) -> bool:
    """Whether, over all that both hold, neither record's changes are a mix of the other's."""
    points = np.arange(b.valid.size)
    in_b = np.arange(a.valid.size) + offset_s / a.parts[0].period_s * _PER_CYCLE
    both = a.valid & (np.interp(in_b, points, b.valid, left=0, right=0) == 1)
    ours = a.change[:, both].T
    theirs = np.array([np.interp(in_b[both], points, row) for row in b.change]).T
    return all(
        np.linalg.norm(one - other @ np.linalg.lstsq(other, one)[0]) > 0.2 * np.linalg.norm(one)
        for one, other in ((ours, theirs), (theirs, ours))
    )


def _side(outline: _Outline, named: int, at_s: float) -> Side:
    part = next(part for part in outline.parts if part.times_s[-1] >= at_s)
    return Side(part, np.array([channel.skew_us / 1e6 for channel in outline.channels]), named)


def _candidate_lags(a: Floats, b: Floats) -> Iterator[tuple[int, float]]:
    """Lags at which a mix of `a`'s changes explains most of `b`'s, best first."""
    _, strengths, shapes = np.linalg.svd(a, full_matrices=False)
    shapes = shapes[strengths > 0.1 * strengths[0]]
    size = 1 << (a.shape[1] + b.shape[1]).bit_length()
    spectra = np.fft.rfft(b, size)
    scores = np.zeros(size)
    for shape in np.fft.rfft(shapes, size):
        scores += (np.fft.irfft(spectra * shape.conj(), size) ** 2).sum(axis=0)
    peaks = np.flatnonzero((scores >= np.roll(scores, 1)) & (scores > np.roll(scores, -1)))
    for peak in peaks[np.argsort(-scores[peaks])][:_CANDIDATES].tolist():
        yield (peak if peak < b.shape[1] else peak - size), float(scores[peak])


def _shared_event(a: _Outline, b: _Outline, lag: int) -> int | None:
    """The point of `a` where the first common event starts, if at `lag` the two tell one story."""
    start, stop = max(0, -lag), min(a.valid.size, b.valid.size - lag)
    if stop - start < 2 * _PER_CYCLE:
        return None
    in_a, in_b = slice(start, stop), slice(start + lag, stop + lag)
    both = a.valid[in_a] & b.valid[in_b]
    size = np.linalg.norm(a.change[:, in_a], axis=0) * both
    event = int(np.argmax(size > 0.25 * size.max()))
    near = slice(event, event + _PER_CYCLE)
    activities, growths = [], []
    for outline, span in ((a, in_a), (b, in_b)):
        activity, level = outline.activity[span], outline.level[span]
        if activity[near].max() < 0.1 * outline.activity.max() or not size.any():
            return None
        activities.append(activity / activity[near].max())
        before = level[max(event - _PER_CYCLE * 3 // 4, 0)]
        growths.append(level[near][-_PER_CYCLE // 2 :].max() / (before + 1e-9 * level.max()))
    # Less its previous cycle, a current that stops looks just like one that starts.
    if max(growths) > 1.5 and min(growths) < 0.8:
        return None
    window = np.ones(2 * _SLACK_POINTS + 1)
    inside = np.convolve(~both, window)[_SLACK_POINTS:-_SLACK_POINTS] == 0
    inside[-_SLACK_POINTS:] = inside[:_SLACK_POINTS] = False
    for one, other in (activities, activities[::-1]):
        echoed = np.convolve(other > 0.15, window)[_SLACK_POINTS:-_SLACK_POINTS] > 0
        if (inside & (one > 0.45) & ~echoed).any():
            return None
    return start + event
