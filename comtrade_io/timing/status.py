"""The edges of a status channel."""

import numpy as np

from comtrade_io.errors import RecordError
from comtrade_io.record import Record
from comtrade_io.timing.results import Edge, Instant

DEBOUNCE_MS = 4.0


def status_edges(
    record: Record, name: str, *, debounce_ms: float = DEBOUNCE_MS
) -> tuple[Edge, ...]:
    """Each change of a status channel, timed between the two samples that enclose it.

    Changes less than `debounce_ms` apart are one bouncing edge, timed at its first touch. A lone
    pulse shorter than that is dropped; pass 0 to see every change.
    """
    if not debounce_ms >= 0:
        raise RecordError(f"the debounce time must be 0 ms or more, not {debounce_ms}")
    values, times_s = record.status_channel(name).values, record.times_s
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    if not changes.size:
        return ()
    debounce_s = debounce_ms / 1e3 - 1e-9
    edges = []
    for burst in np.split(changes, np.flatnonzero(np.diff(times_s[changes]) >= debounce_s) + 1):
        first, last = burst[0], burst[-1]
        if burst.size % 2:
            counted = [first]
        else:
            counted = [first, last] if times_s[last] - times_s[first] >= debounce_s else []
        edges += [
            Edge(Instant.between(times_s[index - 1], times_s[index]), bool(values[index]))
            for index in counted
        ]
    return tuple(edges)
