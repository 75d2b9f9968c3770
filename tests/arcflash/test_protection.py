import math

import pytest

import arcflash as af
from tests.arcflash.places import D2

BREAKER = (af.Part("breaker", 50),)

# Seconds at five times pickup and dial 1, by hand from the constants in the makers' manuals.
AT_FIVE = {
    "iec_standard": 4.2797,
    "iec_very": 3.375,
    "iec_extremely": 3.3333,
    "iec_long": 30,
    "iec_short": 0.7519,
    "ieee_moderately": 1.6883,
    "ieee_very": 1.3081,
    "ieee_extremely": 1.2967,
    "sel_u1": 0.3405,
    "sel_u2": 0.4279,
    "sel_u3": 0.2580,
    "sel_u4_751": 0.2714,
    "sel_u4_421": 0.2593,
    "sel_u5": 0.1072,
    "sel_c1": 4.2797,
    "sel_c2": 3.375,
    "sel_c3": 3.3333,
    "sel_c4": 30,
    "sel_c5": 0.7519,
    "definite": 1,
}


@pytest.mark.parametrize("name", af.CURVES)
def test_curves(name):
    curve = af.CURVES[name]
    assert curve.operate_ms(5, 0.5) == pytest.approx(500 * AT_FIVE[name], abs=0.05)
    assert curve.operate_ms(1, 1) == curve.reset_ms(1, 1) == math.inf
    assert curve.operate_ms(math.nextafter(1, 2), 1) < math.inf
    assert curve.operate_ms(100, 1) == curve.operate_ms(30, 1)


def test_reset_times():
    assert af.CURVES["ieee_very"].reset_ms(0.5, 2) == pytest.approx(2 * 21_600 / 0.75)
    assert af.CURVES["sel_c4"].reset_ms(0.5, 1) == pytest.approx(240_000)
    assert af.CURVES["definite"].reset_ms(0.5, 1) == 0


@pytest.mark.parametrize(("multiple", "dial"), [(math.nan, 1), (-2, 1), (5, -1), (5, math.nan)])
def test_a_curve_refuses_nonsense(multiple, dial):
    with pytest.raises(af.RangeError):
        af.CURVES["iec_very"].operate_ms(multiple, dial)


@pytest.mark.parametrize(("voltage_pu", "pickup_a"), [(1.2, 1000), (0.6, 600), (0.05, 250)])
def test_voltage_restraint_lowers_the_pickup(voltage_pu, pickup_a):
    relay = af.Overcurrent(pickup_a=1000, curve="iec_very", dial=1, voltage_pu=voltage_pu)
    assert relay.operate_ms(3) == pytest.approx(13_500 / (3000 / pickup_a - 1))


def test_a_relay_above_a_transformer_sees_less():
    # Sato's 13.8 kV relay sees 240.5 A of 6.914 kA at 480 V.
    def operate_ms(pickup_a):
        return af.Overcurrent(pickup_a=pickup_a, delay_ms=700, ratio=0.48 / 13.8).operate_ms(6.914)

    assert (operate_ms(240), operate_ms(241)) == (700, af.NOT_CLEARED)


def test_integration_carries_travel_over_and_resets_below_pickup():
    relay = af.Overcurrent(pickup_a=1000, curve="iec_very", dial=0.1)  # 675 ms at 3 kA, 1350 at 2
    assert relay.integrate_ms([(0, 337.5, 3), (337.5, 5000, 2)]) == pytest.approx(337.5 + 675)
    assert relay.integrate_ms([(0, 600, 3), (600, 10, 0.5), (610, 5000, 3)]) == pytest.approx(
        610 + 675
    )
    assert relay.integrate_ms([(0, 600, 3)]) == af.NOT_CLEARED


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({}, "delay_ms"),
        ({"curve": "iec_very"}, "dial"),
        ({"curve": "iec_very", "dial": 1, "delay_ms": 5}, "delay_ms"),
        ({"curve": "steep", "dial": 1}, "curve"),
        ({"delay_ms": 5, "ratio": math.nan}, "ratio"),
    ],
)
def test_incomplete_settings_are_refused(settings, field):
    with pytest.raises(af.RangeError, match=f"^{field}"):
        af.Overcurrent(pickup_a=100, **settings)


def test_a_chain_adds_bounds_and_takes_its_weakest_basis():
    trip = af.Part("trip", 21.5, af.Basis.MEASURED, 0.5)
    chain = af.Duration((trip, af.Part("breaker", 50, uncertainty_ms=2)))
    assert (chain.ms, chain.uncertainty_ms, chain.longest_ms) == (71.5, 2.5, 74)
    assert (chain.basis, af.Duration((trip,)).basis) == ("declared", "measured")
    assert str(chain) == "trip 21.5 (measured) + breaker 50 (declared) = 71.5 ± 2.5 ms"


@pytest.mark.parametrize(
    "build",
    [
        lambda: af.Part("x", -1),
        lambda: af.Part("x", math.nan),
        lambda: af.Part("x", 1, "guessed"),
        lambda: af.Part("x", 1, uncertainty_ms=-1),
        lambda: af.Duration(()),
        lambda: af.Protection("no breaker", ()),
    ],
)
def test_a_chain_refuses_nonsense(build):
    with pytest.raises(af.RangeError):
        build()


def definite(name, pickup_a, delay_ms):
    return af.Protection(name, BREAKER, af.Overcurrent(pickup_a=pickup_a, delay_ms=delay_ms))


def test_the_reduced_current_falls_through_to_the_slower_element():
    # Annex D.2: the instantaneous element lies between the two arcing currents.
    infeed = af.Infeed("main", (definite("50", 27_000, 11.3), definite("51", 5000, 269)))
    found = af.study_scenario(af.Scenario("bus", "normal", D2, (infeed,)))
    assert (found.full.protection, found.governing.protection, found.silent) == (
        "50",
        "51",
        ("50",),
    )
    assert found.result.e_cal_cm2 == pytest.approx(12.704, abs=1e-3)


def test_parallel_infeeds_each_see_their_share_and_the_last_ends_the_arc():
    elements = (definite("50", 15_000, 0), definite("51", 2000, 300))
    infeeds = (af.Infeed("large", elements, 0.7), af.Infeed("small", elements, 0.3))
    assert af.study_scenario(af.Scenario("bus", "parallel", D2, infeeds)).full.ms == 350
    with pytest.raises(af.RangeError, match="add up to 1"):
        af.study_scenario(af.Scenario("bus", "parallel", D2, infeeds[:1]))


def test_a_simulated_time_counts_though_its_infeed_is_not_the_last():
    quick = af.Protection("quick", (af.Part("breaker", 48, af.Basis.SIMULATED),))
    slow = af.Protection("slow", (af.Part("breaker", 50, af.Basis.MEASURED),))
    infeeds = (af.Infeed("a", (slow,), 0.5), af.Infeed("b", (quick,), 0.5))
    assert af.Basis.SIMULATED in af.study_scenario(af.Scenario("bus", "tied", D2, infeeds)).bases


def test_a_sweep_names_the_point_at_which_the_relay_does_not_pick_up():
    with pytest.raises(af.RangeError, match=r"ibf_ka.*\b5\b.*lower the pickup"):
        af.sweep(D2, "ibf_ka", [40, 5], definite("50", 6000, 0))


def test_a_relay_that_never_picks_up_is_not_zero_time():
    scenario = af.Scenario("bus", "weak", D2, (af.Infeed("main", (definite("50", 27_000, 0),)),))
    with pytest.raises(af.RangeError, match=r"not cleared.*25\.24 kA of the reduced"):
        af.study_scenario(scenario)
    found = af.study_scenario(scenario, cap_2s=True)
    assert (found.governing.protection, found.result.governing.t_ms) == (None, 2000)
