"""When a fault began."""

from dataclasses import dataclass

import numpy as np

from comtrade_io.record import Flags, Floats
from comtrade_io.timing.edge import departure_s
from comtrade_io.timing.steady import Steady, Terms, fit, fit_load
from comtrade_io.timing.waveform import Stretch

_FIT_CYCLES = 2.0
_LEAST_PREFAULT_CYCLES = 0.35


@dataclass(frozen=True)
class Onset:
    earliest_s: float
    latest_s: float
    prefault_rms: Floats
    noise: Floats
    is_wave: bool
    """False for a spike, a burst of noise or a direct current: no fault, however large."""


def find_onset(stretch: Stretch, faulted: Flags, quiet_from_s: float, by_s: float) -> Onset | None:
    """The start of a fault that shows in the cycle up to `by_s`; None without enough prefault.

    The load is fitted well before the fault and subtracted, to see roughly where the fault is.
    It is then fitted again just before that, where it need hardly be extrapolated.
    """
    period_s, times_s = stretch.period_s, stretch.times_s
    least_s = quiet_from_s + _LEAST_PREFAULT_CYCLES * period_s
    until_s = by_s - 1.5 * period_s
    stop = stretch.index(by_s + 0.5 * period_s)
    for _ in range(2):
        until_s = max(until_s, least_s)
        before = stretch.span(max(until_s - _FIT_CYCLES * period_s, quiet_from_s), until_s)
        if before.stop - before.start < 5 or before.stop >= stop:
            return None
        load = fit_load(stretch, before)
        span = slice(before.stop - 1, stop)
        residual = load.residual(stretch, span)[faulted]
        size = np.abs(residual).max(axis=0)
        noise = float(load.noise[faulted].max())
        # A second, far larger stage may follow closely on the one that showed by then.
        peak = size[: max(stretch.index(by_s) - span.start, 1)].max()
        plainly = np.clip(0.5 * peak, 0.01 * size.max(), 0.1 * size.max())
        large = size > min(max(plainly, 7 * noise), 0.5 * size.max())
        plain = int(np.argmax(large))
        until_s = times_s[span][plain] - 0.35 * period_s
    if plain == 0:
        return None
    noise = max(noise, _forecast_error(stretch, before, load, faulted) / 3)
    threshold = min(max(5 * noise, 0.004 * size.max()), 0.99 * size[plain])
    first = _first_above(size[: plain + 1], threshold)
    # Take in more of the prefault, so that the edge has quiet samples to be judged against.
    wider = slice(max(stretch.index(times_s[span.start] - period_s / 2), before.start), stop)
    earliest_s, latest_s = departure_s(
        times_s[wider],
        load.residual(stretch, wider)[faulted],
        first + span.start - wider.start,
        noise=noise,
        threshold=threshold,
        period_s=period_s,
        may_dip=True,
    )
    if swing := _last_echo(residual[:, : plain + 1], first, noise):
        # That last swing may instead be the fault's own first dip.
        earliest_s, latest_s = times_s[[span.start + swing.start - 1, span.start + swing.stop]]
        latest_s += (latest_s - earliest_s) / (len(swing) + 1)
    is_wave = not _is_burst(times_s[span], residual, large, period_s) and not _is_direct(
        stretch.rows(np.flatnonzero(faulted).tolist()), latest_s, size.max()
    )
    return Onset(earliest_s, latest_s, load.fundamental_rms, load.noise, is_wave)


def _forecast_error(stretch: Stretch, before: slice, load: Steady, faulted: Flags) -> float:
    """How badly the same kind of fit, made a little earlier, foretells the end of `before`."""
    shift = before.stop - stretch.index(stretch.times_s[before.stop] - 0.35 * stretch.period_s)
    if before.start < shift or not shift:
        return 0.0
    earlier = fit(stretch, slice(before.start - shift, before.stop - shift), load.terms)
    if earlier.noise[faulted].max() > 2 * load.noise[faulted].max():
        return 0.0
    errors = earlier.residual(stretch, slice(before.stop - shift, before.stop))
    return float(np.abs(errors[faulted]).max())


def _first_above(size: Floats, threshold: float) -> int:
    """The first of two in a row above `threshold`, or one well above; the last is known to be."""
    above = size > threshold
    sure = above & (np.append(above[1:], True) | (size > 1.6 * threshold))
    return int(np.argmax(sure[1:])) + 1


def _last_echo(residual: Floats, first: int, noise: float) -> range | None:
    """The samples of the last swing before the rise, if those from `first` on swing to and fro.

    A filter that resamples without delay echoes a corner ahead of time, at half the sample rate.
    """
    values = residual[np.argmax(np.abs(residual[:, -1]))]
    turns = np.flatnonzero(values[1:] * values[:-1] < 0) + 1
    if turns.size < 2 or turns[-1] <= first:
        return None
    before, rise = turns[-2:]
    echoes = np.abs(values[max(before - 2, 0) : before]).max(), np.abs(values[before:rise]).max()
    return range(before, rise) if rise - before <= 2 and min(echoes) > 4 * noise else None


def _is_direct(stretch: Stretch, start_s: float, peak: float) -> bool:
    """Whether a large current flows on with next to nothing at the line frequency."""
    span = stretch.span(start_s + 0.5 * stretch.period_s, start_s + 1.5 * stretch.period_s)
    if span.stop - span.start < 8:
        return False
    direct = np.abs(stretch.values[:, span].mean(axis=1)).max()
    alternating = fit(stretch, span, Terms((1,), decay_cycles=1.0)).fundamental_rms.max()
    return bool(direct > 0.25 * peak and alternating < 0.2 * direct)


def _is_burst(times_s: Floats, residual: Floats, large: Flags, period_s: float) -> bool:
    step_s = (times_s[-1] - times_s[0]) / (times_s.size - 1)
    if np.count_nonzero(large) < 2 or np.count_nonzero(large) * step_s < period_s / 16:
        return True
    smoothness = (residual[:, 1:] * residual[:, :-1]).sum() / (residual**2).sum()
    # The more samples a true fault spans, the more each resembles the next.
    least = min(0.05 + 0.05 * np.count_nonzero(large), 0.65 * (1 - 8 * step_s / period_s))
    return bool(smoothness < least)
