"""The streams on a link as they come, cheaply enough to show while capturing."""

from collections.abc import Sequence
from dataclasses import dataclass

from goose.decoder import decode
from goose.errors import DecodeError
from goose.ethernet import GOOSE_ETHERTYPE, ethertype_of
from goose.frame import GooseFrame
from goose.live.link import HeardFrame
from goose.monitor import Monitor
from goose.scl_model import Scl, plain_reference
from goose.stream import StateChange
from goose.sv_codec import decode_sv

MAX_STREAMS = 1000


@dataclass
class HeardStream:
    """`name` is a gocbRef or an svID. `latest` is None for Sampled Values."""

    name: str
    src: str
    app_id: int
    simulated: bool
    frames: int = 0
    changes: int = 0
    last_ns: int = 0
    latest: GooseFrame | None = None


class Tally:
    """Counts each stream's frames. `unlisted` counts the malformed, and those of excess streams."""

    def __init__(self, scl: Scl | None = None) -> None:
        self._monitor = Monitor(scl, keep_changes=False)
        self._streams: dict[object, HeardStream] = {}
        self._sv_heads: dict[bytes, tuple[bytes, HeardStream]] = {}
        self._number = 0
        self.unlisted = 0

    @property
    def streams(self) -> list[HeardStream]:
        return list(self._streams.values())

    def find(self, gocb_ref: str, src: str | None = None) -> list[HeardStream]:
        """The GOOSE streams of that name."""
        wanted, address = plain_reference(gocb_ref), src and src.lower().replace("-", ":")
        return [
            stream
            for stream in self.streams
            if stream.latest
            and plain_reference(stream.name) == wanted
            and address in (None, stream.src)
        ]

    def take(self, frames: Sequence[HeardFrame]) -> list[StateChange]:
        """Count the frames, and return the changes among them."""
        changes: list[StateChange] = []
        for time_ns, wire in frames:
            self._number += 1
            try:
                if ethertype_of(wire) == GOOSE_ETHERTYPE:
                    stream = self._goose(time_ns, wire, changes)
                else:
                    stream = self._sampled_values(wire)
            except DecodeError:
                stream = None
            if stream is None:
                self.unlisted += 1
            else:
                stream.frames += 1
                stream.last_ns = time_ns
        return changes

    def skip(self, count: int) -> None:
        """Pass over frames that there is no time to look at."""
        self._number += count
        self.unlisted += count

    def _goose(self, time_ns: int, wire: bytes, changes: list[StateChange]) -> HeardStream | None:
        frame = decode(wire)
        stream = self._stream(True, frame.gocb_ref, frame.src, frame.app_id, frame.simulated)
        if stream is None:
            return None
        before, stream.latest = stream.latest, frame
        if before is None or (before.st_num, before.data) != (frame.st_num, frame.data):
            found = list(self._monitor.watch([(self._number, time_ns, wire)]))
            stream.changes += len(found)
            changes += found
        return stream

    def _sampled_values(self, wire: bytes) -> HeardStream | None:
        head, stream = self._sv_heads.get(wire[:20], (b"", None))
        if stream and wire.startswith(head):
            return stream
        frame = decode_sv(wire)
        sv_id = frame.asdus[0].sv_id if frame.asdus else ""
        stream = self._stream(False, sv_id, frame.src, frame.app_id, frame.simulation)
        if stream and sv_id and len(self._sv_heads) < MAX_STREAMS:
            # All up to the end of the svID is the same in each frame of a stream.
            end = wire.index(sv_id.encode("latin-1"), 22) + len(sv_id)
            self._sv_heads[wire[:20]] = wire[:end], stream
        return stream

    def _stream(
        self, is_goose: bool, name: str, src: str, app_id: int, simulated: bool
    ) -> HeardStream | None:
        key = (is_goose, name, src, simulated)
        if key not in self._streams and len(self._streams) < MAX_STREAMS:
            self._streams[key] = HeardStream(name, src, app_id, simulated)
        return self._streams.get(key)
