"""What really left the interface in one shot, and when."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from bench.atomic import write_atomically
from bench.drivers.sampled_values.streamer import due_ns, number_at
from bench.drivers.sampled_values.waveform import Samples
from goose.live import HeardFrame
from goose.sv_codec import locate_fields


class Departures:
    """Our own frames, as the kernel saw them go. `origin` is the number of the inception's sample.

    `frames` has each stream's frame at rest, by the name of its relay.
    """

    def __init__(self, frames: dict[str, bytes], rate_hz: int, origin: int) -> None:
        self._relays, self._rate_hz, self._origin = list(frames), rate_hz, origin
        self._layouts = []
        for wire in frames.values():
            fields = locate_fields(wire)[1][0]
            self._layouts.append(
                (wire[: fields["smpCnt"].start], fields["smpCnt"], fields["sample"])
            )
        self._left: dict[tuple[int, int], tuple[int, bytes]] = {}

    def take(self, frames: Iterable[HeardFrame]) -> None:
        for time_ns, wire in frames:
            for stream, (head, counter, sample) in enumerate(self._layouts):
                if wire.startswith(head):
                    # The counter wraps each second, and no frame leaves a second late.
                    soon = number_at(time_ns, self._rate_hz) + self._rate_hz // 10
                    number = soon - (soon - int.from_bytes(wire[counter])) % self._rate_hz
                    self._left.setdefault((number - self._origin, stream), (time_ns, wire[sample]))

    def has(self, sample: int) -> bool:
        return (sample, len(self._relays) - 1) in self._left

    def most_late_ms(self, span: range) -> float:
        return max(left_ns - at_ns for *_, at_ns, left_ns in self._rows(span) if left_ns) / 1e6

    def missing(self, span: range) -> int:
        return sum(left_ns is None for *_, left_ns in self._rows(span))

    def differing(self, span: range, intended: Samples) -> int:
        """How many frames held other values than they should have."""
        return sum(
            self._left[sample, stream][1] != row.tobytes()
            for sample, rows in zip(span, intended, strict=True)
            for stream, row in enumerate(rows)
        )

    def write(self, path: Path, span: range) -> None:
        text = io.StringIO()
        header: Sequence[object] = ("relay", "sample", "smp_cnt", "due_ns", "left_ns")
        csv.writer(text).writerows([header, *self._rows(span)])
        write_atomically(path, text.getvalue())

    def _rows(self, span: range) -> Iterable[tuple[str, int, int, int, int | None]]:
        for sample in span:
            number = self._origin + sample
            for stream, relay in enumerate(self._relays):
                left_ns, _ = self._left.get((sample, stream), (None, None))
                yield relay, sample, number % self._rate_hz, due_ns(number, self._rate_hz), left_ns
