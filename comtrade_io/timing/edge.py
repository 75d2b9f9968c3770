"""The instant, between samples, at which a current leaves its steady course.

An interruption is the same thing seen backwards in time, so one routine serves both.
"""

import numpy as np

from comtrade_io.record import Floats

# A start is ruled out when it fits worse than the best by this many variances: about 5 sigma.
_RULED_OUT = 25.0
_TRIALS = 96
_MOST_SAMPLES = 48
# Other poles open 60° or more away, so the current keeps one shape for this long.
_ONE_SHAPE_CYCLES = 1 / 6.2


def departure_s(
    times_s: Floats,
    residual: Floats,
    first: int,
    *,
    noise: float,
    threshold: float,
    period_s: float,
    may_dip: bool,
    may_jump: bool = False,
) -> tuple[float, float]:
    """The earliest and latest time at which `residual` (a row a phase) can have left zero.

    Sample `first` is the first above `threshold`, so the start is no later. How much earlier it
    can be follows from fitting the current of an R-L circuit from each trial start: a steep onset
    pins it to a fraction of a sample, while a gentle one hides in the noise for longer. `may_dip`
    allows a small loop the other way first, and `may_jump` a step in place of a rise.
    """
    seen_s, before_s = float(times_s[first]), float(times_s[first - 1])
    step_s, omega = seen_s - before_s, 2 * np.pi / period_s
    half_cycle = slice(first, int(np.searchsorted(times_s, seen_s + period_s / 2)) + 1)
    peak = np.abs(residual[:, half_cycle]).max()
    # At its gentlest the current grows as 1 - cos, and takes this long to reach the threshold.
    gentle_s = np.sqrt(2 * threshold / peak) / omega
    hidden_s = min((4.2 if may_dip else 1.3) * gentle_s, 0.35 * period_s)
    ahead_s = max(_ONE_SHAPE_CYCLES * period_s, hidden_s)
    stop = int(np.searchsorted(times_s, seen_s + ahead_s))
    resolved = stop - first >= 5
    stop = min(max(stop, first + 4), times_s.size)
    earliest_s = max(before_s - hidden_s, float(times_s[0]))
    start = int(np.searchsorted(times_s, earliest_s))
    stride = (stop - start) // _MOST_SAMPLES + 1
    span = slice(start + (first - start) % stride, stop, stride)
    times, values = times_s[span], residual[:, span]

    trials_s = np.linspace(earliest_s, seen_s, _TRIALS)
    costs = _costs(omega * np.maximum(times - trials_s[:, None], 0), values, 3 if may_dip else 2)
    jump = _jump_cost(omega * (times - seen_s), values)
    variance = noise**2 + (3e-4 * np.abs(values).max()) ** 2
    after = np.count_nonzero(times >= seen_s)
    expected = variance * max(values.size - 3 * len(values), 1)
    # What the best start leaves beyond the noise is a shape that we do not model.
    misfit = max(costs.min() - 1.5 * expected, 0.0)
    if costs.min() > 2 * jump + _RULED_OUT * variance and after > 3:
        return _before_a_jump(times_s, residual, first, threshold), seen_s
    possible = trials_s[costs <= costs.min() + _RULED_OUT * variance + 2 * misfit]
    margin_s = trials_s[1] - trials_s[0] + 0.03 * step_s
    low_s, high_s = possible[0] - margin_s, min(possible[-1] + margin_s, seen_s)
    if may_jump and low_s < before_s + 0.2 * step_s:
        # The sample before may have caught a flowing current just as it passed through zero.
        low_s = min(low_s, before_s - step_s)
    if may_jump or not resolved:
        # An input filter smears a corner into the sample beyond it, which then barely shows.
        size = np.abs(residual[:, first : first + 2]).max(axis=0)
        return min(low_s, before_s), seen_s + 0.25 * step_s * bool(size[0] < 0.1 * size[-1])
    return low_s, high_s


def _costs(angles: Floats, values: Floats, terms: int) -> Floats:
    """The least squared error for each trial start; `angles` count from it, a row a trial.

    The third term is the decay of the DC offset, which matters only at the inception.
    """
    sines = np.sin(angles)
    basis = np.stack([sines, 1 - np.cos(angles), angles - sines][:terms], axis=1)
    basis /= np.linalg.norm(basis, axis=2, keepdims=True) + 1e-300
    gram = basis @ basis.transpose(0, 2, 1) + 1e-12 * np.eye(terms)
    weights = np.linalg.solve(gram, basis @ values.T)
    return np.asarray(((values - weights.transpose(0, 2, 1) @ basis) ** 2).sum(axis=(1, 2)))


def _jump_cost(angles: Floats, values: Floats) -> float:
    """The least squared error if the current jumps just before angle 0, as a test set's can."""
    basis = np.stack([np.ones_like(angles), np.sin(angles), np.cos(angles)]) * (angles >= 0)
    weights = np.linalg.lstsq(basis.T, values.T)[0]
    return float(((values - weights.T @ basis) ** 2).sum())


def _before_a_jump(times_s: Floats, residual: Floats, first: int, threshold: float) -> float:
    """The last sample that is surely at rest: a small jump may be the second of two steps."""
    clear = np.abs(residual[:, first]).max() > 4 * threshold
    return float(times_s[first - 1 if clear else max(first - 2, 0)])
