"""The witnesses: `[devices]`, and the `[signals]` that they see."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bench.config.names import DeviceName, NotNegative, Number, Positive
from bench.inputs.toml import Table

Role = Literal["relay", "lan", "test_set", "flash", "quencher"]

FILES_DRIVER = "files"
KEYS_OF_ROLE: dict[Role, tuple[str, ...]] = {
    "relay": (
        "currents",
        "pickup",
        "filter_delay_ms",
        "encoding",
        "scl",
        "sv_id",
        "sv_rate_hz",
        "sv_currents",
    ),
    "lan": ("scl", "resolution_ms"),
    "test_set": ("table", "resolution_ms", "encoding"),
    "flash": (),
    "quencher": (),
}


class TimesTable(Table):
    """How a test set's CSV holds its times, which count from the fault's inception.

    Without `name_column`, a signal's `channel` is the heading of a column. With it, each row is
    one time: `channel` is looked up in `name_column`, and the time is in `time_column`.
    """

    unit: Literal["s", "ms"]
    shot_column: str | None = None
    name_column: str | None = None
    time_column: str | None = None

    @model_validator(mode="after")
    def _rows_have_name_and_time(self) -> Self:
        if (self.name_column is None) != (self.time_column is None):
            raise ValueError("give both name_column and time_column, or neither")
        return self


class Device(Table):
    """All that analysis needs is here; `options` belongs to the driver alone.

    `sntp` is the `host` or `host:port` at which the device's clock can be read.
    """

    role: Role
    driver: str
    options: dict[str, Any] = {}
    identity: str = ""
    sntp: str | None = None
    clock_error_ms: NotNegative | None = None
    drift_ppm: NotNegative = 50
    utc_offset_h: Annotated[Number, Field(ge=-14, le=14)] = 0
    currents: tuple[str, ...] | None = None
    pickup: Positive | None = None
    filter_delay_ms: NotNegative = 0
    encoding: str | None = None
    sv_id: str | None = None
    sv_rate_hz: Positive | None = None
    sv_currents: Annotated[int, Field(ge=0)] | None = None
    scl: str | None = None
    resolution_ms: Positive = 0.1
    table: TimesTable | None = None

    @model_validator(mode="after")
    def _keys_suit_the_role(self) -> Self:
        special = {key for keys in KEYS_OF_ROLE.values() for key in keys}
        if stray := self.model_fields_set & special - set(KEYS_OF_ROLE[self.role]):
            raise ValueError(f"a {self.role} has no {', '.join(sorted(stray))}; remove it")
        return self


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


class Sighting(Table):
    """One place where a signal is seen: a status channel, a contact or a GOOSE member.

    With `above`, the channel is an analog one, such as a light level.
    """

    device: DeviceName
    channel: Annotated[str, BeforeValidator(_as_text)] | None = None
    gocb_ref: str | None = None
    src: str | None = None
    member: Any = None
    asserted: Any = None
    above: Number | None = None
    inverted: bool = False
    lag_ms: tuple[Number, Number] = (0, 0)

    @model_validator(mode="after")
    def _names_one_place(self) -> Self:
        given = tuple(value is not None for value in (self.channel, self.gocb_ref, self.member))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either channel, or both gocb_ref and member")
        if self.member is not None and type(self.member) not in (int, str):
            raise ValueError("member is a position, counted from 0, or an SCL name in quotes")
        if self.asserted is not None and (self.channel or type(self.asserted) not in (int, str)):
            raise ValueError("asserted is the value of a GOOSE member, such as 'on' or 2")
        if self.lag_ms[0] > self.lag_ms[1]:
            raise ValueError("lag_ms is [least, most]; swap the two")
        return self


Signal = Annotated[
    tuple[Sighting, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
    Field(min_length=1),
]
