"""The voltage factor and the corrected impedances of IEC 60909-0."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from arcflash.shortcircuit.errors import NetworkError, check_choice, listed
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Layout
from arcflash.shortcircuit.passive import Leakage, Line
from arcflash.shortcircuit.solver import Floats, Indices, components
from arcflash.shortcircuit.sources import LOW_VOLTAGE_KV, FaultLevel, Feed, Generator, Motor

Case = Literal["max", "min"]
Edition = Literal[2001, 2016]

_RESISTANCE_PER_KELVIN = 0.004


@dataclass(frozen=True)
class Inside:
    """A fault on the generator's side of a unit transformer: at its terminals, or beyond them."""

    transformer: str
    at_terminals: bool


class IecImpedances(Nameplate):
    """K_T, K_G, K_S and K_SO, for the maximum or the minimum current."""

    def __init__(
        self, layout: Layout, case: Case, edition: Edition, inside: Inside | None = None
    ) -> None:
        super().__init__(layout.network)
        check_choice("case", case, Case)
        check_choice("edition", edition, Edition)
        self._layout, self._edition, self._inside = layout, edition, inside
        self.maximum = case == "max"
        self._corrected = self.maximum or edition == 2001
        self._units = _units(layout)
        if not self.maximum:
            _require_minimum_data(layout)

    def c_max(self, kv: float) -> float:
        return 1.05 if kv <= LOW_VOLTAGE_KV and self.network.lv_tolerance_pct == 6 else 1.1

    def c(self, kv: float) -> float:
        if self.maximum:
            return self.c_max(kv)
        if kv > LOW_VOLTAGE_KV:
            return 1.0
        return 0.9 if self.network.lv_tolerance_pct == 10 and self._edition == 2016 else 0.95

    def voltage_kv(self, nodes: Indices) -> Floats:
        """The equivalent source at each of `nodes`, between lines."""
        levels = self._layout.kv[nodes].tolist()
        if self._inside and self._inside.at_terminals:
            levels = [self._units[self._inside.transformer].voltage_kv] * len(levels)
        raised = {kv: self.c(kv) * kv for kv in set(levels)}
        return np.array([raised[kv] for kv in levels])

    def resistance_factor(self, line: Line) -> float:
        hot_c = 20 if self.maximum or line.end_temperature_c is None else line.end_temperature_c
        return 1.0 if hot_c == line.temperature_c else _warmed(hot_c) / _warmed(line.temperature_c)

    def level(self, feed: Feed) -> FaultLevel:
        return feed if self.maximum else feed.minimum or feed

    def feed_factor(self, feed: Feed) -> float:
        return self.c(self.kv(feed.bus))

    def motor_factor(self, motor: Motor) -> float | None:
        return 1.0 if self.maximum else None

    def transformer_factor(self, name: str, pair: Leakage, lv_kv: float) -> float:
        if not self._corrected:
            return 1.0
        if name not in self._units:
            return 0.95 * self.c_max(lv_kv) / (1 + 0.6 * pair.pu.imag)
        if self._inside is None or self._inside.transformer != name:
            return self._unit_factor(name)
        if self._inside.at_terminals:
            return 1.0
        return self._inside_factor(name, -pair.pu.imag)

    def correction(self, generator: Generator) -> float:
        if not self._corrected:
            return 1.0
        unit, kv = generator.unit_transformer, self.kv(generator.bus)
        if unit is None or unit not in self._units:
            rated_kv = generator.voltage_kv * (1 + generator.voltage_rise_pct / 100)
            return (
                kv
                / rated_kv
                * self.c_max(kv)
                / (1 + generator.xd_subtransient_pu * generator.sin_phi)
            )
        if self._inside and self._inside.transformer == unit:
            return self._inside_factor(unit, generator.xd_subtransient_pu)
        return self._unit_factor(unit)

    def _unit_factor(self, name: str) -> float:
        """K_S with an on-load tap changer, else K_SO."""
        generator, unit = self._units[name], self.network.transformers[name]
        grid_kv, xd_pu = self.kv(unit.hv_bus), generator.xd_subtransient_pu
        ratio = grid_kv / generator.voltage_kv * unit.lv_kv / unit.hv_kv
        if unit.on_load_tap_changer:
            return (
                ratio**2 * self.c_max(grid_kv) / (1 + abs(xd_pu - unit.pu.imag) * generator.sin_phi)
            )
        ratio *= (1 + unit.unit_tap_pct / 100) / (1 + generator.voltage_rise_pct / 100)
        return ratio * self.c_max(grid_kv) / (1 + xd_pu * generator.sin_phi)

    def _inside_factor(self, name: str, x_pu: float) -> float:
        """K_G,S for the generator's reactance, and K_T,S for minus the transformer's."""
        generator, fixed = (
            self._units[name],
            not self.network.transformers[name].on_load_tap_changer,
        )
        rise = 1 + fixed * generator.voltage_rise_pct / 100
        return self.c_max(generator.voltage_kv) / (rise * (1 + x_pu * generator.sin_phi))


def peak_r_over_x(generator: Generator) -> float:
    """R_Gf/X″d, the fictitious resistance that stands for AC decay in the first half cycle."""
    if generator.peak_r_over_x is not None:
        return generator.peak_r_over_x
    if generator.voltage_kv <= LOW_VOLTAGE_KV:
        return 0.15
    return 0.05 if generator.rating_mva >= 100 else 0.07


def zones(layout: Layout, buses: list[str]) -> dict[Inside | None, list[str]]:
    """`buses` in groups that share their correction factors."""
    inside: dict[int, Inside] = {}
    count = len(layout.branches)
    for name, generator in _units(layout).items():
        unit = layout.transformers[name]
        others = np.array([arm.element != name for arm in layout.branches])
        side = components(layout.size, layout.start[:count][others], layout.end[:count][others])
        own = side[layout.node[unit.lv_bus]]
        if own != side[layout.node[unit.hv_bus]]:
            for node in np.flatnonzero(side == own).tolist():
                inside.setdefault(node, Inside(name, at_terminals=False))
        for bus in (generator.bus, unit.lv_bus):
            inside[layout.node[bus]] = Inside(name, at_terminals=True)
    if not inside:
        return {None: buses}
    groups: dict[Inside | None, list[str]] = {}
    for bus in buses:
        groups.setdefault(inside.get(layout.node[bus]), []).append(bus)
    return groups


def _units(layout: Layout) -> dict[str, Generator]:
    """The generators that are joined to their unit transformers, by the transformer's name."""
    island, node = layout.island, layout.node
    return {
        source.unit_transformer: source
        for source in layout.sources.values()
        if isinstance(source, Generator)
        and source.unit_transformer in layout.transformers
        and source.unit_transformer is not None
        and island[node[source.bus]]
        == island[node[layout.transformers[source.unit_transformer].lv_bus]]
    }


def _warmed(celsius: float) -> float:
    return 1 + _RESISTANCE_PER_KELVIN * (celsius - 20)


def _require_minimum_data(layout: Layout) -> None:
    network = layout.network
    feeds = [name for name, feed in network.feeds.items() if feed.in_service and not feed.minimum]
    lines = [name for name, line in layout.lines.items() if line.end_temperature_c is None]
    needs = (
        ("feeds", feeds, "the weakest fault level, like minimum = { ikss_ka = 5, x_over_r = 10 }"),
        ("lines", lines, "end_temperature_c, the conductor's temperature when the fault ends"),
    )
    problems = [
        (table, f"the minimum current needs {what}, for {listed(names)}")
        for table, names, what in needs
        if names
    ]
    if problems:
        raise NetworkError(*problems)
