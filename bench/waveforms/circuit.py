"""An R-L circuit with switches, solved exactly.

Between two switchings every current is a sum of exponentials: the sources' own, and the circuit's
natural modes. So there is no time step, and any device can sample at any instant.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# Keeps a loop of closed switches solvable.
_CONTACT_OHM = 1e-7
# A mode that dies faster than this is over at once.
_FASTEST_MODE_S = 1e-8
_ZERO_SEARCH_STEPS_PER_CYCLE = 400
_NO_CURRENT_A = 1e-3
_TERMS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Branch:
    """Wires that are coupled to each other, such as the three phases of a line.

    Each wire maps nodes to turns: its current, times the turns, leaves that node. A plain wire
    is `{start: 1, end: -1}` and earth is left out; a transformer limb names the nodes of both
    windings; a rotor's wire has no nodes. `emf_v` holds rms phasors that drive current along the
    wires. `rotor_ohm` holds a rotor's resistance and speed voltages, which make its flux turn
    and fade.
    """

    wires: Sequence[Mapping[int, float]]
    impedance_ohm: Complexes
    emf_v: Complexes | None = None
    rotor_ohm: Floats | None = None


@dataclass(frozen=True)
class _Topology:
    """All that depends only on which wires are open."""

    loops: Floats  # wire × loop
    forced_a: Complexes  # wire × 1: the peak phasors that last
    mode_shapes: Complexes  # wire × mode
    mode_rates: Complexes
    flux_to_modes: Complexes  # mode × wire
    closed: NDArray[np.bool_]
    incidence: Floats

    @cached_property
    def drops_to_nodes(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.incidence.T), dtype=np.float64)


class Circuit:
    """Branches joined at numbered nodes. Wires are numbered in the order given."""

    def __init__(self, branches: Sequence[Branch], frequency_hz: float, node_count: int) -> None:
        self.frequency_hz = frequency_hz
        self.omega = 2 * math.pi * frequency_hz
        wires = [wire for branch in branches for wire in branch.wires]
        self._incidence = np.zeros((node_count, len(wires)))
        for column, wire in enumerate(wires):
            self._incidence[list(wire), column] = list(wire.values())

        # Without the rotors' own part, this is what a sudden change meets: the subtransient.
        self._sudden_ohm = np.eye(len(wires), dtype=np.complex128) * _CONTACT_OHM
        self._rotor_ohm = np.zeros((len(wires), len(wires)))
        self.emf_v = np.zeros((len(wires), 1), dtype=np.complex128)
        first = 0
        for branch in branches:
            span = slice(first, first := first + len(branch.wires))
            self._sudden_ohm[span, span] += branch.impedance_ohm
            if branch.rotor_ohm is not None:
                self._rotor_ohm[span, span] = branch.rotor_ohm
            if branch.emf_v is not None:
                self.emf_v[span, 0] = math.sqrt(2) * branch.emf_v
        self._steady_ohm = self._sudden_ohm + self._rotor_ohm
        self.resistance_ohm = self._steady_ohm.real
        self.inductance_h = self._sudden_ohm.imag / self.omega
        self._topologies: dict[frozenset[int], _Topology] = {}

    def phasors_a(self, open_wires: frozenset[int]) -> Complexes:
        """The steady rms current in every wire."""
        return self.topology(open_wires).forced_a[:, 0] / math.sqrt(2)

    def phasors_v(self, open_wires: frozenset[int]) -> Complexes:
        """The steady rms voltage of every node."""
        topology = self.topology(open_wires)
        drops = self._steady_ohm @ self.phasors_a(open_wires) - self.emf_v[:, 0] / math.sqrt(2)
        return np.asarray(topology.drops_to_nodes @ drops[topology.closed], dtype=np.complex128)

    def sudden_siemens(self, open_wires: frozenset[int], wires: Sequence[int]) -> Complexes:
        """The first currents in `wires` (rows) for one volt switched into each (columns)."""
        loops = self.topology(open_wires).loops
        own = loops[list(wires)]
        response = own @ np.linalg.solve(loops.T @ self._sudden_ohm @ loops, own.T)
        return np.asarray(response, dtype=np.complex128)

    def topology(self, open_wires: frozenset[int]) -> _Topology:
        if open_wires not in self._topologies:
            self._topologies[open_wires] = self._solve(open_wires)
        return self._topologies[open_wires]

    def _closed(self, open_wires: frozenset[int]) -> NDArray[np.bool_]:
        closed = np.ones(len(self.emf_v), dtype=np.bool_)
        closed[list(open_wires)] = False
        return closed

    def _loops(self, open_wires: frozenset[int]) -> Floats:
        """A basis of the currents that obey Kirchhoff's current law."""
        closed = self._closed(open_wires)
        _, singular, rows = np.linalg.svd(self._incidence[:, closed])
        basis = rows[np.count_nonzero(singular > 1e-9) :].T
        loops = np.zeros((len(closed), basis.shape[1]))
        loops[closed] = basis
        return loops

    def _solve(self, open_wires: frozenset[int]) -> _Topology:
        loops = self._loops(open_wires)
        # L against R + ωL, not R against L: this pair stays well posed when a loop has no L.
        total = loops.T @ (self._sudden_ohm.real + self._sudden_ohm.imag) @ loops
        unit = loops @ np.linalg.inv(np.linalg.cholesky(total)).T
        inductances, vectors = np.linalg.eigh(unit.T @ self.inductance_h @ unit)
        lasting = inductances > _FASTEST_MODE_S
        inductances, shapes = inductances[lasting], unit @ vectors[:, lasting]
        rates = np.minimum(self.omega - 1 / inductances, 0)
        flux_to_modes = (shapes / inductances).T @ self.inductance_h
        if self._rotor_ohm.any():
            # Turning rotors couple those modes, into pairs that swing as they fade.
            coupling = (shapes / inductances).T @ self._rotor_ohm @ shapes
            rates, mixing = np.linalg.eig(np.diag(rates) - coupling)
            shapes, flux_to_modes = shapes @ mixing, np.linalg.solve(mixing, flux_to_modes)
        forced_a = unit @ np.linalg.solve(unit.T @ self._steady_ohm @ unit, unit.T @ self.emf_v)
        closed = self._closed(open_wires)
        return _Topology(
            loops=loops,
            forced_a=forced_a.astype(np.complex128),
            mode_shapes=shapes.astype(np.complex128),
            mode_rates=rates.astype(np.complex128),
            flux_to_modes=flux_to_modes.astype(np.complex128),
            closed=closed,
            incidence=self._incidence[:, closed],
        )


@dataclass(frozen=True)
class _Span:
    """Until the next switching, current = Re(amplitudes · exp(rates · (t − origin)))."""

    origin_s: float
    open_wires: frozenset[int]
    rates: Complexes
    amplitudes_a: Complexes
    emf_v: Complexes

    def evaluate(self, amplitudes: Complexes, times_s: Floats) -> Floats:
        values = np.empty((*amplitudes.shape[:-1], len(times_s)))
        step = max(1, _TERMS_AT_ONCE // len(self.rates))
        for first in range(0, len(times_s), step):
            terms = np.exp(np.outer(self.rates, times_s[first : first + step] - self.origin_s))
            values[..., first : first + step] = (amplitudes @ terms).real
        return values


class Transient:
    """One history of a circuit: steady until time zero, then switched as time goes on.

    Every EMF is multiplied by `gain`, which sets the point on the wave at time zero.
    """

    def __init__(self, circuit: Circuit, open_wires: frozenset[int], gain: complex) -> None:
        self._circuit = circuit
        self._gain = gain
        steady_a = gain * circuit.topology(open_wires).forced_a
        rates = np.array([1j * circuit.omega])
        self._spans = [_Span(0.0, open_wires, rates, steady_a, gain * circuit.emf_v)]

    @property
    def open_wires(self) -> frozenset[int]:
        return self._spans[-1].open_wires

    def switch(
        self, time_s: float, *, opening: Sequence[int] = (), closing: Sequence[int] = ()
    ) -> None:
        """Open and close wires, no earlier than the last switching. Loops keep their flux."""
        before = self._spans[-1]
        open_wires = before.open_wires.union(opening).difference(closing)
        topology = self._circuit.topology(open_wires)
        source_rate = 1j * self._circuit.omega
        progress = self._gain * np.exp(source_rate * time_s)
        forced_a = topology.forced_a * progress
        current_a = before.evaluate(before.amplitudes_a, np.array([time_s]))[:, 0]
        modes = topology.flux_to_modes @ (current_a - forced_a[:, 0].real)
        natural_a = topology.mode_shapes * modes
        self._spans.append(
            _Span(
                origin_s=time_s,
                open_wires=open_wires,
                rates=np.append(source_rate, topology.mode_rates),
                amplitudes_a=np.hstack([forced_a, natural_a]),
                emf_v=np.hstack([self._circuit.emf_v * progress, np.zeros_like(natural_a)]),
            )
        )

    def interrupt(self, wires: Sequence[int], parted_s: float, until_s: float) -> float | None:
        """Open each of `wires` at its next current zero. Returns when the last did, if it did."""
        closed, now_s = list(wires), parted_s
        while closed:
            zeros = ((self.next_zero_s(wire, now_s, until_s), wire) for wire in closed)
            found = [(time_s, wire) for time_s, wire in zeros if time_s is not None]
            if not found:
                return None
            now_s, wire = min(found)
            self.switch(now_s, opening=[wire])
            closed.remove(wire)
        return now_s if now_s <= until_s else None

    def currents_a(self, wires: Sequence[int], times_s: Floats) -> Floats:
        """Instantaneous currents, wire × time. `times_s` ascends."""
        parts = [
            span.evaluate(span.amplitudes_a[list(wires)], times)
            for span, times in self._split(times_s)
        ]
        return np.hstack(parts)

    def voltages_v(self, nodes: Sequence[int], times_s: Floats) -> Floats:
        """Instantaneous voltages to earth, node × time. `times_s` ascends."""
        circuit, parts = self._circuit, []
        for span, times in self._split(times_s):
            topology = circuit.topology(span.open_wires)
            paths = np.zeros((len(nodes), len(topology.closed)))
            paths[:, topology.closed] = topology.drops_to_nodes[list(nodes)]
            amplitudes = paths @ circuit.resistance_ohm @ span.amplitudes_a - paths @ span.emf_v
            amplitudes += paths @ circuit.inductance_h @ span.amplitudes_a * span.rates
            parts.append(span.evaluate(amplitudes, times))
        return np.hstack(parts)

    def next_zero_s(self, wire: int, after_s: float, until_s: float) -> float | None:
        """When the current in `wire` is next zero, if nothing more is switched."""
        span = self._spans[-1]
        amplitudes = span.amplitudes_a[wire]
        start_s, cycle_s = max(after_s, span.origin_s), 1 / self._circuit.frequency_hz
        while start_s < until_s:
            times_s = start_s + np.linspace(0, cycle_s, _ZERO_SEARCH_STEPS_PER_CYCLE + 1)
            current_a = span.evaluate(amplitudes, times_s)
            if abs(current_a[0]) < _NO_CURRENT_A:
                return start_s
            crossed = np.flatnonzero(np.signbit(current_a) != np.signbit(current_a[0]))
            if crossed.size:
                return self._refine(amplitudes, times_s[crossed[0] - 1], times_s[crossed[0]])
            start_s += cycle_s
        return None

    def _refine(self, amplitudes: Complexes, early_s: float, late_s: float) -> float:
        for _ in range(3):
            times_s = np.linspace(early_s, late_s, 129)
            negative = np.signbit(self._spans[-1].evaluate(amplitudes, times_s))
            index = int(np.argmax(negative != negative[0])) or len(times_s) - 1
            early_s, late_s = times_s[index - 1], times_s[index]
        return float(late_s)

    def _split(self, times_s: Floats) -> list[tuple[_Span, Floats]]:
        cuts = np.searchsorted(times_s, [span.origin_s for span in self._spans[1:]])
        return list(zip(self._spans, np.split(times_s, cuts), strict=True))
