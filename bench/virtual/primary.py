"""The power system during a shot: the fault, and breakers whose poles open at current zeros."""

from collections.abc import Callable
from functools import partial

from bench.config.switchgear import Breaker
from bench.stimulus import Stimulus
from bench.virtual.events import Line, Scheduler
from bench.waveforms.plant import Point


class PowerSystem:
    """`faulted` rises at inception and falls when the fault current stops.

    `arcing` falls then too, or sooner if a quenching device takes the current over.
    """

    def __init__(self, scheduler: Scheduler, stimulus: Stimulus) -> None:
        self._scheduler, self.stimulus = scheduler, stimulus
        self.faulted, self.arcing = Line(scheduler), Line(scheduler)
        self.faulted.listeners.append(self.arcing.set)
        self.on_switching: list[Callable[[], object]] = []
        self._parted: set[int] = set()
        self._plans = 0
        scheduler.at(0.0, partial(self.faulted.set, stimulus.strikes))

    def part(self, breaker: Point) -> None:
        """The contacts have parted: each pole now stops at its next current zero."""
        self._parted.update(self.stimulus.poles(breaker))
        self._plan_next_zero()

    def short(self, bus: str) -> None:
        self.stimulus.short(bus, self._scheduler.now_s)
        self.arcing.set(False)
        self._switched()

    def _plan_next_zero(self) -> None:
        # Every switching moves the other poles' zeros, so only the first is worth planning.
        self._plans += 1
        now_s, end_s = self._scheduler.now_s, self._scheduler.end_s
        found = ((self.stimulus.next_zero_s(pole, now_s, end_s), pole) for pole in self._parted)
        if zeros := [(time_s, pole) for time_s, pole in found if time_s is not None]:
            time_s, pole = min(zeros)
            self._scheduler.at(time_s, partial(self._interrupt, pole, self._plans))

    def _interrupt(self, pole: int, plan: int) -> None:
        if plan == self._plans:
            self._parted.remove(pole)
            self.stimulus.open(pole, self._scheduler.now_s)
            if not self.stimulus.is_fed:
                self.faulted.set(False)
            self._switched()

    def _switched(self) -> None:
        for listener in self.on_switching:
            listener()
        self._plan_next_zero()


class VirtualBreaker:
    """`coil` is its trip circuit, and `closed` its contact 52a. A failed one does not move."""

    def __init__(
        self, scheduler: Scheduler, system: PowerSystem, breaker: Breaker, *, failed: bool
    ) -> None:
        self._scheduler, self._system = scheduler, system
        self._point = breaker.point
        # The rated time includes the wait for a current zero, which is up to half a cycle.
        self._parting_ms = max(breaker.interrupting_ms - 500 / system.stimulus.lab.frequency_hz, 0)
        self._can_move = not failed
        self.closed, self.coil = Line(scheduler, True), Line(scheduler)
        self.coil.listeners.append(self._trip)

    def _trip(self, energised: bool) -> None:
        if energised and self._can_move:
            self._can_move = False
            self._scheduler.after(self._parting_ms, self._part)

    def _part(self) -> None:
        self.closed.set(False)
        self._system.part(self._point)
