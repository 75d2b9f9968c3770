"""Mistakes that arc-flash calculators are known to make, one test each."""

from dataclasses import asdict, replace

import pytest

import arcflash as af
from arcflash.methods.ieee1584_2018 import enclosure_correction, equivalent_size_in
from arcflash.methods.prepare import prepare
from tests.arcflash.places import D1, D2


def size_in(**changes):
    return tuple(map(float, equivalent_size_in(prepare(replace(D2, **changes))[0])))


def refused(place):
    return [violation.field for violation in af.check(place)]


def test_seconds_for_milliseconds():
    assert af.incident_energy(D1, 197).full.e_j_cm2 == pytest.approx(12.152, abs=1e-3)
    assert "in seconds?" in af.incident_energy(D1, 0.197).warnings[0]


def test_joules_for_calories():
    result = af.incident_energy(D1, 197, 223)
    assert (result.reduced.e_j_cm2, result.e_cal_cm2) == pytest.approx((13.343, 3.189), abs=1e-3)


def test_natural_logarithms():
    # By hand: 10^(0.00402 + 0.983·lg 10) = 9.7056. With e and ln it is 9.655.
    place = replace(D1, method="ieee1584_2002", ibf_ka=10)
    assert af.arcing_currents(place).full_ka == pytest.approx(9.7056, abs=1e-4)
    assert af.arcing_currents(D1).full_ka == pytest.approx(12.979, abs=1e-3)


@pytest.mark.parametrize("method", af.METHODS)
def test_amperes_for_kiloamperes(method):
    assert refused(replace(D2, method=method, equipment_class="switchgear", ibf_ka=45_000)) == [
        "ibf_ka"
    ]


@pytest.mark.parametrize("method", af.METHODS)
@pytest.mark.parametrize("distance", [24, 60.96])
def test_inches_or_centimetres_for_millimetres(method, distance):
    place = replace(D2, method=method, equipment_class="switchgear", distance_mm=distance)
    assert refused(place) == ["distance_mm"]


def test_doughty_neal_takes_millimetres_though_its_equation_is_in_inches():
    # By hand: 5271·18^-1.9593·0.1·1.7038, and 1038.7·18^-1.4738·0.1·3.1475.
    place = af.Location(method="doughty_neal", voc_kv=0.48, ibf_ka=25, distance_mm=457.2)
    energies = [af.incident_energy(replace(place, config=c), 100).e_cal_cm2 for c in ("VOA", "VCB")]
    assert energies == pytest.approx([3.118, 4.618], abs=1e-3)


def test_a_relay_curve_read_at_the_bolted_current():
    relay = af.Overcurrent(pickup_a=5000, curve="iec_very", dial=0.1)
    infeed = af.Infeed("main", (af.Protection("51", (af.Part("breaker", 50),), relay),))
    result = af.study_scenario(af.Scenario("bus", "normal", D2, (infeed,))).result
    # At annex D.2's arcing currents; the bolted 45 kA would give 219 ms.
    assert result.full.t_ms == pytest.approx(1350 / (28.793 / 5 - 1) + 50, abs=0.02)
    assert result.reduced.t_ms == pytest.approx(1350 / (25.244 / 5 - 1) + 50, abs=0.02)


def test_one_duration_for_both_currents():
    result = af.incident_energy(D2, 61.3, 319)
    assert (result.governs, result.e_cal_cm2) == ("reduced", pytest.approx(12.704, abs=1e-3))
    assert result.afb_mm == pytest.approx(2669, abs=1)


def test_reducing_the_600_v_current_at_low_voltage():
    # Only the final current is reduced, so the energy falls as it does to the power k13.
    result = af.incident_energy(D2, 100)
    assert result.reduced.e_j_cm2 / result.full.e_j_cm2 == pytest.approx(
        (25.244 / 28.793) ** 0.957, 1e-4
    )


def test_not_reducing_the_reference_currents_at_medium_voltage():
    # The IEEE spreadsheet's own error gives 13.440.
    assert af.incident_energy(D1, 197, 223).reduced.e_j_cm2 == pytest.approx(13.343, abs=1e-3)


def test_a_side_of_exactly_508_mm_is_not_shallow():
    def correction(height_mm):
        place = replace(D2, height_mm=height_mm, width_mm=254, depth_mm=100)
        return float(enclosure_correction(prepare(place)[0]))

    assert correction(508) == pytest.approx(-0.000302 * 20**2 + 0.03441 * 20 + 0.4325, 1e-5)
    assert correction(507.999) == pytest.approx(
        1 / (0.002222 * 15**2 - 0.02556 * 15 + 0.6222), 1e-5
    )


def test_a_depth_of_exactly_203_2_mm_is_shallow():
    assert size_in(height_mm=254, width_mm=254, depth_mm=203.2) == pytest.approx((10, 10), 1e-5)
    assert size_in(height_mm=254, width_mm=254, depth_mm=203.3) == (20, 20)


def test_a_side_of_exactly_660_4_mm_is_converted_directly():
    assert size_in(height_mm=660.4, width_mm=660.4) == pytest.approx((0.03937 * 660.4,) * 2, 1e-12)


def test_a_side_of_exactly_1244_6_mm_is_the_last_that_counts():
    width_in = (660.4 + 584.2 * 4.48 / 20) / 25.4
    assert size_in(height_mm=1244.6, width_mm=1244.6) == pytest.approx(
        (0.03937 * 1244.6, width_in), 1e-12
    )
    assert size_in(height_mm=3000, width_mm=3000) == pytest.approx((49, width_in), 1e-12)


def test_exactly_600_v_is_low_voltage_but_never_shallow():
    def reduced_j_cm2(voc_kv):
        place = af.Location(preset="switchgear_lv", config="VCB", voc_kv=voc_kv, ibf_ka=20)
        return af.incident_energy(place, 100).reduced.e_j_cm2

    assert reduced_j_cm2(0.6) == pytest.approx(reduced_j_cm2(0.59999), 1e-4)
    assert reduced_j_cm2(0.601) < 0.75 * reduced_j_cm2(0.6)
    assert not refused(replace(D2, voc_kv=0.6, ibf_ka=106))
    assert size_in(voc_kv=0.6, height_mm=254, width_mm=254, depth_mm=100) == (20, 20)


@pytest.mark.parametrize(("config", "b"), [("VCBB", 24), ("HCB", 22)])
def test_the_vcb_height_rule_applied_to_other_boxes(config, b):
    height_in, _ = size_in(config=config, height_mm=1143)
    assert height_in == pytest.approx((660.4 + 482.6 * 10.48 / b) / 25.4)


def test_the_2002_equations_presented_as_2018():
    results = af.compare_methods(D1, 197)
    new, old = results["ieee1584_2018"], results["ieee1584_2002"]
    assert af.incident_energy(D1, 197) == new
    assert (new.method, new.full.iarc_ka) == ("ieee1584_2018", pytest.approx(12.979, abs=1e-3))
    assert (old.method, old.full.iarc_ka) == (
        "ieee1584_2002",
        pytest.approx(10**0.00402 * 15**0.983),
    )


@pytest.mark.parametrize("energy", [1, 3, 7.9, 20, 39, 60])
def test_a_category_beside_a_calculated_energy(energy):
    assert "categor" not in str(asdict(af.ppe_for(energy))).lower()
