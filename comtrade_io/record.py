"""The one type that every waveform file becomes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from comtrade_io.errors import ChannelError, RecordError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Side = Literal["P", "S"]

_MOST_LISTED = 12


class Damage(str):
    """A warning that the file has lost or changed samples since they were recorded."""


@dataclass(frozen=True, eq=False)
class AnalogChannel:
    """One measured quantity. `values` are as stored (a·raw + b), with NaN where one is missing.

    `side` says whether they are primary or secondary, and is None when the file does not say.
    The channel was sampled `skew_us` after the record's sample times.
    """

    name: str
    unit: str
    values: Floats
    phase: str = ""
    primary: float = 1.0
    secondary: float = 1.0
    side: Side | None = None
    skew_us: float = 0.0
    circuit: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values, dtype=np.float64))

    @property
    def ratio(self) -> float:
        """The instrument transformer's ratio, as the file states it."""
        if not (self.primary > 0 and self.secondary > 0):
            raise ChannelError(
                f"channel '{self.name}' has the ratio {self.primary:g}:{self.secondary:g}, "
                "which cannot be applied; state the right one"
            )
        return self.primary / self.secondary

    def primary_values(self) -> Floats:
        """The values on the primary side, in `unit`; as stored when `side` is None."""
        return self.values * self.ratio if self.side == "S" else self.values

    def secondary_values(self) -> Floats:
        """The values on the secondary side, in `unit`; as stored when `side` is None."""
        return self.values / self.ratio if self.side == "P" else self.values


@dataclass(frozen=True, eq=False)
class StatusChannel:
    """One binary signal. `normal` is its state while the plant is in service."""

    name: str
    values: Flags
    normal: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values, dtype=np.bool_))


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """Channels on one time axis. `times_s` rises from 0 at the first sample.

    `start_ns` (the first sample) and `trigger_ns` count from 1970 on the recorder's clock: in UTC
    when `utc_offset_s` is known, else as the clock read. They are None without a usable date.
    `frequency_hz` is the stated line frequency, or 0. `time_quality` and `leap_second` are the
    codes of COMTRADE 2013. `filter_window_s` is the length of the relay's own filter when the
    values are its output, and not samples of the waveform.
    """

    times_s: Floats
    analog: tuple[AnalogChannel, ...] = ()
    status: tuple[StatusChannel, ...] = ()
    station: str = ""
    device: str = ""
    frequency_hz: float = 0.0
    start_ns: int | None = None
    trigger_ns: int | None = None
    utc_offset_s: int | None = None
    time_quality: int | None = None
    leap_second: int | None = None
    filter_window_s: float = 0.0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "times_s", np.asarray(self.times_s, dtype=np.float64))
        times = self.times_s
        if times.ndim != 1 or not times.size or times[0] != 0 or not (times[1:] > times[:-1]).all():
            raise RecordError("times_s must start at 0 and rise from each sample to the next")
        channels: tuple[AnalogChannel | StatusChannel, ...] = (*self.analog, *self.status)
        for channel in channels:
            if channel.values.shape != times.shape:
                raise RecordError(
                    f"channel '{channel.name}' has {channel.values.size} values "
                    f"for {times.size} sample times"
                )

    @property
    def samples(self) -> int:
        return self.times_s.size

    @property
    def duration_ms(self) -> float:
        return float(self.times_s[-1]) * 1e3

    @property
    def damage(self) -> tuple[str, ...]:
        """Those of the `warnings` that a sound copy of the file would not have."""
        return tuple(text for text in self.warnings if isinstance(text, Damage))

    @property
    def clock_error_s(self) -> float | None:
        """The most that the recorder says its clock is off: inf if failed, None if unstated."""
        if self.time_quality is None:
            return None
        if self.time_quality == 0:
            return 0.0
        return 10.0 ** (self.time_quality - 10) if self.time_quality <= 0xB else float("inf")

    def analog_channel(self, name: str) -> AnalogChannel:
        """The channel of that name. `NAME#2` is the second of that name, `#2` the second of all."""
        return _find(self.analog, name, "analog")

    def status_channel(self, name: str) -> StatusChannel:
        """As `analog_channel`, among the status channels."""
        return _find(self.status, name, "status")

    def name_of(self, channel: AnalogChannel | StatusChannel) -> str:
        """The name that finds `channel` again, even if another shares it."""
        kind = self.analog if isinstance(channel, AnalogChannel) else self.status
        if not channel.name:
            return f"#{kind.index(channel) + 1}"
        namesakes = [other for other in kind if other.name == channel.name]
        if len(namesakes) == 1:
            return channel.name
        return f"{channel.name}#{namesakes.index(channel) + 1}"


_Channel = TypeVar("_Channel", AnalogChannel, StatusChannel)


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())


def _named(channels: Sequence[_Channel], name: str) -> list[_Channel]:
    exact = [channel for channel in channels if channel.name == name]
    return exact or [channel for channel in channels if _fold(channel.name) == _fold(name)]


def _find(channels: Sequence[_Channel], name: str, kind: str) -> _Channel:
    found = _named(channels, name)
    if len(found) == 1:
        return found[0]
    if found:
        raise ChannelError(
            f"{len(found)} {kind} channels are named '{name}'; "
            f"say which, from '{name}#1' to '{name}#{len(found)}'"
        )
    if numbered := re.fullmatch(r"(.*)#(\d{1,6})", name):
        among = _named(channels, numbered[1]) if numbered[1] else channels
        if 1 <= int(numbered[2]) <= len(among):
            return among[int(numbered[2]) - 1]
    names = {_fold(channel.name): channel.name for channel in channels}
    nearest = get_close_matches(_fold(name), names, n=1) or [n for n in names if _fold(name) in n]
    if nearest:
        remedy = f"did you mean '{names[nearest[0]]}'?"
    elif names:
        more = ", …" if len(names) > _MOST_LISTED else ""
        remedy = f"choose from {', '.join(list(names.values())[:_MOST_LISTED])}{more}"
    else:
        remedy = "the record has none"
    raise ChannelError(f"no {kind} channel is named '{name}'; {remedy}")
