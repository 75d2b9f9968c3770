"""The difference between two sets of shots, over pairs that are alike."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from bench.results import ShotResult

# Student's t at 97.5 %, by degrees of freedom; the last serves for all higher ones.
_T = (12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23)


class Paired(NamedTuple):
    """The mean difference. Its uncertainty is the measurements' plus the 95 % scatter of a mean."""

    ms: float
    uncertainty_ms: float
    pairs: int


def paired(
    interval: str, first: Sequence[ShotResult], second: Sequence[ShotResult]
) -> Paired | None:
    """`first` less `second`. A pair shares its fault type, current and angle."""
    waiting = defaultdict(list)
    for shot in reversed(second):
        waiting[shot.fault, shot.current_ka, shot.angle_deg].append(shot.intervals[interval])
    gaps_ms, bounds_ms = [], []
    for shot in first:
        if alike := waiting[shot.fault, shot.current_ka, shot.angle_deg]:
            one, other = shot.intervals[interval], alike.pop()
            gaps_ms.append(one.ms - other.ms)
            bounds_ms.append(one.uncertainty_ms + other.uncertainty_ms)
    if not (count := len(gaps_ms)):
        return None
    scatter_ms = (
        _T[min(count - 1, len(_T)) - 1] * stdev(gaps_ms) / math.sqrt(count) if count > 1 else 0
    )
    return Paired(round(fmean(gaps_ms), 4), round(fmean(bounds_ms) + scatter_ms, 4), count)
