"""A virtual relay: once a scan it reads its inputs, runs its elements and sets its outputs."""

from collections import defaultdict

from numpy.random import Generator

from bench.config.protection import OUTPUTS, Settings
from bench.virtual import wiring
from bench.virtual.elements import Overcurrent, Timer
from bench.virtual.events import Line, Scheduler
from bench.virtual.lan import Publisher
from bench.virtual.measuring import Measured
from bench.virtual.options import BREAKER_CLOSED, RECORDED, RelayOptions


class VirtualRelay:
    """`logic` holds its outputs and inputs as its scan sees them, which is what it records."""

    def __init__(
        self,
        scheduler: Scheduler,
        settings: Settings,
        options: RelayOptions,
        currents: Measured,
        *,
        start_s: float,
        rng: Generator,
    ) -> None:
        self._scheduler, self._settings, self._rng = scheduler, settings, rng
        self.options, self.currents = options, currents
        self.logic = {name: Line(scheduler, name == BREAKER_CLOSED) for name in RECORDED}
        self.contacts = {
            name: wiring.contact(
                scheduler, self.logic[name], options.contact_ms, options.bounce_ms, rng
            )
            for name in OUTPUTS
        }
        self.publisher: Publisher | None = None
        self._sources: dict[str, list[Line]] = defaultdict(list)
        self._overcurrent = [
            Overcurrent(setting, options.scan_ms, options.pickup_delay_ms)
            for setting in (settings.instantaneous, settings.time_overcurrent)
            if setting
        ]
        failure = settings.breaker_failure
        self._failure_timer = Timer(failure.delay_ms if failure else 0, options.scan_ms)
        scheduler.at(start_s + rng.uniform(0, options.scan_ms) / 1000, self._scan)

    def wire(self, name: str, contact: Line) -> None:
        """Wire a contact to an input."""
        if name not in self.options.cut_inputs:
            self.connect(name, wiring.debounced(self._scheduler, contact, self.options.debounce_ms))

    def connect(self, name: str, source: Line) -> None:
        """Let `source` assert an input; several sources are in parallel."""
        self._sources[name].append(source)

    def _scan(self) -> None:
        for name, sources in self._sources.items():
            self.logic[name].set(any(source.level for source in sources))
        rms_a = float(abs(self.currents.phasors_a()[:3]).max())
        blocked = self.logic["block"].level
        operated = [element.step(rms_a, blocked=blocked) for element in self._overcurrent]
        self._put("pickup", any(element.picked_up for element in self._overcurrent))
        # A trip seals in, as through a lockout relay.
        if any(operated) or self.logic["transfer_trip"].level:
            self._put("trip", True)
        if failure := self._settings.breaker_failure:
            closed = self.logic[BREAKER_CLOSED].level
            persists = closed if failure.pickup_a is None else rms_a > failure.pickup_a
            tripping = self.logic["trip"].level
            self._put("breaker_failure", self._failure_timer.step(tripping and persists))
        if self.publisher:
            self.publisher.publish_changes()
        self._scheduler.after(self.options.scan_ms, self._scan)

    def _put(self, output: str, level: bool) -> None:
        self.logic[output].set(level and output not in self.options.dead_outputs)
