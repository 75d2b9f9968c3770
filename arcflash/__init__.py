"""Power-system maths: short circuit, relay curves, incident energy and PPE.

    >>> bus = Location(preset="switchgear_15kv", config="VCB", voc_kv=13.8, ibf_ka=15)
    >>> round(incident_energy(bus, t_ms=150, t_reduced_ms=300).e_cal_cm2, 1)
    5.1

Names carry their units. An input outside a model's range raises `RangeError`, which lists each
field, value and limit. Fault currents are in `arcflash.shortcircuit`.
"""

from arcflash.curves import CURVES, Curve, restrained_pickup
from arcflash.duration import Basis, Duration, Part
from arcflash.energy import (
    NOT_CLEARED,
    arcing_currents,
    check,
    compare_methods,
    default_method,
    incident_energies,
    incident_energy,
)
from arcflash.errors import ArcFlashError, RangeError, Violation
from arcflash.inverse import closest_distance_mm, longest_duration_ms, time_in_hand_ms
from arcflash.location import (
    CONFIGS,
    METHODS,
    PRESETS,
    Config,
    EquipmentClass,
    Location,
    Locations,
    Method,
)
from arcflash.ppe import ARC_RATINGS_CAL_CM2, Ppe, category_2004, ppe_for, round_up
from arcflash.results import ArcingCurrents, Exposure, Result, Results

__all__ = [
    "ARC_RATINGS_CAL_CM2",
    "CONFIGS",
    "CURVES",
    "METHODS",
    "NOT_CLEARED",
    "PRESETS",
    "ArcFlashError",
    "ArcingCurrents",
    "Basis",
    "Config",
    "Curve",
    "Duration",
    "EquipmentClass",
    "Exposure",
    "Location",
    "Locations",
    "Method",
    "Part",
    "Ppe",
    "RangeError",
    "Result",
    "Results",
    "Violation",
    "arcing_currents",
    "category_2004",
    "check",
    "closest_distance_mm",
    "compare_methods",
    "default_method",
    "incident_energies",
    "incident_energy",
    "longest_duration_ms",
    "ppe_for",
    "restrained_pickup",
    "round_up",
    "time_in_hand_ms",
]
