"""One CMC, locked for us, behind CM Engine's string commands."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from bench.drivers.com import ComServer
from bench.drivers.links import LinkError
from bench.drivers.omicron_engine.options import EngineOptions
from bench.errors import BenchError
from bench.operator import Operator

_MOST_EVENTS = 10_000
_POLL_S = 0.02
_REFERENCE, _CHANGE = 0, 1


class Inputs(NamedTuple):
    """The binary inputs at a time from the inception. Bit 0 is input 1."""

    time_s: float
    mask: int


class Engine:
    def __init__(self, com: ComServer, number: int) -> None:
        self._com, self._number = com, number

    def send(self, command: str) -> str:
        try:
            return str(self._com.call(f"do {command}", lambda e: e.Exec(self._number, command)))
        except LinkError as error:
            raise LinkError(f"{error}; check the link to the test set") from error

    def inputs(self) -> int:
        return self._whole_number("inp:bin(1):get?")

    def wait_for_end(self, timeout_s: float) -> None:
        until_s = time.monotonic() + timeout_s
        while self._whole_number("seq:status?(step)"):
            if time.monotonic() > until_s:
                raise LinkError(f"the test set's sequence still ran after {timeout_s:.1f} s")
            time.sleep(_POLL_S)

    def events(self) -> list[Inputs]:
        """The reference record, then every change. The set's own times count from elsewhere."""
        found: list[Inputs] = []
        for _ in range(_MOST_EVENTS):
            fields = self._ask("inp:buf:get?")
            if fields[0] == "empty":
                break
            event, index = _event(fields)
            if index == (_CHANGE if found else _REFERENCE):
                found.append(event)
            elif index == _CHANGE:
                raise _unreadable("a change before the reference record", fields)
        else:
            raise BenchError(f"the inputs changed over {_MOST_EVENTS:,} times; check their wiring")
        times_s = [event.time_s for event in found]
        if not found or times_s != sorted(times_s):
            raise BenchError("the test set's event buffer has no reference record, or no order")
        return [Inputs(time_s - times_s[0], mask) for time_s, mask in found]

    def _whole_number(self, query: str) -> int:
        fields = self._ask(query)
        if not fields[0].isdecimal():
            raise _unreadable(f"no number in answer to {query}", fields)
        return int(fields[0])

    def _ask(self, query: str) -> list[str]:
        fields = [field.strip() for field in self.send(query).partition(";")[0].split(",")]
        if len(fields) < 2 or fields[0] != str(self._number):
            raise _unreadable(f"no answer of this set to {query}", fields)
        return fields[1:]


@contextmanager
def locked(options: EngineOptions, operator: Operator) -> Iterator[Engine]:
    """Outputs are switched off on the way in, after a run that was killed, and on the way out."""
    with closing(ComServer("OMICRON.CMEngAL", options.timeout_s)) as com:
        number = _find(com, options.serial)
        try:
            com.call(f"lock {options.serial}", lambda engine: engine.DevLock(number))
        except LinkError as error:
            raise LinkError(f"{error}; close any other program that uses the set") from error
        off = ["seq:stop", "out:off"]
        off += [f"out:bin(1):off({options.flash_output})"] if options.flash_output else []
        try:
            engine = Engine(com, number)
            for command in (*off, "out:ana:clr"):
                engine.send(command)
            yield engine
        finally:
            _let_go(com, number, off, operator)


def _let_go(com: ComServer, number: int, off: list[str], operator: Operator) -> None:
    """Each step is queued at once, so that neither a failure nor a Ctrl-C can skip the next."""

    def execute(command: str) -> Any:
        return com.post(lambda engine: engine.Exec(number, command))

    steps = [*map(execute, off), com.post(lambda engine: engine.DevUnlock(number))]
    try:
        for step in reversed(steps):
            com.result("switch off and unlock", step)
    except LinkError as error:
        operator.tell(f"See that the test set's outputs are off before you touch anything: {error}")


def _find(com: ComServer, serial: str) -> int:
    def scan(engine: Any) -> str:
        engine.DevScanForNew(False)
        return str(engine.DevGetList(0) or "")

    try:
        listed = [one.split(",") for one in com.call("list the test sets", scan).split(";")]
    except LinkError as error:
        raise LinkError(f"{error}; check that CM Engine is installed and licensed") from error
    sets = {f[1].strip().upper(): int(f[0]) for f in listed if f[1:] and f[0].strip().isdecimal()}
    if serial.upper() not in sets:
        raise BenchError(
            f"there is no test set {serial}; CM Engine finds {', '.join(sets) or 'none'}. "
            "Switch it on and associate it, or correct options.serial"
        )
    return sets[serial.upper()]


def _event(fields: list[str]) -> tuple[Inputs, int]:
    try:
        kind, time_s, mask, index = fields[0], float(fields[1]), int(fields[2]), int(fields[3])
    except (ValueError, IndexError) as error:
        raise _unreadable("a damaged event", fields) from error
    if kind != "bin" or not math.isfinite(time_s) or mask < 0:
        raise _unreadable("a damaged event", fields)
    return Inputs(time_s, mask), index


def _unreadable(what: str, fields: list[str]) -> BenchError:
    return BenchError(f"CM Engine gave {what}: '{','.join(fields)}'; check the link to the set")
