"""The rms of each phase, cycle by cycle, which says roughly where a fault is."""

from dataclasses import dataclass

import numpy as np

from comtrade_io.record import Floats
from comtrade_io.timing.waveform import Stretch

HOPS = 4
"""Windows start this many times a cycle."""


@dataclass(frozen=True)
class Envelope:
    """The rms about the mean over the cycle from each of `starts_s`, a row for each phase."""

    starts_s: Floats
    rms: Floats

    @classmethod
    def of(cls, stretch: Stretch) -> "Envelope":
        times_s, period_s = stretch.times_s, stretch.period_s
        values = stretch.values - stretch.values[:, :1]
        count = int((times_s[-1] - times_s[0]) / period_s * HOPS + 1e-6) + 1
        marks_s = times_s[0] + np.arange(count) * period_s / HOPS
        mean, mean_square = (
            (area[:, HOPS:] - area[:, :-HOPS]) / period_s
            for area in (integral(times_s, values, marks_s), integral(times_s, values**2, marks_s))
        )
        return cls(marks_s[:-HOPS], np.sqrt(np.maximum(mean_square - mean**2, 0)))

    @property
    def size(self) -> int:
        return self.starts_s.size


def integral(times_s: Floats, values: Floats, until_s: Floats) -> Floats:
    """The area under each row, from the first sample to each of `until_s`."""
    areas = np.zeros_like(values)
    np.cumsum((values[:, 1:] + values[:, :-1]) * (np.diff(times_s) / 2), axis=1, out=areas[:, 1:])
    return np.array([np.interp(until_s, times_s, area) for area in areas])
