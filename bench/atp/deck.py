"""The ATP deck of one fault on a network: the same circuit and load flow as `wave synth`."""

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np

from arcflash.shortcircuit import FaultType, Network, NetworkError, comprehensive
from arcflash.shortcircuit.devices import Point as Meter
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Layout, serving
from arcflash.shortcircuit.solver import components
from arcflash.shortcircuit.sources import Generator, Motor
from arcflash.shortcircuit.zero_sequence import ZeroSequence
from bench.atp import cards, transformers
from bench.errors import BenchError
from bench.waveforms.machines import has_no_decrement
from bench.waveforms.network import checked_layout, element_at
from bench.waveforms.plant import BALANCED, FAULTED_PHASES, Fault, Point, coupled
from bench.waveforms.prefault import Prefault, prefault
from bench.waveforms.synth import Playing, point_of

Nodes = tuple[str, ...]

STEP_S = 1e-5
_MOST_NAMES = 9999
# To earth from every node, per kV²: it takes 100 W, and leaves no part of the network floating.
_LEAK_OHM = 1e4
# The resistor across an opening switch, over 2L/Δt, which stops the trapezoidal rule ringing.
_DAMPING = 7.5


@dataclass(frozen=True)
class Deck:
    """`text` has the CR/LF line ends that ATP needs.

    By meter, `currents` has the (from, to) nodes of three switches, and `voltages` three nodes.
    """

    text: str
    currents: Mapping[str, tuple[tuple[str, str], ...]]
    voltages: Mapping[str, Nodes]
    warnings: tuple[str, ...]


def write_deck(
    network: Network, fault: Fault, playing: Playing, meters: Mapping[str, Meter]
) -> Deck:
    """The deck, or a `NetworkError` that names each element that it cannot express."""
    layout, to_earth = checked_layout(network), FaultType(fault.type).to_earth
    nodes = layout.nodes(layout.choose([fault.bus])[0])
    if to_earth:
        ZeroSequence(layout, Nameplate(network), capacitance=False).require(nodes)
    if found := list(_obstacles(layout, to_earth)):
        raise NetworkError(
            *((network.place(name), f"a deck cannot hold {why}") for name, why in found)
        )

    before, writer = prefault(layout), _Writer(layout, playing)
    points = dict.fromkeys([*map(point_of, meters.values()), *playing.opening])
    opening = {Point(point.bus, element_at(network, point)) for point in playing.opening}
    for terminal in dict.fromkeys(Point(point.bus, element_at(network, point)) for point in points):
        writer.add_point(terminal, opens=terminal in opening)
    writer.add_branches()
    writer.add_sources(before, fault)
    writer.add_fault(fault, goes_out=bool(playing.postfault_ms and not opening))
    voltages = {name: writer.buses[meter.bus] for name, meter in meters.items()}
    currents = {
        name: tuple(zip(voltages[name], writer.beyond[point_of(meter)], strict=True))
        for name, meter in meters.items()
    }
    shown = list(dict.fromkeys(node for trio in voltages.values() for node in trio))
    return Deck(writer.text(fault, shown), currents, voltages, before.warnings)


def _obstacles(layout: Layout, to_earth: bool) -> Iterator[tuple[str, str]]:
    network, remedy = layout.network, "; open it in a mode, or use `wave synth`"
    for name, source in layout.sources.items():
        if isinstance(source, Generator | Motor) and not has_no_decrement(source):
            yield name, f"a machine whose current decays{remedy}"
    for name in serving(network.earthing_transformers):
        yield name, f"a zigzag winding{remedy}"
    for name, unit in (layout.transformers | layout.stars).items():
        for why in transformers.obstacles(name, unit, Nameplate(network), to_earth=to_earth):
            yield name, why + remedy
    number = {bus: index for index, bus in enumerate(network.buses)}
    ties = np.array([(number[s.from_bus], number[s.to_bus]) for s in layout.switches.values()])
    for index, name in enumerate(layout.switches):
        joined = components(len(number), *ties[:index].T)
        if joined[ties[index, 0]] == joined[ties[index, 1]]:
            yield name, f"a loop of closed switches{remedy}"


class _Writer:
    def __init__(self, layout: Layout, playing: Playing) -> None:
        self._layout, self._network, self._playing = layout, layout.network, playing
        self._rule = Nameplate(layout.network)
        self._numbers = count(1)
        self._branches: list[str] = []
        self._switches: list[str] = []
        self._sources: list[str] = []
        self._parting_s = (playing.prefault_ms + playing.fault_ms) / 1000
        self.buses = {bus: self._leaking("B", f"bus {bus}", bus) for bus in layout.network.buses}
        self.beyond: dict[Point, Nodes] = {}

    def text(self, fault: Fault, outputs: list[str]) -> str:
        # A little over, so that rounding cannot cost the last sample.
        settings = STEP_S, self._playing.total_s + 10 * STEP_S, self._network.frequency_hz
        lines = [
            "BEGIN NEW DATA CASE",
            cards.comment(f"Written by relaybench: a {fault.type} fault at bus {fault.bus}"),
            cards.comment("Reactances are in ohms at the system frequency."),
            "".join(cards.number(value, 8) for value in settings),
            "".join(f"{value:8}" for value in (50000, 1, 1, 1, 1, 0, 0, 1)),
            *("/BRANCH", *self._branches, "/SWITCH", *self._switches, "/SOURCE", *self._sources),
            *("/OUTPUT", *cards.voltage_outputs(outputs)),
            *(f"BLANK {part}" for part in ("BRANCH", "SWITCH", "SOURCE", "OUTPUT", "PLOT")),
            *("BEGIN NEW DATA CASE", "BLANK"),
        ]
        return "".join(f"{line}\r\n" for line in lines)

    def add_point(self, point: Point, *, opens: bool) -> None:
        what = f"point {point.towards}@{point.bus}"
        self.beyond[point] = self._leaking("P", what, point.bus)
        self._switches.append(cards.comment(what))
        for ends in zip(self.buses[point.bus], self.beyond[point], strict=True):
            open_s = self._parting_s if opens else cards.NEVER_S
            self._switches.append(cards.switch(*ends, -1, open_s, output=True))
        if opens:
            self._damp(self.buses[point.bus], self.beyond[point], point.bus)

    def add_branches(self) -> None:
        layout = self._layout
        for name, span in (layout.lines | layout.reactors).items():
            ends = self._at(name, span.from_bus), self._at(name, span.to_bus)
            self._add(name, cards.coupled_rl(*ends, coupled(span.ohm, span.zero_ohm or span.ohm)))
        for name, tie in layout.switches.items():
            self._switches.append(cards.comment(name))
            pairs = zip(self._at(name, tie.from_bus), self._at(name, tie.to_bus), strict=True)
            self._switches += [cards.switch(*ends, -1, cards.NEVER_S) for ends in pairs]
        for name, unit in (layout.transformers | layout.stars).items():
            self._add_transformer(name, unit)

    def add_sources(self, before: Prefault, fault: Fault) -> None:
        omega, playing = 2 * math.pi * self._network.frequency_hz, self._playing
        turn = math.radians(playing.angle_deg - 90) - cmath.phase(before.bus_v[fault.bus])
        gain = cmath.rect(
            math.sqrt(2) * fault.voltage_factor, turn - omega * playing.prefault_ms / 1000
        )
        zero = ZeroSequence(self._layout, self._rule, capacitance=False)
        zero_ohm = {arm.element: ohm for arm, ohm in zip(zero.arms, zero.ohms, strict=True)}
        for name, source in self._layout.sources.items():
            behind = self._names("S")
            # ATP's sources are all earthed, so an unearthed one is given a very high Z0.
            earthing_ohm = zero_ohm.get(name, _LEAK_OHM * self._rule.kv(source.bus) ** 2)
            ohm = coupled(before.machines[name].stator_ohm, earthing_ohm)
            self._add(name, cards.coupled_rl(behind, self._at(name, source.bus), ohm))
            self._sources.append(cards.comment(name))
            for node, peak_v in zip(behind, gain * before.emf_v[name] * BALANCED, strict=True):
                shape = self._network.frequency_hz, math.degrees(cmath.phase(peak_v))
                self._sources.append(cards.cosine_source(node, abs(peak_v), *shape))
        for name, load_ohm in before.load_ohm.items():
            star, nodes = self._name("N"), self._at(name, self._network.loads[name].bus)
            self._add(name, [cards.series_rl(node, star, load_ohm) for node in nodes])

    def add_fault(self, fault: Fault, *, goes_out: bool) -> None:
        phases, star = FAULTED_PHASES[fault.type], ""
        if not FaultType(fault.type).to_earth:
            star, leak_ohm = self._name("N"), _LEAK_OHM * self._rule.kv(fault.bus) ** 2
            self._add(f"{star} joins the faulted phases", [cards.series_rl(star, "", leak_ohm)])
        starts, ends = tuple(self.buses[fault.bus][n] for n in phases), (star,) * len(phases)
        if fault.resistance_ohm:
            ends = self._names("F")[: len(phases)]
            resistors = [cards.series_rl(end, star, fault.resistance_ohm) for end in ends]
            self._add("fault resistance", resistors)
        times_s = self._playing.prefault_ms / 1000, self._parting_s if goes_out else cards.NEVER_S
        self._switches.append(cards.comment("the fault"))
        self._switches += [cards.switch(*pair, *times_s) for pair in zip(starts, ends, strict=True)]
        if goes_out:
            self._damp(starts, ends, fault.bus)

    def _add_transformer(self, name: str, unit: transformers.AnyTransformer) -> None:
        terminals, stars, earthing = [], [], []
        for side in unit.windings:
            terminals.append(self._names("T") if side.bus is None else self._at(name, side.bus))
            solid = side.connection == "yn" and not side.neutral_ohm
            stars.append("" if solid or side.connection == "d" else self._name("N"))
            loose = (*(terminals[-1] if side.bus is None else ()), stars[-1])
            for node in filter(None, loose):
                ohm = side.neutral_ohm if node == stars[-1] else 0
                earthing.append(cards.series_rl(node, "", ohm or _LEAK_OHM * side.kv**2))
        self._branches.append(cards.comment(f"{name} {unit.vector_group}"))
        self._branches += transformers.bank(
            name, unit, self._rule, terminals, stars, self._names("X")
        )
        if earthing:
            self._add(f"{name} to earth", earthing)

    def _damp(self, starts: Nodes, ends: Nodes, bus: str) -> None:
        if not self._layout.live[self._layout.node[bus]]:
            return
        bolted_ka = comprehensive(self._network, buses=[bus]).buses[bus].ikss_ka
        source_ohm = self._rule.kv(bus) / (math.sqrt(3) * bolted_ka)
        henry = source_ohm / (2 * math.pi * self._network.frequency_hz)
        ohm = _DAMPING * 2 * henry / STEP_S
        self._add(
            "damping", [cards.series_rl(*pair, ohm) for pair in zip(starts, ends, strict=True)]
        )

    def _add(self, what: str, wide_cards: list[str]) -> None:
        self._branches += [cards.comment(what), *cards.wide(wide_cards)]

    def _at(self, element: str, bus: str) -> Nodes:
        return self.beyond.get(Point(bus, element), self.buses[bus])

    def _leaking(self, letter: str, what: str, bus: str) -> Nodes:
        nodes, ohm = self._names(letter), _LEAK_OHM * self._rule.kv(bus) ** 2
        self._add(f"{nodes[0][:-1]} is {what}", [cards.series_rl(node, "", ohm) for node in nodes])
        return nodes

    def _names(self, letter: str) -> Nodes:
        stem = self._name(letter)
        return tuple(stem + phase for phase in "ABC")

    def _name(self, letter: str) -> str:
        if (number := next(self._numbers)) > _MOST_NAMES:
            raise BenchError(
                f"a deck can name {_MOST_NAMES} places; replace distant parts by feeds"
            )
        return f"{letter}{number:04}"
