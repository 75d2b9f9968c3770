import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bench.waveforms.ct import CurrentTransformer, flux_wb, saturate

OMEGA = 2 * math.pi * 60
# The case in the spreadsheet of the IEEE PSRC CT saturation calculator.
SHEET = CurrentTransformer(ratio=240, saturation_v=400, slope=22, burden_r_ohm=4, burden_x_ohm=2)


def offset_fault_a(times_s, rms_a=12_000):
    since_s = np.maximum(times_s, 0)
    return math.sqrt(2) * rms_a * (np.exp(-since_s * OMEGA / 12) - np.cos(OMEGA * since_s))


def sampled(rate_hz, until_s=0.1):
    return np.arange(-round(rate_hz / 60), round(until_s * rate_hz)) / rate_hz


def test_flux_of_the_published_sheet():
    times_s = sampled(12_000)
    steps = 200 + np.array([643, 644, 645])
    assert offset_fault_a(times_s)[steps] / 240 == pytest.approx([-2.291, -0.150, 2.004], abs=1e-3)
    found_wb = flux_wb(SHEET, offset_fault_a(times_s), times_s, 60)[steps]
    # The sheet steps by forward Euler, which is itself off by about 1 % of the knee's 1.5 Wb.
    assert found_wb == pytest.approx([0.42418, 0.43474, 0.44608], abs=0.03)


@pytest.mark.parametrize("rate_hz", [960, 9600])
@pytest.mark.parametrize("burden_x_ohm", [0, 2])
def test_against_a_stiff_integrator(rate_hz, burden_x_ohm):
    rms_of_power = math.sqrt(np.mean(np.sin(np.linspace(0, math.pi, 1000, endpoint=False)) ** 44))
    a, l_h = 10 * OMEGA**22 / ((math.sqrt(2) * 400) ** 22 * rms_of_power), burden_x_ohm / OMEGA

    def slope(t, flux):
        ideal_a, later_a = offset_fault_a(np.array([t, t + 1e-8])) / 240
        emf_v = (
            4 * (ideal_a - a * np.sign(flux) * abs(flux) ** 22) + l_h * (later_a - ideal_a) / 1e-8
        )
        return emf_v / (1 + l_h * a * 22 * abs(flux) ** 21)

    times_s = sampled(rate_hz)
    flux = solve_ivp(
        slope, times_s[[0, -1]], [0], "LSODA", times_s, rtol=1e-8, atol=1e-9, max_step=1e-4
    ).y[0]
    expected_a = offset_fault_a(times_s) - 240 * a * np.sign(flux) * abs(flux) ** 22
    ct = SHEET.model_copy(update={"burden_x_ohm": burden_x_ohm})
    error_a = saturate(ct, offset_fault_a(times_s), times_s, 60) - expected_a
    assert abs(expected_a - offset_fault_a(times_s)).max() > 12_000
    assert np.sqrt(np.mean(error_a**2)) < 0.01 * 12_000


def test_load_passes_unchanged_from_the_first_sample():
    times_s = sampled(4800)
    load_a = 1700 * np.cos(OMEGA * times_s + np.array([[0], [-2.1], [2.1]]))
    assert saturate(SHEET, load_a, times_s, 60) == pytest.approx(load_a, abs=1e-3)


def test_ten_amperes_are_lost_at_the_saturation_voltage():
    """1000 A in 0.4 ohm makes 400 V."""
    ct = CurrentTransformer(ratio=1, saturation_v=400, burden_r_ohm=0.4)
    times_s = sampled(9600, 0.2)
    primary_a = math.sqrt(2) * 1000 * np.cos(OMEGA * times_s)
    lost_a = (primary_a - saturate(ct, primary_a, times_s, 60))[-160:]
    assert np.sqrt(np.mean(lost_a**2)) == pytest.approx(10, rel=0.06)


def test_remanence_brings_saturation_forward():
    times_s = sampled(9600)

    def first_saturated(remanence_pu):
        ct = SHEET.model_copy(update={"remanence_pu": remanence_pu})
        primary_a = offset_fault_a(times_s)
        return np.argmax(abs(saturate(ct, primary_a, times_s, 60) - primary_a) > 1000)

    assert first_saturated(0.6) < first_saturated(0) < first_saturated(-0.6)
