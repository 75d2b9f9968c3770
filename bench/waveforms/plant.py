"""A three-phase power system with named buses and measuring points, and faults on it."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arcflash.shortcircuit import FaultType as FaultType
from bench.errors import BenchError
from bench.waveforms.circuit import Branch, Circuit, Complexes, Transient

Trio = tuple[int, ...]

BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))


FAULTED_PHASES = {
    FaultType.THREE_PHASE: (0, 1, 2),
    FaultType.PHASE_PHASE: (1, 2),
    FaultType.PHASE_EARTH: (0,),
    FaultType.TWO_PHASE_EARTH: (1, 2),
}
# Below this a bus counts as dead.
_NO_VOLTAGE_V = 1e-3
_NO_CURRENT_A = 0.1


class Point(NamedTuple):
    """Where a CT or a breaker sits: at `bus`, in the connection to `towards`.

    Current is positive out of the bus.
    """

    bus: str
    towards: str


@dataclass(frozen=True)
class Fault:
    """`resistance_ohm` lies in each faulted phase; `voltage_factor` scales every source."""

    bus: str
    type: FaultType
    resistance_ohm: float = 0.0
    voltage_factor: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.resistance_ohm <= 1e9:
            raise BenchError(
                f"the fault resistance is {self.resistance_ohm:g}; it must be 0 to 1e9 ohm"
            )
        if not 0.1 <= self.voltage_factor <= 10:
            raise BenchError(f"the voltage factor is {self.voltage_factor:g}; it must be 0.1 to 10")


def coupled(positive_ohm: complex, zero_ohm: complex) -> Complexes:
    """The phase impedance matrix of a balanced element, from its sequence impedances."""
    return np.eye(3, dtype=np.complex128) * positive_ohm + (zero_ohm - positive_ohm) / 3


def series(start: Trio, end: Trio) -> list[dict[int, float]]:
    """Three plain wires."""
    return [{a: 1.0, b: -1.0} for a, b in zip(start, end, strict=True)]


class Plant:
    """A circuit under construction, with names for its buses' nodes and its points' wires.

    `no_earth_fault` says, for each bus where one cannot be played, what is missing.
    """

    def __init__(self, frequency_hz: float) -> None:
        self.frequency_hz = frequency_hz
        self.buses: dict[str, Trio] = {}
        self.points: dict[Point, Trio] = {}
        self.branches: list[Branch] = []
        self.no_earth_fault: dict[str, str] = {}
        self.warnings: tuple[str, ...] = ()
        self.node_count = 0
        self.wire_count = 0

    def add_nodes(self, count: int = 3) -> Trio:
        self.node_count += count
        return tuple(range(self.node_count - count, self.node_count))

    def add_bus(self, name: str) -> None:
        self.buses[name] = self.add_nodes()

    def add_branch(self, branch: Branch) -> Trio:
        """Returns the numbers of its wires."""
        self.branches.append(branch)
        self.wire_count += len(branch.wires)
        return tuple(range(self.wire_count - len(branch.wires), self.wire_count))

    def add_point(self, point: Point) -> Trio:
        """Returns the nodes beyond the point, to which the element connects."""
        beyond = self.add_nodes()
        wires = series(self.buses[point.bus], beyond)
        self.points[point] = self.add_branch(Branch(wires, coupled(0, 0)))
        return beyond

    def fault_of_current(self, fault: Fault, current_ka: float) -> Fault:
        """`fault` with the resistance that brings its initial rms current down to `current_ka`."""
        if not current_ka >= 1e-3:
            raise BenchError(f"a fault of {current_ka:g} kA cannot be played; ask for 1 A or more")
        bolted = FaultedPlant(self, replace(fault, resistance_ohm=0.0))

        def excess(resistance_ohm: float) -> float:
            return current_ka / max(bolted.rms_ka_through(resistance_ohm), 1e-12) - 1

        if current_ka > bolted.rms_ka * 1.001:
            raise BenchError(
                f"a {fault.type} fault at bus {fault.bus} draws at most {bolted.rms_ka:.4g} kA, "
                f"not {current_ka:.4g} kA; ask for less"
            )
        if current_ka > bolted.rms_ka * 0.9999:
            return bolted.fault
        # 1/I is convex in R, so secants from above close in on the root from that side.
        far_ohm = 2 * bolted.prefault_v / (1000 * current_ka)
        near_ohm, far, near = 0.75 * far_ohm, excess(far_ohm), excess(0.75 * far_ohm)
        for _ in range(50):
            if abs(near) < 1e-7:
                break
            step_ohm = near * (near_ohm - far_ohm) / (near - far)
            far_ohm, far, near_ohm = near_ohm, near, max(near_ohm - step_ohm, 0.0)
            near = excess(near_ohm)
        return replace(fault, resistance_ohm=near_ohm)


class FaultedPlant:
    """A plant with a fault ready to strike, and open shorting switches at `shorted_buses`."""

    def __init__(self, plant: Plant, fault: Fault, shorted_buses: Sequence[str] = ()) -> None:
        self.plant = plant
        self.fault = fault
        if FaultType(fault.type).to_earth and fault.bus in plant.no_earth_fault:
            raise BenchError(plant.no_earth_fault[fault.bus])
        faults = [fault, *(Fault(bus, FaultType.THREE_PHASE) for bus in shorted_buses)]
        added = [self._branch(each, plant.node_count + n) for n, each in enumerate(faults)]
        self.circuit = Circuit(
            [*plant.branches, *added], plant.frequency_hz, plant.node_count + len(added)
        )
        numbers = iter(range(plant.wire_count, len(self.circuit.emf_v)))
        wires = [tuple(next(numbers) for _ in branch.wires) for branch in added]
        self.fault_wires = wires[0]
        self.shorting_wires: Mapping[str, Trio] = dict(zip(shorted_buses, wires[1:], strict=True))
        self._healthy = frozenset(wire for trio in wires for wire in trio)
        self._bus_v = self.circuit.phasors_v(self._healthy)[list(plant.buses[fault.bus])]
        self._phase_a_v = complex(self._bus_v[0])
        if abs(self._phase_a_v) < _NO_VOLTAGE_V:
            raise BenchError(f"no source reaches bus {fault.bus}; check the switches and the mode")

    @property
    def prefault_v(self) -> float:
        """The rms voltage to earth at the fault, before it strikes."""
        return abs(self._phase_a_v) * self.fault.voltage_factor

    @property
    def rms_ka(self) -> float:
        """The initial symmetrical current into the fault, in its largest phase."""
        return self.rms_ka_through(0.0)

    def rms_ka_through(self, added_ohm: float) -> float:
        """`rms_ka` with this much more resistance in each faulted phase."""
        driving_v = self._bus_v[list(FAULTED_PHASES[self.fault.type])] * self.fault.voltage_factor
        loaded = np.eye(len(driving_v)) + added_ohm * self._fault_siemens
        return float(np.abs(np.linalg.solve(loaded, self._fault_siemens @ driving_v)).max()) / 1000

    @cached_property
    def _fault_siemens(self) -> Complexes:
        struck = self._healthy.difference(self.fault_wires)
        return self.circuit.sudden_siemens(struck, self.fault_wires)

    def strike(self, angle_deg: float) -> Transient:
        """Strike at time zero, `angle_deg` after phase A's voltage there rose through zero."""
        turn = math.radians(angle_deg - 90) - cmath.phase(self._phase_a_v)
        gain = cmath.rect(self.fault.voltage_factor, turn)
        transient = Transient(self.circuit, self._healthy, gain)
        transient.switch(0.0, closing=self.fault_wires)
        return transient

    def is_fed(self, transient: Transient) -> bool:
        """Whether a lasting source still drives the fault; a motor's current fades by itself."""
        phasors_a = self.circuit.phasors_a(transient.open_wires)[list(self.fault_wires)]
        return bool(np.abs(phasors_a).max() > _NO_CURRENT_A)

    def _branch(self, fault: Fault, star_node: int) -> Branch:
        nodes = [self.plant.buses[fault.bus][phase] for phase in FAULTED_PHASES[fault.type]]
        far_end = {} if FaultType(fault.type).to_earth else {star_node: -1.0}
        resistance_ohm = np.eye(len(nodes), dtype=np.complex128) * fault.resistance_ohm
        return Branch([{node: 1.0, **far_end} for node in nodes], resistance_ohm)
