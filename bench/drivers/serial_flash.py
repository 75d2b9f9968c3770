"""The `serial_flash` driver: a flash fired by a modem line of a serial port."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Timer
from typing import Annotated, Literal

import serial
from pydantic import Field
from serial.tools.list_ports import comports

from bench.config.plan import MAX_FAULT_MS
from bench.drivers.links import Text, cause_of
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError
from bench.inputs.toml import Table
from bench.shots import Shot


class FlashOptions(Table):
    """Without `hold_ms`, the line stays on for as long as the shot's fault may last."""

    serial_port: Text
    line: Literal["rts", "dtr"] = "rts"
    hold_ms: Annotated[float, Field(strict=True, gt=0, le=MAX_FAULT_MS)] | None = None


class _Unopened:
    """A mere check leaves the port shut: opening it can fire the flash."""

    def __init__(self, port: str) -> None:
        self._port = port

    def identify(self) -> str:
        if sys.platform == "win32":
            exists = self._port.upper() in (found.device.upper() for found in comports())
        else:
            exists = Path(self._port).is_char_device()
        if not exists:
            known = ", ".join(found.device for found in comports()) or "none"
            raise BenchError(f"there is no serial port {self._port}; this host has {known}")
        return f"{self._port}, which only a run opens"


class _Flash:
    def __init__(self, options: FlashOptions, longest_ms: float) -> None:
        self._options, self._longest_ms = options, longest_ms
        self._release: Timer | None = None
        self._stuck: BenchError | None = None
        self._port = serial.Serial(exclusive=True)
        # Cleared beforehand, so that opening raises them only if the adapter does so itself.
        self._port.rts = self._port.dtr = False
        self._port.port = options.serial_port
        try:
            self._port.open()
            self._port.rts = self._port.dtr = False
        except OSError as error:
            self._port.close()
            raise BenchError(
                f"cannot use the modem lines of {options.serial_port} ({cause_of(error)}); check "
                "the name and your permission, and that no other program has the port"
            ) from error

    def identify(self) -> str:
        return f"{self._options.line.upper()} of {self._options.serial_port}"

    def watch(self, shot: Shot) -> None:
        """Finds a lost adapter before the current flows, and not after."""
        self._end_flash()

    def fire(self, shot: Shot) -> None:
        hold_ms = self._options.hold_ms or shot.max_fault_ms or self._longest_ms
        self._set(True)
        self._release = Timer(hold_ms / 1000, self._release_on_time)
        self._release.daemon = True
        self._release.start()

    def collect(self, shot: Shot, stem: Path) -> None:
        """A flash leaves no evidence, and does not outlast its shot."""
        self._end_flash()

    def close(self) -> None:
        with closing(self._port):
            self._end_flash()

    def _end_flash(self) -> None:
        if self._release:
            self._release.cancel()
            self._release.join()
        self._set(False)
        stuck, self._stuck = self._stuck, None
        if stuck:
            raise stuck

    def _release_on_time(self) -> None:
        try:
            self._set(False)
        except BenchError as error:
            self._stuck = error

    def _set(self, on: bool) -> None:
        try:
            setattr(self._port, self._options.line, on)
        except OSError as error:
            raise BenchError(
                f"lost {self.identify()} ({cause_of(error)}); see that the flash is off, "
                "and plug the adapter in again"
            ) from error


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[_Flash | _Unopened]:
    options = FlashOptions.model_validate(setup.lab.devices[name].options)
    if setup.run_folder is None:
        yield _Unopened(options.serial_port)
        return
    setup.operator.confirm(
        f"The flash is covered or unpowered: opening {options.serial_port} can fire it. "
        "Keep it so until you are asked to aim it."
    )
    with closing(_Flash(options, setup.lab.plan.max_fault_ms)) as flash:
        yield flash


DRIVERS = {
    "flash": Driver(
        FlashOptions,
        _open,
        energises=True,
        notice="The serial_flash driver has met no hardware, only a stand-in for the port. "
        "The instant at which it fires is not a measurement.",
    )
}
