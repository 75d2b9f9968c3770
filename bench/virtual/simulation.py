"""One shot on the virtual bench: builds the devices, joins them as the scheme says, and runs."""

from collections.abc import Mapping
from functools import partial

from numpy.random import Generator

from bench.config import Lab
from bench.shots import Shot
from bench.stimulus import Stimulus
from bench.virtual.clock import Clock
from bench.virtual.events import Line, Scheduler
from bench.virtual.lan import Lan, Publisher, Subscriber
from bench.virtual.measuring import CurrentInput
from bench.virtual.options import (
    BREAKER_CLOSED,
    LanOptions,
    RelayOptions,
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
        rng: Generator,
    ) -> None:
        self.lab, self.shot, self.inception_ns = lab, shot, inception_ns
        self._clocks, self._rng = clocks, rng
        self.start_s = -lab.plan.prefault_ms / 1000
        options = options_of(lab, "relay", RelayOptions)
        blocks = {name: published_by(lab, name, options[name]) for name in options}
        self.published = {name: block for name, block in blocks.items() if block}
        # The capture starts a heartbeat early, so that it holds every stream's state before.
        heartbeat_ms = max((block.max_time_ms for block in self.published.values()), default=0)
        self._scheduler = Scheduler(
            self.start_s - heartbeat_ms / 1000, lab.plan.max_fault_ms / 1000
        )
        self.system = PowerSystem(self._scheduler, stimulus)
        self.system.faulted.listeners.append(self._end_soon_after_clearing)
        lan_options = next(iter(options_of(lab, "lan", LanOptions).values()), LanOptions())
        self.lan = Lan(self._scheduler, lan_options, rng)
        self.currents: dict[str, CurrentInput] = {}
        self.relays = {name: self._relay(name, options[name]) for name in lab.relays}
        self._add_publishers()
        self._add_breakers()
        self._add_links()
        self._scheduler.run()
        self.end_s = self._scheduler.end_s

    def reads_ns(self, device: str, time_s: float) -> int:
        """What a device's clock reads at a true time."""
        return self._clocks[device].reads_ns(self.inception_ns + round(time_s * 1e9))

    def contact(self, terminal: str) -> Line:
        """An output contact, named as in `IED_B.trip`."""
        relay, _, output = terminal.rpartition(".")
        return self.relays[relay].contacts[output]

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
        return VirtualRelay(
            self._scheduler, settings, options, currents, start_s=self.start_s, rng=self._rng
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
        failed = self.lab.cases[self.shot.case].failed_breakers if self.shot.case else ()
        for name, table in self.lab.breakers.items():
            breaker = VirtualBreaker(self._scheduler, self.system, table, failed=name in failed)
            for relay_name, relay in self.relays.items():
                if self.lab.relays[relay_name].trips == name:
                    relay.contacts["trip"].listeners.append(breaker.trip)
                    relay.wire(BREAKER_CLOSED, breaker.closed)

    def _add_links(self) -> None:
        subscribers: dict[tuple[str, str], Subscriber] = {}
        for link in self.lab.schemes[self.shot.scheme].links:
            sender, _, output = link.source.rpartition(".")
            receiver, _, name = link.target.rpartition(".")
            relay = self.relays[receiver]
            if link.via == "wire":
                relay.wire(name, self.contact(link.source))
                continue
            if (sender, receiver) not in subscribers:
                subscribers[sender, receiver] = Subscriber(
                    self._scheduler,
                    self.lan,
                    self.published[sender],
                    relay.options.goose_stack_ms,
                    self._rng,
                )
            relay.connect(name, subscribers[sender, receiver].members[output])

    def _end_soon_after_clearing(self, faulted: bool) -> None:
        if not faulted:
            self._scheduler.end_s = self._scheduler.now_s + self.lab.plan.postfault_ms / 1000
