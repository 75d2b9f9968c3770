"""The `ethernet` driver: each shot's GOOSE, captured on one of this host's interfaces."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import Event
from typing import BinaryIO, cast

from bench.drivers.links import Seconds, Text
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError, SpoiltShotError
from bench.inputs.names import suggest
from bench.inputs.toml import Table
from bench.runfolder import ClockReading
from bench.shots import Shot
from goose import GooseError, live

_POLL_S = 0.02

# A gocbRef, and the address that it must come from, if any.
_Wanted = tuple[str, str | None]


class EthernetOptions(Table):
    """`wait_s` is how long a stream may stay silent; it must exceed the slowest heartbeat."""

    interface: Text
    sampled_values: bool = False
    wait_s: Seconds = 10


@contextmanager
def as_bench_errors() -> Iterator[None]:
    try:
        yield
    except GooseError as error:
        raise BenchError(str(error)) from error


def _scratch_file() -> BinaryIO:
    return cast(BinaryIO, tempfile.TemporaryFile())


class _Capture:
    """Runs in a thread, into a file with no name, since only `collect` learns where it belongs."""

    def __init__(self, options: EthernetOptions, stack: ExitStack) -> None:
        listener = stack.enter_context(
            live.open_listener(options.interface, sampled_values=options.sampled_values)
        )
        self.file = stack.enter_context(_scratch_file())
        self.recorder, self.tally = live.Recorder(listener, self.file), live.Tally()
        self._stop = Event()
        self._running: Future[None] = stack.enter_context(ThreadPoolExecutor(1)).submit(self._run)
        stack.callback(self._stop.set)

    def silent(self, wanted: list[_Wanted], since_ns: int, wait_s: float) -> list[_Wanted]:
        """Wait for a frame of each stream after `since_ns`, and return those that sent none."""
        until_s = time.monotonic() + wait_s
        while True:
            if self._running.done():
                self._running.result()
            missing = [
                one
                for one in wanted
                if not any(stream.last_ns > since_ns for stream in self.tally.find(*one))
            ]
            if not missing or time.monotonic() > until_s:
                return missing
            time.sleep(_POLL_S)

    def finish(self) -> None:
        self._stop.set()
        self._running.result()

    def _run(self) -> None:
        while not self._stop.is_set():
            self.tally.take(self.recorder.take(_POLL_S))
        self.recorder.finish()


class EthernetLan:
    """A capture holds a frame of every named stream from before the shot, and one from after."""

    def __init__(self, setup: Setup, name: str, stack: ExitStack) -> None:
        self._name, self._stack = name, stack
        self._options = EthernetOptions.model_validate(setup.lab.devices[name].options)
        sightings = (one for signal in setup.lab.signals.values() for one in signal)
        self._wanted = list(
            dict.fromkeys((s.gocb_ref, s.src) for s in sightings if s.device == name and s.gocb_ref)
        )
        self._capture: _Capture | None = None

    def identify(self) -> str:
        with self._stack:
            self._start()
        heard = ", ".join(gocb_ref for gocb_ref, _ in self._wanted)
        return f"interface {self._options.interface}" + (f", hearing {heard}" if heard else "")

    def watch(self, shot: Shot) -> None:
        self._stack.close()  # A spoilt shot is never collected.
        try:
            self._capture = self._start()
        except BenchError as error:
            raise BenchError(f"{self._name}: {error}") from error

    def collect(self, shot: Shot, stem: Path) -> Path:
        capture, path = self._capture, stem.with_suffix(".pcapng")
        assert capture is not None
        with self._stack, as_bench_errors():
            missing = capture.silent(self._wanted, time.time_ns(), self._options.wait_s)
            capture.finish()
            capture.file.seek(0)
            with path.open("wb") as file:
                shutil.copyfileobj(capture.file, file)
        if dropped := capture.recorder.dropped:
            raise SpoiltShotError(f"{self._name} dropped {dropped} frames; lessen the host's load")
        if missing:
            raise not_heard(missing, [], self._options.interface, self._options.wait_s)
        return path

    def read_clock(self) -> ClockReading:
        return host_clock(self._name)

    def _start(self) -> _Capture:
        options = self._options
        with as_bench_errors():
            capture = _Capture(options, self._stack)
            missing = capture.silent(self._wanted, 0, options.wait_s)
        heard = [stream.name for stream in capture.tally.streams if stream.latest]
        if missing:
            raise not_heard(missing, heard, options.interface, options.wait_s)
        return capture


def host_clock(device: str) -> ClockReading:
    """The reading of a device whose times are the host's own."""
    return ClockReading(device=device, host_ns=time.time_ns(), offset_ns=0, uncertainty_ns=0)


def not_heard(
    missing: list[_Wanted], heard: list[str], interface: str, wait_s: float
) -> BenchError:
    names = " and ".join(f"{ref} from {src}" if src else ref for ref, src in dict.fromkeys(missing))
    remedy = "check the cable, the VLAN and the switch's mirror port, or raise options.wait_s"
    if others := [name for name in heard if name not in dict(missing)]:
        remedy += f". Of the streams that were heard, {suggest(missing[0][0], others)}"
    return BenchError(f"nothing came from {names} on {interface} in {wait_s:g} s; {remedy}")


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[EthernetLan]:
    with ExitStack() as stack:
        yield EthernetLan(setup, name, stack)


DRIVERS = {
    "lan": Driver(
        EthernetOptions,
        _open,
        notice="The ethernet driver has been tested on virtual interfaces, and on no network card.",
    )
}
