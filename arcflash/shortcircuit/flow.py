"""One fault in full: the current in every branch and the voltage at every bus."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from arcflash.shortcircuit.ansi_method import AnsiImpedances, FirstCycle, first_cycle_duty
from arcflash.shortcircuit.comprehensive_method import PREFAULT_RANGE_PU
from arcflash.shortcircuit.errors import check_choice, check_range
from arcflash.shortcircuit.faults import (
    TO_PHASES,
    Faulted,
    FaultType,
    checked_fault,
)
from arcflash.shortcircuit.iec_impedances import Case, Edition, IecImpedances, zones
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Arm, Layout
from arcflash.shortcircuit.network import Network
from arcflash.shortcircuit.solver import EARTH, Complexes, Solver, components

Method = Literal["iec60909", "ansi", "comprehensive"]
Phasors = tuple[complex, complex, complex]
_Terminals = dict[tuple[str, str], Complexes]


@dataclass(frozen=True)
class Flow:
    """Initial rms phasors of phases A, B and C, from phase A's voltage at the fault before it.

    `currents_ka` is keyed by (element, bus), and flows from that bus into that element.
    `voltages_kv` are to earth. Both cover the part of the network that is joined to the fault.
    """

    fault_ka: Phasors
    currents_ka: Mapping[tuple[str, str], Phasors]
    voltages_kv: Mapping[str, Phasors]


def fault_flow(
    network: Network,
    bus: str,
    fault: FaultType | str = FaultType.THREE_PHASE,
    *,
    fault_ohm: complex = 0,
    method: Method = "iec60909",
    case: Case = "max",
    edition: Edition = 2016,
    prefault_pu: float = 1.0,
    first_cycle: FirstCycle = "separate",
) -> Flow:
    """A fault at `bus`, with no load. The options are those of the function for `method`."""
    fault = checked_fault(fault, fault_ohm)
    check_choice("method", method, Method)
    check_choice("first_cycle", first_cycle, FirstCycle)
    check_range("prefault_pu", prefault_pu, *PREFAULT_RANGE_PU)
    layout = Layout(network)
    nodes = layout.nodes(layout.choose([bus])[0])
    if fault != FaultType.THREE_PHASE:
        layout.require_clocks(nodes[0])
    rule, voltage_kv = Nameplate(network), prefault_pu * layout.kv[nodes]
    if method == "iec60909":
        rule = corrected = IecImpedances(layout, case, edition, *zones(layout, [bus]))
        voltage_kv = corrected.voltage_kv(nodes)
    elif method == "ansi":
        rule = AnsiImpedances(network, first_cycle_duty(layout.kv[nodes[0]], first_cycle))
    return _flow(Faulted(layout, rule, nodes, voltage_kv, fault, fault_ohm), bus)


def _flow(faulted: Faulted, bus: str) -> Flow:
    layout, node, fault_ka = faulted.layout, faulted.nodes[0], faulted.sequence_ka[:, 0]
    no_load_kv, clock = layout.no_load
    level = no_load_kv / no_load_kv[node]
    volts = np.zeros((3, layout.size), dtype=complex)
    terminals: _Terminals = {}
    networks = [(1, faulted.positive, layout.arms), (2, faulted.negative, layout.arms)]
    if faulted.zero and faulted.zero_network:
        networks.append((0, faulted.zero, faulted.zero_network.arms))
    for sequence, solver, arms in networks:
        change = -fault_ka[sequence] * solver.columns(faulted.nodes)
        volts[sequence] = change[:, 0]
        _add_terminals(terminals, sequence, arms, solver.currents(change)[:, 0])
    volts[1] += faulted.emf_kv[0] * level
    if faulted.zero and faulted.zero.floating[node]:
        # With no earth path the whole zone shifts, until the faulted phase sits at earth.
        phase = 0 if faulted.fault == FaultType.PHASE_EARTH else 1
        shift = -(TO_PHASES @ volts[:, node])[phase]
        volts[0] = shift * level * (faulted.zero.island == faulted.zero.island[node])
    terminals |= _switch_currents(layout, terminals, bus, fault_ka)

    # A transformer turns the zero sequence three times as far as the positive.
    turn = np.exp(-1j * np.pi / 6 * np.outer([3, 1, -1], clock - clock[node]))

    def phases(sequences: Complexes, at: str) -> Phasors:
        a, b, c = (TO_PHASES @ (sequences * turn[:, layout.node[at]])).tolist()
        return a, b, c

    joined = {name: n for name, n in layout.node.items() if layout.island[n] == layout.island[node]}
    return Flow(
        fault_ka=phases(fault_ka, bus),
        currents_ka={key: phases(ka, key[1]) for key, ka in terminals.items() if key[1] in joined},
        voltages_kv={name: phases(volts[:, n], name) for name, n in joined.items()},
    )


def _add_terminals(terminals: _Terminals, sequence: int, arms: list[Arm], ka: Complexes) -> None:
    for arm, current in zip(arms, ka.tolist(), strict=True):
        for bus, entering in ((arm.start_bus, current / arm.ratio), (arm.end_bus, -current)):
            if bus is not None:
                total = terminals.setdefault((arm.element, bus), np.zeros(3, dtype=complex))
                total[sequence] += entering


def _switch_currents(
    layout: Layout, terminals: _Terminals, faulted_bus: str, fault_ka: Complexes
) -> _Terminals:
    """By Kirchhoff's current law. Switches that form a loop are taken as equal resistances."""
    if not layout.switches:
        return {}
    number = {bus: index for index, bus in enumerate(layout.node)}
    leaving = np.zeros((len(number), 3), dtype=complex)
    leaving[number[faulted_bus]] = fault_ka
    for (_, bus), ka in terminals.items():
        leaving[number[bus]] += ka
    start, end = np.array(
        [(number[s.from_bus], number[s.to_bus]) for s in layout.switches.values()]
    ).T
    anchors = np.unique(components(len(number), start, end), return_index=True)[1]
    start, end = np.append(start, anchors), np.append(end, np.full(len(anchors), EARTH))
    solver = Solver(
        len(number), start, end, np.ones(len(start)), np.ones(len(start), dtype=complex)
    )
    currents: _Terminals = {}
    for (name, switch), ka in zip(
        layout.switches.items(), solver.currents(solver.voltages(-leaving)), strict=False
    ):
        currents[name, switch.from_bus], currents[name, switch.to_bus] = ka, -ka
    return currents
