"""The ping-pong test: how long a relay takes to copy a subscribed value into its own GOOSE."""

import random
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from goose.live.follower import Follower
from goose.live.link import LinkError, Listener
from goose.live.publisher import Publisher
from goose.live.states import Data
from goose.signals import Edge

TRANSFER_CLASSES_MS = {"TT6": 3, "TT5": 10, "TT4": 20, "TT3": 100, "TT2": 500, "TT1": 1000}
# Of a class's limit, each of the two stacks may take 40 %; the rest is the network's.
RELAY_SHARE = 0.8
_GIVE_UP_AFTER = 3
_POLL_S = 0.05


@dataclass(frozen=True)
class RoundTrips:
    """Each round trip, None if unanswered, and the relay's declared `scan_ms`.

    A round trip holds one receiving stack, one sending stack and the wait for the relay's scan.
    """

    each_ms: Sequence[float | None]
    scan_ms: float = 0

    @property
    def answered_ms(self) -> list[float]:
        return [ms for ms in self.each_ms if ms is not None]

    @property
    def unanswered(self) -> int:
        return len(self.each_ms) - len(self.answered_ms)

    @property
    def spread_ms(self) -> float:
        return max(self.answered_ms) - min(self.answered_ms)

    @property
    def transfer_ms(self) -> tuple[float, float, float]:
        """The least, mean and most transfer time: less none, half and all of a scan.

        No more is taken off than the round trips vary by, whatever scan is declared.
        """
        trips_ms, scan_ms = self.answered_ms, min(self.scan_ms, self.spread_ms)
        least_ms, most_ms = min(trips_ms), max(trips_ms) - scan_ms
        mean_ms = max(statistics.fmean(trips_ms) - scan_ms / 2, least_ms)
        return least_ms, mean_ms, max(most_ms, mean_ms)

    def meets(self, transfer_class: str) -> bool:
        limit_ms = RELAY_SHARE * TRANSFER_CLASSES_MS[transfer_class]
        return not self.unanswered and self.transfer_ms[2] < limit_ms


def ping_pong(
    publisher: Publisher,
    listener: Listener,
    answer: Follower,
    states: tuple[Data, Data],
    *,
    gap_ms: float = 50,
    timeout_ms: float = 1000,
    wait_s: float = 10,
) -> Iterator[float | None]:
    """Toggle between two states without end, and yield each round trip in ms, or None.

    The publisher is in the first state. Both ends of a trip are the listener's stamps. The pauses
    vary from half to one and a half times `gap_ms`, so that they cannot lock to the relay's scan.
    """
    ear = _Ear(listener, answer)
    if not ear.listen(wait_s, lambda: answer.level is not None):
        raise LinkError(
            f"{answer.gocb_ref} was not heard on {listener.interface} in {wait_s:g} s; "
            "check the name, the cable and the VLAN"
        )
    # The relay must have copied the first state before its answer to that state is known.
    ear.listen(timeout_ms / 1000, lambda: False)
    at_rest, toggled, misses = answer.level, False, 0
    while True:
        ear.listen(random.uniform(0.5, 1.5) * gap_ms / 1000, lambda: False)
        toggled = not toggled
        wanted = at_rest != toggled
        # After a miss the answer is already right, and this change only gets back in step.
        counts = answer.level != wanted
        trip_ms = ear.time_answer(publisher.publish(states[toggled]), wanted, timeout_ms / 1000)
        publisher.check()
        if not counts:
            continue
        misses = misses + 1 if trip_ms is None else 0
        if misses == _GIVE_UP_AFTER:
            raise LinkError(
                f"{answer.gocb_ref} did not answer {misses} changes in a row; check the relay's "
                "subscription and logic, and that it accepts simulated frames (LPHD.Sim)"
            )
        yield trip_ms


class _Ear:
    def __init__(self, listener: Listener, answer: Follower) -> None:
        self._listener, self._answer = listener, answer
        self._ping = b""
        self._left_ns: int | None = None
        self._edges: list[Edge] = []

    def time_answer(self, ping: bytes, level: bool, timeout_s: float) -> float | None:
        self._ping, self._left_ns, self._edges = ping, None, []
        self.listen(timeout_s, lambda: any(edge.level == level for edge in self._edges))
        if self._left_ns is None or self._listener.dropped():
            raise LinkError(
                f"frames were lost on this host, at {self._listener.interface}, so the relay "
                "cannot be judged; check the link and the host's load"
            )
        times_ns = (edge.latest_ns for edge in self._edges if edge.level == level)
        return next(((time_ns - self._left_ns) / 1e6 for time_ns in times_ns), None)

    def listen(self, duration_s: float, done: Callable[[], bool]) -> bool:
        end_s = time.monotonic() + duration_s
        while not done():
            left_s = end_s - time.monotonic()
            for frame in self._listener.receive(min(left_s, _POLL_S)):
                if frame.wire == self._ping:
                    self._left_ns = self._left_ns or frame.time_ns
                elif (edge := self._answer.take(frame)) and self._left_ns:
                    self._edges.append(edge)
            if left_s <= 0:
                break
        return done()
