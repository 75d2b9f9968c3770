import math
from dataclasses import replace

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import arcflash as af
from tests.arcflash.places import D1, D2

MACHINE = af.Generator(
    subtransient_ka=15, transient_ka=10, steady_ka=3, td_subtransient_s=0.03, td_transient_s=0.6
)


def after(ms):
    return (af.Protection("fixed", (af.Part("all", ms),)),)


def relay(**settings):
    return (af.Protection("51", (af.Part("breaker", 50),), af.Overcurrent(**settings)),)


def machine_ka(t_ms):
    return 5 * math.exp(-t_ms / 30) + 7 * math.exp(-t_ms / 600) + 3


def arcing_ka(ibf_ka):
    return af.arcing_currents(replace(D1, ibf_ka=ibf_ka)).full_ka


@pytest.mark.parametrize("place", [D1, D2, replace(D1, voc_kv=1.5)])
def test_a_constant_source_equals_the_plain_calculation_even_off_the_step(place):
    outcome = af.dynamic_study(place, [af.Source("grid", af.Utility(place.ibf_ka), after(61.3))])
    plain = af.incident_energy(place, 61.3)
    assert (outcome.result.e_cal_cm2, outcome.result.afb_mm) == pytest.approx(
        (plain.e_cal_cm2, plain.afb_mm)
    )
    assert outcome.das_cal_cm2 == pytest.approx(plain.e_cal_cm2)
    assert outcome.governing.accumulated_cal_cm2[-1] == pytest.approx(plain.e_cal_cm2)


def test_an_inverse_curve_over_a_decaying_current_agrees_with_quadrature():
    def travel(t_ms):
        return quad(lambda t: (arcing_ka(machine_ka(t)) / 2 - 1) / 1350, 0, t_ms, epsabs=1e-6)[0]

    def cal_per_ms(t_ms):
        return af.incident_energy(replace(D1, ibf_ka=machine_ka(t_ms)), 10).full.e_cal_cm2 / 10

    cleared_ms = brentq(lambda t_ms: travel(t_ms) - 1, 100, 1000, xtol=1e-3) + 50
    source = af.Source("G1", MACHINE, relay(pickup_a=2000, curve="iec_very", dial=0.1))
    outcome = af.dynamic_study(D1, [source], step_ms=0.1)
    assert outcome.full.clearings["G1"].ms == pytest.approx(cleared_ms, abs=0.01)
    assert outcome.result.full.e_cal_cm2 == pytest.approx(quad(cal_per_ms, 0, cleared_ms)[0], 1e-3)
    assert outcome.reduced.exposure.t_ms > outcome.full.exposure.t_ms
    assert outcome.constant.e_cal_cm2 > outcome.result.e_cal_cm2


def test_shares_are_found_anew_when_a_breaker_opens():
    # Sato's table 8.2: the 20 kA source carries 9.3 kA beside the other, and 16.1 kA alone.
    place = af.Location(preset="switchgear_lv", config="VCBB", voc_kv=0.48, ibf_ka=0)
    sources = [
        af.Source("small", af.Utility(20), relay(pickup_a=12_000, delay_ms=100)),
        af.Source("large", af.Utility(80), after(200)),
    ]
    outcome = af.dynamic_study(place, sources)
    assert outcome.full.clearings["small"].ms == pytest.approx(200 + 100 + 50)
    assert outcome.result.full.e_cal_cm2 == pytest.approx(19.7 + 6.1 * 150 / 200, abs=0.1)


def test_a_current_that_decays_below_pickup_is_not_cleared():
    sources = [af.Source("G1", MACHINE, relay(pickup_a=7000, delay_ms=500))]
    with pytest.raises(af.RangeError, match="source G1: is 'not cleared'"):
        af.dynamic_study(D1, sources)
    result = af.dynamic_study(D1, sources, cap_2s=True).result
    assert (result.capped, result.full.t_ms) == (True, 2000)


def test_a_slow_relay_is_followed_past_two_seconds_unless_capped():
    sources = [af.Source("grid", af.Utility(15), relay(pickup_a=1000, delay_ms=3000))]
    assert af.dynamic_study(D1, sources).result.full.t_ms == pytest.approx(3050)
    assert af.dynamic_study(D1, sources, cap_2s=True).result.full.t_ms == 2000


def test_a_current_below_the_range_is_held_at_its_minimum_and_flagged():
    dying = replace(MACHINE, steady_ka=0, td_transient_s=0.05)
    outcome = af.dynamic_study(D1, [af.Source("G1", dying, after(1000))])
    assert outcome.full.iarc_ka[-1] == pytest.approx(arcing_ka(0.2))
    assert "below the model's 0.2 kA" in outcome.result.warnings[-1]


def test_motors_add_energy_but_do_not_sustain_the_arc():
    motor = af.Source("motors", af.Motor(ibf_ka=3, x_over_r=25, frequency_hz=50))
    outcome = af.dynamic_study(D1, [af.Source("grid", af.Utility(15), after(197)), motor])
    assert outcome.result.full.t_ms == 197
    assert outcome.result.full.e_j_cm2 > 12.152
    assert outcome.full.sources_ka["motors"][100] == pytest.approx(3 * math.exp(-10 * math.pi / 25))
    with pytest.raises(af.RangeError, match="utility or generator"):
        af.dynamic_study(D1, [motor])


def test_sources_that_cannot_be_studied_are_refused():
    grid = af.Source("grid", af.Utility(40), after(100))
    with pytest.raises(af.RangeError, match="different names"):
        af.dynamic_study(D2, [grid, grid])
    with pytest.raises(af.RangeError, match="ibf_ka: is 80"):
        af.dynamic_study(D1, [grid, replace(grid, name="other")])
    with pytest.raises(af.RangeError, match="td_transient_s"):
        replace(MACHINE, td_subtransient_s=30, td_transient_s=800)


def test_motors_that_outlast_a_fast_trip_are_not_dropped_in_silence():
    motors = af.Motor(ibf_ka=9, x_over_r=35, frequency_hz=50)

    def study(clears_ms, *protections):
        grid = af.Source("grid", af.Utility(12), after(clears_ms))
        return af.dynamic_study(D1, [grid, af.Source("motors", motors, *protections)]).result

    def cal_cm2_per_ms(t_ms):
        place = replace(D1, ibf_ka=9 * math.exp(-t_ms * math.pi / 350))
        return af.incident_energy(place, 10).e_cal_cm2 / 10

    fast = study(50)
    tail, _ = quad(cal_cm2_per_ms, 50, 350 / math.pi * math.log(9 / 0.2))
    (warning,) = fast.warnings
    said = float(warning.split("the energy is ")[1].split()[0])
    assert said == pytest.approx(fast.e_cal_cm2 + tail, rel=0.02)
    assert study(600).warnings == study(50, after(50)).warnings == ()
