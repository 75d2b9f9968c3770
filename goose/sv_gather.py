"""Collecting the ASDUs of a capture by stream.

One frame of each layout is decoded, and numpy reads the others at the same offsets.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from goose.block import Block, Ints, cut, gather
from goose.errors import CaptureError, DecodeError
from goose.ethernet import HEADER_BYTES, SV_ETHERTYPE, Envelope
from goose.findings import FindingLog, malformed
from goose.sv_codec import Asdu, locate_fields, read_asdu

MAX_SV_VALUES = 50_000_000
MAX_LAYOUTS = 1024
TOO_MANY_VALUES = f"over {MAX_SV_VALUES:,} sampled values; choose one svID or shorten the capture"

# The columns of `Gathered.headers`.
NUMBER, TIME_NS, SMP_CNT, CONF_REV, SMP_SYNCH = range(5)
_VARYING = ("smpCnt", "confRev", "refrTm", "smpSynch", "sample", "gmIdentity")


@dataclass
class Gathered:
    """The ASDUs of one stream, in parts that are in no order: a row of each array an ASDU."""

    envelope: Envelope
    first: Asdu
    asdus_a_frame: int
    headers: list[Ints] = field(default_factory=list)
    words: list[NDArray[np.int32]] = field(default_factory=list)


class Gatherer:
    """Takes blocks, and keeps the ASDUs of `sv_id`, or of all streams."""

    def __init__(self, sv_id: str | None) -> None:
        self.streams: dict[tuple[str, str, bool, int], Gathered] = {}
        self.sv_ids: dict[str, None] = {}
        self.log = FindingLog()
        self._sv_id = sv_id
        self._values = 0

    def take(self, block: Block) -> None:
        frames, payload = block.carrying(SV_ETHERTYPE)
        sizes = gather(frames.data, payload + 2, ">u2")
        sources = gather(frames.data, frames.starts + 4, ">i8") << 16
        fits = payload + np.maximum(sizes, HEADER_BYTES) <= frames.stops
        waiting, layouts = np.ones(len(frames), np.bool_), 0
        for row in range(len(frames)):
            if not waiting[row]:
                continue
            start = int(frames.starts[row])
            wire = frames.data[start : frames.stops[row]]
            try:
                envelope, asdus = locate_fields(wire)
            except DecodeError as error:
                self.log.add(malformed(int(frames.numbers[row]), int(frames.times_ns[row]), error))
                waiting[row] = False
                continue
            if (layouts := layouts + 1) > MAX_LAYOUTS:
                raise CaptureError(f"over {MAX_LAYOUTS} kinds of SV frame; filter the capture")
            alike = waiting & fits & (sizes == sizes[row]) & (sources == sources[row])
            rows = np.flatnonzero(alike)
            shift = int(payload[row]) - start
            rows = rows[_same_layout(frames.data, payload[rows], int(sizes[row]), asdus, shift)]
            waiting[rows] = False
            for fields in asdus:
                stream = self._stream(envelope, read_asdu(wire, fields), len(asdus))
                if stream:
                    self._extract(stream, frames.select(rows), payload[rows] - shift, fields)

    def _stream(self, envelope: Envelope, asdu: Asdu, asdus_a_frame: int) -> Gathered | None:
        self.sv_ids[asdu.sv_id] = None
        if self._sv_id not in (None, asdu.sv_id) or not asdu.values:
            return None
        key = (asdu.sv_id, envelope.src, envelope.simulated_bit, len(asdu.values))
        return self.streams.setdefault(key, Gathered(envelope, asdu, asdus_a_frame))

    def _extract(
        self, stream: Gathered, frames: Block, origins: Ints, fields: dict[str, slice]
    ) -> None:
        self._values += len(frames) * len(stream.first.values)
        if self._values > MAX_SV_VALUES:
            raise CaptureError(TOO_MANY_VALUES)

        def number(name: str) -> Ints:
            place = fields.get(name, slice(8, 8))
            mask: int = 256 ** (place.stop - place.start) - 1
            return gather(frames.data, origins + place.stop - 8, ">i8") & mask

        numbers = (number(name) for name in ("smpCnt", "confRev", "smpSynch"))
        stream.headers.append(np.column_stack([frames.numbers, frames.times_ns, *numbers]))
        sample = fields["sample"]
        content = cut(frames.data, origins + sample.start, sample.stop - sample.start)
        stream.words.append(content.view(">i4").astype(np.int32))


def _same_layout(
    data: bytes, payloads: Ints, size: int, asdus: list[dict[str, slice]], shift: int
) -> Ints:
    """Which payloads equal the first in all but the fields that vary from frame to frame."""
    fixed = np.ones(shift + size, np.bool_)
    for fields in asdus:
        for name in fields.keys() & _VARYING:
            fixed[fields[name]] = False
    content = cut(data, payloads, size)[:, fixed[shift:]]
    return np.flatnonzero((content == content[0]).all(axis=1))
