"""Reading a whole capture once, for everything that an analysis asks of it."""

import os
from dataclasses import dataclass
from pathlib import Path

from goose.capture import ClockStep, open_capture
from goose.errors import SignalError
from goose.findings import Finding
from goose.monitor import Monitor
from goose.names import nearest
from goose.scl_model import Scl, plain_reference
from goose.signals import Signal, read_signal
from goose.stream import StateChange, Stream


@dataclass(frozen=True)
class CaptureReport:
    """The GOOSE in one capture file. All times are integer nanoseconds of capture time.

    Attributes:
        first_ns: the time of the earliest frame of any protocol; None if the file has none.
        last_ns: that of the latest.
        streams: in the order of their first frames.
        findings: those that belong to no stream: malformed frames, silent streams of the SCL.
        warnings: about the file, such as that it was cut.
        damaged: whether the file could not be read to its end.
        clock_steps: where the capture's clock went back; no interval across one can be trusted.
    """

    path: Path
    first_ns: int | None
    last_ns: int | None
    streams: tuple[Stream, ...]
    findings: tuple[Finding, ...]
    warnings: tuple[str, ...]
    damaged: bool
    clock_steps: tuple[ClockStep, ...]
    changes_kept: bool

    @property
    def frames(self) -> int:
        """How many GOOSE frames were decoded."""
        return sum(stream.frames for stream in self.streams)

    @property
    def changes(self) -> list[StateChange]:
        """The changes of all streams, in order of time."""
        changes = [change for stream in self.streams for change in stream.changes]
        return sorted(changes, key=lambda change: (change.captured_ns, change.frame_number))

    def stream(
        self, gocb_ref: str, *, src: str | None = None, simulated: bool | None = None
    ) -> Stream:
        """The stream of that gocbRef; `src` and `simulated` choose if several send it.

        Raises `SignalError`, with a suggestion, unless exactly one matches.
        """
        wanted = plain_reference(gocb_ref)
        named = [stream for stream in self.streams if plain_reference(stream.gocb_ref) == wanted]
        if not named:
            remedy = nearest(gocb_ref, (stream.gocb_ref for stream in self.streams))
            raise SignalError(f"{self.path.name} has no GOOSE stream '{gocb_ref}'; {remedy}")
        address = src and src.lower().replace("-", ":")
        found = [s for s in named if address in (None, s.src) and simulated in (None, s.simulated)]
        if len(found) == 1:
            return found[0]
        sources = " and ".join(f"{s.src} ({'simulated' if s.simulated else 'real'})" for s in named)
        raise SignalError(
            f"in {self.path.name}, {gocb_ref} comes from {sources}; choose with src or simulated"
        )

    def signal(
        self,
        gocb_ref: str,
        member: int | str,
        *,
        asserted: bool | int | str | None = None,
        src: str | None = None,
        simulated: bool | None = None,
    ) -> Signal:
        """The history of one member as a binary signal, or `SignalError` with a suggestion.

        Args:
            member: a position counting from 0 (`3`, or `"3.0"` inside a structure), or an SCL
                name, with or without its logical device (`"PTOC1.Op.general"`).
            asserted: the value that counts as asserted. A boolean defaults to True. A Dbpos
                needs `"on"` (`"closed"`), `"off"` (`"open"`), `"intermediate"` or `"bad"`; an
                integer a number, or its word in the SCL; another bit string its bits.
        """
        if not self.changes_kept:
            raise SignalError("a signal needs the changes; read with keep_changes=True")
        return read_signal(self.stream(gocb_ref, src=src, simulated=simulated), member, asserted)


def read_capture(
    path: str | os.PathLike[str], scl: Scl | None = None, *, keep_changes: bool = True
) -> CaptureReport:
    """Read and check all GOOSE in a capture file. Raises `CaptureError` if it is no capture.

    With `scl`, members get their names and the wire is compared with it. With `keep_changes` off,
    state changes are only counted, and memory does not grow with the file.
    """
    monitor = Monitor(scl, keep_changes=keep_changes)
    with open_capture(path) as capture:
        monitor.read(capture)
    streams, findings = monitor.finish(capture.last_ns or 0)
    return CaptureReport(
        capture.path,
        capture.first_ns,
        capture.last_ns,
        streams,
        findings,
        tuple(capture.warnings),
        capture.damaged,
        tuple(capture.clock_steps),
        keep_changes,
    )
