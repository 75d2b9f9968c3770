"""One shot on the virtual bench: builds the devices, joins them as the scheme says, and runs."""

from collections.abc import Mapping
from functools import partial

from numpy.random import Generator

from bench.config import Lab
from bench.shots import Shot
from bench.stimulus import Stimulus
from bench.virtual import wiring
from bench.virtual.arc import ArcUnit, VirtualQuencher
from bench.virtual.clock import Clock
from bench.virtual.events import Line, Scheduler
from bench.virtual.lan import Lan, Publisher, Subscriber
from bench.virtual.measuring import CurrentInput
from bench.virtual.options import (
    BREAKER_CLOSED,
    PHOTODIODE,
    LanOptions,
    QuencherOptions,
    RelayOptions,
    TestSetOptions,
    options_of,
    published_by,
)
from bench.virtual.primary import PowerSystem, VirtualBreaker
from bench.virtual.relay import VirtualRelay


class Simulation:
    """A finished shot. Its times are true seconds from the inception, at `inception_ns`."""

    def __init__(
        self,
        lab: Lab,
        shot: Shot,
        stimulus: Stimulus,
        *,
        clocks: Mapping[str, Clock],
        inception_ns: int,
        fired_before: Mapping[str, int],
        rng: Generator,
    ) -> None:
        self.lab, self.shot, self.inception_ns = lab, shot, inception_ns
        self._clocks, self._rng, self._case = clocks, rng, lab.cases[shot.case or ""]
        self.start_s = -lab.plan.prefault_ms / 1000
        options = options_of(lab, "relay", RelayOptions)
        blocks = {name: published_by(lab, name, options[name]) for name in options}
        self.published = {name: block for name, block in blocks.items() if block}
        # The capture starts a heartbeat early, so that it holds every stream's state before.
        heartbeat_ms = max((block.max_time_ms for block in self.published.values()), default=0)
        self._scheduler = Scheduler(
            self.start_s - heartbeat_ms / 1000, (shot.max_fault_ms or 0) / 1000
        )
        self.system = PowerSystem(self._scheduler, stimulus)
        self.system.faulted.listeners.append(self._end_soon_after_clearing)
        lan_options = next(iter(options_of(lab, "lan", LanOptions).values()), LanOptions())
        self.lan = Lan(self._scheduler, lan_options, rng)
        self.currents: dict[str, CurrentInput] = {}
        self.relays = {name: self._relay(name, options[name]) for name in lab.relays}
        self._contacts = {
            f"{name}.{output}": contact
            for name, relay in self.relays.items()
            for output, contact in relay.contacts.items()
        }
        self.arc_units: dict[str, ArcUnit] = {}
        self._add_publishers()
        self._add_breakers()
        self._add_links()
        self._add_light()
        self._add_quenchers(fired_before)
        self._scheduler.run()
        self.end_s = self._scheduler.end_s

    def reads_ns(self, device: str, time_s: float) -> int:
        """What a device's clock reads at a true time."""
        return self._clocks[device].reads_ns(self.inception_ns + round(time_s * 1e9))

    def contact(self, terminal: str) -> Line:
        """Whatever a wire can be run to, named as in `IED_B.trip`."""
        return self._contacts[terminal]

    def was_last_source(self, relay: str) -> bool:
        """Whether the relay's own breaker was the last to open."""
        moves = {name: self.contact(f"{name}.closed").changes for name in self.lab.breakers}
        return max(moves, key=moves.__getitem__, default=None) == self.lab.relays[relay].trips

    def _relay(self, name: str, options: RelayOptions) -> VirtualRelay:
        clock_speed = (self.reads_ns(name, 1.0) - self.reads_ns(name, 0.0)) / 1e9
        self.currents[name] = currents = CurrentInput(
            self._scheduler,
            self.system,
            name,
            options,
            start_s=self.start_s,
            rate_hz=options.sample_rate_hz * clock_speed,
            rng=self._rng,
        )
        settings = self.lab.settings(self.shot.scheme, name)
        outputs = self.lab.outputs(name)
        fast = self.lab.relays[name].arc and options.arc_output == "solid_state"
        return VirtualRelay(
            self._scheduler,
            settings,
            options,
            currents,
            start_s=self.start_s,
            rng=self._rng,
            outputs=outputs,
            inputs=self.lab.inputs(name),
            solid_state=[one for one in outputs if fast and one.startswith(("trip", "fire_"))],
            maintenance_switch=self.lab.schemes[self.shot.scheme].maintenance_switch,
        )

    def _add_publishers(self) -> None:
        for number, (name, block) in enumerate(self.published.items(), 1):
            relay = self.relays[name]
            relay.publisher = Publisher(
                self._scheduler,
                self.lan,
                block,
                members=[relay.logic[member] for member in block.members],
                number=number,
                stack_ms=relay.options.goose_stack_ms,
                stamp_ns=partial(self.reads_ns, name),
                rng=self._rng,
            )

    def _add_breakers(self) -> None:
        lab = self.lab
        linked = {link.source for link in lab.links_of(self.shot.scheme)}
        for name, table in lab.breakers.items():
            failed = name in self._case.failed_breakers
            breaker = VirtualBreaker(self._scheduler, self.system, table, failed=failed)
            self._contacts |= {f"{name}.coil": breaker.coil, f"{name}.closed": breaker.closed}
            own = [relay for relay in lab.relays if lab.relays[relay].trips == name]
            for relay in own:
                self.relays[relay].wire(BREAKER_CLOSED, breaker.closed)
            # Another relay's arc trip is wired straight to the coil, unless a link carries it.
            arc_trips = {f"{relay}.trip_{name}" for relay in lab.relays} - linked
            terminals = [f"{relay}.trip" for relay in own] + sorted(
                arc_trips & self._contacts.keys()
            )
            wiring.in_parallel([self._contacts[terminal] for terminal in terminals], breaker.coil)

    def _add_links(self) -> None:
        subscribers: dict[tuple[str, str], Subscriber] = {}
        for link in self.lab.links_of(self.shot.scheme):
            relay, pair = self.relays[link.receiver], (link.sender, link.receiver)
            if link.via == "wire":
                relay.wire(link.input, self.contact(link.source))
                continue
            if pair not in subscribers:
                subscribers[pair] = Subscriber(
                    self._scheduler,
                    self.lan,
                    self.published[link.sender],
                    relay.options.goose_stack_ms,
                    self._rng,
                )
            relay.connect(link.input, subscribers[pair].members[link.output])

    def _add_light(self) -> None:
        """An arc shines for as long as it burns; a flash, for the test set's `flash_ms`."""
        light = self._contacts[PHOTODIODE] = Line(self._scheduler)
        if self._case.zone:
            self.system.arcing.listeners.append(light.set)
        elif self.shot.light:
            (test_set,) = options_of(self.lab, "test_set", TestSetOptions).values()
            self._scheduler.at(0.0, partial(light.set, True))
            self._scheduler.at(test_set.flash_ms / 1000, partial(light.set, False))
        for name, relay in self.relays.items():
            if self.lab.relays[name].arc:
                self.arc_units[name] = ArcUnit(
                    self._scheduler,
                    self.lab,
                    self.shot,
                    name,
                    relay,
                    light,
                    start_s=self.currents[name].next_sample_s(self.start_s),
                )

    def _add_quenchers(self, fired_before: Mapping[str, int]) -> None:
        options = options_of(self.lab, "quencher", QuencherOptions)
        for name, table in self.lab.quenchers.items():
            quencher = VirtualQuencher(
                self._scheduler,
                self.system,
                table,
                options.get(name, QuencherOptions()),
                in_service=name in self.lab.schemes[self.shot.scheme].quenchers,
                fired_before=fired_before.get(name, 0),
                rng=self._rng,
            )
            self._contacts |= {f"{name}.{key}": line for key, line in quencher.terminals.items()}
            firing = (relay.contacts.get(f"fire_{name}") for relay in self.relays.values())
            wiring.in_parallel([contact for contact in firing if contact], quencher.coil)

    def _end_soon_after_clearing(self, faulted: bool) -> None:
        if not faulted:
            self._scheduler.end_s = self._scheduler.now_s + self.lab.plan.postfault_ms / 1000
