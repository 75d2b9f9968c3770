"""Power-system maths: short circuit, relay curves, incident energy and PPE.

    >>> bus = Location(preset="switchgear_15kv", config="VCB", voc_kv=13.8, ibf_ka=15)
    >>> round(incident_energy(bus, t_ms=150, t_reduced_ms=300).e_cal_cm2, 1)
    5.1

Names carry their units. An input outside a model's range raises `RangeError`, which lists each
field, value and limit. Fault currents are in `arcflash.shortcircuit`.
"""

from arcflash.curves import CURVES, Curve
from arcflash.dc import (
    DC_METHODS,
    DcMethod,
    DcResult,
    battery_current_a,
    battery_current_estimate_a,
    dc_energies,
    dc_energy,
)
from arcflash.duration import Basis, Duration, Part
from arcflash.dynamic import DynamicExposure, DynamicResult, dynamic_study, segmented_energy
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
from arcflash.ppe_tables import (
    AC_EQUIPMENT,
    TASKS,
    TableCategory,
    ac_category,
    arc_is_likely,
    dc_category,
)
from arcflash.protection import Clearing, Overcurrent, Protection
from arcflash.results import ArcingCurrents, Exposure, Result, Results
from arcflash.scenarios import Infeed, Scenario, ScenarioResult, study_scenario, worst_scenario
from arcflash.sensitivity import SWEEPS, sweep
from arcflash.sources import Generator, Motor, Source, Utility, bolted_current_ka

__all__ = [
    "AC_EQUIPMENT",
    "ARC_RATINGS_CAL_CM2",
    "CONFIGS",
    "CURVES",
    "DC_METHODS",
    "METHODS",
    "NOT_CLEARED",
    "PRESETS",
    "SWEEPS",
    "TASKS",
    "ArcFlashError",
    "ArcingCurrents",
    "Basis",
    "Clearing",
    "Config",
    "Curve",
    "DcMethod",
    "DcResult",
    "Duration",
    "DynamicExposure",
    "DynamicResult",
    "EquipmentClass",
    "Exposure",
    "Generator",
    "Infeed",
    "Location",
    "Locations",
    "Method",
    "Motor",
    "Overcurrent",
    "Part",
    "Ppe",
    "Protection",
    "RangeError",
    "Result",
    "Results",
    "Scenario",
    "ScenarioResult",
    "Source",
    "TableCategory",
    "Utility",
    "Violation",
    "ac_category",
    "arc_is_likely",
    "arcing_currents",
    "battery_current_a",
    "battery_current_estimate_a",
    "bolted_current_ka",
    "category_2004",
    "check",
    "closest_distance_mm",
    "compare_methods",
    "dc_category",
    "dc_energies",
    "dc_energy",
    "default_method",
    "dynamic_study",
    "incident_energies",
    "incident_energy",
    "longest_duration_ms",
    "ppe_for",
    "round_up",
    "segmented_energy",
    "study_scenario",
    "sweep",
    "time_in_hand_ms",
    "worst_scenario",
]
