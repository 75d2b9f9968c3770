"""IEEE 1584-2018: three-phase arcs from 208 V to 15 kV."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from arcflash.checks import Array, Checks, Mask
from arcflash.location import CONFIGS, OPEN_AIR
from arcflash.methods import coefficients_2018 as tables
from arcflash.methods.model import BURN_J_CM2, MAX_LENGTH_MM, MM_PER_INCH, Arc, Inputs, Term

MIN_DISTANCE_MM = 305.0
LOW_VOLTAGE_KV = 0.6
LOW_VOLTAGE_IBF_KA = (0.5, 106.0)
MEDIUM_VOLTAGE_IBF_KA = (0.2, 65.0)

_SMALL_MM, _MEDIUM_MM, _LARGEST_MM, _SHALLOW_MM = 508.0, 660.4, 1244.6, 203.2
_INCH_PER_MM = 0.03937  # the standard's own rounding, which its examples need
_MAX_CORRECTION = 3.0
_LEAST_LIKELY_DEPTH_MM = 50.0
_LN_10 = float(np.log(10))


def check(inputs: Inputs, checks: Checks) -> None:
    voc_kv = inputs.voc_kv
    checks.between("voc_kv", voc_kv, 0.208, 15, "kV for IEEE 1584-2018 (above, use method lee)")
    low = (voc_kv >= 0.208) & (voc_kv <= LOW_VOLTAGE_KV)
    medium = (voc_kv > LOW_VOLTAGE_KV) & (voc_kv <= 15)
    for where, words, (least_ka, most_ka), (least_mm, most_mm) in (
        (low, " up to 600 V", LOW_VOLTAGE_IBF_KA, (6.35, 76.2)),
        (medium, " above 600 V", MEDIUM_VOLTAGE_IBF_KA, (19.05, 254)),
        (~(low | medium), "", (0.2, 106), (6.35, 254)),
    ):
        checks.between("ibf_ka", inputs.ibf_ka, least_ka, most_ka, f"kA{words}", where)
        checks.between("gap_mm", inputs.gap_mm, least_mm, most_mm, f"mm{words}", where)
    checks.between("distance_mm", inputs.distance_mm, MIN_DISTANCE_MM, MAX_LENGTH_MM, "mm")
    if inputs.boundary_j_cm2 is not None:
        limit = "left out: IEEE 1584-2018 fixes it at 1.2 cal/cm²"
        checks.refuse("boundary_j_cm2", inputs.boundary_j_cm2, True, limit)
    if checks.one_of("config", inputs.config, CONFIGS) and inputs.config not in OPEN_AIR:
        _check_box(inputs, checks)


def _check_box(inputs: Inputs, checks: Checks) -> None:
    height_mm, width_mm, gap_mm = inputs.height_mm, inputs.width_mm, inputs.gap_mm
    checks.positive("height_mm", height_mm, MAX_LENGTH_MM, "mm")
    checks.positive("width_mm", width_mm, MAX_LENGTH_MM, "mm")
    if height_mm is None or width_mm is None:
        return
    sized = (height_mm > 0) & (width_mm > 0)
    if gap_mm is not None:
        narrow = sized & (width_mm < 4 * gap_mm) & (gap_mm <= 254)
        checks.refuse("width_mm", width_mm, narrow, "at least four times gap_mm")
    small = sized & _may_be_shallow(inputs)
    if not np.any(small):
        return
    unit = "mm (it decides whether a small low-voltage box is shallow)"
    checks.positive("depth_mm", inputs.depth_mm, MAX_LENGTH_MM, unit, small)
    with np.errstate(all="ignore"):
        correction = enclosure_correction(inputs)
    # The shallow VCBB polynomial crosses zero at a box of 62.7 mm.
    tiny = small & ~((correction > 0) & (correction <= _MAX_CORRECTION))
    limit = "larger, with width_mm, to keep the enclosure correction between 0 and 3"
    checks.refuse("height_mm", height_mm, tiny, limit)


def cautions(inputs: Inputs) -> Iterator[tuple[Mask, str]]:
    yield (
        (inputs.voc_kv <= 0.24) & (inputs.ibf_ka < 2),
        "up to 240 V and below 2 kA a sustained arc is unlikely, but possible",
    )
    if inputs.config not in OPEN_AIR:
        yield (
            np.maximum(np.asarray(inputs.height_mm), np.asarray(inputs.width_mm)) > _LARGEST_MM,
            "the enclosure is larger than those tested; a side over 1244.6 mm counts as that",
        )
        if inputs.depth_mm is not None:
            yield (
                _may_be_shallow(inputs) & (inputs.depth_mm < _LEAST_LIKELY_DEPTH_MM),
                "the depth is under 50 mm, which lowers the energy; is it in inches or metres?",
            )


def arcs(inputs: Inputs) -> tuple[Arc, Arc]:
    """The arc at the full and at the reduced current. The range is not checked here."""
    config, voc_kv, ibf_ka = str(inputs.config), inputs.voc_kv, inputs.ibf_ka
    distance_mm = np.asarray(inputs.distance_mm)
    lg_ibf, lg_gap = np.log10(ibf_ka), np.log10(np.asarray(inputs.gap_mm))
    lg_distance, lg_correction = np.log10(distance_mm), np.log10(enclosure_correction(inputs))
    low = voc_kv <= LOW_VOLTAGE_KV
    weights = _weights(voc_kv)[: 1 if np.all(low) else 3]
    reduction = 1 - 0.5 * current_variation(config, voc_kv)

    references = [
        _exp10(k[0] + k[1] * lg_ibf + k[2] * lg_gap) * _polynomial(k[3:], ibf_ka)
        for k in tables.ARCING_CURRENT[config][: len(weights)]
    ]
    iarc_ka = np.asarray(sum(w * i for w, i in zip(weights, references, strict=True)))
    if np.any(low):
        at_low_voltage = _low_voltage_ka(np.minimum(voc_kv, LOW_VOLTAGE_KV), ibf_ka, references[0])
        iarc_ka = np.where(low, at_low_voltage, iarc_ka)

    # Up to 600 V only the final current is reduced; above, the reference currents are too.
    reference_reduction = np.where(low, 1.0, reduction)
    lg_reduction = np.log10(reduction)
    full, reduced = [], []
    for weight, reference_ka, k in zip(
        weights, references, tables.INCIDENT_ENERGY[config], strict=False
    ):
        lg_energy = (
            k[0]
            + k[1] * lg_gap
            + k[10] * lg_ibf
            + k[11] * lg_distance
            + k[12] * np.log10(np.where(low, iarc_ka, reference_ka))
            - lg_correction
        )
        share = k[2] * reference_ka / (_polynomial(k[3:10], ibf_ka) * ibf_ka)
        lg_reduced = lg_energy + share * reference_reduction + k[12] * lg_reduction
        full.append(Term(weight, 12.552 / 50 * _exp10(lg_energy + share), -k[11]))
        reduced.append(Term(weight, 12.552 / 50 * _exp10(lg_reduced), -k[11]))
    return (
        Arc(iarc_ka, tuple(full), distance_mm, BURN_J_CM2),
        Arc(iarc_ka * reduction, tuple(reduced), distance_mm, BURN_J_CM2),
    )


def current_variation(config: str, voc_kv: Any) -> Array:
    """VarCf. The reduced current is the full one times 1 − VarCf/2."""
    return _polynomial(tables.CURRENT_VARIATION[config], voc_kv)


def enclosure_correction(inputs: Inputs) -> Array:
    """CF, which divides the energy."""
    if inputs.config in OPEN_AIR:
        return np.asarray(1.0)
    height_in, width_in = equivalent_size_in(inputs)
    size_in = (height_in + width_in) / 2
    typical = _polynomial(tables.TYPICAL_ENCLOSURE[str(inputs.config)], size_in)
    shallow = _is_shallow(inputs)
    if not np.any(shallow):
        return typical
    inverse = _polynomial(tables.SHALLOW_ENCLOSURE[str(inputs.config)], size_in)
    return np.where(shallow, 1 / np.where(shallow, inverse, 1.0), typical)


def equivalent_size_in(inputs: Inputs) -> tuple[Array, Array]:
    """The height and width that stand for a box in the enclosure correction."""
    a, b = tables.LARGE_ENCLOSURE[str(inputs.config)]
    shallow = _is_shallow(inputs)

    def side_in(side_mm: Array, linear: bool) -> Array:
        if linear:
            large = np.where(side_mm > _LARGEST_MM, 49.0, _INCH_PER_MM * side_mm)
        else:
            beyond_mm = np.minimum(side_mm, _LARGEST_MM) - _MEDIUM_MM
            large = (_MEDIUM_MM + beyond_mm * (inputs.voc_kv + a) / b) / MM_PER_INCH
        small = np.where((side_mm < _SMALL_MM) & ~shallow, 20.0, _INCH_PER_MM * side_mm)
        return np.where(side_mm > _MEDIUM_MM, large, small)

    return (
        side_in(np.asarray(inputs.height_mm), linear=inputs.config == "VCB"),
        side_in(np.asarray(inputs.width_mm), linear=False),
    )


def _may_be_shallow(inputs: Inputs) -> Mask:
    largest_mm = np.maximum(np.asarray(inputs.height_mm), np.asarray(inputs.width_mm))
    return np.asarray((inputs.voc_kv < LOW_VOLTAGE_KV) & (largest_mm < _SMALL_MM))


def _is_shallow(inputs: Inputs) -> Mask:
    if inputs.depth_mm is None:
        return np.asarray(False)
    return np.asarray(_may_be_shallow(inputs) & (inputs.depth_mm <= _SHALLOW_MM))


def _weights(voc_kv: Array) -> tuple[Array, Array, Array]:
    """The standard's interpolation, as the weights of its three reference voltages."""
    lower = np.clip((2.7 - voc_kv) / 2.1, 0, 1)
    upper = (1 - lower) * (voc_kv - 2.7) / 11.6
    return lower**2, 1 - lower**2 - upper, upper


def _low_voltage_ka(voc_kv: Array, ibf_ka: Array, i600_ka: Array) -> Array:
    ratio = (voc_kv / LOW_VOLTAGE_KV) ** 2
    return np.asarray(np.sqrt(ratio / (1 / i600_ka**2 - (1 - ratio) / ibf_ka**2)))


def _polynomial(coefficients: Sequence[float], x: Any) -> Array:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return np.asarray(total)


def _exp10(x: Array) -> Array:
    return np.exp(_LN_10 * x)  # several times faster than 10**x
