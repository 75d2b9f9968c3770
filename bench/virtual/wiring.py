"""Copper: an output contact that is late and bounces, and an input that waits for it to settle."""

from collections.abc import Sequence
from functools import partial

from numpy.random import Generator

from bench.virtual.events import Line, Scheduler

_CONTACT_SCATTER = 0.04
_BOUNCES = 2


def contact(
    scheduler: Scheduler, coil: Line, delay_ms: float, bounce_ms: float, rng: Generator
) -> Line:
    """The contact that follows `coil`. It bounces as it closes, and opens cleanly."""
    closed = Line(scheduler, coil.level)
    busy_until_s = scheduler.now_s

    def move(level: bool) -> None:
        nonlocal busy_until_s
        late_ms = delay_ms * (1 + _CONTACT_SCATTER * rng.uniform(-1, 1))
        touch_s = max(scheduler.now_s + late_ms / 1000, busy_until_s)
        bounces_ms = sorted(rng.uniform(0, bounce_ms, 2 * _BOUNCES)) if level and bounce_ms else []
        for number, after_ms in enumerate([0, *bounces_ms]):
            busy_until_s = touch_s + after_ms / 1000
            scheduler.at(busy_until_s, partial(closed.set, level == (number % 2 == 0)))

    coil.listeners.append(move)
    return closed


def debounced(scheduler: Scheduler, wire: Line, debounce_ms: float) -> Line:
    """The input that takes a level once `wire` has held it for `debounce_ms`."""
    settled = Line(scheduler, wire.level)

    def settle(changes_then: int) -> None:
        if len(wire.changes) == changes_then:
            settled.set(wire.level)

    wire.listeners.append(
        lambda _: scheduler.after(debounce_ms, partial(settle, len(wire.changes)))
    )
    return settled


def in_parallel(contacts: Sequence[Line], load: Line) -> None:
    """Let any of the contacts energise `load`."""
    for one in contacts:
        one.listeners.append(lambda _: load.set(any(other.level for other in contacts)))
