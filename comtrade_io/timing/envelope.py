"""The rms of each phase, cycle by cycle, which says roughly where a fault is."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comtrade_io.record import Floats
from comtrade_io.timing.waveform import Stretch

HOPS = 4
"""Windows start this many times a cycle."""


@dataclass(frozen=True)
class Envelope:
    """The rms about the mean over the cycle from each of `starts_s`, a row for each phase.

    A fault of a few milliseconds hardly shows in that, so the rms is never taken as less than a
    quarter of the swing. For a sine wave it is 0.35 of it.

    `fundamental_rms` is the part at the line frequency alone, to which a CT's tail or any other
    slow drift adds next to nothing. It looks half a cycle further ahead.
    """

    starts_s: Floats
    mean: Floats
    rms: Floats
    fundamental_rms: Floats

    @classmethod
    def of(cls, stretch: Stretch) -> "Envelope":
        times_s, period_s = stretch.times_s, stretch.period_s
        values = stretch.values - stretch.values[:, :1]
        count = int((times_s[-1] - times_s[0]) / period_s * HOPS + 1e-6) + 1
        marks_s = times_s[0] + np.arange(count) * period_s / HOPS
        areas = integral(times_s, values, marks_s), integral(times_s, values**2, marks_s)
        mean, mean_square = ((area[:, HOPS:] - area[:, :-HOPS]) / period_s for area in areas)
        borders = np.minimum(np.searchsorted(times_s, marks_s), times_s.size - 1)
        highs, lows = (
            extreme.reduce(
                sliding_window_view(extreme.reduceat(values, borders, axis=1)[:, :-1], HOPS, 1), 2
            )
            for extreme in (np.maximum, np.minimum)
        )
        rms = np.sqrt(np.maximum(mean_square - mean**2, 0))
        fundamental = _fundamental_rms(np.diff(areas[0]) * HOPS / period_s)
        return cls(marks_s[:-HOPS], mean, np.maximum(rms, (highs - lows) / 4), fundamental)

    @property
    def size(self) -> int:
        return self.starts_s.size


def _fundamental_rms(quarters: Floats) -> Floats:
    """From the mean of each quarter cycle: second differences over half a cycle cancel a ramp."""
    if quarters.shape[1] < HOPS + 2:
        return np.zeros((len(quarters), quarters.shape[1] - HOPS + 1))
    swings = (quarters[:, :-4] - 2 * quarters[:, 2:-2] + quarters[:, 4:]) / 4
    peaks = np.hypot(swings[:, :-1], swings[:, 1:]) / np.sinc(1 / HOPS)
    return np.pad(peaks / np.sqrt(2), ((0, 0), (0, 2)), mode="edge")


def integral(times_s: Floats, values: Floats, until_s: Floats) -> Floats:
    """The area under each row, from the first sample to each of `until_s`."""
    areas = np.zeros_like(values)
    np.cumsum((values[:, 1:] + values[:, :-1]) * (np.diff(times_s) / 2), axis=1, out=areas[:, 1:])
    return np.array([np.interp(until_s, times_s, area) for area in areas])
