"""The whole config."""

from dataclasses import fields
from functools import cached_property
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from arcflash import Location, shortcircuit
from bench.config.arc import Commissioning, Quencher, Sensor, Zone
from bench.config.devices import Device, Signal
from bench.config.names import (
    CLEARED,
    DEFAULT_SCHEME,
    FALLS,
    INCEPTION,
    INPUTS,
    MAINTENANCE,
    OUTPUTS,
    REMOTE_CURRENT,
    outputs_of,
)
from bench.config.plan import Case, Interval, Limit, Plan, Recorded
from bench.config.protection import Link, Relay, Scheme, Settings
from bench.config.switchgear import Breaker, Bus
from bench.inputs.toml import Table
from bench.waveforms.network import network_plant
from bench.waveforms.plant import Fault, FaultedPlant, FaultType, Plant
from bench.waveforms.radial import StatedBus, radial_plant

CONFIG_FORMAT = 1


def _readable_format(number: int) -> int:
    if number != CONFIG_FORMAT:
        raise ValueError(f"this release reads format {CONFIG_FORMAT}; upgrade relaybench")
    return number


def _free_name(name: str) -> str:
    if name in (INCEPTION, CLEARED) or name.endswith((FALLS, f".{CLEARED}")):
        raise ValueError(f"'{name}' is the name of a built-in event; choose another")
    return name


class Lab(Table):
    format: Annotated[int, AfterValidator(_readable_format)] = CONFIG_FORMAT
    name: str = "Unnamed lab"
    frequency_hz: Literal[50, 60]
    network: shortcircuit.Network | None = None
    network_file: str | None = None
    mode: str | None = None
    short_circuit: Literal["iec60909", "ansi", "comprehensive"] = "iec60909"
    buses: dict[str, Bus] = {}
    breakers: dict[str, Breaker] = {}
    relays: dict[str, Relay] = {}
    links: tuple[Link, ...] = ()
    schemes: dict[str, Scheme] = Field(default_factory=lambda: {DEFAULT_SCHEME: Scheme()})
    signals: dict[Annotated[str, AfterValidator(_free_name)], Signal] = {}
    intervals: dict[str, Interval] = {}
    zones: dict[str, Zone] = {}
    sensors: dict[str, Sensor] = {}
    quenchers: dict[str, Quencher] = {}
    commissioning: Commissioning | None = None
    limits: tuple[Limit, ...] = ()
    plan: Plan = Plan()
    cases: dict[str, Case] = {}
    recorded: tuple[Recorded, ...] = ()
    devices: dict[str, Device] = {}

    @property
    def plays_shots(self) -> bool:
        return bool(self.cases or self.commissioning) and not self.recorded

    @property
    def headline_interval(self) -> str | None:
        """The interval that goes into the energy, or else the last one named."""
        used = [bus.duration.interval for bus in self.buses.values() if bus.has_equipment]
        return next((n for n in (*used, *reversed(self.intervals)) if n in self.intervals), None)

    def scheme_and_case(self, shot: Recorded) -> tuple[str, str | None]:
        """A recorded shot need not name what the lab has only one of."""
        return shot.scheme or next(iter(self.schemes)), shot.case or next(iter(self.cases), None)

    def has_shots(self, scheme: str, case: str) -> bool:
        if self.recorded:
            return (scheme, case) in map(self.scheme_and_case, self.recorded)
        return scheme in (self.cases[case].schemes or self.schemes)

    def settings(self, scheme: str, relay: str) -> Settings:
        """A relay's settings under a scheme."""
        return self.relays[relay].changed_by(self.schemes[scheme].settings.get(relay, {}))

    def links_of(self, scheme: str) -> tuple[Link, ...]:
        """The links that every scheme has, and this one's own."""
        return (*self.links, *self.schemes[scheme].links)

    def trip_signal(self, breaker: str) -> str | None:
        """What shows that a breaker is told to open: its own signal, or else its relay's."""
        of_relays = (relay.signals.trip for relay in self.relays.values() if relay.trips == breaker)
        return self.breakers[breaker].tripped or next(filter(None, of_relays), None)

    def sensors_of(self, relay: str) -> list[str]:
        return [name for name, sensor in self.sensors.items() if sensor.relay == relay]

    def lit_by(self, case: Case) -> tuple[str, ...]:
        seeing = (name for name, sensor in self.sensors.items() if case.zone in sensor.zones)
        return tuple(dict.fromkeys((*case.light, *seeing)))

    def tripped_by(self, sensor: str) -> list[str]:
        """A fibre loop cannot tell which of its zones is lit, so it trips for them all."""
        zones = (self.zones[zone] for zone in self.sensors[sensor].zones)
        return list(dict.fromkeys(breaker for zone in zones for breaker in zone.trips))

    def fired_by(self, sensor: str) -> list[str]:
        zones = set(self.sensors[sensor].zones)
        return [name for name, one in self.quenchers.items() if zones.intersection(one.zones)]

    def outputs(self, relay: str) -> list[str]:
        table, sensors = self.relays[relay], self.sensors_of(relay)
        others = {q: None for s in sensors for q in self.tripped_by(s) if q != table.trips}
        quenchers = {quencher: None for s in sensors for quencher in self.fired_by(s)}
        arc_outputs = outputs_of(sensors, others, quenchers) if table.arc else []
        return [*OUTPUTS, *arc_outputs, *([MAINTENANCE] if table.maintenance else [])]

    def inputs(self, relay: str) -> list[str]:
        return [*INPUTS, *([REMOTE_CURRENT] if self.relays[relay].arc else [])]

    def location(self, bus: str) -> Location:
        """A bus as the arc-flash methods see it."""
        return self.buses[bus].location(voc_kv=self.voltage_kv(bus), ibf_ka=self.bolted_ka(bus))

    def voltage_kv(self, bus: str) -> float:
        return self.buses[bus].voltage_kv or self.network_in_mode.buses[bus].voltage_kv

    def bolted_ka(self, bus: str) -> float:
        """The three-phase current that the bus states, or else that the network gives it."""
        return self.buses[bus].bolted_ka or self._calculated_ka[bus]

    @cached_property
    def network_in_mode(self) -> shortcircuit.Network:
        if self.network is None:
            raise KeyError("network")
        return self.network.in_mode(self.mode)

    @cached_property
    def _calculated_ka(self) -> dict[str, float]:
        cases = {case.bus for case in self.cases.values()} | {z.bus for z in self.zones.values()}
        wanted = [name for name, bus in self.buses.items() if bus.has_equipment or name in cases]
        study = getattr(shortcircuit, self.short_circuit)(self.network_in_mode, buses=wanted)
        return {name: bus.ikss_ka for name, bus in study.buses.items()}

    def plant(self) -> Plant:
        """The circuit that the shots are played on."""
        if self.network:
            points = [breaker.point for breaker in self.breakers.values()]
            points += [point for relay in self.relays.values() for point in relay.points]
            return network_plant(self.network_in_mode, dict.fromkeys(points))
        keys = {field.name for field in fields(StatedBus)}
        stated = {
            name: StatedBus(**bus.model_dump(include=keys)) for name, bus in self.buses.items()
        }
        return radial_plant(stated, self.frequency_hz)

    def bolted_fault(self, plant: Plant, bus: str, kind: FaultType) -> Fault:
        """With the sources set so that three phases would draw the current that the energy uses."""
        drawn_ka = FaultedPlant(plant, Fault(bus, FaultType.THREE_PHASE)).rms_ka
        return Fault(bus, kind, voltage_factor=self.bolted_ka(bus) / drawn_ka)

    def named_files(self) -> dict[str, str]:
        """By key, the files that analysis needs besides the evidence of each shot."""
        files = {f"devices.{name}.scl": one.scl for name, one in self.devices.items() if one.scl}
        return files | ({"network_file": self.network_file} if self.network_file else {})
