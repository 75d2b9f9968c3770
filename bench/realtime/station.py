"""A lab's relays, run by the frames that arrive and by the host's clock."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np

from bench.config import Lab
from bench.config.names import OUTPUTS
from bench.config.plan import MAX_FAULT_MS
from bench.drivers.sampled_values.options import DRIVER, SAMPLES_A_CYCLE, SampledValuesOptions
from bench.errors import BenchError
from bench.realtime.stream_input import StreamInput
from bench.runfolder import SIMULATED_STATION, file_name
from bench.stimulus import secondary_channels
from bench.virtual.events import Line, Scheduler
from bench.virtual.lan import Lan, Publisher, Subscriber
from bench.virtual.options import BREAKER_CLOSED, GooseOptions, LanOptions, RelayOptions
from bench.virtual.relay import VirtualRelay
from comtrade_io import Record, StatusChannel, write_comtrade
from goose import live

_STEP_S = 0.0005
_LINK_CHECK_S = 0.5
_EXTRA_PRETRIGGER_S = 0.05
_RESET_AFTER_S, _RESETS_AT_THE_END = 0.1, 4
# A test set has no auxiliary contact: a tripped breaker is open once so many samples are empty.
_EMPTY_SAMPLES, _NO_CURRENT_A = 4, 1.0


@dataclass(frozen=True)
class Recorded:
    """One event: each relay's record, who tripped, and how far this process fell behind in it."""

    files: dict[str, Path]
    tripped: list[str]
    behind_ms: float


class _Wire(Lan):
    """Frames go out on the interface, and reach the other virtual relays inside the process."""

    def __init__(
        self, scheduler: Scheduler, sender: live.Sender, simulation: bool, rng: np.random.Generator
    ) -> None:
        super().__init__(scheduler, LanOptions(), rng)
        self._sender, self._simulation = sender, simulation

    def send(self, wire: bytes, repeats_since_change: int | None) -> None:
        self._sender.send(live.mark_simulated(wire) if self._simulation else wire)
        super().send(wire, repeats_since_change)
        self.captured.clear()


class Station:
    """All relays record when any picks up, and reset once the records are written.

    A relay takes the stream that the lab's Sampled Values test set sends it, or else the one whose
    svID is its name. It is the default virtual relay, unless its device is a virtual one.
    """

    def __init__(self, lab: Lab, scheme: str, folder: Path) -> None:
        _require_supported(lab)
        self._lab, self._scheme = lab, scheme
        self.folders = {name: folder / file_name(name) for name in lab.relays}
        self.sv_ids = {name: name for name in lab.relays}
        for device in lab.devices.values():
            if device.driver == DRIVER:
                streams = SampledValuesOptions.model_validate(device.options).streams
                self.sv_ids |= {name: stream.sv_id for name, stream in streams.items()}
        self._options = {name: _options_of(lab, name) for name in lab.relays}
        self.published = {name: _block_of(name, one) for name, one in self._options.items()}
        self._scheduler = Scheduler(0.0, 0.0)
        self._rng = np.random.default_rng()
        self._zero_ns = 0
        self._inputs: dict[str, StreamInput] = {}
        self._relays: dict[str, VirtualRelay] = {}
        self._breakers: dict[str, Line] = {}
        self._trigger_s: float | None = None
        self._busy_s = self._behind_s = 0.0

    def run(
        self, listener: live.Listener, sender: live.Sender, stop: Event, *, simulation: bool = True
    ) -> Iterator[Recorded]:
        """Run until `stop` is set, and yield each event. No trip is left standing at the end.

        The `folders` must exist.
        """
        self._zero_ns, checked_s = time.time_ns(), 0.0
        self._build(_Wire(self._scheduler, sender, simulation, self._rng))
        try:
            with live.real_time():
                while not stop.is_set():
                    self._step(listener)
                    if self._scheduler.now_s - checked_s > _LINK_CHECK_S:
                        sender.check()
                        checked_s = self._scheduler.now_s
                    if recorded := self._end_event():
                        yield recorded
        finally:
            # With no more samples the relays drop out, and say so.
            for _ in range(_RESETS_AT_THE_END):
                self._reset()
                self._advance(self._scheduler.now_s + _RESET_AFTER_S)

    def _build(self, lan: Lan) -> None:
        lab, scheduler, rng = self._lab, self._scheduler, self._rng
        keep_s = (lab.plan.prefault_ms + MAX_FAULT_MS + lab.plan.postfault_ms) / 1000 + 1
        rate_hz = SAMPLES_A_CYCLE * lab.frequency_hz
        for number, (name, options) in enumerate(self._options.items(), 1):
            currents = StreamInput(scheduler, self.sv_ids[name], rate_hz, lab.frequency_hz, keep_s)
            settings, block = lab.settings(self._scheme, name), self.published[name]
            relay = VirtualRelay(scheduler, settings, options, currents, start_s=0.0, rng=rng)
            relay.publisher = Publisher(
                scheduler,
                lan,
                block,
                members=[relay.logic[member] for member in block.members],
                number=number,
                stack_ms=options.goose_stack_ms,
                stamp_ns=self._host_ns,
                rng=rng,
            )
            self._inputs[name], self._relays[name] = currents, relay
            self._breakers[name] = Line(scheduler, True)
            relay.connect(BREAKER_CLOSED, self._breakers[name])
            relay.logic["pickup"].listeners.append(self._trigger)
            relay.logic["trip"].listeners.append(partial(self._follow_breaker, name))
        for link in lab.links_of(self._scheme):
            relay = self._relays[link.receiver]
            if link.via == "wire":
                relay.wire(link.input, self._relays[link.sender].contacts[link.output])
            else:
                block, stack_ms = self.published[link.sender], relay.options.goose_stack_ms
                members = Subscriber(scheduler, lan, block, stack_ms, rng).members
                relay.connect(link.input, members[link.output])

    def _step(self, listener: live.Listener) -> None:
        """Each frame acts at the time that it arrived, however late we come to read it."""
        time.sleep(_STEP_S)
        now_ns, began_s = time.time_ns(), self._scheduler.now_s
        frames = listener.receive(0)
        for time_ns, wire in frames:
            self._advance((time_ns - self._zero_ns) / 1e9)
            any(currents.take(wire) for currents in self._inputs.values())
        if len(frames) < live.BATCH_FRAMES:
            self._advance((now_ns - self._zero_ns) / 1e9)
        if self._trigger_s is not None:
            self._behind_s = max(self._behind_s, (time.time_ns() - self._zero_ns) / 1e9 - began_s)

    def _advance(self, time_s: float) -> None:
        self._scheduler.end_s = max(time_s, self._scheduler.now_s)
        self._scheduler.run()

    def _follow_breaker(self, name: str, *_: object) -> None:
        currents, tripping = self._inputs[name], self._relays[name].logic["trip"].level
        empty = bool(np.abs(currents.latest_a(_EMPTY_SAMPLES)).max() < _NO_CURRENT_A)
        self._breakers[name].set(not (tripping and empty))
        if tripping and not empty:
            self._scheduler.after(_STEP_S * 1000, partial(self._follow_breaker, name))

    def _trigger(self, _level: bool) -> None:
        self._busy_s = self._scheduler.now_s
        self._trigger_s = self._trigger_s or self._busy_s

    def _end_event(self) -> Recorded | None:
        if self._trigger_s is None:
            # At every step, since a transfer trip outlasts the reset of the relay that sends it.
            self._reset()
            return None
        quiet_ms = (self._scheduler.now_s - self._busy_s) * 1000
        picked_up = any(relay.logic["pickup"].level for relay in self._relays.values())
        if picked_up or quiet_ms < self._lab.plan.postfault_ms:
            return None
        files = {name: self._write_record(name, self._trigger_s) for name in self._relays}
        recorded = Recorded(
            {name: file for name, file in files.items() if file},
            [name for name, relay in self._relays.items() if relay.logic["trip"].level],
            self._behind_s * 1000,
        )
        self._trigger_s, self._behind_s = None, 0.0
        return recorded

    def _reset(self) -> None:
        for relay in self._relays.values():
            relay.logic["trip"].set(False)

    def _write_record(self, name: str, trigger_s: float) -> Path | None:
        lab, relay = self._lab, self._relays[name]
        start_s = trigger_s - lab.plan.prefault_ms / 1000 - _EXTRA_PRETRIGGER_S
        if (samples := self._inputs[name].since(start_s)) is None:
            return None
        times_s, currents_a = samples
        record = Record(
            station=SIMULATED_STATION,
            device=name,
            frequency_hz=lab.frequency_hz,
            start_ns=self._host_ns(times_s[0]),
            trigger_ns=self._host_ns(trigger_s),
            utc_offset_s=0,
            times_s=np.arange(len(times_s)) / self._inputs[name].rate_hz,
            analog=tuple(
                replace(channel, name=relay.options.channel(channel.name))
                for channel in secondary_channels(lab.relays[name], currents_a, None)
            ),
            status=tuple(
                StatusChannel(relay.options.channel(point), line.sampled(times_s), line.initial)
                for point, line in relay.logic.items()
            ),
        )
        moment = datetime.fromtimestamp(self._host_ns(trigger_s) / 1e9, UTC)
        return write_comtrade(record, self.folders[name] / f"{moment:%Y%m%d-%H%M%S-%f}.cfg")[0]

    def _host_ns(self, time_s: float) -> int:
        return self._zero_ns + round(time_s * 1e9)


def _options_of(lab: Lab, name: str) -> RelayOptions:
    device = lab.devices.get(name)
    return RelayOptions.model_validate(
        device.options if device and device.driver == "virtual" else {}
    )


def _block_of(name: str, options: RelayOptions) -> GooseOptions:
    gocb_ref = f"{re.sub(r'[^A-Za-z0-9]', '_', name)[:60]}PROT/LLN0$GO$gcb01"
    return options.goose or GooseOptions(gocb_ref=gocb_ref, members=OUTPUTS)


def _require_supported(lab: Lab) -> None:
    if not lab.relays:
        raise BenchError("the lab has no [relays] to run; add one")
    if not any(device.role == "relay" for device in lab.devices.values()):
        raise BenchError(
            "only their records show that these relays are simulated, so their times would pass "
            'for measured; add a device with role = "relay" and driver = "folder" for each'
        )
    for name, relay in lab.relays.items():
        if relay.arc or relay.differential or relay.maintenance or relay.other_cts:
            raise BenchError(
                f"relays.{name}: in real time there is only overcurrent and breaker failure "
                "protection; run this lab on the virtual bench"
            )
