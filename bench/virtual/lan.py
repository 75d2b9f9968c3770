"""The station bus: publishers, subscribers and the switch between them, all on encoded frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from numpy.random import Generator

import goose
from bench.virtual.events import Line, Scheduler
from bench.virtual.options import GooseOptions, LanOptions

_VLAN_ID = 10
_STACK_SCATTER = 0.3


def _stack_ms(typical_ms: float, rng: Generator) -> float:
    return typical_ms * (1 + _STACK_SCATTER * rng.uniform(-1, 1))


class Lan:
    """`captured` is what a mirror port sees; a lost frame reaches neither it nor a subscriber."""

    def __init__(self, scheduler: Scheduler, options: LanOptions, rng: Generator) -> None:
        self._scheduler = scheduler
        self._options = options
        self._rng = rng
        self.captured: list[tuple[float, bytes]] = []
        self.receivers: list[Callable[[bytes], object]] = []

    def send(self, wire: bytes, repeats_since_change: int | None) -> None:
        options = self._options
        early = (
            repeats_since_change is not None and repeats_since_change < options.lost_after_change
        )
        if self._rng.random() < options.loss or early:
            return
        self.captured.append((self._scheduler.now_s, wire))
        for receive in self.receivers:
            transit_ms = options.latency_ms + self._rng.uniform(0, options.jitter_ms)
            self._scheduler.after(transit_ms, partial(receive, wire))


class Publisher:
    """Sends `members` on every change, and repeats them. `on_wire` follows what it has sent."""

    def __init__(
        self,
        scheduler: Scheduler,
        lan: Lan,
        options: GooseOptions,
        *,
        members: Sequence[Line],
        number: int,
        stack_ms: float,
        stamp_ns: Callable[[float], int],
        rng: Generator,
    ) -> None:
        self._scheduler, self._lan, self._options, self._rng = scheduler, lan, options, rng
        self._members, self._stack_ms, self._stamp_ns = members, stack_ms, stamp_ns
        self.on_wire = [Line(scheduler, member.level) for member in members]
        self._free_s = scheduler.now_s
        self._data = tuple(member.level for member in members)
        address = f"{number >> 8:02x}:{number & 0xFF:02x}"
        self._frame = goose.GooseFrame(
            dst=f"01:0c:cd:01:{address}",
            src=f"02:00:00:00:{address}",
            vlan_id=_VLAN_ID,
            app_id=number,
            gocb_ref=options.gocb_ref,
            dat_set=f"{options.gocb_ref.partition('$')[0]}$ds01",
            t_ns=stamp_ns(scheduler.now_s - 10 * options.max_time_ms / 1000),
            data=self._data,
        )
        heartbeat = goose.retransmission_gaps_ms(options.max_time_ms, options.max_time_ms)
        scheduler.after(rng.uniform(0, options.max_time_ms), partial(self._send, 1, 20, heartbeat))

    def publish_changes(self) -> None:
        """Called at the end of a scan, so that members that change together share a frame."""
        data = tuple(member.level for member in self._members)
        if data != self._data:
            self._data, now_s = data, self._scheduler.now_s
            self._free_s = max(self._free_s, now_s + _stack_ms(self._stack_ms, self._rng) / 1000)
            self._scheduler.at(self._free_s, partial(self._new_state, data, self._stamp_ns(now_s)))

    def _new_state(self, data: tuple[bool, ...], t_ns: int) -> None:
        self._frame = replace(self._frame, st_num=self._frame.st_num + 1, t_ns=t_ns, data=data)
        for line, level in zip(self.on_wire, data, strict=True):
            line.set(level)
        gaps_ms = goose.retransmission_gaps_ms(self._options.min_time_ms, self._options.max_time_ms)
        self._send(self._frame.st_num, 0, gaps_ms)

    def _send(self, st_num: int, sq_num: int, gaps_ms: Iterator[float]) -> None:
        if st_num != self._frame.st_num:
            return
        gap_ms = next(gaps_ms)
        # Real publishers allow two to three gaps, so that one lost frame is no alarm.
        frame = replace(self._frame, sq_num=sq_num, time_allowed_to_live_ms=round(3 * gap_ms))
        self._lan.send(goose.encode(frame), sq_num if st_num > 1 else None)
        self._scheduler.after(gap_ms, partial(self._send, st_num, sq_num + 1, gaps_ms))


class Subscriber:
    """Follows one stream. Its members fall when the stream's time to live runs out."""

    def __init__(
        self, scheduler: Scheduler, lan: Lan, source: GooseOptions, stack_ms: float, rng: Generator
    ) -> None:
        self._scheduler, self._gocb_ref = scheduler, source.gocb_ref
        self.members = {name: Line(scheduler) for name in source.members}
        self._names = source.members
        self._latest = (0, 0)
        lan.receivers.append(
            lambda wire: scheduler.after(_stack_ms(stack_ms, rng), partial(self._receive, wire))
        )

    def _receive(self, wire: bytes) -> None:
        frame = goose.decode(wire)
        if frame.gocb_ref != self._gocb_ref or (frame.st_num, frame.sq_num) <= self._latest:
            return
        self._latest = (frame.st_num, frame.sq_num)
        for name, value in zip(self._names, frame.data, strict=True):
            self.members[name].set(value is True)
        self._scheduler.after(frame.time_allowed_to_live_ms, partial(self._expire, self._latest))

    def _expire(self, latest_then: tuple[int, int]) -> None:
        if self._latest == latest_then:
            for line in self.members.values():
                line.set(False)
