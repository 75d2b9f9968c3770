"""A virtual relay: once a scan it reads its inputs, runs its elements and sets its outputs."""

from collections import defaultdict
from collections.abc import Sequence

from numpy.random import Generator

from bench.config.names import INPUTS, MAINTENANCE, OUTPUTS
from bench.config.protection import Settings
from bench.virtual import wiring
from bench.virtual.elements import Overcurrent, Timer, differs
from bench.virtual.events import Line, Scheduler
from bench.virtual.lan import Publisher
from bench.virtual.measuring import Measured
from bench.virtual.options import BREAKER_CLOSED, RelayOptions

_SOLID_STATE_MS = 0.05


class VirtualRelay:
    """`logic` holds its outputs and inputs as its scan sees them, which is what it records.

    Those of its `outputs` that are `solid_state` have no contact to wait for.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        settings: Settings,
        options: RelayOptions,
        currents: Measured,
        *,
        start_s: float,
        rng: Generator,
        outputs: Sequence[str] = OUTPUTS,
        inputs: Sequence[str] = INPUTS,
        solid_state: Sequence[str] = (),
        maintenance_switch: bool = False,
    ) -> None:
        self._scheduler, self._settings = scheduler, settings
        self.options, self.currents = options, currents
        on_from_the_start = {BREAKER_CLOSED: True, MAINTENANCE: maintenance_switch}
        self.logic = {
            name: Line(scheduler, on_from_the_start.get(name, False))
            for name in (*outputs, *inputs, BREAKER_CLOSED)
        }
        self.contacts = {
            name: wiring.contact(
                scheduler,
                self.logic[name],
                _SOLID_STATE_MS if name in solid_state else options.contact_ms,
                0 if name in solid_state else options.bounce_ms,
                rng,
            )
            for name in outputs
        }
        self.publisher: Publisher | None = None
        self._sources: dict[str, list[Line]] = defaultdict(list)
        maintenance = settings.maintenance if maintenance_switch else None
        self._overcurrent = [
            Overcurrent(setting, options.scan_ms, options.pickup_delay_ms)
            for setting in (settings.instantaneous, settings.time_overcurrent, maintenance)
            if setting
        ]
        self._differential_timer = Timer(options.pickup_delay_ms, options.scan_ms)
        failure = settings.breaker_failure
        self._failure_timer = Timer(failure.delay_ms if failure else 0, options.scan_ms)
        scheduler.at(start_s + rng.uniform(0, options.scan_ms) / 1000, self._scan)

    def wire(self, name: str, contact: Line) -> None:
        """Wire a contact to an input."""
        self.connect(name, wiring.debounced(self._scheduler, contact, self.options.debounce_ms))

    def connect(self, name: str, source: Line) -> None:
        """Let `source` assert an input; several sources are in parallel."""
        if name not in self.options.cut_inputs:
            self._sources[name].append(source)

    def read(self, name: str) -> bool:
        if name in self._sources:
            self.logic[name].set(any(source.level for source in self._sources[name]))
        return self.logic[name].level

    def put(self, output: str, level: bool) -> None:
        self.logic[output].set(level and output not in self.options.dead_outputs)

    def publish(self) -> None:
        if self.publisher:
            self.publisher.publish_changes()

    def _scan(self) -> None:
        phasors_a = self.currents.phasors_a()
        rms_a, blocked = float(abs(phasors_a[:3]).max()), self.read("block")
        operated = [element.step(rms_a, blocked=blocked) for element in self._overcurrent]
        if differential := self._settings.differential:
            operated.append(self._differential_timer.step(differs(differential, phasors_a)))
        self.put("pickup", any(element.picked_up for element in self._overcurrent))
        # A trip seals in, as through a lockout relay.
        if self.read("transfer_trip") or any(operated):
            self.put("trip", True)
        closed = self.read(BREAKER_CLOSED)
        if failure := self._settings.breaker_failure:
            persists = closed if failure.pickup_a is None else rms_a > failure.pickup_a
            tripping = self.logic["trip"].level
            self.put("breaker_failure", self._failure_timer.step(tripping and persists))
        self.publish()
        self._scheduler.after(self.options.scan_ms, self._scan)
