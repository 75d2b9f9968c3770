"""The stream that `goose publish` and `goose pingpong` send, from the command line's words."""

import math
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from threading import Event
from typing import Any

import goose
from bench.errors import BenchError
from bench.inputs.names import suggest
from goose import live
from goose.live.states import Data
from goose.values import leaves

_CHANGE = re.compile(r"(\d{1,12}(?:\.\d+)?):([^=]+)=(.+)")
_POLL_S = 0.1


def _whole(text: str) -> int:
    return int(text, 16 if text.lower().startswith("0x") else 10)


def _milliseconds(text: str) -> float:
    if not 0.5 <= (value := float(text)) <= 600_000:
        raise ValueError(text)
    return value


_FIELDS: dict[str, tuple[Callable[[str], Any], str]] = {
    **dict.fromkeys(("dst", "src", "dat_set", "go_id"), (str, "text")),
    **dict.fromkeys(
        ("app_id", "vlan_id", "vlan_priority", "conf_rev"), (_whole, "a number, as 17 or 0x11")
    ),
    **dict.fromkeys(("min_time_ms", "max_time_ms"), (_milliseconds, "from 0.5 to 600000")),
}


@dataclass(frozen=True)
class Publication:
    """Without `src`, the frames come from the interface's own address."""

    frame: goose.GooseFrame
    members: tuple[goose.Member, ...]
    src: str | None
    min_time_ms: float
    max_time_ms: float

    def publisher(self, sender: live.Sender, simulation: bool) -> live.Publisher:
        return live.Publisher(
            sender,
            replace(self.frame, src=self.src or sender.address),
            min_time_ms=self.min_time_ms,
            max_time_ms=self.max_time_ms,
            simulation=simulation,
        )

    def states(self, changes: Sequence[str], duration_s: float | None) -> dict[float, Data]:
        """The data from each time on, in ms and in order. Changes at one time share a state."""
        states, data = {}, self.frame.data
        for at_ms, member, value in sorted(map(_change, changes), key=lambda change: change[0]):
            if duration_s is not None and at_ms >= duration_s * 1000:
                raise BenchError(f"--change: {at_ms:g} ms is not before the end; raise --duration")
            position = live.find_member(data, member, self.members)
            states[at_ms] = data = live.with_value(data, position, value)
            goose.encode(replace(self.frame, data=data))
        return states

    def toggled(self, member: str) -> Data:
        position = live.find_member(self.frame.data, member, self.members)
        if not isinstance(value := dict(leaves(self.frame.data))[position], bool):
            raise BenchError(f"--member: '{member}' is no boolean; choose one that is")
        return live.with_value(self.frame.data, position, not value)


def describe_stream(
    gocb_ref: str, scl: goose.Scl | None, data: str | None, fields: Sequence[str]
) -> Publication:
    """`data` and `fields` replace what the SCL says."""
    block = scl and scl.control_block(gocb_ref)
    if scl:
        frame = live.frame_from_scl(scl, gocb_ref)
    else:
        dat_set = f"{gocb_ref.partition('$')[0]}$ds01"
        frame = goose.GooseFrame(gocb_ref=gocb_ref, dat_set=dat_set, data=(False,))
    given = dict(map(_field, fields))
    min_time_ms = given.pop("min_time_ms", (block and block.min_time_ms) or 4)
    max_time_ms = given.pop("max_time_ms", (block and block.max_time_ms) or 1000)
    if "vlan_priority" in given and frame.vlan_id is None:
        given.setdefault("vlan_id", 0)
    frame = replace(frame, data=frame.data if data is None else live.parse_data(data), **given)
    goose.encode(frame)
    goose.retransmission_gaps_ms(min_time_ms, max_time_ms)
    members = block.members if block else ()
    return Publication(frame, members, given.get("src"), min_time_ms, max_time_ms)


def play_states(
    publisher: live.Publisher, states: dict[float, Data], duration_s: float | None, stop: Event
) -> None:
    """Publish each state at its time, and go on until the duration is over or `stop` is set."""
    start_s = time.monotonic()

    def reached(after_s: float) -> bool:
        while not stop.is_set() and (left_s := start_s + after_s - time.monotonic()) > 0:
            publisher.check()
            time.sleep(min(left_s, _POLL_S))
        return not stop.is_set()

    for at_ms, data in states.items():
        if reached(at_ms / 1000):
            publisher.publish(data)
    reached(math.inf if duration_s is None else duration_s)


def _field(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if (name := name.strip()) not in _FIELDS:
        raise BenchError(f"--field: there is no field '{name}'; {suggest(name, _FIELDS)}")
    read, wanted = _FIELDS[name]
    try:
        if equals:
            return name, read(value.strip())
    except ValueError:
        pass
    raise BenchError(f"--field {text}: write {name}=VALUE, where the value is {wanted}")


def _change(text: str) -> tuple[float, str, goose.Value]:
    match = _CHANGE.fullmatch(text.strip())
    if not match or len(values := live.parse_data(match[3])) != 1:
        raise BenchError(f"--change {text}: write the time, member and value, as in 500:0=true")
    return float(match[1]), match[2].strip(), values[0]
