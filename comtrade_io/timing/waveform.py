"""The parts of a record that show a waveform, and the frequency of that waveform."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comtrade_io.record import AnalogChannel, Floats, Record

# Recorders go on with one rms value a cycle; under this many samples there is no waveform.
_FEWEST_PER_CYCLE = 3.5
# Oscilloscopes take far more than this, which only adds noise and time.
_MOST_PER_CYCLE = 1024
# Beyond this a value is damage, and counts as missing.
_ABSURD = 1e30


@dataclass(frozen=True)
class Stretch:
    """Samples with no gap among them. `values` has a row for each channel.

    Each sample is the mean of the record's own within `blur_s` of its time.
    """

    times_s: Floats
    values: Floats
    period_s: float
    blur_s: float = 0.0

    def index(self, time_s: float) -> int:
        """The first sample at or after `time_s`."""
        return int(np.searchsorted(self.times_s, time_s))

    def span(self, start_s: float, stop_s: float) -> slice:
        return slice(self.index(start_s), self.index(stop_s))

    def rows(self, rows: Sequence[int]) -> "Stretch":
        return Stretch(self.times_s, self.values[list(rows)], self.period_s, self.blur_s)

    def roughness(self, span: slice = slice(None)) -> Floats:
        """How far each sample is from the sine wave through its two neighbours; 0 at the ends."""
        values, angles = self.values[:, span], np.diff(self.times_s[span]) / self.period_s
        before, after = 2 * np.pi * angles[:-1], 2 * np.pi * angles[1:]
        across = np.maximum(np.sin(before + after), 0.1 * (before + after))
        between = (values[:, :-2] * np.sin(after) + values[:, 2:] * np.sin(before)) / across
        rough = np.zeros_like(values)
        rough[:, 1:-1] = values[:, 1:-1] - between
        return rough

    @property
    def samples_per_cycle(self) -> float:
        return float(self.period_s * (self.times_s.size - 1) / np.ptp(self.times_s))

    def noise(self) -> float:
        """The rms of the white noise on the noisiest row; 0 if too coarsely sampled to tell."""
        if self.samples_per_cycle < 10:
            return 0.0
        return 1.2 * float(np.median(np.abs(self.roughness(slice(0, 2000))), axis=1).max())


def stretches(
    record: Record, channels: Sequence[AnalogChannel], period_s: float, samples: int | None = None
) -> list[Stretch]:
    """Split at gaps, at slow sampling and at missing values, but bridge a lost sample or two."""
    times_s, values = (
        record.times_s[:samples],
        np.array([channel.values[:samples] for channel in channels]),
    )
    present = (np.abs(values) < _ABSURD).all(axis=0)
    if not present.all():
        times_s, values = times_s[present], values[:, present]
    breaks = np.flatnonzero(np.diff(times_s) > period_s / _FEWEST_PER_CYCLE) + 1
    starts, stops = np.append(0, breaks), np.append(breaks, times_s.size)
    return [
        _despiked(_thinned(Stretch(times_s[start:stop], values[:, start:stop], period_s)))
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)
        if stop - start > 4 and times_s[stop - 1] - times_s[start] >= 1.25 * period_s
    ]


def _despiked(stretch: Stretch) -> Stretch:
    """Mend each lone wild sample: one that alone accounts for its neighbours' roughness too."""
    if stretch.samples_per_cycle < 10:
        return stretch
    rough = stretch.roughness()
    size = np.abs(rough[:, 1:-1])
    left = np.abs(rough[:, :-2] + rough[:, 1:-1] / 2) + np.abs(rough[:, 2:] + rough[:, 1:-1] / 2)
    wild = (left < 0.2 * size) & (size > 0.002 * np.ptp(stretch.values))
    if not wild.any():
        return stretch
    values = stretch.values.copy()
    values[:, 1:-1] -= rough[:, 1:-1] * (wild & (size > 7 * stretch.noise()))
    return Stretch(stretch.times_s, values, stretch.period_s, stretch.blur_s)


def _thinned(stretch: Stretch) -> Stretch:
    step_s = float(np.diff(stretch.times_s).max())
    factor = int(stretch.period_s / step_s / _MOST_PER_CYCLE)
    if factor < 2:
        return stretch
    count = stretch.times_s.size // factor
    times_s = stretch.times_s[: count * factor].reshape(count, factor).mean(axis=1)
    values = stretch.values[:, : count * factor].reshape(-1, count, factor).mean(axis=2)
    return Stretch(times_s, values, stretch.period_s, factor * step_s / 2)


def line_frequency_hz(
    record: Record, channels: Sequence[AnalogChannel], warnings: list[str]
) -> float:
    """The stated frequency, unless the waveform plainly repeats at 50 or 60 Hz instead."""
    stated = record.frequency_hz
    best = stated if 10 <= stated <= 1000 else 50.0
    values = max((np.nan_to_num(channel.values) for channel in channels), key=np.ptp)
    times_s = record.times_s
    probes = slice(int(np.searchsorted(times_s, 1 / min(best, 50))), None, times_s.size // 4000 + 1)

    def change(frequency_hz: float) -> Floats:
        earlier = np.interp(times_s[probes] - 1 / frequency_hz, times_s, values)
        return np.asarray(np.abs(values[probes] - earlier))

    for other in (50.0, 60.0):
        if abs(other - best) > 3:
            ours, theirs = change(best), change(other)
            clear = np.maximum(ours, theirs) > 0.02 * np.ptp(values)
            wins, losses = (clear & (3 * theirs < ours)).sum(), (clear & (3 * ours < theirs)).sum()
            if wins > 2 * losses + 8:
                best = other
    if best != stated:
        said = f"says {stated:g} Hz" if stated else "states no line frequency"
        warnings.append(f"the record {said}; took {best:g} Hz, which fits the waveform best")
    return best
