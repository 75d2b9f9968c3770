"""PPE from a calculated energy, by NFPA 70E's incident-energy method, and rounding for labels.

This method assigns no category. Categories belong to the table method, in `ppe_tables`.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from arcflash.errors import RangeError, Violation
from arcflash.methods.model import BURN_CAL_CM2

ARC_RATINGS_CAL_CM2 = (BURN_CAL_CM2, 4.0, 8.0, 12.0, 25.0, 40.0)
"""The usual steps: the burn threshold, then the ratings in which clothing is commonly bought."""

Band = Literal["below_1.2", "1.2_to_12", "above_12"]

_NEAR = 0.05
_CLOTHING = "arc-rated long-sleeved shirt and trousers, coverall or suit"
_ALWAYS = (
    "hard hat",
    "safety glasses or goggles",
    "hearing protection",
    "leather footwear",
    "arc-rated outerwear as needed",
)
_ITEMS: dict[Band, tuple[str, ...]] = {
    "below_1.2": ("clothing that does not melt",),
    "1.2_to_12": (
        _CLOTHING,
        "arc-rated face shield with balaclava, or hood",
        "heavy leather gloves, arc-rated gloves, or rubber gloves with protectors",
        *_ALWAYS,
    ),
    "above_12": (
        _CLOTHING,
        "arc-rated hood",
        "arc-rated gloves, or rubber gloves with protectors",
        *_ALWAYS,
    ),
}


@dataclass(frozen=True)
class Ppe:
    """What to wear.

    `min_rating_cal_cm2` is the energy rounded up, and None below 1.2 cal/cm². `next_step_cal_cm2`
    is the lowest of `ARC_RATINGS_CAL_CM2` that covers the energy, and None above 40. `two_people`
    (above 8) and `no_live_work` (above 40) are the flags of NBR 16384; `warnings` has them in
    words, after a warning if the energy lies within 5 % below a step.
    """

    band: Band
    summary: str
    items: tuple[str, ...]
    min_rating_cal_cm2: float | None
    next_step_cal_cm2: float | None
    near_limit: bool
    two_people: bool
    no_live_work: bool
    warnings: tuple[str, ...]


def ppe_for(e_cal_cm2: float) -> Ppe:
    """The PPE for an unrounded energy at the working distance (NFPA 70E-2021, 130.5(G))."""
    _require_energy(e_cal_cm2)
    band: Band = "above_12" if e_cal_cm2 > 12 else "1.2_to_12"
    rating: float | None = round_up(e_cal_cm2)
    head = "hood" if band == "above_12" else "face shield and balaclava"
    summary = f"arc rating at least {rating} cal/cm², {head}"
    if e_cal_cm2 < BURN_CAL_CM2:
        band, rating, summary = "below_1.2", None, "no arc rating needed; non-melting clothing"
    step = next((step for step in ARC_RATINGS_CAL_CM2 if e_cal_cm2 <= step), None)
    near = step is not None and e_cal_cm2 >= step * (1 - _NEAR)
    two_people, no_live_work = e_cal_cm2 > 8, e_cal_cm2 > 40
    warnings = []
    if near:
        warnings.append(f"within 5 % of {step:g} cal/cm²: a slightly longer arc would pass it")
    if no_live_work:
        summary = "above 40 cal/cm², beyond usual PPE: de-energise first"
        warnings.append("above 40 cal/cm²: NBR 16384 allows no live work")
    elif two_people:
        warnings.append("above 8 cal/cm²: NBR 16384 asks for two people")
    return Ppe(
        band, summary, _ITEMS[band], rating, step, near, two_people, no_live_work, tuple(warnings)
    )


def category_2004(e_cal_cm2: float) -> int | None:
    """The hazard category of NFPA 70E-2004, only for reproducing older studies; None above 40."""
    _require_energy(e_cal_cm2)
    limits = (BURN_CAL_CM2, 4, 8, 25, 40)
    return next((number for number, limit in enumerate(limits) if e_cal_cm2 <= limit), None)


def round_up(value: float, step: float = 0.1) -> float:
    """The least multiple of `step` not below `value`. Labels use 0.1 cal/cm² and 10 mm."""
    # In decimal, so that 1.1 stays 1.1.
    unit = Decimal(str(step))
    return float(math.ceil(Decimal(str(value)) / unit) * unit)


def _require_energy(e_cal_cm2: float) -> None:
    if not 0 <= e_cal_cm2 < math.inf:
        raise RangeError([Violation("e_cal_cm2", e_cal_cm2, "a finite number, 0 or more")])
