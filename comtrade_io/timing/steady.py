"""The steady current on one side of an event, fitted so that it can be carried across it."""

from dataclasses import dataclass

import numpy as np

from comtrade_io.record import Floats
from comtrade_io.timing.waveform import Stretch

_HARMONICS = (3, 5, 7, 2, 11, 13)


@dataclass(frozen=True)
class Terms:
    """What a current is made of, besides a constant.

    `drift` lets the fundamental slide, as it does off the nominal frequency. `decay_cycles` is the
    time constant of a DC term.
    """

    orders: tuple[int, ...] = ()
    drift: bool = False
    decay_cycles: float | None = None

    def columns(self, cycles: Floats) -> Floats:
        angles = np.multiply.outer(2 * np.pi * np.array(self.orders), cycles)
        sines, cosines = np.sin(angles), np.cos(angles)
        rows = [np.ones((1, cycles.size)), sines, cosines]
        if self.drift:
            rows += [sines[:1] * cycles, cosines[:1] * cycles]
        if self.decay_cycles:
            rows.append(np.exp(np.minimum(-cycles / self.decay_cycles, 30))[None])
        return np.concatenate(rows)


@dataclass(frozen=True)
class Steady:
    """A fit to each row of a stretch. `noise` is the rms that it leaves unexplained."""

    terms: Terms
    origin_s: float
    weights: Floats
    noise: Floats

    @property
    def fundamental_rms(self) -> Floats:
        sine, cosine = self.weights[:, 1], self.weights[:, 1 + len(self.terms.orders)]
        return np.asarray(np.hypot(sine, cosine) / np.sqrt(2))

    def residual(self, stretch: Stretch, span: slice) -> Floats:
        cycles = (stretch.times_s[span] - self.origin_s) / stretch.period_s
        return stretch.values[:, span] - self.weights @ self.terms.columns(cycles)


def fit(stretch: Stretch, span: slice, terms: Terms) -> Steady:
    times_s, values = stretch.times_s[span], stretch.values[:, span]
    columns = terms.columns((times_s - times_s[0]) / stretch.period_s)
    gram = columns @ columns.T + 1e-10 * np.eye(len(columns))
    weights = np.asarray(np.linalg.solve(gram, columns @ values.T).T, dtype=np.float64)
    squares = ((values - weights @ columns) ** 2).sum(axis=1)
    noise = np.sqrt(squares / max(times_s.size - len(columns), 1))
    return Steady(terms, float(times_s[0]), weights, noise)


def fit_load(stretch: Stretch, span: slice, *, decay_cycles: float | None = None) -> Steady:
    """Fit the fundamental, with harmonics and drift only where they earn their place.

    Every idle term adds to the error once the fit is carried beyond its span.
    """
    times_s = stretch.times_s[span]
    cycles = (times_s[-1] - times_s[0]) / stretch.period_s
    best = fit(stretch, span, Terms((1,), decay_cycles=decay_cycles))
    if cycles < 0.9:
        return best
    room = max((times_s.size // 2 - 6) // 2, 0)
    orders = (1, *[order for order in _HARMONICS if order < 0.45 * times_s.size / cycles][:room])
    richer = [Terms(orders, False, decay_cycles)]
    if times_s.size >= 16:
        richer += [Terms((1,), True, decay_cycles), Terms(orders, True, decay_cycles)]
    for terms in richer:
        other = fit(stretch, span, terms)
        if other.noise.sum() < 0.75 * best.noise.sum():
            best = other
    return best
