import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import arcflash as af


@pytest.mark.parametrize(
    ("energy", "band", "rating", "step"),
    [
        (1.19, "below_1.2", None, 1.2),
        (1.2, "1.2_to_12", 1.2, 1.2),
        (8.001, "1.2_to_12", 8.1, 12),
        (12, "1.2_to_12", 12, 12),
        (12.001, "above_12", 12.1, 25),
        (40.5, "above_12", 40.5, None),
    ],
)
def test_bands_compare_the_unrounded_energy(energy, band, rating, step):
    ppe = af.ppe_for(energy)
    assert (ppe.band, ppe.min_rating_cal_cm2, ppe.next_step_cal_cm2) == (band, rating, step)
    assert ("arc-rated hood" in ppe.items) == (energy > 12)
    assert ("de-energise" in ppe.summary) == (energy > 40)


def test_flags():
    flags = [
        (p.near_limit, p.two_people, p.no_live_work) for p in map(af.ppe_for, (7, 8, 9, 40, 41))
    ]
    assert flags == [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 1, 1)]


@pytest.mark.parametrize("energy", [math.nan, -1, math.inf])
def test_nonsense_gets_no_ppe(energy):
    for function in (af.ppe_for, af.category_2004):
        with pytest.raises(af.RangeError):
            function(energy)


def test_2004_categories():
    energies = (1.2, 1.21, 4, 8, 8.01, 25, 40, 40.01)
    assert list(map(af.category_2004, energies)) == [0, 1, 1, 2, 3, 3, 4, None]


@given(st.floats(0, 1e6), st.sampled_from([0.01, 0.1, 10]))
def test_rounding_is_upwards_by_less_than_a_step_and_settles(value, step):
    rounded = af.round_up(value, step)
    assert value <= rounded <= value + step * 1.000001
    assert af.round_up(rounded, step) == rounded


def ac(equipment, voc_kv, ibf_ka, t_ms, distance_mm=910, **more):
    row = af.ac_category(
        equipment, voc_kv=voc_kv, ibf_ka=ibf_ka, t_ms=t_ms, distance_mm=distance_mm, **more
    )
    return row.category, row.afb_mm


def test_the_table_method():
    assert ac("panelboard", 0.24, 25, 30) == (1, 485)
    assert ac("panelboard", 0.48, 25, 30) == (2, 900)
    assert ac("mcc", 0.48, 65, 30) == (2, 1500)
    assert ac("mcc", 0.48, 42, 31) == (4, 4300)
    assert ac("switchgear_lv", 0.48, 35, 500) == (4, 6000)
    assert ac("switchgear_mv", 13.8, 35, 240, current_limiting_200a=True) == (4, 12_000)
    assert ac("panelboard", 0.48, 25, 8, current_limiting_200a=True) == (1, 900)
    assert ac("panelboard", 0.208, 25, 8, current_limiting_200a=True) == (1, 485)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (("mcc", 0.48, 43, 100), "ibf_ka"),
        (("switchgear_mv", 13.8, 20, 400), "t_ms"),
        (("switchgear_mv", 13.8, 20, 100, 455), "distance_mm"),
        (("panelboard", 0.69, 20, 20), "voc_kv"),
        (("kiosk", 0.48, 20, 20), "equipment"),
    ],
)
def test_the_table_method_holds_only_within_a_row(arguments, field):
    with pytest.raises(af.RangeError, match=f"^{field}"):
        ac(*arguments)


def test_the_dc_table():
    def dc(voltage_v, isc_a):
        row = af.dc_category(voltage_v=voltage_v, isc_a=isc_a, t_ms=2000, distance_mm=455)
        return row.category, row.afb_mm

    assert [dc(250, a) for a in (3999, 4000, 7000)] == [(2, 900), (2, 1200), (3, 1800)]
    assert [dc(251, a) for a in (1500, 3000, 7000)] == [(2, 1200), (3, 1800), (4, 2500)]
    for outside in ((250, 15_000), (600, 10_000), (48, 1000)):
        with pytest.raises(af.RangeError):
            dc(*outside)


def test_task_likelihood():
    likely = [
        [af.arc_is_likely(task, normal_condition=normal) for normal in (True, False)]
        for task in ("read_meter", "operate", "rack")
    ]
    assert likely == [[False, False], [False, True], [True, True]]
