"""Publishing one GOOSE stream, with retransmission."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from threading import Condition, Thread
from typing import Self

from goose.encoder import encode
from goose.frame import MAX_COUNTER, GooseFrame, retransmission_gaps_ms
from goose.live.link import LinkError, Sender
from goose.values import Value

_GAPS_TO_LIVE = 3
_REPEATS_AT_THE_END = 3
_LAST_WORDS_S = 0.2


class Publisher:
    """Inside a `with`, sends `frame` and repeats it; `publish` moves it to a new state.

    It sets the counters, `t_ns`, the time allowed to live and both simulation flags. Leaving the
    `with` first returns the stream to its initial data, so that no trip is left standing.

    Attributes:
        frames: how many were sent.
        st_num: that of the present state.
    """

    def __init__(
        self,
        sender: Sender,
        frame: GooseFrame,
        *,
        min_time_ms: float = 4,
        max_time_ms: float = 1000,
        simulation: bool = True,
    ) -> None:
        self._sender, self._curve = sender, (min_time_ms, max_time_ms)
        self._frame = replace(frame, simulation=simulation, header_simulation=None)
        self._initial = frame.data
        self._gaps_ms: Iterator[float] = retransmission_gaps_ms(*self._curve)
        self._due_s = 0.0
        self._turn = Condition()
        self._thread = Thread(target=self._repeat, daemon=True)
        self._stopped = False
        self._error: LinkError | None = None
        self.frames = 0
        encode(self._frame)  # Refuses what cannot be sent, and loads the encoder in good time.

    @property
    def st_num(self) -> int:
        return self._frame.st_num

    def __enter__(self) -> Self:
        self._send(replace(self._frame, sq_num=0, t_ns=time.time_ns()))
        self._thread.start()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            with self._turn:
                if self._frame.data != self._initial:
                    self.publish(self._initial)
                self._turn.wait_for(
                    lambda: self._frame.sq_num >= _REPEATS_AT_THE_END, _LAST_WORDS_S
                )
            self.check()
        except LinkError:
            if not failure:
                raise
        finally:
            with self._turn:
                self._stopped = True
                self._turn.notify_all()
            self._thread.join()

    def publish(self, data: Sequence[Value]) -> bytes:
        """Send a new state at once, and return its first frame."""
        with self._turn:
            self._gaps_ms = retransmission_gaps_ms(*self._curve)
            st_num, now_ns = _next(self.st_num), time.time_ns()
            wire = self._send(
                replace(self._frame, st_num=st_num, sq_num=0, t_ns=now_ns, data=tuple(data))
            )
            self._turn.notify_all()
        return wire

    def check(self) -> None:
        """Raise `LinkError` if the link is dead, or repeating has failed."""
        if self._error:
            raise self._error
        self._sender.check()

    def _send(self, frame: GooseFrame) -> bytes:
        gap_ms = next(self._gaps_ms)
        frame = replace(frame, time_allowed_to_live_ms=math.ceil(_GAPS_TO_LIVE * gap_ms))
        wire = encode(frame)
        self._frame, self._due_s = frame, time.monotonic() + gap_ms / 1000
        self.frames += self._sender.send(wire)
        return wire

    def _repeat(self) -> None:
        with self._turn:
            while not self._stopped:
                if (left_s := self._due_s - time.monotonic()) > 0:
                    self._turn.wait(left_s)
                    continue
                try:
                    self._send(replace(self._frame, sq_num=_next(self._frame.sq_num)))
                except LinkError as error:
                    self._error, self._stopped = error, True
                self._turn.notify_all()


def _next(counter: int) -> int:
    return counter % MAX_COUNTER + 1
