"""When the fault current of one phase ended. Every stretch here has one row."""

from dataclasses import dataclass

import numpy as np

from comtrade_io.record import Floats
from comtrade_io.timing.edge import departure_s
from comtrade_io.timing.steady import Steady, Terms, fit, fit_load
from comtrade_io.timing.tail import TAIL_CYCLES, cusp_s, tail_costs, tail_reach
from comtrade_io.timing.waveform import Stretch

# Poles open within a cycle of each other, so a current that lasts this long has settled.
_SETTLED_CYCLES = 1.25
_SETTLING_DELAYS_CYCLES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_MOST_REFITS = 8
_RINGING_SAMPLES = 8
# Within this share of the fault current, a current that goes back to load may be recovering.
_RECOVERY = 0.08


@dataclass(frozen=True)
class Ending:
    earliest_s: float
    latest_s: float
    dead: bool
    """The current stopped, and did not go back to load."""
    lingers_to_s: float
    """The latest end if the current fell to load size first, as when another pole opens."""
    doubt_s: float = 0.0
    """To be added to the uncertainty, without moving the time."""
    ringing_s: float = 0.0
    """How much of the early bound is there only because the last samples may be an echo."""
    on_cusp: bool = False


@dataclass(frozen=True)
class _Join:
    """The current less its settled course, and the last sample at which that is plainly not 0."""

    residual: Floats
    last: int
    noise: float
    threshold: float
    rest: float
    """The size of the settled course at that sample."""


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
    """Fit what flows once all has settled, carry it back, and see where the current joins it."""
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
    joined = _join(stretch, span, settled.start, dead=dead, floor=floor, noise=course.noise)
    if joined is None:
        return None
    times_s, residual, last = times_s[span], joined.residual, joined.last
    loaded = course.prefault_rms > 0.8 * joined.noise
    if dead and (cusp := cusp_s(stretch, span, span.start + last, joined.noise)):
        return Ending(*cusp, dead, cusp[1] + loaded * period_s / 4, on_cusp=True)
    threshold, doubt_s = joined.threshold, 0.0
    bulk = None if dead else _last_above(np.abs(residual), _RECOVERY * swing)
    if bulk is not None and times_s[last] - times_s[bulk] > period_s / 8:
        # Load takes time to recover. That is no fault current, but we cannot be sure of it.
        doubt_s = float(times_s[last + 1] - times_s[bulk])
        last, threshold = bulk, _RECOVERY * swing
    latest_s, earliest_s = departure_s(
        -times_s[::-1],
        residual[None, ::-1],
        residual.size - 1 - last,
        noise=joined.noise,
        threshold=threshold,
        period_s=period_s,
        may_dip=False,
        may_jump=may_jump or (dead and joined.rest > max(joined.threshold, 0.02 * swing)),
    )
    ringing_s = max(-earliest_s - _before_ringing_s(times_s, residual, last), 0.0)
    lingers_to_s = -latest_s
    if dead and loaded:
        load_slope = 2 * np.pi / period_s * np.sqrt(2) * course.prefault_rms
        lingers_to_s = max(lingers_to_s, _lingers_to_s(times_s, joined, load_slope, period_s))
    return Ending(-earliest_s - ringing_s, -latest_s, dead, lingers_to_s, doubt_s, ringing_s)


def _join(
    stretch: Stretch, span: slice, settled: int, *, dead: bool, floor: float, noise: float
) -> _Join | None:
    """Extend the fit backwards from sample `settled` for as long as the current follows it."""
    joined = None
    for _ in range(_MOST_REFITS):
        steady = _fit_after(stretch, slice(settled, span.stop), dead=dead)
        residual = steady.residual(stretch, span)[0]
        scatter = float(max(steady.noise[0], min(noise, 2 * steady.noise[0])))
        threshold = max(5 * scatter, floor)
        # A tail is never quite an exponential.
        course = stretch.values[0, span] - residual
        tail = np.abs(course - steady.weights[0, 0]) * dead
        size = np.abs(residual) - 0.1 * np.minimum(tail, 2 * tail[settled - span.start])
        last = _last_above(size[: settled - span.start], threshold)
        if last is None:
            break
        joined = _Join(residual, last, scatter, threshold, abs(course[last]))
        # Stay clear of the current's own last samples, which may lie just under the threshold.
        last += span.start
        clear = max(stretch.index(stretch.times_s[last] + stretch.period_s / 12), last + 2)
        if dead and clear >= settled:
            clear = tail_reach(stretch, span, last, threshold / 5)
        if clear >= settled:
            break
        settled = clear
    return joined


def _before_ringing_s(times_s: Floats, residual: Floats, last: int) -> float:
    """The last sample of the steep approach, if what follows it may be an input filter's echo."""
    start = max(last - _RINGING_SAMPLES, 0)
    near = residual[start : last + 2]
    steep = np.flatnonzero(np.abs(near) > 0.9 * np.abs(np.diff(near)).max())
    if not steep.size or steep[-1] >= near.size - 2:
        return np.inf
    rest = near[steep[-1] : -1]
    # With no filter the current runs straight into zero, with one more sample at most.
    if rest.size == 2 and rest[0] * rest[1] > 0 and abs(rest[1]) > 0.1 * abs(rest[0]):
        return np.inf
    return float(times_s[start + steep[-1]])


def _lingers_to_s(times_s: Floats, joined: _Join, load_slope: float, period_s: float) -> float:
    """The latest zero that a current of about load size could reach unseen after the join."""
    last_s = times_s[joined.last]
    span = slice(joined.last + 1, int(np.searchsorted(times_s, last_s + period_s / 3)) + 2)
    values = joined.residual[span]
    trials_s = last_s + np.linspace(0, period_s / 3, 120)
    ramps = np.maximum(trials_s[:, None] - times_s[span], 0)
    energy, overlap = (ramps**2).sum(axis=1), np.abs(ramps @ values)
    slopes = np.maximum(overlap / (energy + 1e-300), 0.45 * load_slope)
    costs = slopes**2 * energy - 2 * slopes * overlap
    return float(
        trials_s[costs <= costs.min() + 12 * (joined.threshold / 5) ** 2][-1] + trials_s[1] - last_s
    )


def _settled_span(stretch: Stretch, course: Course) -> slice | None:
    """The first span after the fault that is about as steady as any."""
    period_s = stretch.period_s
    limit = min(stretch.index(course.limit_s) + 1, stretch.times_s.size)
    spans: list[slice] = []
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
    if dead:
        costs = tail_costs(stretch, span)[:, 0]
        return fit(stretch, span, Terms(decay_cycles=TAIL_CYCLES[np.argmin(costs)]))
    tails = [fit(stretch, span, Terms(orders, drift, cycles)) for cycles in TAIL_CYCLES[8::8]]
    return min(tails, key=lambda tail: tail.noise[0])


def _last_above(size: Floats, threshold: float) -> int | None:
    """The last sample above `threshold` that is not a lone spike."""
    above = size > threshold
    near = np.append(False, above[:-1]) | np.append([False, False], above[:-2])
    sure = np.flatnonzero(above & near)
    return int(sure[-1]) if sure.size else None
