"""The load flow before a fault, which fixes each source's EMF.

Loads are constant impedances. In each island the feeds, or else the first generator, hold the bus
of the first of them at nominal voltage; the other synchronous machines deliver their stated power.
"""

import math
from dataclasses import dataclass

import numpy as np

from arcflash.shortcircuit.errors import listed
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Arm, Layout, serving, solver_of
from arcflash.shortcircuit.solver import EARTH, OPEN, Indices, Solver
from arcflash.shortcircuit.sources import Feed, Generator, Source
from bench.errors import BenchError
from bench.waveforms.circuit import Complexes, Floats
from bench.waveforms.machines import Machine, has_no_decrement, machine_of

_MOST_ROUNDS = 200
_USUAL_VOLTAGE_PU = (0.9, 1.1)


@dataclass(frozen=True)
class Prefault:
    """Phase A's rms phasors, and what draws or delivers the load."""

    emf_v: dict[str, complex]
    bus_v: dict[str, complex]
    machines: dict[str, Machine]
    load_ohm: dict[str, complex]
    warnings: tuple[str, ...]


def prefault(layout: Layout) -> Prefault:
    network, sources = layout.network, layout.sources
    machines = {
        name: machine_of(source, network.buses[source.bus].voltage_kv, network.frequency_hz)
        for name, source in sources.items()
    }
    # The circuit has no capacitors, so a leading load keeps only its real power.
    loads = {
        name: load for name, load in serving(network.loads).items() if load.p_mw or load.q_mvar > 0
    }
    load_ohm = {
        name: network.buses[load.bus].voltage_kv ** 2 / complex(load.p_mw, -max(load.q_mvar, 0))
        for name, load in loads.items()
    }
    nodes, island = layout.source_nodes, layout.island[layout.source_nodes]
    first = np.array([int(np.argmax(island == each)) for each in island], dtype=np.intp)
    holds = np.array([isinstance(s, Feed) for s in sources.values()]) | (first == range(len(first)))
    powers = [_delivered_mva(source) for source in sources.values()]
    delivers = ~holds & np.array([power is not None for power in powers])
    source_ohm = np.array([machine.steady_ohm for machine in machines.values()])

    shunts = [Arm(name, layout.node[load.bus], EARTH, load.bus) for name, load in loads.items()]
    branch_ohm = layout.branch_ohms(Nameplate(network))
    ohms = np.concatenate([branch_ohm, np.where(delivers, OPEN, source_ohm), [*load_ohm.values()]])
    solver = solver_of(layout.size, layout.arms + shunts, ohms)
    no_load_kv, clock = layout.no_load
    emf_kv = no_load_kv[nodes] / math.sqrt(3) * holds
    mva = np.array([power or 0j for power in powers]) * delivers / 3
    node_kv, gain = _iterate(layout, solver, emf_kv / source_ohm, mva, nodes[first])
    emf_kv = gain * emf_kv + delivers * (
        node_kv[nodes] + source_ohm * np.conj(mva / node_kv[nodes])
    )

    to_volts = 1000 * np.exp(-1j * np.pi / 6 * clock)
    node_v = node_kv * to_volts
    return Prefault(
        emf_v=dict(zip(sources, (emf_kv * to_volts[nodes]).tolist(), strict=True)),
        bus_v={bus: complex(node_v[node]) for bus, node in layout.node.items()},
        machines=machines,
        load_ohm=load_ohm,
        warnings=_warnings(layout, np.abs(node_kv) * math.sqrt(3) / layout.kv),
    )


def _delivered_mva(source: Source) -> complex | None:
    """None for a source that is an impedance in the load flow."""
    if isinstance(source, Generator):
        return complex(source.output_mw, source.output_mvar)
    if isinstance(source, Feed) or source.kind != "synchronous":
        return None
    return complex(-source.load_pu * source.count * source.mva * (source.power_factor or 1))


def _iterate(
    layout: Layout,
    solver: Solver,
    norton_ka: Complexes,
    phase_mva: Complexes,
    held: Indices,
) -> tuple[Complexes, Complexes]:
    """The nodes' voltages, and the factor on each EMF that keeps its node in `held` nominal."""
    nodes, target_kv = layout.source_nodes, layout.no_load[0] / math.sqrt(3)

    def voltages(source_ka: Complexes) -> Complexes:
        injected = np.zeros((layout.size, 1), dtype=complex)
        np.add.at(injected[:, 0], nodes, source_ka)
        return solver.voltages(injected)[:, 0]

    unit_kv, node_kv = voltages(norton_ka), target_kv.astype(complex)
    for _ in range(_MOST_ROUNDS):
        delivered_ka = np.conj(phase_mva / node_kv[nodes])
        gain = (target_kv - voltages(delivered_ka))[held] / unit_kv[held]
        before_kv, node_kv = node_kv, voltages(gain * norton_ka + delivered_ka)
        if np.all(np.abs(node_kv - before_kv) < 1e-10 * target_kv):
            return node_kv, gain
    raise BenchError(
        "the network cannot carry its load before the fault; check p_mw, load_pu and output_mw"
    )


def _warnings(layout: Layout, voltage_pu: Floats) -> tuple[str, ...]:
    low, high = _USUAL_VOLTAGE_PU
    unusual = [
        f"{bus} ({voltage_pu[node]:.2f} pu)"
        for bus, node in layout.node.items()
        if layout.live[node] and not low <= voltage_pu[node] <= high
    ]
    network = layout.network
    steady = [name for name, source in layout.sources.items() if has_no_decrement(source)]
    capacitive = [name for name, line in layout.lines.items() if line.c0_nf_km]
    capacitive += [name for name, load in serving(network.loads).items() if load.q_mvar < 0]
    found = (
        (unusual, "before the fault the voltage is unusual at {}; check the loads"),
        (
            steady,
            "the current of {} does not decay; a generator needs xd_pu and its time constants",
        ),
        (capacitive, "waveforms leave out the capacitance of {}"),
    )
    return tuple(text.format(listed(names)) for names, text in found if names)
