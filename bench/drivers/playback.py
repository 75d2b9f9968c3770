"""What the test sets that play files have in common: the file, and a table of their times."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from bench.atomic import write_atomically
from bench.config import Lab
from bench.config.names import Positive
from bench.drivers.collecting import require_small
from bench.drivers.links import Seconds, Text, cause_of
from bench.drivers.protocols import Setup
from bench.errors import BenchError, Problem
from bench.inputs.paths import resolve
from bench.inputs.toml import Table
from bench.shots import Shot
from comtrade_io import Record, RecordError, check_peaks, write_comtrade

SHOT_MARK = "{shot}"


class PlaybackOptions(Table):
    """The limits are the peaks that one output can give, in secondary amperes and volts."""

    max_peak_a: Positive
    max_peak_v: Positive | None = None
    rate_hz: Annotated[float, Field(strict=True, ge=1000, le=10_000)] = 10_000
    times: Text | None = None
    wait_s: Seconds = 300
    settle_s: Seconds = 0.5


class Playback:
    """The files of a plan, and the witness of the times that the set exports, if it does."""

    def __init__(self, setup: Setup, options: PlaybackOptions) -> None:
        self._setup, self._options = setup, options
        self._before: tuple[int, int] | None = None
        for shot in distinct_waveforms(setup.shots):
            try:
                check_peaks(self._record(shot), max_a=options.max_peak_a, max_v=options.max_peak_v)
            except RecordError as error:
                raise BenchError(f"shot {shot.id} is beyond the test set: {error}") from error

    def write(self, shot: Shot, stem: Path) -> Path:
        """COMTRADE in the form that every test set's software reads."""
        path = stem.with_suffix(".cfg")
        return write_comtrade(self._record(shot), path, revision=1999, data_type="ASCII")[0]

    def watch(self, shot: Shot) -> None:
        self._before = _version(self._times(shot)) if self._options.times else None

    def collect(self, shot: Shot, stem: Path) -> Path | None:
        """Only a file saved since the shot began will do: an older one has another shot's times."""
        if not self._options.times:
            return None
        path, until_s = self._times(shot), time.monotonic() + self._options.wait_s
        now = _version(path)
        if now in (None, self._before):
            self._setup.operator.tell(f"Waiting for the times of shot {shot.id} in {path}")
        while True:
            late = time.monotonic() > until_s
            time.sleep(self._options.settle_s)
            earlier, now = now, _version(path)
            if now and now == earlier != self._before:
                return _copy(path, stem.with_suffix(path.suffix.lower()), size=now[0])
            if late:
                raise BenchError(
                    f"{path} was not saved within {self._options.wait_s:g} s of the shot; "
                    "export the test set's times there after each shot, or raise options.wait_s"
                )

    def _times(self, shot: Shot) -> Path:
        name = (self._options.times or "").replace(SHOT_MARK, shot.id)
        return resolve(self._setup.config_folder, name)

    def _record(self, shot: Shot) -> Record:
        """The fault lasts as long as it may, since a file cannot answer a trip."""
        plan, rate_hz = self._setup.lab.plan, self._options.rate_hz
        fault_ms = longest_fault_ms(self._setup.lab, shot)
        record = self._setup.stimuli.of(shot).record(rate_hz, (fault_ms + plan.postfault_ms) / 1e3)
        on = record.times_s < ((record.trigger_ns or 0) / 1e6 + fault_ms) / 1e3 - 0.5 / rate_hz
        analog = tuple(replace(channel, values=channel.values * on) for channel in record.analog)
        return replace(record, station="relaybench", device=f"shot {shot.id}", analog=analog)


def check_one_ct(lab: Lab, name: str) -> Iterator[Problem]:
    """Given one side alone, a differential would trip for any fault, and look quick."""
    for relay, table in lab.relays.items():
        if table.other_cts:
            message = f"this driver feeds one CT of a relay, and {relay} has other_cts; remove them"
            yield Problem(f"devices.{name}.driver", message)


def check_playback(lab: Lab, name: str) -> Iterator[Problem]:
    yield from check_one_ct(lab, name)
    device = lab.devices[name]
    watched = any(one.device == name for signal in lab.signals.values() for one in signal)
    has_times = "times" in device.options
    if (watched or device.table) and not has_times:
        message = "missing; name the file to which the test set's times are exported"
        yield Problem(f"devices.{name}.options.times", message)
    if (watched or has_times) and not device.table:
        message = 'missing; say how that file holds its times, as in table = { unit = "ms" }'
        yield Problem(f"devices.{name}.table", message)


def waveform_of(shot: Shot) -> tuple[object, ...]:
    """Shots with the same key differ only in what the relays are set to."""
    return shot.case, shot.bus, shot.fault, shot.current_ka, shot.angle_deg, shot.max_fault_ms


def distinct_waveforms(shots: list[Shot]) -> list[Shot]:
    first: dict[object, Shot] = {}
    for shot in shots:
        first.setdefault(waveform_of(shot), shot)
    return list(first.values())


def longest_fault_ms(lab: Lab, shot: Shot) -> float:
    return shot.max_fault_ms or lab.plan.max_fault_ms


def clearing_breakers(setup: Setup, shot: Shot) -> list[str]:
    """The breakers that work in this shot, and that would each end its fault alone."""
    lab, found = setup.lab, []
    failed = lab.cases[shot.case].failed_breakers if shot.case in lab.cases else ()
    for name, breaker in lab.breakers.items():
        if shot.fault and name not in failed:
            stimulus = setup.stimuli.of(shot)
            for pole in stimulus.poles(breaker.point):
                stimulus.open(pole, 1 / lab.frequency_hz)
            if not stimulus.is_fed:
                found.append(name)
    return found


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_size, status.st_mtime_ns) if status.st_size else None


def _copy(path: Path, copy: Path, size: int) -> Path:
    require_small(str(path), size)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise BenchError(f"{path}: {cause_of(error)}; close it in other programs") from error
    write_atomically(copy, content)
    return copy
