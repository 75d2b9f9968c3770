"""One boolean member of a live stream, such as a trip."""

from goose.decoder import decode
from goose.errors import DecodeError, SignalError
from goose.ethernet import GOOSE_ETHERTYPE, ethertype_of
from goose.frame import GooseFrame
from goose.live.link import HeardFrame
from goose.monitor import Monitor
from goose.scl_model import Scl, plain_reference
from goose.signals import Edge, read_signal
from goose.values import NS_PER_MS, Position, leaves, shape_of


class Follower:
    """`member` is a position or, with `scl`, a name. `src` chooses if several send the gocbRef.

    Attributes:
        level: None until the stream is heard.
        heard_ns: when its last frame came.
        expires_ns: when that frame's timeAllowedToLive runs out.
    """

    def __init__(
        self, gocb_ref: str, member: int | str, *, src: str | None = None, scl: Scl | None = None
    ) -> None:
        self.gocb_ref, self._member, self._scl = gocb_ref, member, scl
        self._src = src and src.lower().replace("-", ":")
        self._monitor = Monitor(keep_changes=False)
        self._first: GooseFrame | None = None
        self._position: Position = ()
        self._number = 0
        self.level: bool | None = None
        self.heard_ns = self.expires_ns = 0

    def take(self, heard: HeardFrame) -> Edge | None:
        """Take any frame, and return the edge that it shows.

        Raises `SignalError` if the stream has no such boolean, or the member could be another.
        """
        if (frame := self._own(heard.wire)) is None:
            return None
        self._number += 1
        if self._first is None:
            self._begin(frame, heard)
        else:
            _require_same(self._first, frame)
        self.heard_ns = heard.time_ns
        self.expires_ns = heard.time_ns + frame.time_allowed_to_live_ms * NS_PER_MS
        # The monitor knows a late frame or a redundant copy from a change.
        for change in self._monitor.watch([(self._number, *heard)]):
            level = dict(leaves(frame.data))[self._position] is True
            if level != self.level:
                self.level, times_ns = level, (change.earliest_ns, change.captured_ns)
                return Edge(level, *times_ns, self._number, frame.st_num, frame.t_ns)
        return None

    def _own(self, wire: bytes) -> GooseFrame | None:
        if ethertype_of(wire) != GOOSE_ETHERTYPE:
            return None
        try:
            frame = decode(wire)
        except DecodeError:
            return None
        named = plain_reference(frame.gocb_ref) == plain_reference(self.gocb_ref)
        return frame if named and self._src in (None, frame.src) else None

    def _begin(self, frame: GooseFrame, heard: HeardFrame) -> None:
        monitor = Monitor(self._scl)
        list(monitor.watch([(1, *heard)]))
        (stream,), _ = monitor.finish(heard.time_ns)
        try:
            signal = read_signal(stream, self._member, None)
        except SignalError as error:
            if "counts as asserted" not in str(error):
                raise
            message = f"member {self._member} of {self.gocb_ref} is no boolean; choose one that is"
            raise SignalError(message) from error
        self._first, self._position, self.level = frame, signal.position, signal.initial


def _require_same(first: GooseFrame, frame: GooseFrame) -> None:
    if (frame.src, frame.simulated) != (first.src, first.simulated):
        sources = (f"{f.src} ({'simulated' if f.simulated else 'real'})" for f in (first, frame))
        raise SignalError(f"{first.gocb_ref} comes from {' and '.join(sources)}; choose with src")
    if frame.conf_rev != first.conf_rev or shape_of(frame.data) != shape_of(first.data):
        raise SignalError(
            f"the data set of {first.gocb_ref} has changed, so the member may be another; "
            "check it, and start again"
        )
