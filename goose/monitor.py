"""Sorting frames into streams, and the checks that span streams."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from operator import attrgetter

import numpy as np

from goose.ber import element
from goose.bulk import BulkReader
from goose.capture import Capture
from goose.curves import Curves
from goose.decoder import decode
from goose.errors import CaptureError, DecodeError
from goose.ethernet import GOOSE_ETHERTYPE, ethertype_of
from goose.findings import Finding, FindingKind, FindingLog, malformed
from goose.frame import GooseFrame
from goose.scl_model import Scl, plain_reference
from goose.stream import StateChange, Stream
from goose.tracker import StreamTracker

MAX_STREAMS = 10_000
_GAPS_A_BATCH = 4096
_GOCB_REF = 0x80
_BY_TIME, _BY_NUMBER = attrgetter("captured_ns"), attrgetter("frame_number")


class Monitor:
    """Follows every GOOSE stream in frames from a file or a live link.

    With `keep_changes` off its memory does not grow, and `Stream.changes` stays empty.
    """

    def __init__(self, scl: Scl | None = None, *, keep_changes: bool = True) -> None:
        self._scl, self._keep_changes = scl, keep_changes
        self._trackers: list[StreamTracker] = []
        self._indexes: dict[tuple[str, str, bool], int] = {}
        self._by_source: dict[str, list[StreamTracker]] = defaultdict(list)
        self._log = FindingLog()
        self._curves = Curves()
        self._gaps: list[tuple[int, int, int]] = []

    def watch(self, frames: Iterable[tuple[int, int, bytes]]) -> Iterator[StateChange]:
        """Take `(number, time_ns, Ethernet frame)`s of any protocol, and yield each change."""
        if isinstance(frames, Capture):
            yield from self._take_blocks(frames, only_count=False)
            return
        for number, time_ns, wire in frames:
            changes: list[StateChange] = []
            if ethertype_of(wire) == GOOSE_ETHERTYPE:
                self._take(number, time_ns, wire, changes)
            yield from changes

    def read(self, capture: Capture) -> None:
        """Take a whole capture. Unless changes are kept, this is much faster than `watch`."""
        deque(self._take_blocks(capture, only_count=not self._keep_changes), maxlen=0)

    def finish(self, end_ns: int) -> tuple[tuple[Stream, ...], tuple[Finding, ...]]:
        """Call once, when watching ended at `end_ns`: the streams, and the findings of none."""
        self._flush_gaps()
        self._check_sources()
        self._check_app_ids()
        heard = {plain_reference(tracker.first_frame.gocb_ref) for tracker in self._trackers}
        missing = [
            Finding(FindingKind.SCL_MISSING_STREAM, f"{block.reference} is in the SCL, but silent")
            for block in (self._scl.goose if self._scl else ())
            if block.dat_set and plain_reference(block.reference) not in heard
        ]
        streams = (t.finish(end_ns, self._curves.of(i)) for i, t in enumerate(self._trackers))
        return tuple(streams), (*self._log.in_order(), *missing)

    def _take(self, number: int, time_ns: int, wire: bytes, changes: list[StateChange]) -> int:
        """Give the index of the stream that the frame moved on, or -1."""
        try:
            frame = decode(wire)
        except DecodeError as error:
            self._log.add(malformed(number, time_ns, error))
            for tracker in self._by_source.get(wire[6:12].hex(":"), ()):
                if element(_GOCB_REF, tracker.first_frame.gocb_ref.encode("latin-1")) in wire:
                    tracker.last_malformed = number, time_ns
            return -1
        index = self._indexes.get((frame.src, frame.gocb_ref, frame.simulated))
        if index is None:
            return self._new_stream(number, time_ns, frame)
        tracker = self._trackers[index]
        if change := tracker.observe(number, time_ns, frame):
            changes.append(change)
        if tracker.gap_ns is not None:
            self._gaps.append((index, frame.sq_num, tracker.gap_ns))
            if len(self._gaps) == _GAPS_A_BATCH:
                self._flush_gaps()
        return index if tracker.accepted else -1

    def _new_stream(self, number: int, time_ns: int, frame: GooseFrame) -> int:
        if (index := len(self._trackers)) == MAX_STREAMS:
            raise CaptureError(
                f"frame {number}: more than {MAX_STREAMS:,} GOOSE streams; filter the capture"
            )
        self._indexes[frame.src, frame.gocb_ref, frame.simulated] = index
        self._trackers.append(StreamTracker(number, time_ns, frame, self._scl, self._keep_changes))
        self._by_source[frame.src].append(self._trackers[index])
        return index

    def _take_blocks(self, capture: Capture, only_count: bool) -> Iterator[StateChange]:
        reader = BulkReader(self._take, self._trackers, self._curves, only_count)
        for block in capture.blocks():
            try:
                changes = reader.read(block.in_time_order())
            except CaptureError as error:
                raise CaptureError(f"{capture.path}: {error}") from error
            yield from sorted(changes, key=_BY_TIME if block.interleaved else _BY_NUMBER)

    def _flush_gaps(self) -> None:
        self._curves.add(*np.array(self._gaps, np.int64).reshape(-1, 3).T)
        self._gaps.clear()

    def _check_sources(self) -> None:
        by_name = defaultdict(list)
        for tracker in self._trackers:
            by_name[plain_reference(tracker.first_frame.gocb_ref)].append(tracker)
        for first, *others in by_name.values():
            for tracker, rival in [(first, o) for o in others[:1]] + [(o, first) for o in others]:
                frame = rival.first_frame
                source = f"{frame.src}{' (simulated)' if frame.simulated else ''}"
                _remark(tracker, FindingKind.TWO_SOURCES, f"{source} sends this gocbRef too")

    def _check_app_ids(self) -> None:
        owners: dict[int, str] = {}
        for tracker in self._trackers:
            frame = tracker.first_frame
            if (owner := owners.setdefault(frame.app_id, frame.gocb_ref)) != frame.gocb_ref:
                message = f"APPID 0x{frame.app_id:04x} is also that of {owner}"
                _remark(tracker, FindingKind.SHARED_APP_ID, message)


def _remark(tracker: StreamTracker, kind: FindingKind, message: str) -> None:
    tracker.log.add(Finding(kind, message, tracker.first_number, tracker.first_ns))


def state_changes(
    frames: Iterable[tuple[int, int, bytes]],
    *,
    app_id: int | None = None,
    gocb_ref: str | None = None,
    scl: Scl | None = None,
) -> Iterator[StateChange]:
    """The changes in an open capture, or any `(number, time_ns, frame)`s, as they come."""
    for change in Monitor(scl, keep_changes=False).watch(frames):
        if app_id in (None, change.frame.app_id) and gocb_ref in (None, change.frame.gocb_ref):
            yield change
