from dataclasses import replace

import numpy as np
import pytest

from comtrade_io import (
    AnalogChannel,
    ChannelError,
    Record,
    StatusChannel,
    crop,
    status_edges,
    time_faults,
)
from tests.comtrade_io.shots import (
    NAMES,
    Shot,
    as_record,
    random_shot,
    through_input_filter,
    through_saturating_ct,
)


def holds(instant, true_s):
    return instant.earliest_ms <= true_s * 1e3 <= instant.latest_ms


def values_of(record):
    return np.array([channel.values for channel in record.analog])


def only_fault(record, **options):
    (fault,) = time_faults(record, **options).faults
    return fault


@pytest.mark.parametrize("rate_hz", [960, 1920, 4800, 9600])
def test_the_truth_lies_within_tight_bounds(rate_hz):
    widths_ms = []
    for seed in range(60):
        shot = random_shot(np.random.default_rng([rate_hz, seed]))
        fault = only_fault(shot.record(rate_hz, seed=seed))
        assert holds(fault.inception, shot.inception_s), shot
        assert holds(fault.cleared, shot.cleared_s), shot
        widths_ms += [fault.inception.uncertainty_ms, fault.cleared.uncertainty_ms]
    assert np.median(widths_ms) < (0.6 if rate_hz == 960 else 0.1)


@pytest.mark.parametrize("angle_deg", range(-24, 25, 4))
def test_the_gentle_onset_near_a_voltage_zero(angle_deg):
    shot = Shot(kind="ag", angle_deg=angle_deg, x_over_r=30)
    assert holds(only_fault(shot.record(4800)).inception, shot.inception_s)


@pytest.mark.parametrize("kind", ["ag", "bc", "abc"])
def test_phases_currents_and_poles(kind):
    shot = Shot(kind=kind, load_a=600, parting_s=0.15, angle_deg=10)
    fault = only_fault(shot.record(4000))
    assert fault.faulted_phases == tuple(NAMES[phase] for phase in shot.faulted)
    for phase, pole in enumerate(fault.poles):
        assert holds(pole.interruption, shot.stops_s[phase])
        assert pole.prefault_rms == pytest.approx(600, rel=0.01)
        true_rms = abs(shot.stages[1].phasors[phase]) / np.sqrt(2)
        assert abs(pole.rms - true_rms) <= pole.rms_uncertainty < 0.05 * true_rms
    assert holds(fault.last_interruption, max(shot.stops_s.values()))


def test_a_downstream_breaker_opens_no_pole_here():
    shot = Shot(ending="downstream")
    fault = only_fault(shot.record(2400))
    assert holds(fault.cleared, shot.cleared_s)
    assert fault.last_interruption is None


def test_twice_load():
    shot = Shot(kind="ag", fault_a=1200, load_a=1000)
    fault = only_fault(shot.record(1000, noise=0.01))
    assert fault.faulted_phases == ("IA",)
    assert holds(fault.inception, shot.inception_s)
    assert holds(fault.cleared, shot.cleared_s)


def test_pickup_finds_a_fault_too_weak_for_the_default():
    shot = Shot(kind="ag", fault_a=500, load_a=1000, x_over_r=2)
    assert time_faults(shot.record(4000)).faults == ()
    assert holds(only_fault(shot.record(4000), pickup=1200).cleared, shot.cleared_s)


@pytest.mark.parametrize("seed", range(8))
def test_a_saturated_ct_never_clears_early(seed):
    shot = random_shot(np.random.default_rng(seed), ending="breaker", parting_s=0.05)
    timing = time_faults(through_saturating_ct(shot, 2400, knee_v=100, remanence=0.4))
    (fault,) = timing.faults
    assert holds(fault.cleared, shot.cleared_s)
    assert -1.5 < fault.cleared.ms - shot.cleared_s * 1e3 < 5
    assert any("saturation" in warning for warning in timing.warnings)


@pytest.mark.parametrize("knee_v", [175, 250, 350])
def test_saturation_is_seen_wherever_the_output_collapses(knee_v):
    shot = Shot(kind="ag", x_over_r=5, angle_deg=300, parting_s=0.056)
    timing = time_faults(through_saturating_ct(shot, 4000, knee_v=knee_v))
    assert any("saturation" in warning for warning in timing.warnings)
    assert holds(timing.faults[0].cleared, shot.cleared_s)


@pytest.mark.parametrize("tau_s", [0.005, 0.03, 0.2])
@pytest.mark.parametrize("tail_a", [-2000, 500, 2000])
def test_a_decaying_tail_is_not_fault_current(tau_s, tail_a):
    shot = Shot(kind="ag")
    record = shot.record(4000, after_s=0.2)
    since_s, values = record.times_s - shot.cleared_s, values_of(record)
    values[0] += (since_s >= 0) * tail_a * np.exp(-np.abs(since_s) / tau_s)
    cleared = only_fault(as_record(record.times_s, values, 60)).cleared
    assert holds(cleared, shot.cleared_s)
    assert cleared.uncertainty_ms < 1


@pytest.mark.parametrize("seed", range(8))
def test_an_input_filter_adds_less_than_a_sample_to_the_bounds(seed):
    shot = random_shot(np.random.default_rng(seed), ending="breaker", load_a=0)
    fault = only_fault(through_input_filter(shot, 1200, order=3, cutoff_hz=400))
    for found, true_s in ((fault.inception, shot.inception_s), (fault.cleared, shot.cleared_s)):
        assert abs(found.ms - true_s * 1e3) < found.uncertainty_ms + 1000 / 1200


def test_an_arc_that_becomes_bolted_is_timed_from_the_arc():
    record = Shot(load_a=0, parting_s=0.2).record(4000)
    values = values_of(record) * np.where(record.times_s < 0.2, 0.45, 1)
    assert holds(only_fault(as_record(record.times_s, values, 60)).inception, 0.1)


def test_a_record_that_ends_early_is_not_a_cleared_fault():
    shot = Shot()
    for end_ms in (112, 130, 158, shot.cleared_s * 1e3 + 3):
        fault = only_fault(crop(shot.record(4000), 0, end_ms))
        assert (fault.cleared, fault.last_interruption) == (None, None)
        assert end_ms - 12 < fault.seen_until_ms <= min(end_ms, shot.cleared_s * 1e3)


def test_missing_data_are_not_a_cleared_fault():
    shot = Shot()
    record = shot.record(4000)
    values = values_of(record)
    values[1, 520] = np.nan
    assert holds(only_fault(as_record(record.times_s, values, 60)).cleared, shot.cleared_s)
    values[:, 560:800] = np.nan
    assert only_fault(as_record(record.times_s, values, 60)).cleared is None


def test_a_current_that_only_fades_is_not_cleared():
    times_s = np.arange(4000) / 2000
    size = np.where(times_s < 0.1, 1, 1.2 + 5 * np.exp(-times_s / 0.3))
    assert only_fault(as_record(times_s, [size * np.sin(377 * times_s)], 60)).cleared is None


def test_reclosing_onto_the_fault_and_then_onto_load():
    first, second = Shot(kind="ag"), Shot(kind="ag", load_a=0, inception_s=0.5, angle_deg=200)
    times_s = np.arange(4800) / 4000
    values = first.currents(times_s) + second.currents(times_s)
    values += Shot(inception_s=9, ending="never").currents(times_s) * (times_s > 0.9)
    trip = StatusChannel("TRIP", (abs(times_s - 0.16) < 0.04) | (abs(times_s - 0.57) < 0.04))
    record = replace(as_record(times_s, values, 60), status=(trip,))
    faults = time_faults(record, trip="TRIP").faults
    for fault, shot, trip_ms in zip(faults, (first, second), (120, 530), strict=True):
        assert holds(fault.inception, shot.inception_s)
        assert holds(fault.cleared, shot.cleared_s)
        assert fault.trip.ms == pytest.approx(trip_ms, abs=0.3)


def test_a_test_set_that_starts_from_nothing():
    shot = Shot(inception_s=0.3)
    record = shot.record(4000)
    values = values_of(record) * (record.times_s > 0.05)
    assert holds(only_fault(as_record(record.times_s, values, 60)).inception, 0.3)


@pytest.mark.parametrize("load_a", [0, 600])
def test_noise_spikes_and_load_steps_are_not_faults(load_a):
    record = crop(Shot(load_a=load_a, inception_s=2).record(4000), 0, 1000)
    values = values_of(record) * np.where(record.times_s < 0.5, 1, 1.4)
    values[0, 1000] += 9000
    values[1, 3000:3012] += np.random.default_rng(0).normal(0, 3000, 12)
    assert time_faults(as_record(record.times_s, values, 60)).faults == ()


@pytest.mark.parametrize("stated_hz", [0, 50])
def test_the_waveform_overrules_the_stated_frequency(stated_hz):
    timing = time_faults(replace(Shot().record(4000), frequency_hz=stated_hz))
    assert timing.frequency_hz == 60
    assert holds(timing.faults[0].inception, 0.1)


def test_skew_is_applied():
    record = Shot(kind="ag").record(9600, start_s=400e-6)
    record = replace(record, analog=tuple(replace(c, skew_us=400) for c in record.analog))
    assert holds(only_fault(record).inception, 0.1)


def test_an_oscilloscope_rate():
    shot = Shot()
    fault = only_fault(shot.record(1e6, noise=0.01))
    assert holds(fault.inception, shot.inception_s)
    assert holds(fault.cleared, shot.cleared_s)


@pytest.mark.parametrize(
    ("names", "unit", "taken"),
    [
        ("IN IL1 IL2 IL3", "kA", "IL1 IL2 IL3"),
        ("IA1 IA2 IB1 IB2 IC1 IC2", "Amps", "IA1 IB1 IC1"),
        ("F1-IA F2-IB F3-IC F4-IG", "A", "F1-IA F2-IB F3-IC"),
        ("IR IT IS 3I0", "ampere", "IR IS IT"),
        ("VA VB VC IA IB IC", "", "IA IB IC"),
        ("IA IC IN", "A", "IA IC"),
    ],
)
def test_phase_currents_are_found(names, unit, taken):
    times_s = np.arange(100) / 1000
    analog = tuple(AnalogChannel(name, unit, np.sin(314 * times_s)) for name in names.split())
    assert time_faults(Record(times_s=times_s, analog=analog)).currents == tuple(taken.split())


def test_voltages_are_not_taken_for_currents():
    record = Shot().record(1000)
    with pytest.raises(ChannelError, match="name them from: IA"):
        time_faults(replace(record, analog=tuple(replace(c, unit="V") for c in record.analog)))


@pytest.mark.parametrize(
    ("pattern", "debounce_ms", "expected"),
    [
        ("0001011011111111100000", 4, [(2.5, True), (16.5, False)]),
        ("0001100000", 4, []),
        ("0001100000", 0, [(2.5, True), (4.5, False)]),
        ("0011011000", 4, [(1.5, True), (6.5, False)]),
        ("1111", 4, []),
    ],
)
def test_status_edges(pattern, debounce_ms, expected):
    channel = StatusChannel("TRIP", [bit == "1" for bit in pattern])
    record = Record(times_s=np.arange(len(pattern)) / 1000, status=(channel,))
    edges = status_edges(record, "TRIP", debounce_ms=debounce_ms)
    assert [(round(edge.time.ms, 6), edge.rising) for edge in edges] == expected
    assert all(edge.time.uncertainty_ms == pytest.approx(0.5) for edge in edges)
