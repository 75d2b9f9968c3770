"""The power system during a shot: the fault, and breakers whose poles open at current zeros."""

from collections.abc import Callable, Sequence
from functools import partial

from bench.config.switchgear import Breaker
from bench.virtual.events import Line, Scheduler
from bench.waveforms.plant import FaultedPlant

# An arc is out when the sources can drive less than this share of its first current.
_EXTINCT = 0.01


class PowerSystem:
    """`arcing` rises at inception and falls when the fault is cleared."""

    def __init__(self, scheduler: Scheduler, faulted: FaultedPlant, angle_deg: float) -> None:
        self._scheduler = scheduler
        self._faulted = faulted
        self.plant = faulted.plant
        self.transient = faulted.strike(angle_deg)
        self.arcing = Line(scheduler)
        self.on_switching: list[Callable[[], object]] = []
        self._parted: set[int] = set()
        self._plans = 0
        self._first_a = self._driven_a()
        scheduler.at(0.0, partial(self.arcing.set, True))

    def part(self, poles: Sequence[int]) -> None:
        """The contacts have parted: each pole now stops at its next current zero."""
        self._parted.update(poles)
        self._plan_next_zero()

    def _plan_next_zero(self) -> None:
        # Every switching moves the other poles' zeros, so only the first is worth planning.
        self._plans += 1
        now_s, end_s = self._scheduler.now_s, self._scheduler.end_s
        found = ((self.transient.next_zero_s(pole, now_s, end_s), pole) for pole in self._parted)
        if zeros := [(time_s, pole) for time_s, pole in found if time_s is not None]:
            time_s, pole = min(zeros)
            self._scheduler.at(time_s, partial(self._interrupt, pole, self._plans))

    def _interrupt(self, pole: int, plan: int) -> None:
        if plan != self._plans:
            return
        self._parted.remove(pole)
        self.transient.switch(max(self._scheduler.now_s, 0.0), opening=[pole])
        if self._driven_a() < _EXTINCT * self._first_a:
            self.arcing.set(False)
        for listener in self.on_switching:
            listener()
        self._plan_next_zero()

    def _driven_a(self) -> float:
        """The fault current that the lasting sources drive; a motor's fades by itself."""
        topology = self._faulted.circuit.topology(self.transient.open_wires)
        return float(abs(topology.forced_a[list(self._faulted.fault_wires), 0]).max())


class VirtualBreaker:
    """`closed` is its auxiliary contact, 52a. A failed breaker does not move."""

    def __init__(
        self, scheduler: Scheduler, system: PowerSystem, breaker: Breaker, *, failed: bool
    ) -> None:
        self._scheduler, self._system = scheduler, system
        self._poles = system.plant.points[breaker.point]
        # The rated time includes the wait for a current zero, which is up to half a cycle.
        self._parting_ms = max(breaker.interrupting_ms - 500 / system.plant.frequency_hz, 0)
        self._can_move = not failed
        self.closed = Line(scheduler, True)

    def trip(self, energised: bool) -> None:
        if energised and self._can_move:
            self._can_move = False
            self._scheduler.after(self._parting_ms, self._part)

    def _part(self) -> None:
        self.closed.set(False)
        self._system.part(self._poles)
