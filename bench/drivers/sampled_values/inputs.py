"""The test set's binary inputs, which are members of the relays' GOOSE."""

import time
from collections.abc import Callable

import goose
from bench.contacts import ContactChange
from bench.drivers.ethernet import not_heard
from bench.drivers.sampled_values.options import SampledValuesOptions
from bench.errors import BenchError
from goose import live

_POLL_S = 0.05


class Inputs:
    """An input changes when the first frame that shows it arrives."""

    def __init__(
        self, listener: live.Listener, options: SampledValuesOptions, scl: goose.Scl | None
    ) -> None:
        self._listener, self._options = listener, options
        self._followers = {
            channel: live.Follower(wired.gocb_ref, wired.member, src=wired.src, scl=scl)
            for channel, wired in options.inputs.items()
        }
        self._rises: dict[str, goose.Edge] = {}

    @property
    def levels(self) -> dict[str, bool]:
        return {channel: bool(follower.level) for channel, follower in self._followers.items()}

    def dropped(self) -> int:
        return self._listener.dropped() or 0

    def seen_late(self, start_ns: int, end_ns: int) -> list[str]:
        """The inputs that may have risen in that time, in a frame that was lost."""
        return [
            channel
            for channel, edge in self._rises.items()
            if max(start_ns, edge.earliest_ns) < min(end_ns, edge.latest_ns)
        ]

    def poll(self, timeout_s: float) -> list[ContactChange]:
        return self._changes(self._listener.receive(timeout_s))

    def require_alive(self) -> None:
        """Wait until every stream is within its time allowed to live."""
        tally, now_ns = live.Tally(), time.time_ns()
        self._wait(lambda: not self._silent(lambda one: one.expires_ns < now_ns), tally)
        if missing := self._silent(lambda one: one.expires_ns < now_ns):
            heard = [stream.name for stream in tally.streams]
            raise not_heard(missing, heard, self._options.interface, self._options.wait_s)

    def require_reset(self, channels: list[str]) -> None:
        self._wait(lambda: not any(self.levels[channel] for channel in channels))
        if standing := [channel for channel in channels if self.levels[channel]]:
            contacts = " and ".join(self._options.inputs[one].contact or one for one in standing)
            raise BenchError(
                f"{contacts} still stands after {self._options.wait_s:g} s; "
                "reset the relay, then run with --resume"
            )

    def hear_out(self, end_ns: int) -> tuple[list[ContactChange], list[str]]:
        """Wait for a later frame of each stream: only that proves that no change was lost.

        Returns the changes meanwhile, and the streams that sent none.
        """
        changes = self._wait(lambda: not self._silent(lambda one: one.heard_ns <= end_ns))
        return changes, [ref for ref, _ in self._silent(lambda one: one.heard_ns <= end_ns)]

    def _silent(self, test: Callable[[live.Follower], bool]) -> list[tuple[str, str | None]]:
        wired = (self._options.inputs[name] for name, one in self._followers.items() if test(one))
        return list(dict.fromkeys((one.gocb_ref, one.src) for one in wired))

    def _wait(
        self, done: Callable[[], bool], tally: live.Tally | None = None
    ) -> list[ContactChange]:
        until_s, timeout_s, changes = time.monotonic() + self._options.wait_s, 0.0, []
        while True:
            frames = self._listener.receive(timeout_s)
            changes += self._changes(frames)
            if tally:
                tally.take(frames)
            if (len(frames) < live.BATCH_FRAMES and done()) or time.monotonic() > until_s:
                return changes
            timeout_s = _POLL_S

    def _changes(self, frames: list[live.HeardFrame]) -> list[ContactChange]:
        edges = [
            (channel, edge)
            for frame in frames
            for channel, follower in self._followers.items()
            if (edge := follower.take(frame))
        ]
        self._rises |= {channel: edge for channel, edge in edges if edge.level}
        return [ContactChange(edge.latest_ns, channel, edge.level) for channel, edge in edges]
