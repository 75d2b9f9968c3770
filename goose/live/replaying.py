"""Sending a capture's GOOSE and Sampled Values again, with its timing."""

import os
import time
from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from goose.capture import Capture, open_capture
from goose.decoder import decode
from goose.errors import CaptureError, DecodeError
from goose.ethernet import GOOSE_ETHERTYPE, NO_ADDRESS, SV_ETHERTYPE, ethertype_of
from goose.live.link import Sender
from goose.live.pacing import real_time, sleep_until
from goose.live.simulated import mark_simulated
from goose.names import nearest
from goose.scl_model import plain_reference

MAX_REPLAY_BYTES = 1 << 30
_CHECK_EVERY_NS = 250_000_000


@dataclass(frozen=True)
class Replayed:
    """`late_*_ms` is how long after its time a frame had been handed to the interface.

    `unsent` frames found its queue full. `real_time` is whether we had that priority.
    """

    frames: int
    unsent: int
    late_median_ms: float
    late_p99_ms: float
    late_max_ms: float
    real_time: bool


class Replay:
    """A capture's frames, read beforehand so that no disk delays them.

    With `simulation` every frame gets the flag, and a malformed one, which cannot, is `left_out`.
    `gocb_refs` chooses streams; otherwise all GOOSE and Sampled Values are taken.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        gocb_refs: Collection[str] = (),
        simulation: bool = True,
    ) -> None:
        self._wires, self._stops, self._times_ns = bytearray(), array("q"), array("q")
        self.left_out = 0
        with open_capture(path) as capture:
            for time_ns, wire in _chosen(capture, gocb_refs):
                try:
                    self._wires += mark_simulated(wire) if simulation else wire
                except DecodeError:
                    self.left_out += 1
                    continue
                self._stops.append(len(self._wires))
                self._times_ns.append(time_ns)
                if len(self._wires) > MAX_REPLAY_BYTES:
                    raise CaptureError(f"{path}: has over 1 GiB to send; split it with editcap")
        self.warnings = tuple(capture.warnings)
        if not self._stops:
            raise CaptureError(f"{path}: has no GOOSE or Sampled Values to send; check the file")

    def __len__(self) -> int:
        return len(self._stops)

    @property
    def duration_s(self) -> float:
        return (max(self._times_ns) - self._times_ns[0]) / 1e9

    def play(self, sender: Sender) -> Replayed:
        """Send every frame, in the order of the file and as far apart as it was captured."""
        late_ns, unsent, start = array("q"), 0, 0
        with real_time() as granted:
            check_ns = time.monotonic_ns()
            shift_ns = check_ns + 1_000_000 - self._times_ns[0]
            for time_ns, stop in zip(self._times_ns, self._stops, strict=True):
                wire, start, due_ns = bytes(self._wires[start:stop]), stop, time_ns + shift_ns
                sleep_until(due_ns)
                unsent += not sender.send(wire)
                late_ns.append(time.monotonic_ns() - due_ns)
                if due_ns > check_ns:
                    sender.check()
                    check_ns = due_ns + _CHECK_EVERY_NS
        median_ms, p99_ms, max_ms = (np.percentile(late_ns, [50, 99, 100]) / 1e6).tolist()
        return Replayed(len(self) - unsent, unsent, median_ms, p99_ms, max_ms, granted)


def _chosen(capture: Capture, gocb_refs: Collection[str]) -> Iterator[tuple[int, bytes]]:
    wanted, seen = set(map(plain_reference, gocb_refs)), set[str]()
    for number, time_ns, wire in capture:
        if ethertype_of(wire) not in (GOOSE_ETHERTYPE, SV_ETHERTYPE):
            continue
        if wanted:
            try:
                seen.add(name := decode(wire).gocb_ref)
            except DecodeError:
                continue
            if plain_reference(name) not in wanted:
                continue
        if wire[:6].hex(":") == NO_ADDRESS:
            raise CaptureError(
                f"{capture.path}: frame {number} has no destination, as on Linux's `any` "
                "interface; capture on one interface"
            )
        yield time_ns, wire
    for name in gocb_refs:
        if plain_reference(name) not in map(plain_reference, seen):
            raise CaptureError(f"{capture.path}: has no stream '{name}'; {nearest(name, seen)}")
