"""The `operator` driver: a person plays each shot's file on any test set, or fires the flash."""

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench.atomic import write_atomically
from bench.config import Lab
from bench.drivers.playback import (
    Playback,
    PlaybackOptions,
    check_playback,
    clearing_breakers,
    longest_fault_ms,
)
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError, Problem
from bench.inputs.tables import as_csv_text
from bench.inputs.toml import Table
from bench.operator import Operator
from bench.runfolder import file_name
from bench.shots import Shot

PLAYBACK_FOLDER = "playback"
SHOT_SHEET = "shot_sheet.csv"

# A person needs about this long to answer a cue.
_REACTION_MS = 1000


class TestSetOptions(PlaybackOptions):
    """With `stops_on_trip`, the operator has the set stop a breaker's time after its trip."""

    stops_on_trip: bool = False


class _NoOptions(Table):
    pass


class _TestSet(Playback):
    def __init__(self, setup: Setup, options: TestSetOptions) -> None:
        super().__init__(setup, options)
        self._stops_on_trip, self._exported = options.stops_on_trip, False

    def play(self, shot: Shot, stem: Path, cue: Callable[[], None]) -> str | None:
        assert self._setup.run_folder is not None
        folder = self._setup.run_folder.absolute() / PLAYBACK_FOLDER
        if not self._exported:
            self._export(folder)
        self.write(shot, stem)
        breaker = self._breaker(shot)
        self._setup.operator.tell(
            f"Shot {shot.id}: {_about(shot)}.\n"
            f"Play {folder / file_name(shot.id)}.cfg once. {self._ending(breaker)}."
        )
        cue()
        self._setup.operator.confirm(f"Shot {shot.id} has been played so, and the outputs are off.")
        return breaker

    def _export(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        lab, rows = self._setup.lab, []
        for shot in self._setup.shots:
            file = self.write(shot, folder / file_name(shot.id))
            rows.append(
                {
                    "shot": shot.id,
                    "file": file.name,
                    "scheme": shot.scheme,
                    "case": shot.case,
                    "fault": shot.fault or "none",
                    "current_ka": shot.current_ka and round(shot.current_ka, 3),
                    "angle_deg": shot.angle_deg,
                    "inception_ms": lab.plan.prefault_ms,
                    "fault_ms": longest_fault_ms(lab, shot),
                    "flash": " and ".join(shot.light),
                    "ending": self._ending(self._breaker(shot)),
                }
            )
        text = io.StringIO()
        csv.writer(text).writerows([rows[0], *(map(_cell, row.values()) for row in rows)])
        # The mark tells a spreadsheet that this is UTF-8.
        write_atomically(folder / SHOT_SHEET, "\ufeff" + text.getvalue())
        self._setup.operator.tell(f"Every shot's file, and {SHOT_SHEET}, are in {folder}")
        self._exported = True

    def _breaker(self, shot: Shot) -> str | None:
        """The one that should clear the fault; the slowest, if the case does not say."""
        if not self._stops_on_trip:
            return None
        lab, able = self._setup.lab, clearing_breakers(self._setup, shot)
        expected = (lab.cases[shot.case].opens if shot.case in lab.cases else None) or ()
        return max(
            able,
            key=lambda name: (name in expected, lab.breakers[name].interrupting_ms),
            default=None,
        )

    def _ending(self, breaker: str | None) -> str:
        if breaker is None:
            return "Play it to its end: no trip may stop it"
        delay_ms = self._setup.lab.breakers[breaker].interrupting_ms
        return f"Have the set stop {delay_ms:g} ms after the trip of {breaker}, and on no other"


@dataclass(frozen=True)
class _Flash:
    operator: Operator
    ask_first: bool

    def watch(self, shot: Shot) -> None:
        if shot.light and self.ask_first:
            self.operator.confirm("You are ready to fire the flash when told, in a moment.")

    def fire(self, shot: Shot) -> None:
        when = "now" if self.ask_first else "as the file's fault begins"
        self.operator.tell(f"Fire the flash at {' and '.join(shot.light)} {when}.")

    def collect(self, shot: Shot, stem: Path) -> None:
        """A flash leaves no evidence."""


def _about(shot: Shot) -> str:
    if shot.fault is None:
        return f"scheme {shot.scheme}, load alone"
    current = f" of {shot.current_ka:.2f} kA" if shot.current_ka else ""
    return f"scheme {shot.scheme}, case {shot.case}, {shot.fault} fault{current}"


def _cell(value: object) -> object:
    return as_csv_text(value) if isinstance(value, str) else value


@contextmanager
def _open_test_set(setup: Setup, name: str) -> Iterator[_TestSet]:
    yield _TestSet(setup, TestSetOptions.model_validate(setup.lab.devices[name].options))


@contextmanager
def _open_flash(setup: Setup, name: str) -> Iterator[_Flash]:
    lab = setup.lab
    by_hand = any(d.role == "test_set" and d.driver == "operator" for d in lab.devices.values())
    for shot in setup.shots:
        if shot.light and longest_fault_ms(lab, shot) < _REACTION_MS:
            raise BenchError(
                f"shot {shot.id} is over in {longest_fault_ms(lab, shot):g} ms, too soon for a "
                f"flash fired by hand; hold it for {_REACTION_MS} ms or more, or use serial_flash"
            )
    yield _Flash(setup.operator, ask_first=not by_hand)


def _check_test_set(lab: Lab, name: str) -> Iterator[Problem]:
    yield from check_playback(lab, name)
    for other, device in lab.devices.items():
        if device.role == "flash" and device.driver != "operator":
            message = 'only the operator knows when the fault begins; use driver = "operator"'
            yield Problem(f"devices.{other}.driver", message)


DRIVERS = {
    "test_set": Driver(
        TestSetOptions,
        _open_test_set,
        _check_test_set,
        energises=True,
        notice="An operator played each shot from a file; the bench did not see it played. "
        "No test set's software has been tried with these files.",
    ),
    "flash": Driver(
        _NoOptions,
        _open_flash,
        energises=True,
        notice="An operator fired the flash. The instant of the cue is not a measurement.",
    ),
}
