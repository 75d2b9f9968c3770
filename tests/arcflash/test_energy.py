import doctest
import math
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arcflash as af
from tests.arcflash.places import D1, D2

NUMBERS = ("voc_kv", "ibf_ka", "gap_mm", "distance_mm", "height_mm", "width_mm", "depth_mm")


def violations(*arguments, **options):
    with pytest.raises(af.RangeError) as caught:
        af.incident_energy(*arguments, **options)
    return caught.value.violations


@st.composite
def places(draw):
    low = draw(st.booleans())
    return af.Location(
        config=draw(st.sampled_from(af.CONFIGS)),
        voc_kv=draw(st.floats(0.208, 0.6) if low else st.floats(0.601, 15)),
        ibf_ka=draw(st.floats(0.5, 106) if low else st.floats(0.2, 65)),
        gap_mm=(gap_mm := draw(st.floats(6.35, 76.2) if low else st.floats(19.05, 254))),
        distance_mm=draw(st.floats(305, 3000)),
        height_mm=draw(st.floats(200, 2500)),
        width_mm=draw(st.floats(max(200, 4 * gap_mm), 2500)),
        depth_mm=draw(st.floats(50, 1000)),
    )


def test_the_package_example_runs():
    assert doctest.testmod(af) == (0, 2)


@pytest.mark.parametrize("method", af.METHODS)
@pytest.mark.parametrize("field", NUMBERS)
@pytest.mark.parametrize("value", [math.nan, -1.0, math.inf, "4,16", True])
def test_nonsense_is_refused_with_field_value_and_limit(method, field, value):
    place = replace(D2, method=method, equipment_class="switchgear", **{field: value})
    found = violations(place, 100)
    assert [(one.field, repr(one.value)) for one in found] == [(field, repr(value))]
    assert str(found[0]).endswith(f"but must be {found[0].limit}")


@pytest.mark.parametrize(
    ("place", "field", "inside", "outside"),
    [
        (D2, "voc_kv", 0.208, 0.207),
        (D1, "voc_kv", 15, 15.01),
        (D2, "ibf_ka", 0.5, 0.49),
        (D2, "ibf_ka", 106, 106.1),
        (D1, "ibf_ka", 0.2, 0.19),
        (D1, "ibf_ka", 65, 65.1),
        (D2, "gap_mm", 6.35, 6.3),
        (D2, "gap_mm", 76.2, 76.3),
        (D1, "gap_mm", 19.05, 19),
        (replace(D1, width_mm=1100), "gap_mm", 254, 255),
        (D1, "distance_mm", 305, 304.8),
        (D1, "width_mm", 416, 415),
        (replace(D1, method="ieee1584_2002"), "ibf_ka", 0.7, 0.69),
        (replace(D1, method="ieee1584_2002"), "gap_mm", 153, 154),
        (replace(D2, method="doughty_neal"), "ibf_ka", 16, 15.9),
        (replace(D2, method="doughty_neal"), "ibf_ka", 50, 50.1),
        (replace(D2, method="doughty_neal"), "voc_kv", 0.6, 0.69),
    ],
)
def test_each_range_ends_where_its_method_says(place, field, inside, outside):
    assert af.check(replace(place, **{field: inside})) == ()
    (found,) = af.check(replace(place, **{field: outside}))
    assert (found.field, found.value) == (field, outside)
    assert field == "width_mm" or f"{inside:g}" in found.limit


def test_every_bad_field_is_reported_at_once():
    found = violations(replace(D1, config="VCW", ibf_ka=70, distance_mm=None), 0, -5)
    fields = {"config", "ibf_ka", "distance_mm", "t_ms", "t_reduced_ms"}
    assert {one.field for one in found} == fields
    assert pickle.loads(pickle.dumps(af.RangeError(found))).violations == found


@pytest.mark.parametrize("side_mm", [40, 62.7, 63])
def test_a_box_that_breaks_the_enclosure_polynomial_is_refused(side_mm):
    tiny = replace(D2, config="VCBB", gap_mm=7, height_mm=side_mm, width_mm=side_mm, depth_mm=50)
    # At 63 mm the correction is 1/0.0013, which would all but erase the energy.
    assert "enclosure correction" in af.check(tiny)[0].limit


def test_depth_is_asked_for_only_where_it_matters():
    assert af.check(replace(D2, depth_mm=None)) == ()
    (found,) = af.check(replace(D2, depth_mm=None, height_mm=300, width_mm=300))
    assert (found.field, found.value) == ("depth_mm", None)


def test_an_arc_that_is_not_cleared_needs_the_cap():
    assert violations(D1, 197, af.NOT_CLEARED)[0].field == "t_reduced_ms"
    result = af.incident_energy(D1, 197, af.NOT_CLEARED, cap_2s=True)
    assert (result.capped, result.full.t_ms, result.reduced.t_ms) == (True, 197, 2000)
    assert result.reduced.e_j_cm2 == pytest.approx(13.343 * 2000 / 223, 1e-4)
    assert "capped at 2 s" in result.warnings[0]


def test_the_cap_is_never_applied_unasked_and_shows_only_where_it_acts():
    assert af.incident_energy(D1, 3000).full.t_ms == 3000
    assert af.incident_energy(D1, 2000, cap_2s=True) == af.incident_energy(D1, 2000)


def test_a_preset_fills_only_what_is_not_given():
    place = af.Location(preset="switchgear_5kv_45in", config="VCB", voc_kv=4.16, ibf_ka=15)
    assert af.incident_energy(place, 197).full == af.incident_energy(D1, 197).full
    assert af.Location(preset="mcc_5kv", voc_kv=4.16, ibf_ka=15, gap_mm=90).gap_mm == 90
    assert "preset switchgear_5kv_45in" in af.check(replace(place, voc_kv=13.8))[0].limit
    assert af.check(replace(place, preset="big"))[0].field == "preset"


def test_2002_at_low_voltage():
    # By hand from the standard's equations; no low-voltage example was found in print.
    place = af.Location(
        method="ieee1584_2002",
        equipment_class="switchgear",
        grounded=True,
        voc_kv=0.48,
        ibf_ka=25,
        gap_mm=32,
        distance_mm=610,
    )
    result = af.incident_energy(place, 100)
    assert (result.full.iarc_ka, result.full.e_j_cm2) == pytest.approx((13.508, 12.191), abs=1e-3)
    assert result.afb_mm == pytest.approx(1117.1, abs=0.1)
    assert result.reduced.iarc_ka == pytest.approx(0.85 * 13.508, abs=1e-3)
    assert len(set(af.arcing_currents(replace(place, with_85_percent=False)))) == 1
    assert "above the bolted" in af.incident_energy(replace(place, voc_kv=0.999), 100).warnings[0]


@pytest.mark.parametrize(
    ("kind", "exponent"),
    [("switchgear", 1.473), ("mcc_panel", 1.641), ("cable", 2), ("open_air", 2)],
)
def test_2002_distance_exponents(kind, exponent):
    place = replace(D2, method="ieee1584_2002", config=None, equipment_class=kind)
    near, far = (af.incident_energy(replace(place, distance_mm=d), 100) for d in (500, 1000))
    assert near.e_cal_cm2 / far.e_cal_cm2 == pytest.approx(2**exponent)


def test_2002_does_not_guess_a_low_voltage_class():
    place = replace(D2, method="ieee1584_2002")
    assert af.check(place)[0].field == "equipment_class"
    assert "keeping with" in af.check(replace(place, equipment_class="open_air"))[0].limit
    assert af.check(replace(place, equipment_class="mcc_panel", voc_kv=4.16))[0].field == "voc_kv"


def test_lee_agrees_with_the_form_in_nfpa_70e():
    result = af.incident_energy(
        af.Location(method="lee", voc_kv=69, ibf_ka=20, distance_mm=1524), 100
    )
    assert result.e_cal_cm2 == pytest.approx(793 * 69 * 20 * 0.1 / 60**2, 1e-3)
    assert [af.default_method(kv) for kv in (15, 15.1)] == ["ieee1584_2018", "lee"]


def test_comparing_says_why_a_method_does_not_apply():
    assert {v.field for v in af.compare_methods(D1, 100)["doughty_neal"]} == {"voc_kv", "ibf_ka"}


def test_arrays_broadcast_across_blocks_and_voltage_classes():
    voc_kv = np.linspace(0.3, 15, 150)[:, None]
    ibf_ka = np.linspace(1, 60, 130)
    many = af.incident_energies(
        af.Locations(**asdict(D2) | {"voc_kv": voc_kv, "ibf_ka": ibf_ka}), 100, 100 + ibf_ka
    )
    assert many.e_cal_cm2.shape == (150, 130)
    for row, column in [(0, 0), (2, 129), (4, 7), (63, 1), (63, 2), (149, 129)]:
        place = replace(D2, voc_kv=voc_kv[row, 0], ibf_ka=ibf_ka[column])
        one = af.incident_energy(place, 100, 100 + ibf_ka[column])
        assert many.e_cal_cm2[row, column] == pytest.approx(one.e_cal_cm2, 1e-12)
        assert many.afb_mm[row, column] == pytest.approx(one.afb_mm, 1e-12)


def test_array_violations_carry_their_index():
    places = af.Locations(**asdict(D1) | {"ibf_ka": [10, 70, math.nan]})
    assert [(one.field, one.index) for one in af.check(places)] == [("ibf_ka", 1), ("ibf_ka", 2)]
    with pytest.raises(af.RangeError, match="broadcasts"):
        af.incident_energies(places, [100, 200])


@given(places(), st.floats(3, 2000))
def test_physics_holds_across_the_range(place, t_ms):
    result = af.incident_energy(place, t_ms)
    assert 0 < result.reduced.iarc_ka < result.full.iarc_ka < place.ibf_ka
    assert af.incident_energy(place, 2 * t_ms).e_cal_cm2 == pytest.approx(2 * result.e_cal_cm2)
    farther = af.incident_energy(replace(place, distance_mm=2 * place.distance_mm), t_ms)
    assert 0 < farther.e_cal_cm2 < result.e_cal_cm2
    assert farther.afb_mm == pytest.approx(result.afb_mm)


@given(places(), st.sampled_from(af.ARC_RATINGS_CAL_CM2))
def test_the_inverse_answers_give_the_rating_back(place, rating):
    longest_ms = af.longest_duration_ms(place, rating)
    if longest_ms < 3_600_000:
        assert af.incident_energy(place, longest_ms).e_cal_cm2 == pytest.approx(rating)
    closest_mm = af.closest_distance_mm(af.incident_energy(place, 300, 400), rating)
    there = af.incident_energy(replace(place, distance_mm=closest_mm), 300, 400).e_cal_cm2
    assert there == pytest.approx(rating) or (closest_mm == 305 and there < rating)


def test_time_in_hand_is_that_of_the_tighter_current():
    result = af.incident_energy(D2, 61.3, 319)
    assert af.time_in_hand_ms(result, 25) == pytest.approx(319 * (25 / 12.704 - 1), abs=0.1)
    assert af.time_in_hand_ms(result, 8) == pytest.approx(319 * (8 / 12.704 - 1), abs=0.1)
    with pytest.raises(af.RangeError, match="rating_cal_cm2"):
        af.time_in_hand_ms(result, math.nan)


def test_a_sweep_passes_through_the_published_point():
    results = af.sweep(D1, "distance_mm", [500, 914.4], (197, 223))
    assert results.e_cal_cm2[1] == pytest.approx(3.189, abs=1e-3)
    assert af.sweep(D1, "t_ms", [197, 394]).full.e_j_cm2 == pytest.approx(
        [12.152, 24.303], abs=1e-3
    )
    opening = af.sweep(replace(D2, height_mm=900), "opening_mm", [610], (61.3, 319))
    assert opening.e_cal_cm2 == pytest.approx([12.704], abs=1e-3)


def test_a_sweep_with_a_relay_shows_less_current_giving_more_energy():
    relay = af.Overcurrent(pickup_a=3000, curve="iec_extremely", dial=0.1)
    results = af.sweep(D2, "ibf_ka", [15, 45], af.Protection("51", (af.Part("cb", 50),), relay))
    assert results.e_cal_cm2[0] > results.e_cal_cm2[1]
    assert results.full.t_ms[1] == pytest.approx(8000 / ((28.793 / 3) ** 2 - 1) + 50, abs=0.01)
