"""The peak current of IEC 60909-0, by its three ways of finding R/X in a meshed network."""

from math import sqrt
from typing import Literal

import numpy as np

from arcflash.shortcircuit.asymmetry import kappa, x_over_r_of
from arcflash.shortcircuit.errors import check_choice
from arcflash.shortcircuit.faults import Faulted, FaultType
from arcflash.shortcircuit.iec_impedances import peak_r_over_x
from arcflash.shortcircuit.solver import EARTH, Complexes, Floats, Solver, blocks, components
from arcflash.shortcircuit.sources import LOW_VOLTAGE_KV, Generator

PeakMethod = Literal["A", "B", "C"]

# Method C's equivalent frequency, over the system's.
PEAK_FREQUENCY = 0.4
# Method A passes over a branch that carries less than this share of the fault current.
_IDLE_SHARE = 0.01


def initial_columns(faulted: Faulted, method: PeakMethod) -> tuple[Floats, ...]:
    """Ik″, ip, the earth current, Rk and Xk."""
    check_choice("peak", method, PeakMethod)
    ikss_ka, ohm = faulted.largest_ka, peak_ohms(faulted)
    if method == "A":
        factor = kappa(_largest_feeding_x_over_r(faulted, ohm))
    elif method == "B":
        factor = _kappa_with_margin(faulted, ohm)
    else:
        solver = at_frequency(faulted, ohm, PEAK_FREQUENCY)
        factor = kappa(x_over_r_at(faulted, solver, PEAK_FREQUENCY))
    return ikss_ka, sqrt(2) * ikss_ka * factor, faulted.earth_ka, faulted.ohm.real, faulted.ohm.imag


def peak_ohms(faulted: Faulted) -> Complexes:
    """The arms' impedances with each generator's fictitious resistance."""
    layout, ohm = faulted.layout, faulted.positive.ohm.copy()
    for arm, source in enumerate(layout.sources.values(), start=len(layout.branches)):
        if isinstance(source, Generator):
            ohm.real[arm] = peak_r_over_x(source) * ohm.imag[arm]
    return ohm


def at_frequency(faulted: Faulted, ohm: Complexes, frequency: float) -> Solver:
    """The network at `frequency` times its own."""
    scaled = ohm.copy()
    scaled.imag *= frequency
    return faulted.positive.with_ohms(scaled)


def x_over_r_at(faulted: Faulted, solver: Solver, frequency: float) -> Floats:
    """Every type of fault takes the three-phase X/R; only that one counts its own impedance."""
    ohm = solver.driving_point(faulted.nodes)
    fault_ohm = faulted.fault_ohm if faulted.fault == FaultType.THREE_PHASE else 0
    return x_over_r_of(ohm.real + 1j * ohm.imag / frequency + fault_ohm)


def _kappa_with_margin(faulted: Faulted, ohm: Complexes) -> Floats:
    layout, nodes = faulted.layout, faulted.nodes
    resistive = np.isfinite(ohm) & (np.abs(ohm.real) >= 0.3 * np.abs(ohm.imag))
    needs_margin = np.isin(layout.island[nodes], layout.island[layout.start[resistive]])
    plain = kappa(x_over_r_at(faulted, faulted.positive.with_ohms(ohm), 1))
    most = np.where(layout.kv[nodes] <= LOW_VOLTAGE_KV, 1.8, 2.0)
    return np.where(needs_margin, np.minimum(1.15 * plain, most), plain)


def _largest_feeding_x_over_r(faulted: Faulted, ohm: Complexes) -> Floats:
    """Among the arms that carry fault current at the fault's voltage, or next to it."""
    layout, solver = faulted.layout, faulted.positive
    spans = len(layout.lines) + len(layout.reactors)
    level = components(layout.size, layout.start[:spans], layout.end[:spans])
    start = level[layout.start][:, None]
    end = np.where(layout.end == EARTH, -1, level[layout.end])[:, None]
    arm_x_over_r = x_over_r_of(ohm)[:, None]
    largest = x_over_r_of(faulted.ohm)
    for block in blocks(len(faulted.nodes), len(layout.arms)):
        nodes = faulted.nodes[block]
        shares, here = np.abs(solver.currents(solver.columns(nodes))), level[nodes]
        shares = np.where(end == here, shares, (start == here) * shares / layout.ratio[:, None])
        feeding = np.where(shares > _IDLE_SHARE, arm_x_over_r, 0).max(axis=0)
        largest[block] = np.where(feeding > 0, feeding, largest[block])
    return largest
