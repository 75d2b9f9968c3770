"""A relay's analog side on a process bus: the currents of one 9-2LE stream."""

import struct

import numpy as np

from bench.virtual.events import Scheduler
from bench.virtual.measuring import fundamental
from bench.waveforms.circuit import Complexes, Floats
from goose import DecodeError
from goose.sv_codec import CHANNEL_BYTES, locate_fields

_CURRENTS = struct.Struct(">i4xi4xi4x")
_A_PER_COUNT = 0.001
# A relay blocks its protection when its stream stops.
_LOST_AFTER_S = 0.1


class StreamInput:
    """Holds the last `keep_s` of samples, placed by their counter. A missing one is NaN."""

    def __init__(
        self, scheduler: Scheduler, sv_id: str, rate_hz: int, frequency_hz: int, keep_s: float
    ) -> None:
        self._scheduler, self._sv_id, self.rate_hz = scheduler, sv_id.encode("latin-1"), rate_hz
        self._window = rate_hz // frequency_hz
        self._kernel = fundamental(self._window, frequency_hz / rate_hz)
        # Rows IA, IB, IC and the time of arrival, as a ring.
        self._ring = np.full((4, round(keep_s * rate_hz)), np.nan)
        self._newest, self._arrived_s = 0, -np.inf
        self._layout: tuple[bytes, int, slice, slice] | None = None

    def take(self, wire: bytes) -> bool:
        """Take any Sampled Values frame, now; says whether it was of this stream."""
        layout = self._layout
        if not (layout and len(wire) == layout[1] and wire.startswith(layout[0])):
            if self._sv_id not in wire or (layout := self._locate(wire)) is None:
                return False
            self._layout = layout
        now_s, size = self._scheduler.now_s, self._ring.shape[1]
        # The counter wraps each second; the time of arrival says how often it has.
        near = self._newest + round(min(now_s - self._arrived_s, 1e6) * self.rate_hz)
        half = self.rate_hz // 2
        number = near + (int.from_bytes(wire[layout[2]]) - near + half) % self.rate_hz - half
        if number > self._newest:
            if number > self._newest + 1:
                self._ring[:, np.arange(max(self._newest + 1, number - size), number) % size] = (
                    np.nan
                )
            ia, ib, ic = _CURRENTS.unpack_from(wire, layout[3].start)
            self._ring[:, number % size] = ia, ib, ic, now_s
            self._newest, self._arrived_s = number, now_s
        return True

    @property
    def is_alive(self) -> bool:
        return bool(self._scheduler.now_s - self._arrived_s < _LOST_AFTER_S)

    def latest_a(self, count: int) -> Floats:
        if not self.is_alive:
            return np.zeros((3, count))
        counts = self._latest(count)[:3]
        return np.where(np.isnan(counts), 0, counts * _A_PER_COUNT)

    def phasors_a(self) -> Complexes:
        return np.asarray(self.latest_a(self._window) @ self._kernel, dtype=np.complex128)

    def since(self, start_s: float) -> tuple[Floats, Floats] | None:
        """The times and currents of the samples from then on; None if too few came."""
        count = min((self._arrived_s - start_s) * self.rate_hz, self._ring.shape[1])
        if count < self._window:
            return None
        rows = self._latest(int(count))
        rows = rows[:, np.argmax(~np.isnan(rows[3])) :]
        # Samples are evenly spaced, and none arrives early: the promptest places them all.
        even_s = np.arange(rows.shape[1]) / self.rate_hz
        return even_s + np.nanmin(rows[3] - even_s), rows[:3] * _A_PER_COUNT

    def _latest(self, count: int) -> Floats:
        places = np.arange(self._newest - count + 1, self._newest + 1) % self._ring.shape[1]
        return self._ring[:, places]

    def _locate(self, wire: bytes) -> tuple[bytes, int, slice, slice] | None:
        try:
            _, asdus = locate_fields(wire)
        except DecodeError:
            return None
        if len(asdus) != 1 or wire[asdus[0]["svID"]] != self._sv_id:
            return None
        counter, sample = asdus[0]["smpCnt"], asdus[0]["sample"]
        if sample.stop - sample.start < 3 * CHANNEL_BYTES:
            return None
        return wire[: counter.start], len(wire), counter, sample
