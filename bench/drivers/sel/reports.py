"""The relay's reports: its identity, its event history, and its sequential events recorder."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

from bench.drivers.links import LinkError
from bench.drivers.sel.options import DateOrder
from bench.drivers.sel.terminal import Terminal
from bench.errors import BenchError

_SUMMED = re.compile(r'(\s*"(\w+)=([^"]*)",)"([0-9A-Fa-f]{4})"\s*')
# Some models put a reference number between the row number and the date.
_ROW = re.compile(
    r"\s*(?P<number>\d{1,4})\s+(?:\d+\s+)?(?P<date>\d{1,4}/\d\d?/\d{1,4})\s+"
    r"(?P<time>\d\d?:\d\d:\d\d\.\d{1,6})(?:\s+(?P<text>.*))?",
    re.ASCII,
)
_HEADER = re.compile(r"\s*#.*\bDATE\b.*\bTIME\b", re.IGNORECASE)
_DATED = re.compile(r"\d/\d+/\d|\d:\d\d:\d\d")
_EMPTY = {"HIS": "History Buffer Empty", "SER": "No SER Data"}


class Row(NamedTuple):
    """A row without its number, which shifts as events arrive."""

    date: str
    time: str
    text: str

    def stamp_ns(self, order: DateOrder) -> int:
        """As the relay's clock read."""
        parts = dict(zip(order, map(int, self.date.split("/")), strict=True))
        clock, _, fraction = self.time.partition(".")
        hour, minute, second = map(int, clock.split(":"))
        year = parts["Y"] + 2000 * (parts["Y"] < 100)
        try:
            moment = datetime(year, parts["M"], parts["D"], hour, minute, second, tzinfo=UTC)
        except (ValueError, OverflowError) as error:
            raise BenchError(
                f"'{self.date} {self.time}' is no date in the order {order}; "
                "set options.date_order to the relay's DATE_F"
            ) from error
        return int(moment.timestamp()) * 10**9 + int(fraction.ljust(9, "0"))


def identity(terminal: Terminal) -> str:
    facts = {}
    for line in terminal.ask("ID"):
        if match := _SUMMED.fullmatch(line):
            if sum(map(ord, match[1])) & 0xFFFF != int(match[4], 16):
                raise LinkError(
                    f"the answer of {terminal.address} to ID fails its checksum; "
                    "check the cable and options.baud"
                )
            facts[match[2]] = match[3].strip()
    if "FID" not in facts:
        raise LinkError(f"{terminal.address} gave no FID in answer to ID; is it a SEL relay?")
    return " ".join(filter(None, (facts["FID"], facts.get("DEVID"))))


def rows(terminal: Terminal, report: str, count: int) -> dict[int, Row]:
    """The newest rows of `HIS` or `SER`, by number; 1 is the newest."""
    lines = terminal.ask(f"{report} {count}")
    if any(_EMPTY[report].casefold() in line.casefold() for line in lines):
        return {}
    header = next((at for at, line in enumerate(lines) if _HEADER.match(line)), None)
    if header is None:
        raise LinkError(
            f"the answer of {terminal.address} to {report} has no heading with DATE and TIME; "
            "check the link, and that the relay's LANG is English"
        )
    found = {}
    for line in lines[header + 1 :]:
        if match := _ROW.fullmatch(line):
            text = " ".join((match["text"] or "").split())
            found[int(match["number"])] = Row(match["date"], match["time"], text)
        elif _DATED.search(line):
            found[0] = Row("", "", line)
    # These reports have no checksum, and a lost row would pass for a signal that never came.
    if sorted(found) != list(range(1, len(found) + 1)):
        raise LinkError(
            f"the answer of {terminal.address} to {report} has a damaged or missing row; "
            "check the cable and options.baud"
        )
    return found
