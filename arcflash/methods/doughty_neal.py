"""Doughty, Neal and Floyd's fit to tests at 600 V (2000), as NFPA 70E annex D gives it."""

from collections.abc import Iterator

import numpy as np

from arcflash.checks import Checks, Mask
from arcflash.location import CONFIGS, OPEN_AIR
from arcflash.methods import model
from arcflash.methods.model import BURN_J_CM2, J_PER_CAL, MAX_LENGTH_MM, Arc, Inputs, Term

MIN_DISTANCE_MM = 457.2

# The factor, the distance exponent, and the quadratic in the bolted current.
_OPEN_AIR = (5271.0, 1.9593, (0.0016, -0.0076, 0.8938))
_CUBE = (1038.7, 1.4738, (0.0093, -0.3453, 5.9675))


def check(inputs: Inputs, checks: Checks) -> None:
    checks.positive("voc_kv", inputs.voc_kv, 0.6, "kV for Doughty-Neal")
    checks.between("ibf_ka", inputs.ibf_ka, 16, 50, "kA for Doughty-Neal")
    checks.between("distance_mm", inputs.distance_mm, MIN_DISTANCE_MM, MAX_LENGTH_MM, "mm")
    checks.one_of("config", inputs.config, CONFIGS)
    model.check_boundary(inputs, checks)


def cautions(inputs: Inputs) -> Iterator[tuple[Mask, str]]:
    yield (
        np.asarray(True),
        "Doughty-Neal gives no arcing current, so the bolted one is shown; a real arc draws less "
        "and may take longer to clear",
    )


def arcs(inputs: Inputs) -> tuple[Arc, Arc]:
    """Every box counts as the 20 inch cube of the tests; there is no reduced case."""
    factor, exponent, quadratic = _OPEN_AIR if inputs.config in OPEN_AIR else _CUBE
    distance_mm = np.asarray(inputs.distance_mm)
    distance_in = distance_mm / model.MM_PER_INCH
    cal_cm2_per_s = factor * distance_in**-exponent * np.polyval(quadratic, inputs.ibf_ka)
    term = Term(1.0, cal_cm2_per_s * J_PER_CAL / 1000, exponent)
    arc = Arc(inputs.ibf_ka, (term,), distance_mm, model.boundary_j_cm2(inputs, BURN_J_CM2))
    return arc, arc
