"""Currents that outlast the main fault current, and large ones that are no fault."""

import numpy as np
import pytest

from comtrade_io import time_faults
from tests.comtrade_io.shots import Shot, as_record
from tests.comtrade_io.test_timing import holds

TIMES_S = np.arange(3200) / 4000
SINCE_S = np.maximum(TIMES_S - 0.1, 0)


def load(rms_a):
    return Shot(load_a=rms_a, inception_s=9, ending="never").currents(TIMES_S)


def to_earth(fault_a, parting_s, **more):
    return Shot(kind="ag", load_a=0, fault_a=fault_a, parting_s=parting_s, **more)


def timed(values, step=1):
    noisy = values + np.random.default_rng(0).normal(0, 5, values.shape)
    return time_faults(as_record(TIMES_S[::step], noisy[:, ::step], 60))


@pytest.mark.parametrize("load_a", [0, 100])
@pytest.mark.parametrize("infeed_a", [400, 800, 1200])
def test_a_weak_infeed_keeps_the_fault_going(infeed_a, load_a):
    main, infeed = to_earth(30_000, 0.05), to_earth(infeed_a, 0.3)
    (fault,) = timed(main.currents(TIMES_S) + infeed.currents(TIMES_S) + load(load_a)).faults
    assert holds(fault.cleared, infeed.cleared_s)


def test_a_small_current_that_never_stops_gets_a_warning():
    main, infeed = to_earth(30_000, 0.05), to_earth(700, 0.3, ending="never")
    timing = timed(main.currents(TIMES_S) + infeed.currents(TIMES_S) + load(50))
    assert len(timing.faults) == 1
    assert any("flows on after" in warning for warning in timing.warnings)


@pytest.mark.parametrize("longer_s", [0.02, 0.03, 0.04])
def test_a_lesser_phase_that_outlasts_the_greater(longer_s):
    greater, lesser = to_earth(10_000, 0.1), to_earth(1500, 0.1 + longer_s)
    values = greater.currents(TIMES_S) + np.roll(lesser.currents(TIMES_S), 1, axis=0)
    (fault,) = timed(values + load(200)).faults
    assert fault.faulted_phases == ("IA", "IB")
    assert holds(fault.cleared, lesser.cleared_s)


def test_a_lesser_phase_that_outlasts_it_by_a_loop_gets_a_warning():
    greater, lesser = to_earth(10_000, 0.1), to_earth(1500, 0.112)
    values = greater.currents(TIMES_S) + np.roll(lesser.currents(TIMES_S), 1, axis=0)
    timing = timed(values + load(200))
    assert len(timing.faults) == 1
    assert any("'IB' is not counted as faulted" in warning for warning in timing.warnings)


@pytest.mark.parametrize("tau_s", [0.025, 0.05, 0.1])
def test_a_generator_that_decays_to_the_size_of_its_load_still_feeds_the_fault(tau_s):
    shot = Shot(load_a=0, parting_s=0.5, x_over_r=5)
    values = shot.currents(TIMES_S) * (0.08 + np.exp(-SINCE_S / tau_s))
    (fault,) = timed(values + load(900) * (SINCE_S == 0)).faults
    assert holds(fault.cleared, shot.cleared_s)


@pytest.mark.parametrize("tau_s", [0.02, 0.04])
def test_load_that_recovers_slowly_after_a_breaker_is_not_the_fault(tau_s):
    shot = Shot(load_a=0, parting_s=0.2, x_over_r=5)
    after_s = TIMES_S - shot.cleared_s
    recovering = 1 + 1.5 * np.exp(-np.abs(after_s) / tau_s) * (after_s > 0)
    (fault,) = timed(shot.currents(TIMES_S) + load(400) * recovering).faults
    assert shot.cleared_s * 1e3 <= fault.cleared.latest_ms < shot.cleared_s * 1e3 + 80


def test_a_fault_already_above_the_pickup_is_given_no_inception():
    timing = time_faults(Shot(parting_s=0.2).record(4000, start_s=0.2), pickup=2000)
    assert timing.faults == ()
    assert "too little before it" in timing.warnings[0]


def test_slow_swings_with_steps_are_not_faults():
    swing = 3000 * np.sin(2 * np.pi * 4 * SINCE_S) * (SINCE_S < 0.31)
    timing = timed(np.array([swing, -swing, swing / 2]))
    assert timing.faults == ()
    assert any("not at the line frequency" in warning for warning in timing.warnings)


def test_inrush_gets_a_warning():
    flux = 1.3 * np.exp(-SINCE_S / 0.15) - np.cos(377 * SINCE_S)
    values = load(20)
    values[0] += 3000 * np.maximum(flux - 0.95, 0)
    assert any("inrush" in warning for warning in timed(values).warnings)


def test_a_rise_just_short_of_a_fault_gets_a_warning():
    timing = timed(load(600) * np.where(TIMES_S < 0.3, 1, 1.5))
    assert timing.faults == ()
    assert "rises to 1.50 times the load" in timing.warnings[0]


def test_four_samples_a_cycle_are_taken_for_a_filter_output():
    shot = Shot(x_over_r=2)
    times_s = np.arange(1152) / 3840
    cosine = np.cos(2 * np.pi * np.arange(64) / 64) / 32
    values = np.array([np.convolve(row, cosine)[:1152] for row in shot.currents(times_s)])
    timing = time_faults(as_record(times_s[:-64:16], values[:, 64::16], 60))
    assert holds(timing.faults[0].cleared, shot.cleared_s - 1 / 60)
    assert "filter output" in timing.warnings[0]
