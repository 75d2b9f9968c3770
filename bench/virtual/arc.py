"""Arc protection: a relay's light and fast-overcurrent unit, and the quenching device."""

import math

from numpy.random import Generator

from bench.config import Lab
from bench.config.arc import Quencher
from bench.config.names import ALARM, CLOSE_BLOCK, FAST_OVERCURRENT, REMOTE_CURRENT
from bench.shots import Shot
from bench.virtual.events import Line, Scheduler
from bench.virtual.options import QuencherOptions
from bench.virtual.primary import PowerSystem
from bench.virtual.relay import VirtualRelay

_AUXILIARY_CONTACT_MS = 5


class _Detector:
    """Picks up on two samples in a row, and drops out a cycle after the last."""

    def __init__(self, samples_per_cycle: int) -> None:
        self._cycle = samples_per_cycle
        self._in_a_row = self._held = 0

    def step(self, over: bool) -> bool:
        self._in_a_row = self._in_a_row + 1 if over else 0
        self._held = self._cycle if self._in_a_row >= 2 else max(self._held - 1, 0)
        return self._held > 0


class ArcUnit:
    """Runs on every raw sample, beside the relay's slower scan.

    `sensors` is the light that reaches each input, after whatever is wrong with the fibres.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        lab: Lab,
        shot: Shot,
        name: str,
        relay: VirtualRelay,
        light: Line,
        *,
        start_s: float,
    ) -> None:
        self._scheduler, self._relay, options = scheduler, relay, relay.options
        self._setting = lab.settings(shot.scheme, name).arc
        first, second = options.swapped_sensors or (None, None)
        fibres = {s: {first: second, second: first}.get(s) or s for s in lab.sensors_of(name)}
        broken = {*options.broken_fibres, lab.cases[shot.case or ""].broken_fibre}
        working = set(shot.light) - broken - set(options.dead_sensors)
        self.sensors = {s: light if fibres[s] in working else Line(scheduler) for s in fibres}
        self._alarms = [f"{ALARM}_{sensor}" for sensor in fibres if fibres[sensor] in broken]
        in_service = lab.schemes[shot.scheme].quenchers
        self._commands = {
            sensor: [
                *(
                    "trip" if q == lab.relays[name].trips else f"trip_{q}"
                    for q in lab.tripped_by(sensor)
                ),
                *(f"fire_{one}" for one in lab.fired_by(sensor) if one in in_service),
            ]
            for sensor in fibres
        }
        cycle = round(options.sample_rate_hz / lab.frequency_hz)
        self._light = {sensor: _Detector(cycle) for sensor in fibres}
        self._current = _Detector(cycle)
        if self._setting:
            scheduler.at(start_s, self._sample)
            self._self_test()

    def _self_test(self) -> None:
        """Light is sent round each fibre. A dead sensor head on a whole fibre passes it."""
        for output in self._alarms:
            self._relay.put(output, True)
        self._relay.put(ALARM, bool(self._alarms))

    def _sample(self) -> None:
        relay, setting = self._relay, self._setting
        assert setting is not None
        peak_a = abs(relay.currents.latest_a(1)[:3]).max()
        own = self._current.step(bool(peak_a > math.sqrt(2) * setting.pickup_a))
        relay.put(FAST_OVERCURRENT, own)
        unsupervised = not setting.supervised or relay.options.supervision_off
        permitted = relay.read(REMOTE_CURRENT) or own or unsupervised
        lit = {name: one.step(self.sensors[name].level) for name, one in self._light.items()}
        for sensor, is_lit in lit.items():
            relay.put(f"light_{sensor}", is_lit)
            for command in self._commands[sensor] if is_lit and permitted else ():
                relay.put(command, True)
        relay.put(CLOSE_BLOCK, any(lit.values()))
        relay.publish()
        self._scheduler.after(1000 / relay.options.sample_rate_hz, self._sample)


class VirtualQuencher:
    """Shorts its bus within its declared time, which ends the arc but not the fault current."""

    def __init__(
        self,
        scheduler: Scheduler,
        system: PowerSystem,
        table: Quencher,
        options: QuencherOptions,
        *,
        in_service: bool,
        fired_before: int,
        rng: Generator,
    ) -> None:
        self._scheduler, self._system, self._bus = scheduler, system, table.bus
        self._operating_ms = table.operating_ms * rng.uniform(0.8, 1)
        ready = in_service and (options.test_mode or fired_before < options.operations)
        self._can_fire = ready and not options.fails
        self.coil = Line(scheduler)
        self.terminals = {
            "coil": self.coil,
            "ready": Line(scheduler, ready),
            "operated": Line(scheduler),
        }
        self.coil.listeners.append(self._fire)

    def _fire(self, energised: bool) -> None:
        if energised and self._can_fire:
            self._can_fire = False
            self._scheduler.after(self._operating_ms, self._close)

    def _close(self) -> None:
        self._system.short(self._bus)
        self._scheduler.after(_AUXILIARY_CONTACT_MS, self._signal)

    def _signal(self) -> None:
        self.terminals["ready"].set(False)
        self.terminals["operated"].set(True)
