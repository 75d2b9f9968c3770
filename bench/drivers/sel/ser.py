"""The sequential events recorder as a witness: each element becomes a status channel."""

import time
from pathlib import Path

import numpy as np

from bench.atomic import write_atomically
from bench.drivers.collecting import again_if_cut_off
from bench.drivers.protocols import Setup
from bench.drivers.sel.options import SelOptions
from bench.drivers.sel.reports import Row, identity, rows
from bench.drivers.sel.terminal import Terminal
from bench.drivers.window import ShotClock, Window
from bench.errors import BenchError
from bench.shots import Shot
from comtrade_io import Record, StatusChannel, write_comtrade

_STATES = {"Asserted": True, "Deasserted": False, "PICKUP": True, "DROPOUT": False}
# Reading every row takes over a minute at 9600 bit/s, so more are asked for only if needed.
_ROW_COUNTS = (16, 128, 1024)
_TICK_NS = 1_000_000
_LONGEST_S = 7200

Changes = dict[str, list[tuple[int, bool]]]


class Ser:
    """An element that the SER has never shown gets no channel: it may not be recorded at all."""

    def __init__(self, setup: Setup, name: str, options: SelOptions, terminal: Terminal) -> None:
        self._name, self._options, self._terminal = name, options, terminal
        self._device, self._frequency_hz = setup.lab.devices[name], setup.lab.frequency_hz
        self._clock = ShotClock(name, self._device)
        self._words = {_plain(word): on for word, on in (_STATES | options.ser_states).items()}
        sightings = (one for signal in setup.lab.signals.values() for one in signal)
        self._wanted = {_plain(one.channel or "") for one in sightings if one.device == name}
        self._states: dict[str, bool] = {}
        self._newest: Row | None = None

    def identify(self) -> str:
        found = again_if_cut_off(identity, self._terminal)
        self._catch_up()
        unseen = ", ".join(sorted(self._wanted - self._states.keys()))
        return f"SER of {found} at {self._terminal.address}" + (
            f", with no row yet for {unseen}" if unseen else ""
        )

    def watch(self, shot: Shot) -> None:
        self._clock.begin()
        try:
            self._catch_up()
        except BenchError as error:
            raise BenchError(f"{self._name}: {error}") from error

    def collect(self, shot: Shot, stem: Path) -> Path:
        time.sleep(self._options.settle_s)
        covered = self._clock.end()
        new, joined = self._new_rows()
        if not joined:
            raise BenchError("the SER overflowed, or was cleared, during the shot; record less")
        # The SER has no checksum, and one wrong digit is a plausible wrong time.
        if self._new_rows()[0][: len(new)] != new:
            raise BenchError("two readings of the SER differ; check the cable and options.baud")
        write_atomically(stem.with_suffix(".txt"), "".join(f"{'  '.join(r)}\n" for r in new))
        # Rows may have been added while we read, and those are on time too.
        record = self._record(self._changes(new, self._clock.end()), covered)
        return write_comtrade(record, stem.with_suffix(".cfg"), revision=1999)[0]

    def _catch_up(self) -> None:
        new, joined = self._new_rows()
        if not joined:
            self._states.clear()
        self._states.update(filter(None, map(self._change, new)))
        if new or not joined:
            self._newest = new[-1] if new else None

    def _new_rows(self) -> tuple[list[Row], bool]:
        """The rows since the newest known, oldest first, and whether none can be missing."""
        for count in _ROW_COUNTS:
            numbered = again_if_cut_off(rows, self._terminal, "SER", count)
            found = [numbered[number] for number in sorted(numbered, reverse=True)]
            if self._newest in found:
                return found[len(found) - found[::-1].index(self._newest) :], True
            if len(found) < count:
                return found, self._newest is None
        return found, False

    def _change(self, row: Row) -> tuple[str, bool] | None:
        """Names and states can both have spaces, so a row is split at the state that ends it."""
        text = _plain(row.text)
        for word in sorted(self._words, key=len, reverse=True):
            if text.endswith(f" {word}"):
                return text.removesuffix(f" {word}"), self._words[word]
        for element in self._wanted:
            if text.startswith(f"{element} "):
                state = text.removeprefix(f"{element} ")
                raise BenchError(
                    f"the SER gives {element} the state '{state}'; say what that means, "
                    f'as in options.ser_states = {{ "{state}" = true }}'
                )
        return None

    def _changes(self, new: list[Row], window: Window) -> Changes:
        changes: Changes = {element: [] for element in self._states}
        for row in new:
            stamp_ns = row.stamp_ns(self._options.date_order)
            if miss := window.miss(stamp_ns - self._zone_ns):
                raise BenchError(
                    f"the SER's row '{' '.join(row)}' is stamped {miss}; set the relay's clock, "
                    "options.date_order, or this device's utc_offset_h, sntp or clock_error_ms"
                )
            if change := self._change(row):
                changes.setdefault(change[0], []).append((stamp_ns, change[1]))
        return changes

    def _record(self, changes: Changes, window: Window) -> Record:
        if not changes:
            raise BenchError("the SER shows no element; name them in the relay's SER1 to SER4")
        stamps_ns = [stamp_ns for some in changes.values() for stamp_ns, _ in some]
        ends_ns = [window.start_ns + self._zone_ns, window.end_ns + self._zone_ns, *stamps_ns]
        # Samples lie half way between the stamps' milliseconds, so an edge is its stamp ± 0.5 ms.
        start_ns = min(ends_ns) // _TICK_NS * _TICK_NS - _TICK_NS // 2
        if max(ends_ns) - start_ns > _LONGEST_S * 10**9:
            raise BenchError(f"the shot took over {_LONGEST_S} s; play it again")
        times_ns = np.arange(start_ns, max(ends_ns) + 2 * _TICK_NS, _TICK_NS)
        channels = []
        for element, some in changes.items():
            initial = not some[0][1] if some else self._states[element]
            values = np.full(times_ns.size, initial)
            for stamp_ns, state in some:
                values[np.searchsorted(times_ns, stamp_ns) :] = state
            channels.append(StatusChannel(element, values))
        return Record(
            station="SER",
            device=self._name,
            frequency_hz=self._frequency_hz,
            start_ns=start_ns,
            trigger_ns=min(stamps_ns, default=start_ns),
            times_s=(times_ns - start_ns) / 1e9,
            status=tuple(channels),
        )

    @property
    def _zone_ns(self) -> int:
        return round(self._device.utc_offset_h * 3600e9)


def _plain(text: str) -> str:
    return " ".join(text.upper().split())
