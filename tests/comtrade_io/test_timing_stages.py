"""Faults that come in stages or are barely above load; padded and resampled records."""

from dataclasses import replace

import numpy as np
import pytest

from comtrade_io import AnalogChannel, resample, time_faults
from tests.comtrade_io.shots import Shot, as_record
from tests.comtrade_io.test_timing import holds
from tests.comtrade_io.test_timing_leftovers import TIMES_S, load, timed, to_earth

LOAD = (0, 100)


def stepped(*phases):
    """Each phase is (from_s, rms_a) pairs, and steps at its own zeros."""
    values = []
    for number, steps in enumerate(phases):
        own_s = TIMES_S - number / 180
        starts_s, levels_a = np.array(steps).T
        rms_a = levels_a[np.maximum(np.searchsorted(starts_s, own_s, "right") - 1, 0)]
        values.append(np.sqrt(2) * rms_a * np.sin(2 * np.pi * 60 * own_s))
    noise = np.random.default_rng(0).normal(0, 0.5, (3, TIMES_S.size))
    return time_faults(as_record(TIMES_S, values + noise, 60))


def spans_ms(timing):
    return [ms for fault in timing.faults for ms in (fault.inception.ms, fault.cleared.ms)]


@pytest.mark.parametrize("angle_deg", [0, 50, 100, 150])
@pytest.mark.parametrize("spreads_s", [0.13, 0.16, 0.3])
def test_an_earth_fault_that_spreads_began_with_its_weak_stage(spreads_s, angle_deg):
    weak = to_earth(400, 0.3, angle_deg=angle_deg)
    strong = Shot(kind="bc", load_a=0, inception_s=spreads_s, parting_s=0.45 - spreads_s)
    (fault,) = timed(weak.currents(TIMES_S) + strong.currents(TIMES_S) + load(100)).faults
    assert holds(fault.inception, 0.1)
    assert holds(fault.cleared, strong.cleared_s)
    assert fault.poles[1].rms == pytest.approx(10_000 * np.sqrt(3) / 2, rel=0.03)


def test_the_rms_is_that_of_the_main_stage():
    steps = [LOAD, (0.1, 8000), (0.2, 600), (0.6, 0)]
    (fault,) = stepped(steps, steps, steps).faults
    assert [pole.rms for pole in fault.poles] == pytest.approx([8000] * 3, rel=0.01)


@pytest.mark.parametrize("first_a", [200, 1000])
def test_reclosing_onto_twice_load(first_a):
    healthy = [LOAD, (0.2, 0), (0.5, 100), (0.6, 0)]
    timing = stepped([LOAD, (0.1, first_a), (0.2, 0), (0.5, 200), (0.6, 0)], healthy, healthy)
    assert spans_ms(timing) == pytest.approx([100, 200, 500, 600], abs=0.5)
    assert [fault.faulted_phases for fault in timing.faults] == [("IA",), ("IA",)]


def test_load_that_comes_back_at_twice_its_size_is_no_fault():
    timing = stepped([LOAD, (0.1, 1000), (0.2, 0), (0.5, 200)], [LOAD], [LOAD])
    assert spans_ms(timing) == pytest.approx([100, 200], abs=0.5)


def test_twice_load_that_a_breaker_stops_later_is_still_the_fault():
    timing = stepped([LOAD, (0.1, 10_000), (0.2, 220), (0.5, 0)], [LOAD], [LOAD])
    assert spans_ms(timing) == pytest.approx([100, 500], abs=0.5)


def test_a_step_in_one_phases_load_does_not_start_a_later_fault():
    timing = stepped([(0, 70), (0.1, 130), (0.4, 3000), (0.5, 0)], [LOAD], [LOAD])
    assert spans_ms(timing) == pytest.approx([400, 500], abs=0.5)


def test_twice_a_phases_own_load_beside_a_busier_phase():
    timing = stepped([LOAD, (0.1, 200), (0.2, 0)], [(0, 150)], [LOAD])
    assert spans_ms(timing) == pytest.approx([100, 200], abs=0.5)


@pytest.mark.parametrize(
    ("steps", "warning"),
    [
        ([(0, 300), (0.1, 100), (0.4, 400), (0.5, 0)], "rises to 4.0"),
        ([(step / 60, 100 * 1.1**step) for step in range(25)], "but not suddenly"),
        ([(0, 5000), (0.3, 0)], "highest from the first sample"),
    ],
)
def test_what_may_be_a_fault_gets_a_warning(steps, warning):
    timing = stepped(steps, steps, steps)
    assert timing.faults == ()
    assert warning in timing.warnings[0]


def test_load_that_comes_back_after_a_dip_gets_no_warning():
    steps = [(0, 300), (0.1, 100), (0.2, 300)]
    assert stepped(steps, steps, steps).warnings == ()


def test_a_gap_does_not_make_a_second_fault():
    values = to_earth(5000, 0.4).currents(TIMES_S) + load(100)
    values[:, (TIMES_S > 0.3) & (TIMES_S < 0.32)] = np.nan
    assert [fault.cleared for fault in timed(values).faults] == [None]


@pytest.mark.parametrize(
    ("held", "voltage", "cleared"),
    [(True, False, False), (False, True, False), (False, False, True)],
)
def test_padding_is_not_a_cleared_fault(held, voltage, cleared):
    record = Shot(parting_s=0.2).record(4000)
    volts = AnalogChannel("VA", "V", 100 * np.sin(2 * np.pi * 60 * record.times_s))
    analog = tuple(
        replace(one, values=np.where(record.times_s < 0.15, one.values, held * one.values[599]))
        for one in (*record.analog, *[volts] * voltage)
    )
    timing = time_faults(replace(record, analog=analog))
    # With currents alone, zeros are also what a test set leaves, so there is only a warning.
    assert (timing.faults[0].cleared is not None) == cleared
    assert "padded" in timing.warnings[0]


@pytest.mark.parametrize("angle_deg", [60, 90, 120])
def test_a_resampling_filters_echo_is_not_the_inception(angle_deg):
    shot = Shot(kind="ag", angle_deg=angle_deg, inception_s=0.1003)
    (fault,) = time_faults(resample(shot.record(20_000, noise=1e-4), 1000)).faults
    assert holds(fault.inception, shot.inception_s)
