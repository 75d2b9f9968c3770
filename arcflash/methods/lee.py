"""Lee's maximum-power bound for open air (1982), as IEEE 1584-2002 gives it."""

from collections.abc import Iterator

import numpy as np

from arcflash.checks import Checks, Mask
from arcflash.location import CONFIGS, OPEN_AIR
from arcflash.methods import model
from arcflash.methods.model import MAX_LENGTH_MM, Arc, Inputs, Term

MIN_DISTANCE_MM = model.MIN_DISTANCE_MM


def check(inputs: Inputs, checks: Checks) -> None:
    # The method has no range. These limits lie above any power system, and catch volts and amperes.
    checks.positive("voc_kv", inputs.voc_kv, 1200, "kV")
    checks.positive("ibf_ka", inputs.ibf_ka, 300, "kA")
    checks.between("distance_mm", inputs.distance_mm, MIN_DISTANCE_MM, MAX_LENGTH_MM, "mm")
    model.check_boundary(inputs, checks)
    if inputs.config is not None:
        checks.one_of("config", inputs.config, CONFIGS)


def cautions(inputs: Inputs) -> Iterator[tuple[Mask, str]]:
    yield (
        (inputs.voc_kv >= 0.208) & (inputs.voc_kv <= 15),
        "Lee's method is theoretical; IEEE 1584-2018 covers this voltage and can give more",
    )
    yield (
        np.asarray(inputs.config is not None and inputs.config not in OPEN_AIR),
        "Lee's method is for open air and takes no account of the enclosure",
    )


def arcs(inputs: Inputs) -> tuple[Arc, Arc]:
    """The arcing current is the bolted one; there is no reduced case."""
    distance_mm = np.asarray(inputs.distance_mm)
    j_cm2_per_s = 2.142e6 * inputs.voc_kv * inputs.ibf_ka / distance_mm**2
    term = Term(1.0, j_cm2_per_s / 1000, 2.0)
    arc = Arc(inputs.ibf_ka, (term,), distance_mm, model.boundary_j_cm2(inputs, 5.0))
    return arc, arc
