"""One playing of a waveform, in a closed loop with the relays' GOOSE."""

import time
from collections.abc import Callable

import numpy as np

from bench.contacts import ContactChange, ContactLog
from bench.drivers.sampled_values.departures import Departures
from bench.drivers.sampled_values.inputs import Inputs
from bench.drivers.sampled_values.streamer import Streamer, due_ns, number_at
from bench.drivers.sampled_values.waveform import Samples, Waveform
from bench.errors import SpoiltShotError
from goose import live

# Below that of the sending process.
LOOP_PRIORITY = 30
_POLL_S = 0.005
_START_IN_NS = 20_000_000
_LAST_FRAME_WITHIN_S = 0.2
_FIRST_REWRITE_S = 0.06


class Take:
    """`frames` has each stream's frame at rest, and `breakers` the breaker that an input trips."""

    def __init__(
        self,
        waveform: Waveform,
        streamer: Streamer,
        inputs: Inputs,
        frames: dict[str, bytes],
        breakers: dict[str, str],
    ) -> None:
        self._waveform, self._streamer, self._inputs = waveform, streamer, inputs
        self._samples = waveform.samples(waveform.first, waveform.stop)
        streamer.write(0, self._samples.tobytes())
        self._breakers = breakers
        inputs.require_reset(list(breakers))
        self._initial, self._dropped = inputs.levels, inputs.dropped()
        self._changes: list[ContactChange] = []
        self._origin = number_at(time.time_ns() + _START_IN_NS, waveform.rate_hz) - waveform.first
        self.departures = Departures(frames, waveform.rate_hz, self._origin)

    def run(self, echo: live.Listener, cue: Callable[[], None]) -> None:
        waveform, inception_ns = self._waveform, self._due_ns(0)
        # By the steady clock, so that setting the host's cannot lengthen the shot.
        inception_s = time.monotonic() + (inception_ns - time.time_ns()) / 1e9
        cued = False
        try:
            with live.real_time(LOOP_PRIORITY):
                self._streamer.start(self._origin + waveform.first, len(self._samples))
                while not self.departures.has(waveform.stop):
                    now_s = time.monotonic() - inception_s
                    if now_s > waveform.stop / waveform.rate_hz + _LAST_FRAME_WITHIN_S:
                        break
                    if not cued and (cued := now_s >= 0):
                        cue()
                    for change in self._inputs.poll(_POLL_S if cued else min(_POLL_S, -now_s)):
                        self._changes.append(change)
                        if change.closed and change.channel in self._breakers:
                            self._trip(
                                self._breakers[change.channel], change.time_ns - inception_ns
                            )
                    self.departures.take(echo.receive(0))
                    self._streamer.check()
        finally:
            self._streamer.limit(0)
        while frames := echo.receive(0):
            self.departures.take(frames)
            if len(frames) < live.BATCH_FRAMES:
                break

    def intended(self, span: range) -> Samples:
        first = self._waveform.first
        return self._samples[span.start - first : span.stop - first]

    def contact_log(self) -> ContactLog:
        start_ns, end_ns = (
            self._due_ns(self._waveform.first),
            self._due_ns(self._waveform.judged[1]),
        )
        later, silent = self._inputs.hear_out(end_ns)
        if silent:
            raise SpoiltShotError(f"{' and '.join(silent)} fell silent; check the link")
        if self._inputs.dropped() != self._dropped:
            raise SpoiltShotError("GOOSE frames were dropped on this host; lessen its load")
        if late := self._inputs.seen_late(start_ns, end_ns):
            raise SpoiltShotError(
                f"the frame with sqNum 0 in which input {late[0]} rose was lost; check the LAN"
            )
        if any(change.time_ns <= end_ns for change in later):
            raise SpoiltShotError("an input was read too late to act on; lessen the host's load")
        changes = [change for change in self._changes if change.time_ns <= end_ns]
        start_ns = min([start_ns, *(change.time_ns for change in changes)])
        # Not when it left: the stream catches up, so a late start would shorten every time.
        return ContactLog(start_ns, self._due_ns(0), end_ns, self._initial, changes)

    def _trip(self, breaker: str, after_ns: int) -> None:
        waveform = self._waveform
        if (changed := waveform.trip(breaker, after_ns / 1e9)) is None:
            return
        # The nearest samples first, since they are due soonest.
        count = round(_FIRST_REWRITE_S * waveform.rate_hz)
        while changed < waveform.stop:
            offset = changed - waveform.first
            fresh = waveform.samples(changed, min(changed + count, waveform.stop))
            self._streamer.write(offset, fresh.tobytes())
            self._streamer.limit(offset + len(fresh))
            self._samples = np.concatenate([self._samples[:offset], fresh], dtype=fresh.dtype)
            changed, count = changed + len(fresh), 4 * count

    def _due_ns(self, sample: int) -> int:
        return due_ns(self._origin + sample, self._waveform.rate_hz)
