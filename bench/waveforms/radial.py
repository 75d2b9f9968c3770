"""A plant from buses that state their own fault currents, each fed from the one before."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.errors import BenchError
from bench.waveforms.circuit import Branch
from bench.waveforms.plant import BALANCED, Plant, Point, Trio, coupled, series

VectorGroup = Literal["Dyn1", "Dyn5", "Dyn7", "Dyn11", "YNyn0"]

SOURCE = "source"
_LOAD_POWER_FACTOR = 0.9
# Limb n of the delta runs from phase n to this many phases on, with this polarity.
_DELTA = {"Dyn1": (2, 1), "Dyn5": (1, -1), "Dyn7": (2, -1), "Dyn11": (1, 1)}


@dataclass(frozen=True)
class StatedBus:
    voltage_kv: float
    bolted_ka: float
    x_over_r: float
    earth_fault_ka: float | None = None
    load_a: float = 0.0
    fed_from: str | None = None
    transformer: VectorGroup | None = None

    @property
    def phase_v(self) -> float:
        return self.voltage_kv * 1000 / math.sqrt(3)


def radial_plant(buses: Mapping[str, StatedBus], frequency_hz: float) -> Plant:
    """The impedances between the buses are those that give each bus its stated currents."""
    plant = Plant(frequency_hz)
    for name in buses:
        plant.add_bus(name)
    for name, bus in buses.items():
        positive_ohm, zero_ohm = _behind(name, buses)
        upstream_ohm, upstream_zero_ohm = _upstream(name, buses)
        impedance_ohm = coupled(positive_ohm - upstream_ohm, zero_ohm - upstream_zero_ohm)
        end = plant.add_point(Point(name, bus.fed_from or SOURCE))
        if bus.fed_from is None:
            wires = [{node: -1.0} for node in end]
            plant.add_branch(Branch(wires, impedance_ohm, bus.phase_v * BALANCED))
        else:
            start = plant.add_point(Point(bus.fed_from, name))
            ratio = bus.voltage_kv / buses[bus.fed_from].voltage_kv
            plant.add_branch(Branch(_link(start, end, bus.transformer, ratio), impedance_ohm))
        if bus.load_a:
            load_ohm = cmath.rect(bus.phase_v / bus.load_a, math.acos(_LOAD_POWER_FACTOR))
            wires = series(plant.buses[name], plant.add_nodes(1) * 3)
            plant.add_branch(Branch(wires, np.eye(3, dtype=np.complex128) * load_ohm))
    return plant


def _link(
    start: Trio, end: Trio, group: VectorGroup | None, ratio: float
) -> list[dict[int, float]]:
    if group not in _DELTA:
        return [{a: ratio, b: -1.0} for a, b in zip(start, end, strict=True)]
    step, polarity = _DELTA[group]
    turns = polarity * ratio / math.sqrt(3)
    return [{start[n]: turns, start[(n + step) % 3]: -turns, end[n]: -1.0} for n in range(3)]


def _upstream(name: str, buses: Mapping[str, StatedBus]) -> tuple[complex, complex]:
    """The sequence impedances behind the feeding bus, as seen from this one."""
    bus = buses[name]
    if bus.fed_from is None:
        return 0j, 0j
    positive_ohm, zero_ohm = _behind(bus.fed_from, buses)
    scale = (bus.voltage_kv / buses[bus.fed_from].voltage_kv) ** 2
    return positive_ohm * scale, 0j if bus.transformer in _DELTA else zero_ohm * scale


def _behind(name: str, buses: Mapping[str, StatedBus]) -> tuple[complex, complex]:
    """The positive- and zero-sequence impedance of everything that feeds this bus."""
    bus = buses[name]
    upstream_ohm, upstream_zero_ohm = _upstream(name, buses)
    size_ohm = bus.phase_v / (1000 * bus.bolted_ka)
    if size_ohm < abs(upstream_ohm) * (1 - 1e-9):
        raise BenchError(
            f"bus {name} states {bus.bolted_ka:g} kA, but bus {bus.fed_from} can feed it at most "
            f"{bus.phase_v / abs(upstream_ohm) / 1000:.4g} kA; correct one bolted_ka"
        )
    # A connection adds resistance and reactance; X/R yields where it would take some away.
    resistance_ohm = max(size_ohm / math.hypot(1, bus.x_over_r), upstream_ohm.real)
    reactance_ohm = max(_other_side(size_ohm, resistance_ohm), upstream_ohm.imag)
    positive_ohm = complex(_other_side(size_ohm, reactance_ohm), reactance_ohm)

    own_ohm = positive_ohm if bus.transformer in _DELTA else positive_ohm - upstream_ohm
    if bus.earth_fault_ka is None:
        return positive_ohm, upstream_zero_ohm + own_ohm
    fixed_ohm = 2 * positive_ohm + upstream_zero_ohm
    loop_ohm = 3 * bus.phase_v / (1000 * bus.earth_fault_ka)
    if loop_ohm < abs(fixed_ohm) * (1 - 1e-9):
        raise BenchError(
            f"bus {name} states an earth fault of {bus.earth_fault_ka:g} kA, but at most "
            f"{3 * bus.phase_v / abs(fixed_ohm) / 1000:.4g} kA can flow; correct earth_fault_ka"
        )
    solid_ohm = fixed_ohm + own_ohm
    if loop_ohm <= abs(solid_ohm):
        return positive_ohm, upstream_zero_ohm + fixed_ohm * (loop_ohm / abs(fixed_ohm) - 1)
    # Less than solid earthing gives: a neutral resistor.
    loop = complex(_other_side(loop_ohm, solid_ohm.imag), solid_ohm.imag)
    return positive_ohm, loop - 2 * positive_ohm


def _other_side(hypotenuse: float, side: float) -> float:
    return math.sqrt(max(hypotenuse**2 - side**2, 0.0))
