"""The `options` of a SEL relay."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench.drivers.collecting import CollectorOptions
from bench.drivers.links import Host, Port, Seconds, Text

DateOrder = Literal["MDY", "YMD", "DMY"]


class SelOptions(CollectorOptions):
    """`timeout_s` is the longest silence. `ser_states` adds the relay's aliases for a state."""

    serial_port: Text | None = None
    baud: Annotated[int, Field(strict=True, ge=300, le=115_200)] = 9600
    host: Host | None = None
    port: Port = 23
    password_env: str | None = None
    timeout_s: Seconds = 10
    evidence: Literal["event", "ser"] = "event"
    raw: bool = True
    date_order: DateOrder = "MDY"
    ser_states: dict[Text, bool] = {}

    @property
    def address(self) -> str:
        return self.serial_port or f"{self.host} port {self.port}"

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if (self.serial_port is None) == (self.host is None):
            raise ValueError("give either serial_port, or host for Telnet")
        if self.evidence == "ser" and not self.match_by_time:
            raise ValueError("the SER is matched to a shot by time; remove match_by_time")
        return self
