"""NFPA 70E-2021's table method (130.7(C)(15)) and likelihood of an arc by task (130.5(C)).

The table method takes no calculated energy, and must not be mixed with one on the same equipment.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal, NamedTuple

from arcflash.checks import Checks
from arcflash.errors import RangeError

_RATINGS_CAL_CM2 = {1: 4.0, 2: 8.0, 3: 25.0, 4: 40.0}


@dataclass(frozen=True)
class TableCategory:
    """A row's answer, which holds at `distance_mm` and beyond."""

    category: int
    afb_mm: float
    distance_mm: float

    @property
    def min_rating_cal_cm2(self) -> float:
        return _RATINGS_CAL_CM2[self.category]


class _AcRow(NamedTuple):
    least_kv: float
    most_kv: float
    most_ka: float
    most_ms: float
    answer: TableCategory


_MEDIUM_VOLTAGE = TableCategory(4, 12_000, 910)
_AC_ROWS = {
    "panelboard": (
        _AcRow(0.05, 0.24, 25, 30, TableCategory(1, 485, 455)),
        _AcRow(0.24, 0.6, 25, 30, TableCategory(2, 900, 455)),
    ),
    "mcc": (
        _AcRow(0.05, 0.6, 65, 30, TableCategory(2, 1500, 455)),
        _AcRow(0.05, 0.6, 42, 330, TableCategory(4, 4300, 455)),
    ),
    "switchgear_lv": (_AcRow(0.05, 0.6, 35, 500, TableCategory(4, 6000, 455)),),
    "other_lv": (_AcRow(0.277, 0.6, 65, 30, TableCategory(2, 1500, 455)),),
    "starter_e2": (_AcRow(2.3, 7.2, 35, 240, _MEDIUM_VOLTAGE),),
    "switchgear_mv": (_AcRow(1, 15, 35, 240, _MEDIUM_VOLTAGE),),
}
AC_EQUIPMENT = tuple(_AC_ROWS)

# The current below which a row holds, in kA, up to 250 V and above; its category and boundary.
_DC_ROWS = ((4, 1.5, 2, 900), (7, 3, 2, 1200), (15, 7, 3, 1800), (0, 10, 4, 2500))


def ac_category(
    equipment: str,
    *,
    voc_kv: float,
    ibf_ka: float,
    t_ms: float,
    distance_mm: float,
    current_limiting_200a: bool = False,
) -> TableCategory:
    """The category of one of `AC_EQUIPMENT`; `RangeError` outside its rows, where one calculates.

    `current_limiting_200a`: a current-limiting fuse or breaker of 200 A or less lies upstream,
    which up to 600 V lowers the category by one, but not below 1.
    """
    checks = Checks()
    checks.one_of("equipment", equipment, _AC_ROWS)
    checks.finish()
    misses = []
    for row in _AC_ROWS[equipment]:
        checks = Checks()
        checks.between("voc_kv", voc_kv, row.least_kv, row.most_kv, "kV for the table method")
        checks.positive("ibf_ka", ibf_ka, row.most_ka, "kA for the table method")
        checks.between("t_ms", t_ms, 1, row.most_ms, "ms for the table method")
        _check_distance(distance_mm, row.answer.distance_mm, checks)
        if not checks.violations:
            lower = current_limiting_200a and voc_kv <= 0.6 and row.answer.category > 1
            return TableCategory(
                row.answer.category - lower, row.answer.afb_mm, row.answer.distance_mm
            )
        misses.append(checks.violations)
    nearest = min(reversed(misses), key=len)
    raise RangeError(nearest)


def dc_category(
    *, voltage_v: float, isc_a: float, t_ms: float, distance_mm: float
) -> TableCategory:
    """The category of batteries and DC boards in open air; `RangeError` outside the table."""
    column = 0 if voltage_v <= 250 else 1
    limit_a = 1000 * max(row[column] for row in _DC_ROWS)
    checks = Checks()
    checks.between("voltage_v", voltage_v, 100, 600, "V for the table method")
    limit = f"above 0 and below {limit_a:g} A for the table method"
    checks.refuse("isc_a", isc_a, not 0 < isc_a < limit_a, limit)
    checks.between("t_ms", t_ms, 1, 2000, "ms for the table method")
    _check_distance(distance_mm, 455, checks)
    checks.finish()
    *_, category, afb_mm = next(row for row in _DC_ROWS if isc_a < 1000 * row[column])
    return TableCategory(category, afb_mm, 455)


def _check_distance(distance_mm: float, least_mm: float, checks: Checks) -> None:
    limit = f"at least {least_mm:g} mm for the table method"
    checks.refuse("distance_mm", distance_mm, not distance_mm >= least_mm, limit)


class Task(NamedTuple):
    """`likely` says in which condition of the equipment an arc is likely."""

    description: str
    likely: Literal["never", "if_abnormal", "always"]


TASKS: Mapping[str, Task] = MappingProxyType(
    {
        "read_meter": Task("Reading a panel meter", "never"),
        "inspect_closed": Task("Non-contact inspection with the covers on", "never"),
        "control_low": Task("Work on control circuits up to 120 V", "never"),
        "examine_cable": Task("Looking at insulated cable without moving it", "never"),
        "cell_open_rack": Task("Work on one cell in an open rack", "never"),
        "operate": Task("Operating a breaker, switch or starter", "if_abnormal"),
        "open_dead_front": Task("Opening a dead-front door or a wireway cover", "if_abnormal"),
        "swap_cell": Task("Testing or swapping single cells", "if_abnormal"),
        "rack_arc_resistant": Task(
            "Racking in shut arc-resistant gear within its rating", "if_abnormal"
        ),
        "live_work": Task("Work or testing on live parts", "always"),
        "first_operation": Task("First operation after installation or maintenance", "always"),
        "rack": Task("Racking, fitting or removing breakers, buckets, plugs or meters", "always"),
        "open_live": Task("Opening covers onto bare live parts", "always"),
        "apply_grounds": Task("Applying temporary grounds", "always"),
        "control_high": Task("Work on control circuits above 120 V", "always"),
        "move_cable": Task("Moving insulated cable", "always"),
        "open_vt": Task("Opening a voltage-transformer compartment", "always"),
        "series_cells": Task("Work on cells in series or their connector covers", "always"),
        "outdoor_disconnector": Task("Operating an outdoor disconnector at 1 to 15 kV", "always"),
    }
)


def arc_is_likely(task: str, *, normal_condition: bool) -> bool:
    """Whether table 130.5(C) rates an arc as likely during one of `TASKS`."""
    checks = Checks()
    checks.one_of("task", task, TASKS)
    checks.finish()
    likely = TASKS[task].likely
    return likely == "always" or (likely == "if_abnormal" and not normal_condition)
