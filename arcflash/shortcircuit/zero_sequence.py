"""The zero-sequence network: how each element passes current to earth."""

from math import pi

import numpy as np

from arcflash.shortcircuit.errors import NetworkError
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Arm, Layout, serving, solver_of
from arcflash.shortcircuit.passive import ThreeWindingTransformer, Transformer
from arcflash.shortcircuit.solver import EARTH, Complexes, Indices, Solver, components
from arcflash.shortcircuit.sources import Feed, Generator


class ZeroSequence:
    """Arms and impedances on the nodes of a layout, and the values that were missing.

    A missing value stops only the faults whose earth current could meet it.
    """

    def __init__(self, layout: Layout, rule: Nameplate, *, capacitance: bool = True) -> None:
        self._layout, self._rule = layout, rule
        self.arms: list[Arm] = []
        self._ohms: list[complex] = []
        # Node, element, remedy, and whether it matters only where something is earthed.
        self._missing: list[tuple[int, str, str, bool]] = []
        self._add_spans(capacitance)
        for name, unit in layout.transformers.items():
            self._add_transformer(name, unit)
        for name, star in layout.stars.items():
            self._add_star(name, star)
        for name, zigzag in serving(layout.network.earthing_transformers).items():
            ohm = complex(zigzag.r0_ohm, zigzag.x0_ohm) + 3 * zigzag.neutral.ohm
            self._shunt(name, zigzag.bus, ohm)
        for name, source in layout.sources.items():
            if isinstance(source, Feed):
                self._add_feed(name, source)
            elif isinstance(source, Generator):
                self._add_generator(name, source)

    @property
    def ohms(self) -> Complexes:
        return np.array(self._ohms, dtype=complex)

    def solver(self, nodes: Indices) -> Solver:
        """The network for earth faults at `nodes`, or every value that they lack."""
        self.require(nodes)
        return solver_of(self._layout.size, self.arms, self.ohms)

    def require(self, nodes: Indices) -> None:
        """Raise with every value that earth faults at `nodes` lack."""
        zone, gaps = self._gaps()
        faulted = dict.fromkeys(zone[nodes].tolist())
        if problems := [problem for each in faulted for problem in gaps.get(each, ())]:
            raise NetworkError(*dict.fromkeys(problems))

    def lacking(self) -> dict[str, NetworkError]:
        """The buses where an earth fault lacks a value, each with the error that it would raise."""
        zone, gaps = self._gaps()
        errors = {each: NetworkError(*dict.fromkeys(problems)) for each, problems in gaps.items()}
        return {bus: errors[zone[n]] for bus, n in self._layout.node.items() if zone[n] in errors}

    def _gaps(self) -> tuple[Indices, dict[int, list[tuple[str, str]]]]:
        """Each node's zone of earth current, and the missing values that matter, by zone."""
        series = [(arm.start, arm.end) for arm in self.arms if arm.end != EARTH]
        zone = components(self._layout.size, *np.array(series, dtype=np.intp).reshape(-1, 2).T)
        earthed = {zone[arm.start] for arm in self.arms if arm.end == EARTH}
        earthed |= {zone[node] for node, _, _, if_earthed in self._missing if not if_earthed}
        gaps: dict[int, list[tuple[str, str]]] = {}
        for node, name, remedy, _ in self._missing:
            if zone[node] in earthed:
                problem = self._layout.network.place(name), f"an earth fault needs {remedy}"
                gaps.setdefault(int(zone[node]), []).append(problem)
        return zone, gaps

    def _add(self, arm: Arm, ohm: complex) -> None:
        self.arms.append(arm)
        self._ohms.append(ohm)

    def _shunt(self, name: str, bus: str, ohm: complex) -> None:
        self._add(Arm(name, self._layout.node[bus], EARTH, bus), ohm)

    def _lack(self, name: str, bus: str, remedy: str, *, if_earthed: bool = False) -> None:
        self._missing.append((self._layout.node[bus], name, remedy, if_earthed))

    def _add_spans(self, capacitance: bool) -> None:
        layout = self._layout
        for arm in layout.branches:
            if reactor := layout.reactors.get(arm.element):
                self._add(arm, reactor.zero_ohm)
            elif line := layout.lines.get(arm.element):
                if line.zero_ohm is None:
                    self._lack(arm.element, line.to_bus, "r0_ohm_km and x0_ohm_km", if_earthed=True)
                # Without the value the line still joins its buses, but carries no earth current.
                self._add(arm, self._rule.line(line, line.zero_ohm or line.ohm))
                farad = line.c0_nf_km * 1e-9 * line.length_km * line.parallel
                if farad and capacitance:
                    half = 1 / (1j * pi * layout.network.frequency_hz * farad)
                    self._shunt(arm.element, line.from_bus, half)
                    self._shunt(arm.element, line.to_bus, half)

    def _add_transformer(self, name: str, unit: Transformer) -> None:
        hv, lv = unit.windings
        ohm = self._rule.transformer(name, unit, zero=True)
        if hv.connection == lv.connection == "yn":
            self._add_through(name, unit, ohm)
            return
        for bus, side, other in ((unit.hv_bus, hv, lv), (unit.lv_bus, lv, hv)):
            if side.connection is None:
                self._lack(name, bus, "its vector_group")
            elif side.connection == "zn" and unit.uk0_pct is None:
                self._lack(name, bus, "uk0_pct, which for a zigzag is far below uk_pct")
            elif (
                side.connection == "yn"
                and other.connection != "d"
                and not (unit.uk0_pct or unit.core)
            ):
                self._lack(name, bus, "uk0_pct or core, as it has no delta")
            elif side.connection in ("yn", "zn"):
                own_ohm = (ohm + unit.core_ohm) * (side.kv / unit.lv_kv) ** 2
                self._shunt(name, bus, own_ohm + 3 * side.neutral_ohm)

    def _add_through(self, name: str, unit: Transformer, leakage_ohm: complex) -> None:
        """Both stars are earthed. With a core the circuit is a T, which is added as its Π."""
        (hv, lv), node, ratio = unit.windings, self._layout.node, unit.hv_kv / unit.lv_kv
        share = unit.core.hv_share if unit.core else 0.5
        hv_ohm = share * leakage_ohm + 3 * hv.neutral_ohm / ratio**2
        lv_ohm = (1 - share) * leakage_ohm + 3 * lv.neutral_ohm
        through_ohm = hv_ohm + lv_ohm
        if core_ohm := unit.core_ohm:
            through_ohm += hv_ohm * lv_ohm / core_ohm
            self._shunt(name, unit.hv_bus, through_ohm * core_ohm / lv_ohm * ratio**2)
            self._shunt(name, unit.lv_bus, through_ohm * core_ohm / hv_ohm)
        buses = unit.hv_bus, unit.lv_bus
        self._add(Arm(name, node[buses[0]], node[buses[1]], *buses, ratio, lv.clock), through_ohm)

    def _add_star(self, name: str, unit: ThreeWindingTransformer) -> None:
        star = self._layout.star_node[name]
        for side, ohm in zip(unit.windings, self._rule.star(name, unit, zero=True), strict=True):
            if side.connection == "d":
                self._add(Arm(name, star, EARTH, None), ohm)
            elif side.bus is not None and side.connection is None:
                self._lack(name, side.bus, "its vector_group")
            elif side.bus is not None and side.connection == "yn":
                ratio, lead = side.kv / unit.hv_kv, -(side.clock or 0)
                arm = Arm(name, self._layout.node[side.bus], star, side.bus, None, ratio, lead)
                self._add(arm, ohm + 3 * side.neutral_ohm / ratio**2)

    def _add_feed(self, name: str, feed: Feed) -> None:
        if not feed.earthed:
            return
        level = self._rule.level(feed)
        ohm = level.zero_ohm(self._rule.kv(feed.bus))
        if ohm is None:
            where = "" if level is feed else " in `minimum`"
            self._lack(name, feed.bus, f"x0_over_x1 and r0_over_x0{where}, or earthed = false")
        else:
            self._shunt(name, feed.bus, ohm * self._rule.feed_factor(feed))

    def _add_generator(self, name: str, generator: Generator) -> None:
        if generator.neutral is None:
            return
        if generator.x0_pu is None:
            self._lack(name, generator.bus, "x0_pu, as its neutral is earthed")
            return
        ohm = complex(generator.ohm.real, generator.x0_pu * generator.base_ohm)
        ohm *= self._rule.correction(generator)
        self._shunt(name, generator.bus, ohm + 3 * generator.neutral.ohm)
