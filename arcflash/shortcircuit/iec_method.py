"""The method of IEC 60909-0: an equivalent voltage source at the fault."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Literal

import numpy as np

from arcflash.shortcircuit.asymmetry import dc_share, kappa, x_over_r_of
from arcflash.shortcircuit.faults import (
    Faulted,
    FaultType,
    Study,
    check_choice,
    check_range,
    checked_fault,
    study_warnings,
)
from arcflash.shortcircuit.iec_decay import FAR_RATIO, Decay, independently_fed, steady_share
from arcflash.shortcircuit.iec_impedances import Case, Edition, IecImpedances, peak_r_over_x, zones
from arcflash.shortcircuit.layout import Layout
from arcflash.shortcircuit.network import Network
from arcflash.shortcircuit.solver import (
    EARTH,
    OPEN,
    Complexes,
    Floats,
    Indices,
    Solver,
    blocks,
    components,
)
from arcflash.shortcircuit.sources import LOW_VOLTAGE_KV, Feed, Generator, Motor

PeakMethod = Literal["A", "B", "C"]

_PEAK_FREQUENCY = 0.4
# The equivalent frequency, over the system's, for the DC part before so many cycles.
_DC_FREQUENCIES = ((1, 0.27), (2.5, 0.15), (5, 0.092), (np.inf, 0.055))
# Method A passes over a branch that carries less than this share of the fault current.
_IDLE_SHARE = 0.01


@dataclass(frozen=True)
class IecBus:
    """Ik″, ip, and at the minimum time delay idc and Ib; then Ik, and the positive-sequence Zk."""

    name: str
    ikss_ka: float
    ip_ka: float
    idc_ka: float
    ib_ka: float
    ib_asym_ka: float
    ik_ka: float
    earth_ka: float
    r_ohm: float
    x_ohm: float


@dataclass(frozen=True)
class Contribution:
    """One source's part in a bolted three-phase fault, referred to the voltage of the fault."""

    name: str
    ikss_ka: float
    ip_ka: float
    idc_ka: float
    ib_ka: float
    ik_ka: float
    mu: float
    q: float


def iec60909(
    network: Network,
    fault: FaultType | str = FaultType.THREE_PHASE,
    *,
    fault_ohm: complex = 0,
    buses: Iterable[str] | None = None,
    case: Case = "max",
    edition: Edition = 2016,
    peak: PeakMethod = "C",
    t_min_s: float = 0.02,
) -> Study[IecBus]:
    """The currents of a fault at each of `buses`, or at all.

    `t_min_s` runs from the fault to the parting of the contacts. The default is the shortest in
    the standard's tables, which gives the largest Ib and idc.
    """
    fault = checked_fault(fault, fault_ohm)
    check_choice("peak", peak, PeakMethod)
    check_options(case, edition, t_min_s)
    layout = Layout(network)
    live, dead = layout.choose(buses)
    rows: dict[str, IecBus] = {}
    unearthed: list[str] = []
    for inside, names in zones(layout, live):
        rule, nodes = IecImpedances(layout, case, edition, inside), layout.nodes(names)
        faulted = Faulted(layout, rule, nodes, rule.voltage_kv(nodes), fault, fault_ohm)
        columns = _Currents(faulted, t_min_s, maximum=rule.maximum).columns(peak)
        rows |= zip(names, map(IecBus, names, *(c.tolist() for c in columns)), strict=True)
        unearthed += faulted.unearthed(names)
    warnings = study_warnings(dead, unearthed)
    return Study({bus: rows[bus] for bus in live}, tuple(dead), tuple(warnings))


def iec60909_contributions(
    network: Network,
    bus: str,
    *,
    case: Case = "max",
    edition: Edition = 2016,
    t_min_s: float = 0.02,
) -> dict[str, Contribution]:
    """What each source gives to a fault at `bus`. They add up only if their paths are separate."""
    check_options(case, edition, t_min_s)
    layout = Layout(network)
    ((inside, names),) = zones(layout, layout.choose([bus])[0])
    rule, nodes = IecImpedances(layout, case, edition, inside), layout.nodes(names)
    faulted = Faulted(layout, rule, nodes, rule.voltage_kv(nodes), FaultType.THREE_PHASE, 0)
    return _Currents(faulted, t_min_s, maximum=rule.maximum).contributions()


def check_options(case: Case, edition: Edition, t_min_s: float = 0.02) -> None:
    check_choice("case", case, Case)
    check_choice("edition", edition, Edition)
    check_range("t_min_s", t_min_s, 0.001, 10)


class _Currents:
    """All that the standard derives from the initial current."""

    def __init__(self, faulted: Faulted, t_min_s: float, *, maximum: bool) -> None:
        self._faulted, self._layout, self._nodes = faulted, faulted.layout, faulted.nodes
        self._maximum = maximum
        self._sources = list(self._layout.sources.values())
        self._every = np.arange(len(self._sources))
        self._is_feed = np.array([isinstance(source, Feed) for source in self._sources])
        self._source_ohm = faulted.positive.ohm[len(self._layout.branches) :]
        self._decay = Decay(self._sources, t_min_s)
        self._cycles = t_min_s * self._layout.network.frequency_hz
        self._dc_frequency = next(fc for limit, fc in _DC_FREQUENCIES if self._cycles < limit)

    def columns(self, peak: PeakMethod) -> tuple[Floats, ...]:
        faulted = self._faulted
        ikss_ka = faulted.largest_ka
        dc_x_over_r = self._x_over_r(self._dc_network, self._dc_frequency)
        idc_ka = sqrt(2) * ikss_ka * dc_share(dc_x_over_r, self._cycles)
        ib_ka = ik_ka = ikss_ka
        present = np.isfinite(self._source_ohm)
        machines = np.flatnonzero(present & ~self._is_feed)
        if faulted.fault == FaultType.THREE_PHASE and len(machines):
            ib_ka, ik_ka = self._meshed_breaking_ka(machines), self._meshed_steady_ka()
            if not faulted.fault_ohm:
                apart = np.flatnonzero(independently_fed(self._layout, present)[self._nodes])
                for block in blocks(len(apart), len(self._sources)):
                    some = apart[block]
                    idc_ka[some], ib_ka[some], ik_ka[some] = self._added_up(some)
            ib_ka, ik_ka = np.minimum(ib_ka, ikss_ka), np.minimum(ik_ka, ikss_ka)
        ip_ka = sqrt(2) * ikss_ka * self._kappa(peak)
        currents = ikss_ka, ip_ka, idc_ka, ib_ka, np.hypot(ib_ka, idc_ka), ik_ka, faulted.earth_ka
        return (*currents, faulted.ohm.real, faulted.ohm.imag)

    def contributions(self) -> dict[str, Contribution]:
        only = np.array([0])
        ka, ratio = self._paths(only)
        initial = np.abs(ka)
        peak_shares = self._faulted.source_shares(self._peak_network, self._every, self._nodes)
        peak_x_over_r = self._path_x_over_r(peak_shares, self._peak_network, _PEAK_FREQUENCY, only)
        columns = (
            initial,
            sqrt(2) * initial * kappa(peak_x_over_r),
            self._path_dc_ka(initial, self._dc_shares(only), only),
            *(initial * share for share in self._decayed(ratio)),
            self._decay.mu(ratio),
            self._decay.q,
        )
        rows = map(Contribution, self._layout.sources, *(c.ravel().tolist() for c in columns))
        return {row.name: row for row in rows if row.ikss_ka > 0}

    # The peak and the DC part: R/X from a network at an equivalent frequency.

    def _at_frequency(self, ohm: Complexes, frequency: float) -> Solver:
        scaled = ohm.copy()
        scaled.imag *= frequency
        return self._layout.solver(scaled)

    @cached_property
    def _peak_ohm(self) -> Complexes:
        ohm = self._faulted.positive.ohm.copy()
        for arm, source in enumerate(self._sources, start=len(self._layout.branches)):
            if isinstance(source, Generator):
                ohm.real[arm] = peak_r_over_x(source) * ohm.imag[arm]
        return ohm

    @cached_property
    def _peak_network(self) -> Solver:
        return self._at_frequency(self._peak_ohm, _PEAK_FREQUENCY)

    @cached_property
    def _dc_network(self) -> Solver:
        return self._at_frequency(self._faulted.positive.ohm, self._dc_frequency)

    def _x_over_r(self, solver: Solver, frequency: float) -> Floats:
        ohm = solver.driving_point(self._nodes)
        # Every type of fault takes the three-phase R/X, and only that one counts its own impedance.
        balanced = self._faulted.fault == FaultType.THREE_PHASE
        return x_over_r_of(
            ohm.real + 1j * ohm.imag / frequency + balanced * self._faulted.fault_ohm
        )

    def _kappa(self, method: PeakMethod) -> Floats:
        if method == "C":
            return kappa(self._x_over_r(self._peak_network, _PEAK_FREQUENCY))
        if method == "A":
            return kappa(self._largest_feeding_x_over_r())
        layout, ohm = self._layout, self._peak_ohm
        resistive = np.isfinite(ohm) & (np.abs(ohm.real) >= 0.3 * np.abs(ohm.imag))
        unsafe = np.isin(layout.island[self._nodes], layout.island[layout.start[resistive]])
        plain = kappa(self._x_over_r(layout.solver(ohm), 1))
        most = np.where(layout.kv[self._nodes] <= LOW_VOLTAGE_KV, 1.8, 2.0)
        return np.where(unsafe, np.minimum(1.15 * plain, most), plain)

    def _largest_feeding_x_over_r(self) -> Floats:
        """Among the arms that carry fault current at the fault's voltage, or next to it."""
        layout, solver = self._layout, self._faulted.positive
        spans = len(layout.lines) + len(layout.reactors)
        level = components(layout.size, layout.start[:spans], layout.end[:spans])
        start = level[layout.start][:, None]
        end = np.where(layout.end == EARTH, -1, level[layout.end])[:, None]
        arm_x_over_r = x_over_r_of(self._peak_ohm)[:, None]
        largest = x_over_r_of(self._faulted.ohm + self._faulted.fault_ohm)
        for block in blocks(len(self._nodes), len(layout.arms)):
            nodes = self._nodes[block]
            shares = np.abs(solver.currents(solver.columns(nodes)))
            here = level[nodes]
            shares = np.where(end == here, shares, (start == here) * shares / layout.ratio[:, None])
            feeding = np.where(shares > _IDLE_SHARE, arm_x_over_r, 0).max(axis=0)
            largest[block] = np.where(feeding > 0, feeding, largest[block])
        return largest

    # Breaking and steady currents in a meshed network.

    def _meshed_breaking_ka(self, machines: Indices) -> Floats:
        faulted, decay = self._faulted, self._decay
        fault_ka = faulted.sequence_ka[1]
        lost = np.zeros(len(self._nodes), dtype=complex)
        for block in blocks(len(machines), self._layout.size):
            some = machines[block]
            ka = faulted.source_shares(faulted.positive, some, self._nodes)
            ka *= fault_ka
            near_ka = np.where(decay.is_drive[some], 0, FAR_RATIO * decay.rated_ka[some])
            row, column = np.nonzero(np.abs(ka) > near_ka[:, None])
            machine, near = some[row], ka[row, column]
            gone = 1 - decay.remaining(machine, np.abs(near) / decay.rated_ka[machine])
            np.add.at(lost, column, 1j * self._source_ohm.imag[machine] * near**2 * gone)
        return np.asarray(np.abs(fault_ka - lost / faulted.emf_kv))

    def _meshed_steady_ka(self) -> Floats:
        """Ik″ without the induction motors and drives."""
        faulted = self._faulted
        fading = [isinstance(s, Motor) and s.kind != "synchronous" for s in self._sources]
        if not (self._maximum and any(fading)):
            return faulted.largest_ka
        ohm = faulted.positive.ohm.copy()
        ohm[len(self._layout.branches) :][fading] = OPEN
        loop_ohm = self._layout.solver(ohm).driving_point(self._nodes) + faulted.fault_ohm
        return faulted.emf_kv / np.abs(loop_ohm)

    # The same where sources feed by separate paths. Rows are sources; `some` picks the faults.

    def _paths(self, some: Indices) -> tuple[Complexes, Floats]:
        """Each source's current at the fault's voltage, and its own over its rated current."""
        faulted, nodes = self._faulted, self._nodes[some]
        ka = (
            faulted.source_shares(faulted.positive, self._every, nodes)
            * faulted.sequence_ka[1, some]
        )
        return ka * faulted.referral(self._every, nodes), np.abs(ka) / self._decay.rated_ka[:, None]

    def _decayed(self, ratio: Floats) -> tuple[Floats, Floats]:
        """The shares that are left at contact parting, and in the steady state."""
        pairs = zip(self._sources, ratio, strict=True)
        steady = [steady_share(source, row, maximum=self._maximum) for source, row in pairs]
        return self._decay.remaining(self._every[:, None], ratio), np.array(steady)

    def _dc_shares(self, some: Indices) -> Complexes:
        faulted, nodes = self._faulted, self._nodes[some]
        shares = faulted.source_shares(self._dc_network, self._every, nodes)
        return shares * faulted.referral(self._every, nodes)

    def _path_x_over_r(
        self, shares: Complexes, solver: Solver, frequency: float, some: Indices
    ) -> Floats:
        return x_over_r_of(solver.driving_point(self._nodes[some]) * shares.conj()) / frequency

    def _path_dc_ka(self, initial_ka: Floats, shares: Complexes, some: Indices) -> Floats:
        x_over_r = self._path_x_over_r(shares, self._dc_network, self._dc_frequency, some)
        return sqrt(2) * initial_ka * dc_share(x_over_r, self._cycles)

    def _added_up(self, some: Indices) -> tuple[Floats, Floats, Floats]:
        """idc, Ib and Ik. The feeds may share a meshed path, so they count as one."""

        def joined(rows: Complexes) -> Complexes:
            return np.vstack([rows[self._is_feed].sum(axis=0), rows[~self._is_feed]])

        ka, ratio = self._paths(some)
        breaking, steady = (
            np.abs(joined(ka * share)).sum(axis=0) for share in self._decayed(ratio)
        )
        dc_ka = self._path_dc_ka(np.abs(joined(ka)), joined(self._dc_shares(some)), some)
        return dc_ka.sum(axis=0), breaking, steady
