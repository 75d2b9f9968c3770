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


@dataclass(frozen=True, eq=False)
class Branch:
    """Wires that are coupled to each other, such as the three phases of a line.

    Each wire maps nodes to turns: its current, times the turns, leaves that node. A plain wire
    is `{start: 1, end: -1}` and earth is left out; a transformer limb names the nodes of both
    windings. `emf_v` holds rms phasors that drive current along the wires. Each
    `(fraction, time constant in s)` in `decay` is a part of the EMF that fades from time zero on.
    """

    wires: Sequence[Mapping[int, float]]
    impedance_ohm: Complexes
    emf_v: Complexes | None = None
    decay: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class _Topology:
    """All that depends only on which wires are open."""

    forced_a: Complexes  # wire × source term
    mode_shapes: Floats  # wire × mode
    mode_rates: Floats
    flux_to_modes: Floats  # mode × wire
    closed: NDArray[np.bool_]
    incidence: Floats

    @cached_property
    def drops_to_nodes(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.incidence.T), dtype=np.float64)


class Circuit:
    """Branches joined at numbered nodes. Wires are numbered in the order given."""

    def __init__(self, branches: Sequence[Branch], frequency_hz: float) -> None:
        self.frequency_hz = frequency_hz
        self.omega = 2 * math.pi * frequency_hz
        wires = [wire for branch in branches for wire in branch.wires]
        self._incidence = np.zeros((1 + max(max(wire) for wire in wires), len(wires)))
        for column, wire in enumerate(wires):
            self._incidence[list(wire), column] = list(wire.values())

        impedance = np.eye(len(wires), dtype=np.complex128) * _CONTACT_OHM
        time_constants = sorted({tau for branch in branches for _, tau in branch.decay})
        # Term 0 is the lasting part of each EMF; the others fade.
        self.source_rates = 1j * self.omega - np.array([0, *(1 / tau for tau in time_constants)])
        self.emf_v = np.zeros((len(wires), len(self.source_rates)), dtype=np.complex128)
        first = 0
        for branch in branches:
            span = slice(first, first := first + len(branch.wires))
            impedance[span, span] += branch.impedance_ohm
            if branch.emf_v is not None:
                self.emf_v[span, 0] = peak = math.sqrt(2) * branch.emf_v
                for fraction, tau in branch.decay:
                    self.emf_v[span, 0] -= fraction * peak
                    self.emf_v[span, 1 + time_constants.index(tau)] += fraction * peak
        self.resistance_ohm = impedance.real
        self.inductance_h = impedance.imag / self.omega
        self._topologies: dict[frozenset[int], _Topology] = {}

    def phasors_a(self, open_wires: frozenset[int]) -> Complexes:
        """The rms current in every wire, before any EMF has faded."""
        loops = self._loops(open_wires)
        return self._forced(loops, self.emf_v.sum(axis=1), 1j * self.omega) / math.sqrt(2)

    def phasors_v(self, open_wires: frozenset[int]) -> Complexes:
        """The rms voltage of every node, before any EMF has faded."""
        topology = self.topology(open_wires)
        impedance = self.resistance_ohm + 1j * self.omega * self.inductance_h
        drops = impedance @ self.phasors_a(open_wires) - self.emf_v.sum(axis=1) / math.sqrt(2)
        return np.asarray(topology.drops_to_nodes @ drops[topology.closed], dtype=np.complex128)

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

    def _forced(self, loops: Floats, emf_v: Complexes, rate: complex) -> Complexes:
        impedance = loops.T @ (self.resistance_ohm + rate * self.inductance_h) @ loops
        return np.asarray(loops @ np.linalg.solve(impedance, loops.T @ emf_v), dtype=np.complex128)

    def _solve(self, open_wires: frozenset[int]) -> _Topology:
        loops = self._loops(open_wires)
        # L against R + ωL, not R against L: this pair stays well posed when a loop has no L.
        total = loops.T @ (self.resistance_ohm + self.omega * self.inductance_h) @ loops
        unit = loops @ np.linalg.inv(np.linalg.cholesky(total)).T
        inductances, vectors = np.linalg.eigh(unit.T @ self.inductance_h @ unit)
        lasting = inductances > _FASTEST_MODE_S
        inductances, shapes = inductances[lasting], unit @ vectors[:, lasting]
        closed = self._closed(open_wires)
        terms = zip(self.emf_v.T, self.source_rates, strict=True)
        return _Topology(
            forced_a=np.stack([self._forced(loops, emf, rate) for emf, rate in terms], axis=1),
            mode_shapes=shapes,
            mode_rates=np.minimum(self.omega - 1 / inductances, 0),
            flux_to_modes=(shapes / inductances).T @ self.inductance_h,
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
        terms = np.exp(np.outer(self.rates, times_s - self.origin_s))
        return np.asarray((amplitudes @ terms).real, dtype=np.float64)


class Transient:
    """One history of a circuit: steady until time zero, then switched as time goes on.

    Every EMF is multiplied by `gain`, which sets the point on the wave at time zero.
    """

    def __init__(self, circuit: Circuit, open_wires: frozenset[int], gain: complex) -> None:
        self._circuit = circuit
        self._gain = gain
        emf_v = gain * circuit.emf_v.sum(axis=1, keepdims=True)
        steady_a = gain * math.sqrt(2) * circuit.phasors_a(open_wires)[:, np.newaxis]
        self._spans = [_Span(0.0, open_wires, circuit.source_rates[:1], steady_a, emf_v)]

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
        source_rates = self._circuit.source_rates
        progress = self._gain * np.exp(source_rates * time_s)
        forced_a = topology.forced_a * progress
        current_a = before.evaluate(before.amplitudes_a, np.array([time_s]))[:, 0]
        modes = topology.flux_to_modes @ (current_a - forced_a.sum(axis=1).real)
        natural_a = topology.mode_shapes * modes
        self._spans.append(
            _Span(
                origin_s=time_s,
                open_wires=open_wires,
                rates=np.concatenate([source_rates, topology.mode_rates]),
                amplitudes_a=np.hstack([forced_a, natural_a]),
                emf_v=np.hstack([self._circuit.emf_v * progress, np.zeros_like(natural_a)]),
            )
        )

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
            drops = circuit.resistance_ohm @ span.amplitudes_a - span.emf_v
            drops += circuit.inductance_h @ (span.amplitudes_a * span.rates)
            amplitudes = topology.drops_to_nodes[list(nodes)] @ drops[topology.closed]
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
