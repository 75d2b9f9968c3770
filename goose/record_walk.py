"""Finding the records of a capture file, each of which tells only where the next one starts."""

import re
import struct
from dataclasses import dataclass

import numpy as np

from goose.block import Ints, windows

_LANE_BYTES = 2**14
# A lane holds no more records than this, unless they are too short to be frames.
_MOST_STEPS = _LANE_BYTES // 16
_STEPS_A_LOOK = 8


@dataclass(frozen=True)
class RecordForm:
    """A record takes `overhead` bytes more than the 32-bit number `size_at` bytes into it."""

    order: str
    size_at: int
    overhead: int
    hint_at: int = 0


def record_starts(data: bytes, at: int, form: RecordForm, looks_like: re.Pattern[bytes]) -> Ints:
    """Where the records from `at` on start, and where the last one stops, in `data` or beyond.

    It ends early at a record whose size field is 0. `looks_like` matches `form.hint_at` bytes into
    a record; it is only a hint, and a wrong match costs time but changes no result.
    """
    known = _walk_in_lanes(data, at, form, looks_like)
    size_of = struct.Struct(f"{form.order}{form.size_at}xI").unpack_from
    at, overhead, last = int(known[-1]), form.overhead, len(data) - form.size_at - 4
    rest = []
    while at <= last and (size := size_of(data, at)[0]):
        at += size + overhead
        rest.append(at)
    return np.concatenate([known, np.array(rest, np.int64)])


def _walk_in_lanes(data: bytes, at: int, form: RecordForm, looks_like: re.Pattern[bytes]) -> Ints:
    """Guess a record every few kilobytes, and walk from all guesses at once.

    A guess is proven when the walk from the proven one before it arrives exactly there.
    """
    places = range(at + form.hint_at + 1, len(data), _LANE_BYTES)
    hits = [looks_like.search(data, place, place + _LANE_BYTES) for place in places]
    guesses = np.array([at, *(hit.start() - form.hint_at for hit in hits if hit)])
    cursors, goals = guesses[:-1], guesses[1:]
    if not len(goals):
        return guesses
    sizes = windows(data, f"{form.order}u4")[form.size_at :]
    steps = [cursors]
    while (cursors < goals).any() and len(steps) < _MOST_STEPS:
        for _ in range(_STEPS_A_LOOK):
            cursors = cursors + sizes[np.minimum(cursors, goals)] + form.overhead
            steps.append(cursors)
    lanes = np.array(steps).T
    proven = int(np.append((lanes == goals[:, None]).any(axis=1), False).argmin())
    starts = np.append(lanes[:proven][lanes[:proven] < goals[:proven, None]], guesses[proven])
    # Up to the first record whose size field is 0.
    return starts[: np.append(np.diff(starts) == form.overhead, True).argmax() + 1]
