"""A plant from a network: the arms of the short-circuit study, as wires.

The positive and negative sequences of an arm become two wires, α and β, and its zero sequence a
third. A transformer's phase shift is then a rotation of the first two. Impedances are those of the
nameplates, with no factor from any standard.
"""

import math
from collections.abc import Iterable

import numpy as np

from arcflash.shortcircuit import Network
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Arm, Layout
from arcflash.shortcircuit.solver import EARTH
from arcflash.shortcircuit.zero_sequence import ZeroSequence
from bench.errors import BenchError
from bench.inputs.names import suggest
from bench.waveforms.circuit import Branch, Floats
from bench.waveforms.plant import Plant, Point, Trio, coupled, series
from bench.waveforms.prefault import Prefault, prefault

# The circuit is solved with dense matrices; at this size each switching takes about 10 s.
MAX_WIRES = 2500


def network_plant(network: Network, points: Iterable[Point] = ()) -> Plant:
    """The circuit of `network`, with its load flowing. For a mode, pass `network.in_mode(name)`.

    Each point lies at its bus, `towards` an element or a neighbouring bus.
    """
    layout = checked_layout(network)
    zero = ZeroSequence(layout, Nameplate(network), capacitance=False)
    wires = 2 * (len(layout.arms) + len(layout.sources) + len(network.loads)) + len(zero.arms)
    if wires + 3 * len(layout.switches) > MAX_WIRES:
        raise BenchError(
            f"the network is too large for waveforms, at over {MAX_WIRES} wires (three to a line); "
            "replace its distant parts by feeds"
        )
    builder = _Builder(layout, points)
    before = prefault(layout)
    builder.add_branches(zero)
    builder.add_shunts(before)
    builder.plant.no_earth_fault = {bus: str(error) for bus, error in zero.lacking().items()}
    builder.plant.warnings = before.warnings
    return builder.plant


def checked_layout(network: Network) -> Layout:
    """The layout of a network that has a source, and whose phase shifts are all known."""
    layout = Layout(network)
    layout.choose(None)
    for node in {layout.island[node]: node for node in layout.source_nodes.tolist()}.values():
        layout.require_clocks(node)
    return layout


def element_at(network: Network, point: Point) -> str:
    """The element in whose connection to its bus `point` lies."""
    if point.bus not in network.buses:
        raise BenchError(f"there is no bus '{point.bus}'; {suggest(point.bus, network.buses)}")
    ends = {name: set(element.terminals.values()) for name, element in network.elements.items()}
    joined = {name: buses - {point.bus} for name, buses in ends.items() if point.bus in buses}
    if point.towards in joined:
        return point.towards
    leading = [name for name, buses in joined.items() if point.towards in buses]
    if len(leading) == 1:
        return leading[0]
    if leading:
        both = " and ".join(leading)
        raise BenchError(f"{both} each join bus {point.bus} to {point.towards}; name one of them")
    remedy = suggest(point.towards, joined)
    raise BenchError(f"bus {point.bus} has no connection to '{point.towards}'; {remedy}")


def _alpha_beta(clock: int) -> Floats:
    """Turns (α and β × phases) that bring a side lagging by `clock` into line with the other."""
    angles = 2 * math.pi / 3 * np.arange(3) + math.pi / 6 * clock
    return np.array([np.cos(angles), np.sin(angles)], dtype=np.float64) / math.sqrt(3 / 2)


def _common(clock: int) -> Floats:
    """The same for the zero sequence, which a star-star transformer can only reverse."""
    return np.full((1, 3), math.cos(math.pi / 2 * clock) / math.sqrt(3))


class _Builder:
    def __init__(self, layout: Layout, points: Iterable[Point]) -> None:
        self._layout = layout
        self.plant = plant = Plant(layout.network.frequency_hz)
        for bus in layout.network.buses:
            plant.add_bus(bus)
        self._stars = {node: plant.add_nodes() for node in layout.star_node.values()}
        self._beyond: dict[Point, Trio] = {}
        for point in points:
            terminal = Point(point.bus, element_at(layout.network, point))
            if terminal not in self._beyond:
                self._beyond[terminal] = plant.add_point(terminal)
            plant.points[point] = plant.points[terminal]

    def add_branches(self, zero: ZeroSequence) -> None:
        layout, plant = self._layout, self.plant
        ohms = layout.branch_ohms(Nameplate(layout.network))
        for arm, ohm in zip(layout.branches, ohms, strict=True):
            wires = self._wires(arm, _alpha_beta(0), _alpha_beta(arm.clock or 0))
            plant.add_branch(Branch(wires, np.eye(2) * ohm))
        for arm, ohm in zip(zero.arms, zero.ohms, strict=True):
            wires = self._wires(arm, _common(0), _common(arm.clock or 0))
            plant.add_branch(Branch(wires, np.eye(1) * ohm))
        for name, switch in layout.switches.items():
            ends = self._nodes(name, switch.from_bus), self._nodes(name, switch.to_bus)
            plant.add_branch(Branch(series(*ends), coupled(0, 0)))

    def add_shunts(self, before: Prefault) -> None:
        layout = self._layout
        for name, machine in before.machines.items():
            impedance_ohm, rotor_ohm = machine.matrices()
            # Current that leaves the bus flows against the EMF.
            emf_v = np.zeros(len(rotor_ohm), dtype=np.complex128)
            emf_v[:2] = -math.sqrt(3 / 2) * before.emf_v[name] * np.array([1, -1j])
            wires = self._shunt(name, layout.sources[name].bus) + [{}] * (len(emf_v) - 2)
            self.plant.add_branch(Branch(wires, impedance_ohm, emf_v, rotor_ohm))
        for name, ohm in before.load_ohm.items():
            wires = self._shunt(name, layout.network.loads[name].bus)
            self.plant.add_branch(Branch(wires, np.eye(2, dtype=np.complex128) * ohm))

    def _nodes(self, element: str, bus: str) -> Trio:
        return self._beyond.get(Point(bus, element), self.plant.buses[bus])

    def _shunt(self, element: str, bus: str) -> list[dict[int, float]]:
        return [dict(zip(self._nodes(element, bus), row, strict=True)) for row in _alpha_beta(0)]

    def _wires(self, arm: Arm, start_turns: Floats, end_turns: Floats) -> list[dict[int, float]]:
        sides = (
            (arm.start, arm.start_bus, start_turns / arm.ratio),
            (arm.end, arm.end_bus, -end_turns),
        )
        wires: list[dict[int, float]] = [{} for _ in start_turns]
        for node, bus, turns in sides:
            if node != EARTH:
                nodes = self._stars[node] if bus is None else self._nodes(arm.element, bus)
                for wire, row in zip(wires, turns, strict=True):
                    wire.update(zip(nodes, row, strict=True))
        return wires
