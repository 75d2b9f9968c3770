"""The whole config."""

from dataclasses import fields
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from arcflash import Location
from bench.config.devices import Device, Signal
from bench.config.names import CLEARED, DEFAULT_SCHEME, FALLS, INCEPTION
from bench.config.plan import Case, Interval, Limit, Plan, Recorded
from bench.config.protection import Relay, Scheme, Settings
from bench.config.switchgear import Breaker, Bus
from bench.inputs.toml import Table
from bench.waveforms.plant import Plant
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
    buses: dict[str, Bus] = {}
    breakers: dict[str, Breaker] = {}
    relays: dict[str, Relay] = {}
    schemes: dict[str, Scheme] = Field(default_factory=lambda: {DEFAULT_SCHEME: Scheme()})
    signals: dict[Annotated[str, AfterValidator(_free_name)], Signal] = {}
    intervals: dict[str, Interval] = {}
    limits: tuple[Limit, ...] = ()
    plan: Plan = Plan()
    cases: dict[str, Case] = {}
    recorded: tuple[Recorded, ...] = ()
    devices: dict[str, Device] = {}

    @property
    def plays_shots(self) -> bool:
        return bool(self.cases) and not self.recorded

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

    def location(self, bus: str) -> Location:
        """A bus as the arc-flash methods see it."""
        table = self.buses[bus]
        return table.location(voc_kv=table.voltage_kv, ibf_ka=table.bolted_ka)

    def plant(self) -> Plant:
        """The circuit that the shots are played on."""
        keys = {field.name for field in fields(StatedBus)}
        stated = {
            name: StatedBus(**bus.model_dump(include=keys)) for name, bus in self.buses.items()
        }
        return radial_plant(stated, self.frequency_hz)

    def named_files(self) -> dict[str, str]:
        """By key, the files that analysis needs besides the evidence of each shot."""
        return {f"devices.{name}.scl": one.scl for name, one in self.devices.items() if one.scl}
