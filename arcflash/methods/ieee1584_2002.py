"""IEEE 1584-2002, for reproducing and comparing with older studies."""

from collections.abc import Iterator

import numpy as np

from arcflash.checks import Array, Checks, Mask
from arcflash.location import CONFIGS, EQUIPMENT_CLASSES, OPEN_AIR
from arcflash.methods import model
from arcflash.methods.model import J_PER_CAL, MAX_LENGTH_MM, Arc, Inputs, Term

MIN_DISTANCE_MM = model.MIN_DISTANCE_MM

# The distance exponent x up to 1 kV, and above.
_EXPONENTS = {
    "open_air": (2.0, 2.0),
    "cable": (2.0, 2.0),
    "switchgear": (1.473, 0.973),
    "mcc_panel": (1.641, np.nan),
}


def check(inputs: Inputs, checks: Checks) -> None:
    voc_kv, kind = inputs.voc_kv, inputs.equipment_class
    checks.between("voc_kv", voc_kv, 0.208, 15, "kV for IEEE 1584-2002 (above, use method lee)")
    checks.between("ibf_ka", inputs.ibf_ka, 0.7, 106, "kA")
    # The stated range is 13 to 152 mm, but the standard's own table runs from 10 to 153.
    checks.between("gap_mm", inputs.gap_mm, 10, 153, "mm")
    checks.between("distance_mm", inputs.distance_mm, MIN_DISTANCE_MM, MAX_LENGTH_MM, "mm")
    model.check_boundary(inputs, checks)
    if inputs.config is not None:
        checks.one_of("config", inputs.config, CONFIGS)
    implied = inputs.config in OPEN_AIR or (inputs.config is not None and not np.any(voc_kv <= 1))
    if kind is not None or not implied:
        checks.one_of("equipment_class", kind, EQUIPMENT_CLASSES)
    if kind == "mcc_panel":
        limit = "at most 1 kV for equipment_class mcc_panel (above, use switchgear)"
        checks.refuse("voc_kv", voc_kv, voc_kv > 1, limit)
    stated = inputs.config in CONFIGS and kind in ("open_air", "switchgear", "mcc_panel")
    if stated and (kind == "open_air") != (inputs.config in OPEN_AIR):
        checks.add("equipment_class", kind, f"in keeping with config {inputs.config}")


def cautions(inputs: Inputs) -> Iterator[tuple[Mask, str]]:
    yield (
        (inputs.voc_kv < 1) & (_arcing_current_ka(inputs) > inputs.ibf_ka),
        "the 2002 equation gives an arcing current above the bolted one here, which cannot flow; "
        "read relay curves at no more than the bolted current",
    )


def arcs(inputs: Inputs) -> tuple[Arc, Arc]:
    """The arc at the full current and at 85 % of it."""
    low = inputs.voc_kv <= 1
    kind = inputs.equipment_class or ("switchgear" if _is_box(inputs) else "open_air")
    exponent = np.where(low, *_EXPONENTS[kind])
    distance_mm = np.asarray(inputs.distance_mm)
    scale = J_PER_CAL * np.where(low, 1.5, 1.0) / 200 * (610 / distance_mm) ** exponent

    def arc(iarc_ka: Array) -> Arc:
        term = Term(1.0, scale * normalised_energy(inputs, iarc_ka), exponent)
        return Arc(iarc_ka, (term,), distance_mm, model.boundary_j_cm2(inputs, 5.0))

    full_ka = _arcing_current_ka(inputs)
    return arc(full_ka), arc(full_ka * (0.85 if inputs.with_85_percent else 1.0))


def normalised_energy(inputs: Inputs, iarc_ka: Array) -> Array:
    """En, for 0.2 s at 610 mm."""
    k = (-0.555 if _is_box(inputs) else -0.792) + (-0.113 if inputs.grounded else 0.0)
    return np.asarray(10 ** (k + 1.081 * np.log10(iarc_ka) + 0.0011 * np.asarray(inputs.gap_mm)))


def _arcing_current_ka(inputs: Inputs) -> Array:
    voc_kv, gap_mm, lg_ibf = inputs.voc_kv, np.asarray(inputs.gap_mm), np.log10(inputs.ibf_ka)
    low = (
        (-0.097 if _is_box(inputs) else -0.153)
        + 0.0966 * voc_kv
        + 0.000526 * gap_mm
        + (0.662 + 0.5588 * voc_kv - 0.00304 * gap_mm) * lg_ibf
    )
    return np.asarray(10 ** np.where(voc_kv < 1, low, 0.00402 + 0.983 * lg_ibf))


def _is_box(inputs: Inputs) -> bool:
    return inputs.config not in OPEN_AIR and inputs.equipment_class != "open_air"
