from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from comtrade_io import AlignmentError, align, crop
from tests.comtrade_io.shots import DELTA_WYE, NAMES, Shot, as_record, random_shot

RATES_HZ = [960, 1000, 1920, 4000, 9600]


def pair(seed, mix, noise=0.005, **fixed):
    rng = np.random.default_rng(seed)
    shot = random_shot(rng, **{"ending": rng.choice(["breaker", "downstream"])} | fixed)
    (rate_a, rate_b), (start_a, start_b) = rng.choice(RATES_HZ, 2), rng.uniform(-0.04, 0.04, 2)
    a = shot.record(rate_a, start_s=start_a, noise=noise, seed=seed)
    scale = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 1)
    b = shot.record(rate_b, start_s=start_b, noise=noise, seed=seed + 999, mix=mix * scale)
    return shot, a, b, (start_a - start_b) * 1e3


@pytest.mark.parametrize("mix", [np.eye(3), DELTA_WYE], ids=["same side", "delta-wye"])
@pytest.mark.parametrize("named", [False, True])
def test_within_a_tenth_of_a_millisecond_and_the_stated_bound(mix, named):
    for seed in range(40):
        shot, a, b, true_ms = pair(seed, mix)
        found = align(a, b, [(NAMES[shot.faulted[0]],) * 2] if named else None)
        assert abs(found.offset_ms - true_ms) <= min(0.1, found.uncertainty_ms), shot
        assert not found.warnings


def test_one_channel_each_under_heavy_noise():
    for seed in range(30):
        _, a, b, true_ms = pair(seed, np.eye(3), noise=0.03, kind="ag")
        found = align(replace(a, analog=a.analog[:1]), replace(b, analog=b.analog[:1]))
        assert abs(found.offset_ms - true_ms) <= min(0.1, found.uncertainty_ms)


def test_a_current_that_is_cut_off_gets_a_wider_bound():
    aligned = 0
    for seed in range(30):
        _, a, b, true_ms = pair(seed, np.eye(3), noise=0.001, ending="cut")
        # At 960 Hz such a fault is four samples, which may be too few to show its shape.
        with suppress(AlignmentError):
            found = align(a, b)
            assert abs(found.offset_ms - true_ms) <= found.uncertainty_ms
            aligned += 1
    assert aligned >= 27


def test_a_record_of_the_inception_alone_does_not_match_the_clearing():
    shot = Shot(kind="ag", load_a=0, angle_deg=84, parting_s=0.2)
    found = align(crop(shot.record(2000, start_s=0.03), 0, 140), shot.record(4800))
    assert found.offset_ms == pytest.approx(30, abs=0.01)


def test_skew_is_allowed_for():
    shot = Shot()
    late = shot.record(4000, start_s=300e-6)
    late = replace(late, analog=tuple(replace(c, skew_us=300) for c in late.analog))
    assert align(shot.record(1200), late).offset_ms == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    "other",
    [
        Shot(parting_s=0.09),
        Shot(kind="ag"),
        Shot(frequency_hz=50),
        Shot(x_over_r=1.5),
        Shot(ending="never"),
    ],
)
def test_a_different_event_is_refused(other):
    with pytest.raises(AlignmentError, match="same event"):
        align(Shot().record(4000), other.record(2000))


def test_a_steady_wave_is_refused():
    steady = crop(Shot(inception_s=1, frequency_hz=59.8).record(4000), 0, 500)
    with pytest.raises(AlignmentError, match="no event"):
        align(steady, steady)


def test_two_like_faults_in_one_record_are_ambiguous():
    shot = Shot(load_a=0)
    times_s = np.arange(4000) / 4000
    values = shot.currents(times_s) + shot.currents(times_s - 0.5)
    with pytest.raises(AlignmentError, match="match equally"):
        align(shot.record(2000), as_record(times_s, values, 60))
