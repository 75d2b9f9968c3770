"""A network as numbered nodes and arms, which every method then fills with its own impedances."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from arcflash.shortcircuit.errors import NetworkError, listed, unknown
from arcflash.shortcircuit.fields import Element
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.network import Network
from arcflash.shortcircuit.solver import EARTH, Complexes, Floats, Indices, Solver, components
from arcflash.shortcircuit.sources import Generator, Source

AnyElement = TypeVar("AnyElement", bound=Element)


class Arm(NamedTuple):
    """A path from `start`, through `ratio` and then an impedance, to `end`, which lags by `clock`.

    A bus name is None at EARTH and at a transformer's star point.
    """

    element: str
    start: int
    end: int
    start_bus: str | None
    end_bus: str | None = None
    ratio: float = 1.0
    clock: int | None = 0


def serving(table: Mapping[str, AnyElement]) -> dict[str, AnyElement]:
    """The elements of `table` that are in service."""
    return {name: element for name, element in table.items() if element.in_service}


def solver_of(size: int, arms: list[Arm], ohm: Complexes) -> Solver:
    return Solver(size, *_as_arrays(arms), ohm)


def _as_arrays(arms: list[Arm]) -> tuple[Indices, Indices, Floats]:
    return (
        np.array([arm.start for arm in arms], dtype=np.intp),
        np.array([arm.end for arm in arms], dtype=np.intp),
        np.array([arm.ratio for arm in arms], dtype=float),
    )


class Layout:
    """Closed switches merge buses into one node. The arms are the branches, then the sources."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.lines, self.reactors = serving(network.lines), serving(network.reactors)
        self.transformers = serving(network.transformers)
        self.stars = serving(network.three_winding_transformers)
        self.switches = {name: s for name, s in serving(network.switches).items() if s.closed}

        number = {bus: index for index, bus in enumerate(network.buses)}
        ties = [(number[s.from_bus], number[s.to_bus]) for s in self.switches.values()]
        merged = components(len(number), *np.array(ties, dtype=np.intp).reshape(-1, 2).T)
        self.node: dict[str, int] = dict(zip(number, merged.tolist(), strict=True))
        self.star_node = {name: int(merged.max()) + 1 + k for k, name in enumerate(self.stars)}
        self.size = int(merged.max()) + 1 + len(self.stars)
        self.kv = np.empty(self.size)
        self.kv[merged] = [bus.voltage_kv for bus in network.buses.values()]
        self.kv[list(self.star_node.values())] = [unit.hv_kv for unit in self.stars.values()]

        self.branches = list(self._branches())
        start, end, ratio = _as_arrays(self.branches)
        self.island = components(self.size, start, end)
        self.sources: dict[str, Source] = {**serving(network.feeds), **serving(network.generators)}
        supplied = [self.node[source.bus] for source in self.sources.values()]
        self.live = np.isin(self.island, self.island[supplied])
        # A motor feeds a fault only if something was driving it.
        motors = serving(network.motors).items()
        self.sources |= {name: motor for name, motor in motors if self.live[self.node[motor.bus]]}
        shunts = [Arm(name, self.node[s.bus], EARTH, s.bus) for name, s in self.sources.items()]
        self.arms = self.branches + shunts
        self.start, self.end, self.ratio = (
            np.concatenate(pair)
            for pair in zip((start, end, ratio), _as_arrays(shunts), strict=True)
        )
        self.source_nodes: Indices = self.start[len(self.branches) :]

    def _branches(self) -> Iterator[Arm]:
        node = self.node
        for name, span in (*self.lines.items(), *self.reactors.items()):
            yield Arm(name, node[span.from_bus], node[span.to_bus], span.from_bus, span.to_bus)
        for name, unit in self.transformers.items():
            hv, lv, ratio = unit.hv_bus, unit.lv_bus, unit.hv_kv / unit.lv_kv
            yield Arm(name, node[hv], node[lv], hv, lv, ratio, unit.clock)
        for name, star in self.stars.items():
            for side in star.windings:
                if side.bus is not None:
                    lead = None if side.clock is None else -side.clock
                    ends = node[side.bus], self.star_node[name], side.bus, None
                    yield Arm(name, *ends, side.kv / star.hv_kv, lead)

    def branch_ohms(self, rule: Nameplate) -> Complexes:
        ohms = [rule.line(line, line.ohm) for line in self.lines.values()]
        ohms += [reactor.ohm for reactor in self.reactors.values()]
        ohms += [rule.transformer(name, unit) for name, unit in self.transformers.items()]
        for name, star in self.stars.items():
            ohms += rule.star(name, star)[: len(star.terminals)]
        return np.array(ohms, dtype=complex)

    def ohms(self, rule: Nameplate) -> Complexes:
        """The positive-sequence impedance of every arm."""
        sources = [rule.source(source) for source in self.sources.values()]
        return np.concatenate([self.branch_ohms(rule), np.array(sources, dtype=complex)])

    def solver(self, ohm: Complexes) -> Solver:
        return Solver(self.size, self.start, self.end, self.ratio, ohm)

    def negative(self, positive: Solver) -> Solver:
        """The negative-sequence network, which differs only by salient generators."""
        scale = [s.x2_over_x1 if isinstance(s, Generator) else 1 for s in self.sources.values()]
        if all(factor == 1 for factor in scale):
            return positive
        ohm = positive.ohm.copy()
        ohm.imag[len(self.branches) :] *= scale
        return self.solver(ohm)

    def choose(self, buses: Iterable[str] | None) -> tuple[list[str], list[str]]:
        """The live and the dead among `buses`, or among all."""
        chosen = list(self.node if buses is None else dict.fromkeys(buses))
        if absent := [bus for bus in chosen if bus not in self.node]:
            raise NetworkError(*(("buses", unknown("bus", bus, self.node)) for bus in absent))
        live = self.live.tolist()
        fed = [bus for bus in chosen if live[self.node[bus]]]
        if not fed:
            raise NetworkError(("buses", no_source(chosen)))
        return fed, [bus for bus in chosen if not live[self.node[bus]]]

    def nodes(self, buses: Iterable[str]) -> Indices:
        return np.array([self.node[bus] for bus in buses], dtype=np.intp)

    @cached_property
    def no_load(self) -> tuple[Floats, Indices]:
        """Each node's voltage and clock number at no load, from the first source of its island."""
        links: list[list[tuple[int, float, int]]] = [[] for _ in range(self.size)]
        for _, start, end, _, _, ratio, clock in self.branches:
            links[start].append((end, 1 / ratio, clock or 0))
            links[end].append((start, ratio, -(clock or 0)))
        kv, clocks = [0.0] * self.size, [0] * self.size
        for root in (*self.source_nodes.tolist(), *range(self.size)):
            if kv[root]:
                continue
            kv[root], reached = float(self.kv[root]), [root]
            for node in reached:
                for other, gain, lag in links[node]:
                    if not kv[other]:
                        kv[other], clocks[other] = kv[node] * gain, (clocks[node] + lag) % 12
                        reached.append(other)
        return np.array(kv), np.array(clocks, dtype=np.intp)

    def require_clocks(self, node: int) -> None:
        """Refuse to follow single phases through the island of `node` if a shift is in doubt."""
        arms = [arm for arm in self.branches if self.island[arm.start] == self.island[node]]
        clock = self.no_load[1]
        names = [arm.element for arm in arms if arm.clock is None]
        text = "its phase shift is needed; give vector_group with a clock number, like Dyn11"
        if not names:
            names = [
                a.element for a in arms if (clock[a.end] - clock[a.start] - (a.clock or 0)) % 12
            ]
            text = "it closes a loop whose phase shifts do not cancel; check each vector_group"
        if names:
            raise NetworkError(*((self.network.place(name), text) for name in dict.fromkeys(names)))


def no_source(buses: Iterable[str]) -> str:
    return f"no feed or generator reaches {listed(buses)}; check the switches and bus names"
