"""The test set's log of contact times: a CSV of `time_ns,event,channel,state` on its own clock."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bench.atomic import write_atomically
from bench.errors import InputError, Problem
from bench.inputs.text import read_text

_HEADER = ["time_ns", "event", "channel", "state"]


class ContactChange(NamedTuple):
    time_ns: int
    channel: str
    closed: bool


@dataclass(frozen=True)
class ContactLog:
    """Every change of every input, bounces included. `initial` has the states at `start_ns`."""

    start_ns: int
    inception_ns: int
    end_ns: int
    initial: dict[str, bool]
    changes: list[ContactChange]


def write_contacts(path: Path, log: ContactLog) -> None:
    rows: list[tuple[int, str, str, int | str]] = [
        (log.start_ns, "start", "", ""),
        *((log.start_ns, "initial", channel, int(on)) for channel, on in log.initial.items()),
        (log.inception_ns, "inception", "", ""),
        *((time_ns, "change", channel, int(on)) for time_ns, channel, on in log.changes),
        (log.end_ns, "end", "", ""),
    ]
    text = io.StringIO()
    csv.writer(text).writerows([_HEADER, *sorted(rows, key=lambda row: row[0])])
    write_atomically(path, text.getvalue())


def read_contacts(path: Path) -> ContactLog:
    marks: dict[str, int] = {}
    initial, changes = {}, []
    rows = csv.reader(io.StringIO(read_text(path)))
    try:
        if next(rows) != _HEADER:
            raise ValueError("wrong header")
        for time_ns, event, channel, state in rows:
            if event == "initial":
                initial[channel] = state == "1"
            elif event == "change":
                changes.append(ContactChange(int(time_ns), channel, state == "1"))
            else:
                marks[event] = int(time_ns)
        return ContactLog(marks["start"], marks["inception"], marks["end"], initial, changes)
    except (ValueError, KeyError, csv.Error) as error:
        message = "not a whole log of contact times; restore the file from a copy"
        raise InputError(path, [Problem(f"line {rows.line_num}", message)]) from error
