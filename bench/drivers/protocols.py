"""What a driver can do, and how it is described. A run asks for capabilities, never vendors."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from bench.config import Lab
from bench.errors import Problem
from bench.inputs.toml import Table
from bench.operator import Operator
from bench.runfolder import ClockReading
from bench.shots import Shot
from bench.stimuli import Stimuli


@runtime_checkable
class Player(Protocol):
    def play(self, shot: Shot, stem: Path, cue: Callable[[], None]) -> str | None:
        """Play the shot to its end, and save what was played as `stem` with some suffix.

        Call `cue`, which returns at once, as the fault begins. Return the breaker that the test set
        stood in for by stopping the current after its declared time, if it did. Raise
        `SpoiltShotError` to have the shot repeated; any other error ends the run.
        """


@runtime_checkable
class Flash(Protocol):
    def fire(self, shot: Shot) -> None:
        """Start the flash, and return at once."""


@runtime_checkable
class Identified(Protocol):
    def identify(self) -> str:
        """Try the device without energising it, and say what answered; else raise `BenchError`."""


@runtime_checkable
class Witness(Protocol):
    """A relay gives a record, a LAN a capture, and a test set its contact times."""

    def watch(self, shot: Shot) -> None:
        """Get ready; the shot is played next."""

    def collect(self, shot: Shot, stem: Path) -> Path | None:
        """Save the evidence as `stem` with some suffix; return its main file, if there is any.

        A `BenchError` makes this shot an error, and the run goes on.
        """


@runtime_checkable
class Clocked(Protocol):
    def read_clock(self) -> ClockReading | None:
        """The device's clock against the host's; None if it does not answer."""


@dataclass(frozen=True)
class Setup:
    """What the drivers of one run are opened with.

    File names in the config count from `config_folder`. `run_folder` is None in a mere check.
    Drivers that work together keep their common state in `shared`.
    """

    lab: Lab
    config_folder: Path
    run_folder: Path | None
    seed: int
    shots: list[Shot]
    stimuli: Stimuli
    operator: Operator
    shared: dict[type, Any] = field(default_factory=dict)


def _no_problems(lab: Lab, name: str) -> Iterator[Problem]:
    yield from ()


@dataclass(frozen=True)
class Driver:
    """A driver for one role.

    `open` takes the setup and the device's name; leaving its context de-energises the device.
    `check` finds what is wrong with the config once `options` has accepted the device's own.
    `notice` goes on the report, such as that the driver has met no hardware. A run with a
    driver that `energises`, or sends anything to protection, must be armed.
    """

    options: type[Table]
    open: Callable[[Setup, str], AbstractContextManager[object]]
    check: Callable[[Lab, str], Iterator[Problem]] = _no_problems
    simulated: bool = False
    energises: bool = False
    notice: str = ""
