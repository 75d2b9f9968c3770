"""The DC offset of a fault current, and the peak and rms that it brings.

A source closed onto R + jX at voltage zero gives the largest peak. `x_over_r` is a number or an
array; factors multiply the symmetrical rms current.
"""

from math import pi, sqrt
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from arcflash.shortcircuit.solver import Floats

PeakFormula = Literal["ieee551", "half_cycle", "exact"]

_MOST_X_OVER_R = 1e6


def x_over_r_of(ohm: ArrayLike) -> Floats:
    """X/R, kept finite and above zero for a pure reactance or resistance."""
    least = 1 / _MOST_X_OVER_R
    return np.asarray(np.tan(np.clip(np.angle(np.asarray(ohm)), least, pi / 2 - least)))


def dc_share(x_over_r: ArrayLike, cycles: ArrayLike) -> Floats:
    """What is left of a full offset after `cycles`, over the AC peak."""
    return np.asarray(np.exp(-2 * pi * np.divide(cycles, x_over_r)))


def rms_factor(dc: ArrayLike) -> Floats:
    """Total rms over symmetrical rms, with an offset of `dc` times the AC peak."""
    return np.asarray(np.sqrt(1 + 2 * np.square(dc)))


def kappa(x_over_r: ArrayLike) -> Floats:
    """IEC 60909-0's peak factor: ip = κ·√2·Ik″."""
    return np.asarray(1.02 + 0.98 * np.exp(-np.divide(3, x_over_r)))


def dc_at_peak(x_over_r: ArrayLike, formula: PeakFormula) -> Floats:
    """The share by which the first peak exceeds the AC peak."""
    if formula == "half_cycle":
        return dc_share(x_over_r, 0.5)
    if formula == "ieee551":
        return dc_share(x_over_r, 0.49 - 0.1 * np.exp(-np.divide(x_over_r, 3)))
    cycles, lag = peak_instant_cycles(x_over_r), np.arctan(x_over_r)
    return np.asarray(np.sin(2 * pi * cycles - lag) + np.sin(lag) * dc_share(x_over_r, cycles) - 1)


def peak_factor(x_over_r: ArrayLike, formula: PeakFormula) -> Floats:
    """The first peak over the symmetrical rms."""
    return sqrt(2) * (1 + dc_at_peak(x_over_r, formula))


def peak_instant_cycles(x_over_r: ArrayLike) -> Floats:
    """When the first peak comes, by bisection on the slope of the current."""
    lag = np.arctan(x_over_r)
    cycles, step = np.full(np.shape(lag), 0.375), 0.175
    for _ in range(40):
        slope = np.cos(2 * pi * cycles - lag) - np.cos(lag) * dc_share(x_over_r, cycles)
        step /= 2
        cycles = cycles + step * np.sign(slope)
    return cycles
