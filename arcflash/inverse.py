"""The inverse questions: how long, and how close, for a given arc rating."""

from arcflash.checks import Checks
from arcflash.location import Location
from arcflash.methods.model import J_PER_CAL
from arcflash.methods.prepare import MODELS, checked_arcs
from arcflash.results import Result
from arcflash.roots import bisect


def longest_duration_ms(location: Location, rating_cal_cm2: float) -> float:
    """The longest arc that stays within the rating at both the full and the reduced current."""
    limit_j_cm2 = _limit_j_cm2(rating_cal_cm2)
    return min(limit_j_cm2 / float(arc.energy_j_cm2(1.0)) for arc in checked_arcs(location))


def time_in_hand_ms(result: Result, rating_cal_cm2: float) -> float:
    """How much longer both arcs may last before one reaches the rating; negative if one has.

    It counts from the durations used, so from 2 s where the cap shortened one.
    """
    limit_j_cm2 = _limit_j_cm2(rating_cal_cm2)
    return min(one.t_ms * (limit_j_cm2 / one.e_j_cm2 - 1) for one in (result.full, result.reduced))


def closest_distance_mm(result: Result, rating_cal_cm2: float) -> float:
    """The working distance from which the rating suffices for the durations of `result`.

    Never closer than the least distance of the method, inside which it says nothing.
    """
    limit_j_cm2 = _limit_j_cm2(rating_cal_cm2)
    full, reduced = checked_arcs(result.location)

    def suffices(distance_mm: float) -> bool:
        farther = distance_mm / float(full.distance_mm)
        return all(
            arc.energy_j_cm2(one.t_ms, farther) <= limit_j_cm2
            for arc, one in ((full, result.full), (reduced, result.reduced))
        )

    near_mm = far_mm = MODELS[result.method].MIN_DISTANCE_MM
    while not suffices(far_mm):
        near_mm, far_mm = far_mm, 2 * far_mm
    return bisect(suffices, near_mm, far_mm)


def _limit_j_cm2(rating_cal_cm2: float) -> float:
    checks = Checks()
    checks.between("rating_cal_cm2", rating_cal_cm2, 0.1, 1000, "cal/cm²")
    checks.finish()
    return rating_cal_cm2 * J_PER_CAL
