"""When a fault began."""

from dataclasses import dataclass

import numpy as np

from comtrade_io.record import Flags, Floats
from comtrade_io.timing.edge import departure_s
from comtrade_io.timing.steady import fit_load
from comtrade_io.timing.waveform import Stretch

_FIT_CYCLES = 2.0
_LEAST_PREFAULT_CYCLES = 0.35


@dataclass(frozen=True)
class Onset:
    earliest_s: float
    latest_s: float
    prefault_rms: Floats
    noise: Floats
    is_burst: bool
    """A spike or a burst of noise, which is no fault however large."""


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
        large = size > min(max(0.1 * size.max(), 7 * noise), 0.5 * size.max())
        plain = int(np.argmax(large))
        until_s = times_s[span][plain] - 0.35 * period_s
    if plain == 0:
        return None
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
    )
    is_burst = _is_burst(times_s[span], residual, large, period_s)
    return Onset(earliest_s, latest_s, load.fundamental_rms, load.noise, is_burst)


def _first_above(size: Floats, threshold: float) -> int:
    """The first of two in a row above `threshold`, or one well above; the last is known to be."""
    above = size > threshold
    sure = above & (np.append(above[1:], True) | (size > 1.6 * threshold))
    return int(np.argmax(sure[1:])) + 1


def _is_burst(times_s: Floats, residual: Floats, large: Flags, period_s: float) -> bool:
    step_s = (times_s[-1] - times_s[0]) / (times_s.size - 1)
    if np.count_nonzero(large) < 2 or np.count_nonzero(large) * step_s < period_s / 16:
        return True
    smoothness = (residual[:, 1:] * residual[:, :-1]).sum() / (residual**2).sum()
    return bool(smoothness < 0.2 and period_s / step_s > 7)
