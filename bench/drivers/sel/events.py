"""A relay's event reports as a store of records: HIS lists them, and CEV gives one."""

import re

from bench.drivers.links import LinkError
from bench.drivers.sel.reports import identity, rows
from bench.drivers.sel.terminal import Terminal

# Far more than one shot makes, and quick to read on a slow port.
_NEWEST = 20


class Events:
    def __init__(self, terminal: Terminal, *, raw: bool) -> None:
        self._terminal, self._form = terminal, " R" if raw else ""

    def describe(self) -> str:
        return f"{identity(self._terminal)} at {self._terminal.address}"

    def listing(self) -> dict[str, object]:
        return dict.fromkeys(self._numbers())

    def fetch(self, name: str) -> bytes:
        number = self._numbers().get(name)
        lines = self._terminal.ask(f"CEV {number}{self._form}") if number else []
        # An event that arrives meanwhile renumbers the others.
        if not number or self._numbers().get(name) != number:
            raise LinkError(
                f"the history of {self._terminal.address} changed while {name} was read; "
                "raise options.settle_s"
            )
        return "".join(f"{line}\r\n" for line in lines).encode("latin-1")

    def _numbers(self) -> dict[str, int]:
        return {
            re.sub(r"[/:.]", "-", f"{row.date}_{row.time}") + ".cev": number
            for number, row in rows(self._terminal, "HIS", _NEWEST).items()
        }
