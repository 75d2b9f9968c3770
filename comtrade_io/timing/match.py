"""Refining a rough offset between two records to a fraction of a sample."""

from dataclasses import dataclass, replace

import numpy as np

from comtrade_io.record import Floats
from comtrade_io.timing.waveform import Stretch

_BEFORE_CYCLES, _AFTER_CYCLES, _ONSET_CYCLES = 1.5, 2.5, 0.6
_POINTS_PER_CYCLE = 24
_STEPS = 8


@dataclass(frozen=True)
class Side:
    """One record's channels. The first `named` were asked for; the rest are their other phases."""

    stretch: Stretch
    skews_s: Floats
    named: int

    def step_s(self, at_s: float) -> float:
        period_s = self.stretch.period_s
        span = self.stretch.span(at_s - 2 * period_s, at_s + 3 * period_s)
        return float(np.diff(self.stretch.times_s[span]).max(initial=0))

    def smoothed(self, times_s: Floats, width_s: float) -> tuple[Floats, Floats]:
        """Values and slopes at `times_s`, through a Gaussian: the same filter at any rate."""
        own_s = self.stretch.times_s
        low = np.searchsorted(own_s, times_s - self.skews_s.max() - 4.5 * width_s)
        high = np.searchsorted(own_s, times_s - self.skews_s.min() + 4.5 * width_s)
        near = np.clip(low[:, None] + np.arange((high - low).max()), 1, own_s.size - 2)
        shares = own_s[near + 1] - own_s[near - 1]
        values, slopes = np.empty((2, len(self.skews_s), times_s.size))
        for skew_s in set(self.skews_s.tolist()):
            rows = self.skews_s == skew_s
            apart = (own_s[near] + skew_s - times_s[:, None]) / width_s
            weights = shares * np.exp(-0.5 * apart**2)
            weights /= weights.sum(axis=1, keepdims=True)
            samples = self.stretch.values[np.flatnonzero(rows)[:, None, None], near]
            values[rows] = np.einsum("cpk,pk->cp", samples, weights)
            slopes[rows] = np.einsum("cpk,pk->cp", samples, weights * apart) / width_s
        return values, slopes

    def corners(self, times_s: Floats, weights: Floats) -> float:
        """The sum of the roughness above the noise, each sample's times the weight at its time."""
        span = self.stretch.span(times_s[0], times_s[-1])
        rough = np.abs(self.stretch.roughness(span))
        rough *= rough > 6 * np.median(rough, axis=1, keepdims=True)
        own_s = self.stretch.times_s[span]
        pairs = zip(rough, weights, strict=True)
        return float(sum(row @ np.interp(own_s, times_s, weight) for row, weight in pairs))


@dataclass(frozen=True)
class Match:
    offset_s: float
    uncertainty_s: float
    at_s: float
    misfit: float


@dataclass(frozen=True)
class _Fit:
    offset_s: float
    misfit: float
    error_s: float
    """The shift that would leave a residual as large as the one left, and that of aliasing."""


def match_shapes(a: Side, b: Side, at_s: float, offset_s: float) -> Match | None:
    """Fit the cycles around `at_s` in `a` to those about `offset_s` later in `b`."""
    period_s = a.stretch.period_s
    step_s = max(a.step_s(at_s), b.step_s(at_s + offset_s))
    width_s = max(0.8 * step_s, period_s / 40)
    rim_s = 4.5 * width_s + period_s / 6
    first_s = max(a.stretch.times_s[0], b.stretch.times_s[0] - offset_s) + rim_s
    last_s = min(a.stretch.times_s[-1], b.stretch.times_s[-1] - offset_s) - rim_s
    times_s = at_s + period_s * np.arange(-_BEFORE_CYCLES, _AFTER_CYCLES, 1 / _POINTS_PER_CYCLE)
    times_s = times_s[(times_s >= first_s) & (times_s <= last_s)]
    if not times_s.size or min(at_s - times_s[0], times_s[-1] - at_s) < period_s / 3:
        return None

    def solve(times_s: Floats, offset_s: float, *, mixed: bool) -> _Fit | None:
        forward = _solve(a, b, times_s, offset_s, width_s, mixed=mixed)
        if forward is None or not (mixed or a.named > 1):
            return forward
        # A single-phase fault is part of any three-phase one, so the reverse must hold as well.
        back = _solve(b, a, times_s + offset_s, -forward.offset_s, width_s, mixed=mixed)
        return back and replace(forward, misfit=max(forward.misfit, back.misfit))

    best = solve(times_s, offset_s, mixed=False) if a.named == b.named else None
    mix = solve(times_s, offset_s, mixed=True) if len(a.skews_s) > 1 < len(b.skews_s) else None
    mixed = mix is not None and (best is None or _outweighs(mix, best))
    if (best := mix if mixed else best) is None:
        return None
    # The steady wave gives the phase, which CTs and filters shift; the onset gives the instant.
    onset = solve(times_s[times_s < at_s + _ONSET_CYCLES * period_s], best.offset_s, mixed=mixed)
    if onset is None:
        return None
    uncertainty_s = best.error_s + abs(onset.offset_s - best.offset_s) + 0.01 * step_s
    uncertainty_s += a.stretch.blur_s + b.stretch.blur_s
    return Match(best.offset_s, uncertainty_s, at_s, best.misfit)


def _outweighs(mix: _Fit, pairs: _Fit) -> bool:
    """Pairs are the firmer fit, but one pair across a Δ-Y can take its 30° for an offset."""
    disagree = abs(mix.offset_s - pairs.offset_s) > max(mix.error_s, pairs.error_s)
    return mix.misfit < pairs.misfit / 2 or (disagree and mix.misfit < 2 * pairs.misfit + 0.01)


def _solve(
    source: Side, target: Side, times_s: Floats, offset_s: float, width_s: float, *, mixed: bool
) -> _Fit | None:
    """Gauss-Newton on the offset, with the gains, and a load of the target's own, projected out."""
    period_s = source.stretch.period_s
    angles = 2 * np.pi * times_s / period_s
    load = _orthonormal(np.array([np.ones_like(angles), np.sin(angles), np.cos(angles)]))
    shapes = source.smoothed(times_s, width_s)[0]
    shapes -= shapes @ load.T @ load
    take = np.eye(len(target.skews_s))
    if mixed:
        bases = np.array([_orthonormal(shapes)] * len(take))
        # A delta winding hides the zero sequence.
        take -= (len(take) == 3) / 3
    else:
        take, shapes = take[: target.named], shapes[: target.named, None]
        bases = shapes / (np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-300)

    start_s = offset_s
    for _ in range(_STEPS):
        # The last axis is time; the first holds the values, then their slopes.
        events = take @ np.array(target.smoothed(times_s + offset_s, width_s))
        events -= events @ load.T @ load
        gains = np.einsum("vcp,ckp->vck", events, bases)
        residual, slope = events - np.einsum("vck,ckp->vcp", gains, bases)
        stiffness = (slope**2).sum()
        if not stiffness > 0:
            return None
        move_s = float((residual * slope).sum() / stiffness)
        offset_s -= move_s
        if abs(offset_s - start_s) > period_s / 6:
            return None
        if abs(move_s) < period_s * 1e-4:
            break
    left = ((residual - move_s * slope) ** 2).sum()
    misfit = float(np.sqrt(left / (events[0] ** 2).sum()))
    # No sample says where between it and the next a corner or a jump lies.
    doubt_s = (source.step_s(times_s.mean()) + target.step_s(times_s.mean() + offset_s)) / 2
    pull = np.abs(take.T @ slope) / (stiffness * (times_s[1] - times_s[0]))
    aliasing_s = doubt_s * target.corners(times_s + offset_s, pull)
    return _Fit(offset_s, misfit, float(np.sqrt(left / stiffness)) + aliasing_s)


def _orthonormal(rows: Floats) -> Floats:
    _, strengths, shapes = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(shapes[strengths > 1e-4 * strengths[0]])
