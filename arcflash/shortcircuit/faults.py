"""A shunt fault, its symmetrical components, and what a study of it returns."""

import cmath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from math import sqrt
from typing import Generic, TypeVar

import numpy as np

from arcflash.shortcircuit.errors import NetworkError, listed, unknown
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Layout, no_source
from arcflash.shortcircuit.solver import OPEN, Complexes, Floats, Indices, Solver
from arcflash.shortcircuit.zero_sequence import ZeroSequence

Row = TypeVar("Row")

# Rows are phases A, B, C; columns are the zero, positive and negative sequences.
TO_PHASES: Complexes = np.exp(-2j * np.pi / 3 * np.outer(range(3), range(3)))


class FaultType(StrEnum):
    """An earth fault is on phase A; the two-phase faults are on B and C."""

    THREE_PHASE = "three_phase"
    PHASE_PHASE = "phase_phase"
    PHASE_EARTH = "phase_earth"
    TWO_PHASE_EARTH = "two_phase_earth"

    @property
    def to_earth(self) -> bool:
        return self in (FaultType.PHASE_EARTH, FaultType.TWO_PHASE_EARTH)


@dataclass(frozen=True)
class Study(Generic[Row]):
    """A row for each live bus, in the order asked for, and the buses that no source reaches."""

    buses: Mapping[str, Row]
    dead: tuple[str, ...]
    warnings: tuple[str, ...]


class Faulted:
    """One fault at each of `nodes` in turn, driven by `voltage_kv` between lines.

    `fault_ohm` lies in each phase of a three-phase fault, between the phases of a phase-phase
    fault, and in the path to earth of the other two.
    """

    def __init__(
        self,
        layout: Layout,
        rule: Nameplate,
        nodes: Indices,
        voltage_kv: Floats,
        fault: FaultType,
        fault_ohm: complex,
    ) -> None:
        self.layout, self.rule, self.nodes = layout, rule, nodes
        self.fault, self.fault_ohm = fault, fault_ohm
        self.emf_kv = voltage_kv / sqrt(3)
        self.positive = layout.solver(layout.ohms(rule))
        balanced = fault == FaultType.THREE_PHASE
        self.negative = self.positive if balanced else layout.negative(self.positive)
        self.zero_network = ZeroSequence(layout, rule) if fault.to_earth else None
        self.zero = self.zero_network.solver(nodes) if self.zero_network else None
        self.ohm = self.positive.driving_point(nodes)
        self.zero_ohm = self.zero.driving_point(nodes) if self.zero else np.full(len(nodes), OPEN)
        self.sequence_ka = self._sequence_ka()

    def _sequence_ka(self) -> Complexes:
        # A node can lose its sources in one of ANSI's networks; it then draws nothing.
        fed = np.isfinite(self.ohm)
        emf, zf = self.emf_kv * fed, self.fault_ohm
        z1 = np.where(fed, self.ohm, 1)
        z2 = np.where(fed, self.negative.driving_point(self.nodes), 1)
        y0 = 1 / (self.zero_ohm + 3 * zf)
        none = np.zeros_like(z1)
        if self.fault == FaultType.THREE_PHASE:
            return np.array([none, emf / (z1 + zf), none])
        if self.fault == FaultType.PHASE_PHASE:
            return np.array([none, emf / (z1 + z2 + zf), -emf / (z1 + z2 + zf)])
        if self.fault == FaultType.PHASE_EARTH:
            return np.array([emf * y0 / (1 + y0 * (z1 + z2))] * 3)
        parallel = z2 / (1 + z2 * y0)
        i1 = emf / (z1 + parallel)
        return np.array([-i1 * parallel * y0, i1, -i1 * parallel / z2])

    @property
    def largest_ka(self) -> Floats:
        """The symmetrical rms current in the phase that carries most."""
        return np.asarray(np.abs(TO_PHASES @ self.sequence_ka).max(axis=0))

    @property
    def earth_ka(self) -> Floats:
        return np.asarray(3 * np.abs(self.sequence_ka[0]))

    def source_shares(self, solver: Solver, sources: Indices, nodes: Indices) -> Complexes:
        """The current in each source (rows), per unit of fault current at each node (columns)."""
        siemens = solver.siemens[len(self.layout.branches) + sources]
        return solver.transfer(self.layout.source_nodes[sources], nodes) * siemens[:, None]

    def referral(self, sources: Indices, nodes: Indices) -> Floats:
        """What turns those shares into currents at the voltage of the fault."""
        kv = self.layout.no_load[0]
        return np.outer(kv[self.layout.source_nodes[sources]], 1 / kv[nodes])

    def unearthed(self, buses: Iterable[str]) -> list[str]:
        """Those of `buses`, which are in the order of `nodes`, where earth current has no path."""
        if not self.fault.to_earth:
            return []
        return [bus for bus, ohm in zip(buses, self.zero_ohm, strict=True) if ohm == OPEN]


def study_warnings(dead: list[str], unearthed: list[str]) -> list[str]:
    warnings = [no_source(dead)] if dead else []
    if unearthed:
        warnings.append(
            f"nothing earths {listed(unearthed)}, so no earth current flows; "
            "give the lines c0_nf_km for the capacitive current"
        )
    return warnings


def checked_fault(fault: str, fault_ohm: complex) -> FaultType:
    if fault not in list(FaultType):
        raise NetworkError(("fault", unknown("fault type", fault, FaultType)))
    if not (cmath.isfinite(fault_ohm) and 0 <= fault_ohm.real < 1e9 and 0 <= fault_ohm.imag < 1e9):
        message = f"is {fault_ohm:g}; its resistance and reactance must each be from 0 to 1e9 ohm"
        raise NetworkError(("fault_ohm", message))
    return FaultType(fault)
