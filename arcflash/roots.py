"""Bisection, which spares every command the half second that importing scipy takes."""

from collections.abc import Callable


def bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The least value at which `holds`, to the last bit; it must hold from there up to `high`."""
    while low < (middle := (low + high) / 2) < high:
        if holds(middle):
            high = middle
        else:
            low = middle
    return high
