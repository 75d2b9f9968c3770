"""Each interval over like shots: one scheme, case and fault type, at any angle."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from bench.results import ShotResult, Statistic, Verdict


def summarise(shots: Sequence[ShotResult], intervals: Sequence[str]) -> list[Statistic]:
    groups: dict[tuple[str, str | None, str | None], list[ShotResult]] = defaultdict(list)
    for shot in shots:
        if shot.verdict != Verdict.ERROR:
            groups[shot.scheme, shot.case, shot.fault].append(shot)
    statistics = []
    for (scheme, case, fault), alike in groups.items():
        for name in intervals:
            if times := [shot.intervals[name] for shot in alike if name in shot.intervals]:
                values_ms = [time.ms for time in times]
                statistics.append(
                    Statistic(
                        scheme=scheme,
                        case=case,
                        fault=fault,
                        interval=name,
                        shots=len(times),
                        absent=len(alike) - len(times),
                        min_ms=min(values_ms),
                        mean_ms=round(fmean(values_ms), 4),
                        max_ms=max(values_ms),
                        spread_ms=round(max(values_ms) - min(values_ms), 4),
                        uncertainty_ms=max(time.uncertainty_ms for time in times),
                    )
                )
    return statistics
