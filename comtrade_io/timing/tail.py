"""The decaying tail that a CT gives after its primary current has stopped. One row a stretch."""

import numpy as np

from comtrade_io.record import Floats
from comtrade_io.timing.waveform import Stretch

# A quicker decay could pass for the end of the last loop, and so make it seem early.
TAIL_CYCLES = np.geomspace(0.15, 20, 48)


def tail_costs(stretch: Stretch, span: slice) -> Floats:
    """The squared error of a constant and a decay, for each time constant and each first sample."""
    times_s, values = stretch.times_s[span], stretch.values[0, span]
    values = values - values[-1]
    decays = np.exp(np.outer(-1 / TAIL_CYCLES, (times_s - times_s[0]) / stretch.period_s))

    def to_end(terms: Floats) -> Floats:
        return np.asarray(np.cumsum(terms[..., ::-1], axis=-1)[..., :2:-1])

    count, total, decay_total = to_end(np.ones_like(values)), to_end(values), to_end(decays)
    shared = to_end(decays * values) - decay_total * total / count
    spread = to_end(decays**2) - decay_total**2 / count
    return np.asarray(to_end(values**2) - total**2 / count - shared**2 / (spread + 1e-300))


def tail_reach(stretch: Stretch, span: slice, last: int, noise: float) -> int:
    """The first sample of a CT's decaying tail on which sample `last` lies; else the span's end."""
    times_s, values, none = stretch.times_s, stretch.values[0], int(span.stop)
    latest = min(stretch.index(times_s[last] - stretch.period_s / 6), last - 3)
    if latest <= span.start:
        return none
    heights = np.abs(values[span.start : latest + 1] - values[span.stop - 1])
    if heights[-1] > 0.35 * heights.max():  # An ordinary last loop, too high for any tail.
        return none
    costs = tail_costs(stretch, span).min(axis=0)[: heights.size]
    count = span.stop - span.start - np.arange(heights.size)
    misfits = np.flatnonzero(
        costs > (1.5 * count + 25) * noise**2 + (0.02 * heights) ** 2 * count**0.5
    )
    first = int(misfits[-1]) + 2 if misfits.size else heights.size
    if first >= heights.size or heights[first] < 15 * noise:
        return none
    fall = values[span.start + first : span.stop] - values[span.stop - 1]
    fall = fall * np.sign(fall[0])
    slow = np.count_nonzero(fall > fall[0] / 2) > fall.size / 4
    return int(span.start) + first if slow or _is_hollow(fall, noise / 3) else none


def cusp_s(stretch: Stretch, span: slice, last: int, noise: float) -> tuple[float, float] | None:
    """Bounds on the cusp at which a saturated CT's tail begins, if sample `last` is on one.

    Such a CT's output swings through zero before the primary current does, and when that stops,
    it decays from where it is. A true loop of current falls from its peak in an arch instead.
    """
    times_s, values, period_s = stretch.times_s[span], stretch.values[0, span], stretch.period_s
    last -= span.start
    height = values - values[-values.size // 8 :].mean() / 2
    height *= np.sign(height[last])
    other_side = np.flatnonzero(height[:last] < -5 * noise)
    if not other_side.size:
        return None
    crossing = int(other_side[-1])
    peak = crossing + int(np.argmax(height[crossing : last + 1]))
    loop = height[int(np.searchsorted(times_s, times_s[crossing] - period_s)) : crossing + 1]
    if height[peak] > -0.5 * loop.min() or times_s[peak] - times_s[crossing] > 0.7 * period_s:
        return None
    fall = height[peak : int(np.searchsorted(times_s, times_s[peak] + period_s))]
    half = int(np.count_nonzero(fall > fall[0] / 2))
    if not _is_hollow(fall, noise):
        return None
    top = crossing + np.flatnonzero(height[crossing : peak + half] > fall[0] - 4 * noise)
    return float(times_s[top[0] - 1]), float(times_s[top[-1] + 1])


def _is_hollow(fall: Floats, noise: float) -> bool:
    """An arch is gone by twice the time that it took to halve, while a tail lingers."""
    half = int(np.count_nonzero(fall > fall[0] / 2))
    later = fall[2 * half : 3 * half + 1]
    if not later.size or (half > 3 and fall[:half].mean() > 0.78 * fall[0]):
        return False
    return bool(later.mean() > 0.08 * fall[0] + 3 * noise / later.size**0.5)
