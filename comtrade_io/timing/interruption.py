"""When the fault current of one phase ended. Every stretch here has one row."""

from dataclasses import dataclass

import numpy as np

from comtrade_io.record import Floats
from comtrade_io.timing.edge import departure_s
from comtrade_io.timing.steady import Steady, Terms, fit, fit_load
from comtrade_io.timing.waveform import Stretch

# Poles open within a cycle of each other, so a current that lasts this long has settled.
_SETTLED_CYCLES = 1.25
_SETTLING_DELAYS_CYCLES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_TAIL_CYCLES = (0.2, 0.4, 0.8, 1.6, 4.0, 12.0)
_MOST_REFITS = 8


@dataclass(frozen=True)
class Ending:
    earliest_s: float
    latest_s: float
    dead: bool
    """The current stopped, and did not go back to load."""


@dataclass(frozen=True)
class Course:
    """What is known of a phase before its ending is sought."""

    inception_s: float
    prefault_rms: float
    noise: float
    quiet_s: float
    """The start of the first cycle whose rms is low."""
    limit_s: float
    """The end of the data, or the start of the next fault."""


def find_ending(stretch: Stretch, course: Course, *, may_jump: bool) -> Ending | None:
    """Fit what flows once all has settled, carry it backwards, and see where the current joins it."""
    period_s, times_s = stretch.period_s, stretch.times_s
    settled = _settled_span(stretch, course)
    start = stretch.index(max(course.quiet_s - 2 * period_s, course.inception_s - period_s / 2))
    if settled is None or settled.start - start < 2:
        return None
    after = fit_load(stretch, settled, decay_cycles=1.0)
    last_cycles = stretch.values[0, start : settled.start]
    swing = float(np.ptp(last_cycles)) / 2
    left = after.fundamental_rms[0]
    dead = bool(left < max(0.3 * course.prefault_rms, 1.5 * after.noise[0]))
    # Without load there is nothing to go back to: what is left is induced, or a CT's tail.
    dead = dead or bool(course.prefault_rms < 2 * course.noise and left < 0.02 * swing)
    # Low enough to see the phase carry mere load for its last few milliseconds.
    floor = float(np.clip(0.25 * course.prefault_rms, 0.004 * swing, 0.02 * swing))

    span = slice(start, settled.stop)
    known = settled.start
    for _ in range(_MOST_REFITS):
        steady = _fit_after(stretch, slice(known, settled.stop), dead=dead)
        residual = steady.residual(stretch, span)[0]
        noise = float(max(steady.noise[0], min(course.noise, 2 * steady.noise[0])))
        threshold = max(5 * noise, floor)
        last = _last_above(np.abs(residual[: known - start]), threshold)
        if last is None:
            return None
        # Stay clear of the current's own last samples, which may lie just under the threshold.
        clear = max(stretch.index(times_s[start + last] + period_s / 20), start + last + 2)
        if clear >= known:
            break
        known = clear
    assert last is not None
    if dead and (cusp := _tail_start(times_s[span], stretch.values[0, span], last, period_s)):
        return Ending(*cusp, dead)
    latest_s, earliest_s = departure_s(
        -times_s[span][::-1],
        residual[None, ::-1],
        residual.size - 1 - last,
        noise=noise,
        threshold=threshold,
        period_s=period_s,
        may_jump=may_jump,
    )
    return Ending(-earliest_s, -latest_s, dead)


def _settled_span(stretch: Stretch, course: Course) -> slice | None:
    """The first span after the fault that is about as steady as any."""
    period_s = stretch.period_s
    limit = min(stretch.index(course.limit_s) + 1, stretch.times_s.size)
    spans = []
    for delay in _SETTLING_DELAYS_CYCLES:
        start_s = course.quiet_s + delay * period_s
        start = stretch.index(start_s)
        stop = max(stretch.index(start_s + _SETTLED_CYCLES * period_s), start + 10)
        if stop > limit:
            if not spans and limit - start >= 6:
                spans.append(slice(start, limit))
            break
        spans.append(slice(start, stop))
    if not spans:
        return None
    terms = Terms((1,), decay_cycles=1.0)
    noises = np.array([fit(stretch, span, terms).noise[0] for span in spans])
    steady = max(1.6 * noises.min(), 1.6 * course.noise, 0.01 * course.prefault_rms)
    return spans[int(np.argmax(noises <= steady))]


def _fit_after(stretch: Stretch, span: slice, *, dead: bool) -> Steady:
    """Load or nothing, with a decaying tail if there plainly is one."""
    plain = fit(stretch, span, Terms()) if dead else fit_load(stretch, span)
    orders, drift = plain.terms.orders, plain.terms.drift
    if fit(stretch, span, Terms(orders, drift, 0.8)).noise[0] > 0.85 * plain.noise[0]:
        return plain
    tails = [fit(stretch, span, Terms(orders, drift, cycles)) for cycles in _TAIL_CYCLES]
    return min(tails, key=lambda tail: tail.noise[0])


def _last_above(size: Floats, threshold: float) -> int | None:
    """The last of two in a row above `threshold`, or one well above."""
    above = size > threshold
    sure = np.flatnonzero(above & (np.append(True, above[:-1]) | (size > 1.6 * threshold)))
    return int(sure[-1]) if sure.size else None


def _tail_start(
    times_s: Floats, values: Floats, last: int, period_s: float
) -> tuple[float, float] | None:
    """Bounds on the cusp at which a saturated CT's tail begins, if sample `last` is on one.

    Such a CT's output swings through zero before the primary current does, and when that stops,
    it decays from where it is. A true loop of current falls from its peak in an arch instead.
    """
    sign = np.sign(values[last] - values[-1])
    height = sign * (values - values[-1])
    other_side = np.flatnonzero(height[:last] < 0)
    if not other_side.size:
        return None
    crossing = int(other_side[-1])
    peak = crossing + int(np.argmax(height[crossing : last + 1]))
    fall = height[peak : int(np.searchsorted(times_s, times_s[peak] + period_s / 2))]
    loop = height[int(np.searchsorted(times_s, times_s[crossing] - period_s)) : crossing + 1]
    if height[peak] > -0.5 * loop.min() or times_s[peak] - times_s[crossing] > period_s / 4:
        return None
    # An arch is gone about as soon after its half height as before; a tail lingers.
    half, tenth = (int(np.argmax(np.append(fall, 0) < part * fall[0])) for part in (0.5, 0.1))
    if tenth < 2 * half + 1 or peak + 1 >= times_s.size:
        return None
    top = crossing + np.flatnonzero(height[crossing : peak + half] > 0.85 * height[peak])
    return float(times_s[top[0] - 1]), float(times_s[min(top[-1] + 1, times_s.size - 1)])
