"""CT saturation, by the model of the IEEE PSRC CT saturation calculator.

The exciting current is a power of the flux, with no hysteresis, and each phase has its own burden.
"""

import math

import numpy as np

from arcflash.shortcircuit.devices import CurrentTransformer
from bench.waveforms.circuit import Floats

__all__ = ["CurrentTransformer", "flux_wb", "saturate"]

_STEPS_PER_CYCLE = 400
_EXCITING_A_AT_SATURATION = 10.0
# A CT whose exciting current stays below this is taken as ideal, which saves the stepping.
_NEGLIGIBLE_A = 1e-4


def saturate(
    ct: CurrentTransformer, primary_a: Floats, times_s: Floats, frequency_hz: float
) -> Floats:
    """What a relay sees of `primary_a` (time is the last axis), in primary amperes.

    `times_s` is evenly spaced, and begins before the fault.
    """
    flux_pu = flux_wb(ct, primary_a, times_s, frequency_hz) / _knee_wb(ct, frequency_hz)
    exciting_a = _exciting_peak_a(ct) * np.sign(flux_pu) * np.abs(flux_pu) ** ct.slope
    return np.asarray(primary_a - ct.ratio * exciting_a, dtype=np.float64)


def flux_wb(
    ct: CurrentTransformer, primary_a: Floats, times_s: Floats, frequency_hz: float
) -> Floats:
    """The core's flux linkage at `times_s`, from the steady state of the load and the remanence."""
    from scipy.interpolate import CubicSpline

    omega, knee_wb = 2 * math.pi * frequency_hz, _knee_wb(ct, frequency_hz)
    r_ohm, l_h = ct.winding_ohm + ct.burden_r_ohm, ct.burden_x_ohm / omega
    parts = math.ceil((times_s[1] - times_s[0]) * frequency_hz * _STEPS_PER_CYCLE)
    fine_s = np.linspace(times_s[0], times_s[-1], (len(times_s) - 1) * parts + 1)
    ideal_a = CubicSpline(times_s, np.atleast_2d(primary_a) / ct.ratio, axis=1)
    charge = ideal_a.antiderivative()(fine_s) - ideal_a(fine_s[:1], 1) / omega**2
    # The flux that there would be if the core took no current.
    ideal_pu = (r_ohm * charge + l_h * ideal_a(fine_s)) / knee_wb + ct.remanence_pu

    peak_a = _exciting_peak_a(ct)
    linear_pu = (_NEGLIGIBLE_A / peak_a) ** (1 / ct.slope)
    drain, hold = (peak_a * each / knee_wb for each in (r_ohm * (fine_s[1] - fine_s[0]), l_h))
    rows = [
        _stepped(row.tolist(), ct.slope, drain, hold) if np.abs(row).max() > linear_pu else row
        for row in ideal_pu
    ]
    return knee_wb * np.array(rows, dtype=np.float64)[:, ::parts].reshape(primary_a.shape)


def _stepped(ideal_pu: list[float], slope: float, drain: float, hold: float) -> list[float]:
    """Backward Euler, which stays stable however hard the core saturates.

    Each step solves u + (drain + hold)·uˢ = ideal − lost, where `lost` is the flux that the
    exciting current has kept from the burden's resistance so far.
    """
    flux_pu, lost, gain = [], 0.0, drain + hold
    for ideal in ideal_pu:
        wanted = abs(ideal - lost)
        # Newton's method closes in from this bound above, as the curve is convex.
        u = min(wanted, (wanted / gain) ** (1 / slope))
        while (excess := u + gain * u**slope - wanted) > 1e-9 * (1 + wanted):
            u -= excess / (1 + gain * slope * u ** (slope - 1))
        sign = math.copysign(1, ideal - lost)
        flux_pu.append(sign * u)
        lost += sign * drain * u**slope
    return flux_pu


def _knee_wb(ct: CurrentTransformer, frequency_hz: float) -> float:
    return math.sqrt(2) * ct.saturation_v / (2 * math.pi * frequency_hz)


def _exciting_peak_a(ct: CurrentTransformer) -> float:
    """The peak of the exciting current when its rms is 10 A, from the mean of sin^(2·slope)."""
    mean = math.gamma(ct.slope + 0.5) / (math.sqrt(math.pi) * math.gamma(ct.slope + 1))
    return _EXCITING_A_AT_SATURATION / math.sqrt(mean)
