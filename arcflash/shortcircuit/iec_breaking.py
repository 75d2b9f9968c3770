"""The DC part, the breaking current and the steady current of IEC 60909-0."""

from math import sqrt

import numpy as np

from arcflash.shortcircuit.asymmetry import dc_share, kappa, x_over_r_of
from arcflash.shortcircuit.errors import check_range
from arcflash.shortcircuit.faults import Faulted, FaultType
from arcflash.shortcircuit.iec_decay import FAR_RATIO, Decay, independently_fed, steady_share
from arcflash.shortcircuit.iec_peak import PEAK_FREQUENCY, at_frequency, peak_ohms, x_over_r_at
from arcflash.shortcircuit.solver import OPEN, Complexes, Floats, Indices, Solver, blocks
from arcflash.shortcircuit.sources import Feed, Motor

# The equivalent frequency, over the system's, for the DC part before so many cycles.
_DC_FREQUENCIES = ((1, 0.27), (2.5, 0.15), (5, 0.092), (np.inf, 0.055))


class Breaking:
    """What is left of the initial current after `t_min_ms`, and in the end."""

    def __init__(self, faulted: Faulted, t_min_ms: float, *, maximum: bool) -> None:
        check_range("t_min_ms", t_min_ms, 1, 10_000)
        self._faulted, self._layout, self._nodes = faulted, faulted.layout, faulted.nodes
        self._maximum = maximum
        self._sources = list(self._layout.sources.values())
        self._every = np.arange(len(self._sources))
        self._is_feed = np.array([isinstance(source, Feed) for source in self._sources])
        self._source_ohm = faulted.positive.ohm[len(self._layout.branches) :]
        self._decay = Decay(self._sources, t_min_ms)
        self._cycles = t_min_ms / 1000 * self._layout.network.frequency_hz
        self._dc_frequency = next(fc for limit, fc in _DC_FREQUENCIES if self._cycles < limit)
        self._dc_network = at_frequency(faulted, faulted.positive.ohm, self._dc_frequency)

    def columns(self) -> tuple[Floats, ...]:
        """idc, Ib, the asymmetrical Ib and Ik, at each node."""
        faulted = self._faulted
        ikss_ka = faulted.largest_ka
        dc_x_over_r = x_over_r_at(faulted, self._dc_network, self._dc_frequency)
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
        return idc_ka, ib_ka, np.hypot(ib_ka, idc_ka), ik_ka

    def contributions(self) -> tuple[Floats, ...]:
        """Ik″, ip, idc, Ib, Ik, μ and q of each source, for a study of one node."""
        faulted, only = self._faulted, np.array([0])
        ka, ratio = self._paths(only)
        initial = np.abs(ka)
        peak_network = at_frequency(faulted, peak_ohms(faulted), PEAK_FREQUENCY)
        peak_shares = faulted.source_shares(peak_network, self._every, self._nodes)
        peak_x_over_r = self._path_x_over_r(peak_shares, peak_network, PEAK_FREQUENCY, only)
        return (
            initial,
            sqrt(2) * initial * kappa(peak_x_over_r),
            self._path_dc_ka(initial, self._dc_shares(only), only),
            *(initial * share for share in self._decayed(ratio)),
            self._decay.mu(ratio),
            self._decay.q,
        )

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
