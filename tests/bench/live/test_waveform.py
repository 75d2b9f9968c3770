import numpy as np
import pytest

from bench.config import load_lab
from bench.drivers import Setup
from bench.drivers.sampled_values.options import SampledValuesOptions
from bench.drivers.sampled_values.waveform import Waveform
from bench.operator import Nobody
from bench.shots import shots_of
from bench.stimuli import Stimuli
from tests.bench.lab.labs import edited

SMALL_CT = (
    'ratio = "600:5" }',
    'ratio = "600:5", saturation = { saturation_v = 100, burden_r_ohm = 2 } }',
)


def waveform(folder, *edits):
    lab = load_lab(edited(folder, *edits, example="live_process_bus"))
    setup = Setup(lab, folder, None, 1, shots_of(lab), Stimuli(lab, folder), Nobody())
    options = SampledValuesOptions.model_validate(lab.devices["test_set"].options)
    return Waveform(setup, options, setup.shots[0])


def feeder_a(wave, first=0):
    return wave.samples(first, wave.stop)[:, 0, :3, 0] / 1000


def last_fault_current_ms(wave):
    return np.flatnonzero(np.abs(feeder_a(wave)).max(axis=1) > 1000)[-1] / 4.8


def test_a_quick_breaker_overtakes_a_slow_one_that_tripped_first(tmp_path):
    wave = waveform(tmp_path, ("interrupting_ms = 50 ", "interrupting_ms = 100 "))
    wave.trip("Q1", 0.0101)
    assert (wave.breaker, last_fault_current_ms(wave)) == ("Q1", pytest.approx(110, abs=0.2))
    wave.trip("Q2", 0.0201)
    assert (wave.breaker, last_fault_current_ms(wave)) == ("Q2", pytest.approx(70, abs=0.2))


def test_a_breaker_that_would_open_after_the_limit_clears_nothing(tmp_path):
    wave = waveform(tmp_path)
    assert wave.trip("Q2", 0.46) is None
    assert (wave.breaker, wave.stop) == (None, 0.5 * 4800)


def test_a_saturated_ct_goes_on_from_where_it_was_when_the_breaker_trips(tmp_path):
    ideal_a, wave = feeder_a(waveform(tmp_path / "ideal")), waveform(tmp_path, SMALL_CT)
    before_a = feeder_a(wave)
    assert np.std(before_a[:200]) < 0.8 * np.std(ideal_a[:200])
    changed = wave.trip("Q2", 0.01)
    assert feeder_a(wave, changed - 40)[:20] == pytest.approx(before_a[changed - 40 :][:20], abs=5)
