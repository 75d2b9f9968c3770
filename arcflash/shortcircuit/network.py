"""A one-line diagram: named elements, the buses that join them, and operating modes."""

from collections.abc import Iterator, Mapping
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from arcflash.shortcircuit.devices import Breaker, Fuse, Point
from arcflash.shortcircuit.errors import NetworkError, unknown
from arcflash.shortcircuit.fields import Element, Series, Table
from arcflash.shortcircuit.passive import (
    Bus,
    EarthingTransformer,
    Line,
    Load,
    Reactor,
    Switch,
    ThreeWindingTransformer,
    Transformer,
)
from arcflash.shortcircuit.sources import LOW_VOLTAGE_KV, Feed, Generator, Motor

MAX_BUSES = 200_000
_MOST_PROBLEMS = 100
# A rated voltage further than this from its bus's is a swapped side or a wrong unit.
_VOLTAGE_RATIO_LIMIT = 1.3
_ELEMENT_TABLES = (
    "feeds",
    "generators",
    "motors",
    "lines",
    "reactors",
    "transformers",
    "three_winding_transformers",
    "earthing_transformers",
    "switches",
    "loads",
)

# The keys that only some breakers have, by standard and by whether they are above 1 kV.
_BREAKER_KEYS = {
    ("iec", True): {"making_peak_ka", "contact_parting_ms", "dc_pct", "dc_time_constant_ms"},
    ("iec", False): {"making_peak_ka"},
    ("ansi", True): {
        *("making_peak_ka", "close_and_latch_ka", "interrupting_cycles", "rated_on"),
        *("breaking_mva", "max_breaking_ka"),
    },
    ("ansi", False): {"construction"},
}

_Problems = Iterator[tuple[tuple[str, ...], str]]


class Mode(Table):
    """An operating mode: switches and other elements to open or close, by name."""

    open: tuple[str, ...] = ()
    close: tuple[str, ...] = ()


class Network(Table):
    """A radial or meshed three-phase network. Each table is keyed by name."""

    frequency_hz: Literal[50, 60]
    lv_tolerance_pct: Literal[6, 10] = 10
    buses: dict[str, Bus] = Field(min_length=1, max_length=MAX_BUSES)
    feeds: dict[str, Feed] = {}
    generators: dict[str, Generator] = {}
    motors: dict[str, Motor] = {}
    lines: dict[str, Line] = {}
    reactors: dict[str, Reactor] = {}
    transformers: dict[str, Transformer] = {}
    three_winding_transformers: dict[str, ThreeWindingTransformer] = {}
    earthing_transformers: dict[str, EarthingTransformer] = {}
    switches: dict[str, Switch] = {}
    loads: dict[str, Load] = {}
    modes: dict[str, Mode] = {}
    points: dict[str, Point] = {}
    breakers: dict[str, Breaker] = {}
    fuses: dict[str, Fuse] = {}

    @property
    def elements(self) -> dict[str, Element]:
        """Every element by name, in service or not."""
        return {name: element for _, name, element in self._tabled()}

    def place(self, name: str) -> str:
        """The key of the element `name`, such as `lines.L1`."""
        return next(f"{table}.{name}" for table in _ELEMENT_TABLES if name in getattr(self, table))

    def in_mode(self, mode: str | None) -> Self:
        """The network as it stands in an operating mode; None is as it is described."""
        if mode is None:
            return self
        if mode not in self.modes:
            raise NetworkError(("modes", unknown("mode", mode, self.modes)))
        states = dict.fromkeys(self.modes[mode].open, False)
        states |= dict.fromkeys(self.modes[mode].close, True)
        tables = {table: dict(getattr(self, table)) for table in _ELEMENT_TABLES}
        for table, name, element in self._tabled():
            if name in states:
                switched = {"closed": states[name]} if isinstance(element, Switch) else {}
                change = {"in_service": states[name], **switched}
                tables[table][name] = element.model_copy(update=change)
        return self.model_copy(update=tables)

    def _tabled(self) -> Iterator[tuple[str, str, Element]]:
        for table in _ELEMENT_TABLES:
            for name, element in getattr(self, table).items():
                yield table, name, element

    @model_validator(mode="after")
    def _joined_up(self) -> Self:
        checks = (self._bad_elements(), self._bad_units(), self._bad_names(), self._bad_ratings())
        errors: list[InitErrorDetails] = []
        for key, message in (problem for check in checks for problem in check):
            context = {"error": ValueError(message)}
            errors.append(InitErrorDetails(type="value_error", loc=key, input=None, ctx=context))
            if len(errors) == _MOST_PROBLEMS:
                break
        if errors:
            raise ValidationError.from_exception_data("Network", errors)
        return self

    def _bad_elements(self) -> _Problems:
        table_of: dict[str, str] = {}
        for table, name, element in self._tabled():
            if table_of.setdefault(name, table) != table:
                yield (table, name), f"{table_of[name]} has this name too; rename one"
            terminals = element.terminals
            absent = {key: bus for key, bus in terminals.items() if bus not in self.buses}
            for key, bus in absent.items():
                yield (table, name, key), unknown("bus", bus, self.buses)
            if len(set(terminals.values())) < len(terminals):
                yield (table, name), "two of its ends are on one bus; check their names"
            elif not absent:
                yield from (((table, name), text) for text in self._bad_voltages(element))
                if isinstance(element, Feed) and element.minimum:
                    kv = self.buses[element.bus].voltage_kv
                    if abs(element.minimum.ohm(kv)) < 0.999 * abs(element.ohm(kv)):
                        yield (table, name, "minimum"), "it is above the maximum; swap the two"

    def _bad_voltages(self, element: Element) -> Iterator[str]:
        if isinstance(element, Series):
            ends = self.buses[element.from_bus].voltage_kv, self.buses[element.to_bus].voltage_kv
            if ends[0] != ends[1]:
                yield f"it joins {ends[0]:g} kV to {ends[1]:g} kV; only a transformer can"
            return
        rated: list[tuple[str, float]] = []
        if isinstance(element, Transformer | ThreeWindingTransformer):
            rated = [(side.bus, side.kv) for side in element.windings if side.bus is not None]
        elif isinstance(element, Generator | Motor):
            rated = [(element.bus, element.voltage_kv)]
        for bus, kv in rated:
            bus_kv = self.buses[bus].voltage_kv
            if max(kv / bus_kv, bus_kv / kv) > _VOLTAGE_RATIO_LIMIT:
                yield f"it is rated {kv:g} kV on bus {bus} of {bus_kv:g} kV; check the bus and unit"

    def _bad_units(self) -> _Problems:
        taken: set[str] = set()
        for name, generator in self.generators.items():
            key, unit = ("generators", name, "unit_transformer"), generator.unit_transformer
            if unit is None:
                continue
            if unit not in self.transformers:
                yield key, unknown("two-winding transformer", unit, self.transformers)
            elif unit in taken:
                yield key, f"{unit} serves another generator too; leave this key out of both"
            elif self.transformers[unit].uk_pct >= 100:
                yield key, f"{unit} has a uk_pct of 100 or more, which no unit has; check it"
            taken.add(unit)

    def _bad_names(self) -> _Problems:
        elements = self.elements
        for name, mode in self.modes.items():
            for key, members in (("open", mode.open), ("close", mode.close)):
                for member in members:
                    if member not in elements:
                        yield ("modes", name, key), unknown("element", member, elements)
            for member in sorted(set(mode.open) & set(mode.close)):
                yield ("modes", name), f"{member} is both opened and closed; keep one"
        for name, point in self.points.items():
            if point.element not in elements:
                yield ("points", name, "element"), unknown("element", point.element, elements)
            elif point.bus not in (ends := elements[point.element].terminals.values()):
                message = f"{point.element} does not end there; choose {' or '.join(ends)}"
                yield ("points", name, "bus"), message

    def _bad_ratings(self) -> _Problems:
        tables: dict[str, Mapping[str, Breaker | Fuse]]
        tables = {"breakers": self.breakers, "fuses": self.fuses}
        for table, devices in tables.items():
            for name, device in devices.items():
                if device.bus not in self.buses:
                    yield (table, name, "bus"), unknown("bus", device.bus, self.buses)
                elif isinstance(device, Breaker):
                    high = self.buses[device.bus].voltage_kv > LOW_VOLTAGE_KV
                    key = (
                        "contact_parting_ms" if device.standard == "iec" else "interrupting_cycles"
                    )
                    if high and getattr(device, key) is None:
                        yield (table, name, key), "missing; a breaker above 1 kV needs it"
                    yield from _unused_ratings(name, device, high=high)


def _unused_ratings(name: str, breaker: Breaker, *, high: bool) -> _Problems:
    """A rating that was stated but never checked would seem to have passed."""
    others = set().union(*_BREAKER_KEYS.values()) - _BREAKER_KEYS[breaker.standard, high]
    kind = f"an {breaker.standard.upper()} breaker {'above' if high else 'up to'} 1 kV"
    for key in breaker.model_dump(include=others, exclude_defaults=True):
        yield ("breakers", name, key), f"{kind} is not checked by it; leave it out"
