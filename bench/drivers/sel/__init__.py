"""The `sel` driver: event reports, or the sequential events recorder, by SEL ASCII."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from bench.drivers.collecting import Collector
from bench.drivers.protocols import Driver, Setup
from bench.drivers.sel.events import Events
from bench.drivers.sel.options import SelOptions
from bench.drivers.sel.ser import Ser
from bench.drivers.sel.terminal import Terminal


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[Collector | Ser]:
    options = SelOptions.model_validate(setup.lab.devices[name].options)
    # A relay's events and its SER are two devices of the lab, on one port.
    terminals: dict[str, Terminal] = setup.shared.setdefault(Terminal, {})
    with ExitStack() as stack:
        if options.address not in terminals:
            terminals[options.address] = stack.enter_context(closing(Terminal(options)))
            stack.callback(terminals.pop, options.address)
        terminal = terminals[options.address]
        if options.evidence == "ser":
            yield Ser(setup, name, options, terminal)
        else:
            yield Collector(setup, name, options, Events(terminal, raw=options.raw))


DRIVERS = {
    "relay": Driver(
        SelOptions,
        _open,
        notice="The sel driver has met no relay, only a stand-in for the documented protocol.",
    )
}
