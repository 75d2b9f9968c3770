"""The `omicron_engine` driver: sine states on a CMC, with contacts timed by the set itself."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from bench.atomic import write_atomically
from bench.contacts import ContactChange, ContactLog, write_contacts
from bench.drivers.omicron_engine.engine import Engine, Inputs, locked
from bench.drivers.omicron_engine.options import INPUTS, EngineOptions, check_wiring
from bench.drivers.omicron_engine.states import States, states_of
from bench.drivers.playback import distinct_waveforms, waveform_of
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError, SpoiltShotError
from bench.shots import Shot
from comtrade_io import write_comtrade

_POLL_S = 0.1


class _Cmc:
    def __init__(
        self, options: EngineOptions, engine: Engine, states: dict[object, States], used: set[int]
    ) -> None:
        self._options, self._engine, self._states, self._used = options, engine, states, used
        self._log: ContactLog | None = None

    def identify(self) -> str:
        mask = self._engine.inputs()
        closed = ", ".join(str(number) for number in INPUTS if _is_closed(mask, number))
        unfed = "".join(f"; no current to {relay}" for relay in self._options.unfed)
        return f"OMICRON CMC {self._options.serial}; inputs closed: {closed or 'none'}{unfed}"

    def watch(self, shot: Shot) -> None:
        self._log = None

    def play(self, shot: Shot, stem: Path, cue: Callable[[], None]) -> str | None:
        states, engine = self._states[waveform_of(shot)], self._engine
        before = self._inputs_once_reset()
        commands = list(states.sequence(self._options.flash_output if shot.light else None))
        for command in commands:
            engine.send(command)
        engine.send("seq:exec")
        # Only a label: every time that is measured counts from the set's own reference record.
        inception_ns = time.time_ns() + round(states.prefault_s * 1e9)
        time.sleep(states.prefault_s)
        cue()
        engine.wait_for_end(states.longest_s + states.postfault_s + self._options.timeout_s)
        events = engine.events()
        if moved := sorted(n for n in self._used if _is_closed(before ^ events[0].mask, n)):
            raise SpoiltShotError(f"input {moved[0]} of the test set changed before the fault")
        breaker, fault_s = _ending(states, events)
        self._log = _contact_log(states, events, fault_s, inception_ns)
        write_comtrade(
            states.record(fault_s, inception_ns), stem.with_suffix(".cfg"), revision=1999
        )
        write_atomically(stem.with_suffix(".txt"), "\n".join([*commands, "seq:exec\n"]))
        return breaker

    def collect(self, shot: Shot, stem: Path) -> Path:
        if self._log is None:
            raise BenchError("the test set has not played this shot")
        write_contacts(path := stem.with_suffix(".csv"), self._log)
        return path

    def _inputs_once_reset(self) -> int:
        """A trip that is still closed would end the fault at once, and pass for a quick relay."""
        until_s = time.monotonic() + self._options.timeout_s
        while True:
            mask = self._engine.inputs()
            held = [(b, n) for b, n in self._options.trip_inputs.items() if _is_closed(mask, n)]
            if not held:
                return mask
            if time.monotonic() > until_s:
                raise BenchError(
                    f"the trip of {held[0][0]}, on input {held[0][1]}, is closed before the shot; "
                    "reset the relay, then go on with --resume"
                )
            time.sleep(_POLL_S)


def _is_closed(mask: int, number: int) -> bool:
    return bool(mask >> (number - 1) & 1)


def _ending(states: States, events: list[Inputs]) -> tuple[str | None, float]:
    """The breaker whose trip ended the fault, if one did, and how long the fault lasted."""
    for time_s, mask in events:
        for breaker, number in states.trip_inputs.items():
            if _is_closed(mask, number) and time_s + states.breaker_s < states.longest_s:
                return breaker, time_s + states.breaker_s
    return None, states.longest_s


def _contact_log(
    states: States, events: list[Inputs], fault_s: float, inception_ns: int
) -> ContactLog:
    def stamp_ns(time_s: float) -> int:
        return inception_ns + round(time_s * 1e9)

    return ContactLog(
        start_ns=stamp_ns(-states.prefault_s),
        inception_ns=inception_ns,
        end_ns=stamp_ns(max(fault_s + states.postfault_s, events[-1].time_s)),
        initial={str(number): _is_closed(events[0].mask, number) for number in INPUTS},
        changes=[
            ContactChange(stamp_ns(now.time_s), str(number), _is_closed(now.mask, number))
            for earlier, now in pairwise(events)
            for number in INPUTS
            if _is_closed(earlier.mask ^ now.mask, number)
        ],
    )


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[_Cmc]:
    lab = setup.lab
    options = EngineOptions.model_validate(lab.devices[name].options)
    has_flash = options.flash_output or any(d.role == "flash" for d in lab.devices.values())
    if not has_flash and any(shot.light for shot in setup.shots):
        raise BenchError('shots need light; set options.flash_output, or add a role = "flash"')
    states: dict[object, States] = {
        waveform_of(shot): states_of(setup, options, shot)
        for shot in distinct_waveforms(setup.shots)
    }
    sightings = (one for signal in lab.signals.values() for one in signal if one.device == name)
    used = {*options.trip_inputs.values(), *(int(one.channel or 0) for one in sightings)}
    with locked(options, setup.operator) as engine:
        for group, kind in options.input_groups.items():
            engine.send(f"inp:bin(1:{group}):def({'pf' if kind == 'dry' else f'{kind:g}'})")
        yield _Cmc(options, engine, states, used)


DRIVERS = {
    "test_set": Driver(
        EngineOptions,
        _open,
        check_wiring,
        energises=True,
        notice="The omicron_engine driver has met no hardware and no OMICRON software, only a "
        "stand-in for the documented commands. It plays sine states, not waveforms: no DC offset, "
        "no CT saturation, and an inception angle that is not confirmed.",
    )
}
