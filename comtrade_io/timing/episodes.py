"""Which cycles of a record are a fault, and on which phases, judged from the rms alone."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comtrade_io.record import Flags, Floats
from comtrade_io.timing.envelope import HOPS, Envelope

RISE = 1.6
"""A fault is a rise to this many times the highest load seen so far."""
# A phase is faulted if it rises by this share of the largest rise. A fault of under a cycle
# catches the phases at different points of their waves, so it needs a smaller share.
_SHARE, _SHARE_IF_BRIEF = 0.25, 0.08
# Under this share of the fault's own current, what is left is a CT's tail or induced.
_REMNANT = 0.03
# A pause shorter than two cycles is the same fault restriking.
_QUIET_WINDOWS = HOPS + 1


@dataclass(frozen=True)
class Episode:
    """Windows of an envelope: the first that shows the fault, and the first after it, if any."""

    first: int
    quiet: int | None
    load_rms: float
    faulted: Flags
    dropout_rms: Floats


def next_episode(
    envelope: Envelope, start: int, *, load_rms: float, least_rms: float, pickup: float | None
) -> Episode | None:
    """The first fault from window `start` on. `load_rms` is the highest load before that."""
    highest = envelope.rms[:, start:].max(axis=0)
    # The load is read two cycles back, so that a fault's own rise does not raise it.
    loads = np.maximum.accumulate(np.append(np.full(2 * HOPS, load_rms), highest))[: highest.size]
    over = highest > (np.maximum(RISE * loads, least_rms) if pickup is None else pickup)
    if not over.any():
        return None
    first = start + int(np.argmax(over))
    load = float(loads[first - start])
    if pickup is not None:
        load = min(load, pickup / 1.05)
    own_loads = np.minimum(envelope.rms[:, max(first - 2 * HOPS, start)], load)
    ceiling = RISE * load if pickup is None else pickup

    # The peak sets the dropout, and the dropout the span in which to seek the peak.
    stop = first + 2 * HOPS
    while True:
        peaks = envelope.rms[:, first:stop].max(axis=1)
        brief = np.count_nonzero(highest[first - start :][: 3 * HOPS] > peaks.max() / 2) < 6
        rises = peaks - own_loads
        faulted = (rises >= (_SHARE_IF_BRIEF if brief else _SHARE) * rises.max()) & (
            peaks > 1.2 * own_loads
        )
        faulted[np.argmax(peaks)] = True
        dropout = np.minimum(ceiling, load + 0.35 * np.maximum(peaks - load, 0.3 * load))
        dropout = np.maximum(dropout, _REMNANT * peaks.max() if pickup is None else 0)
        quiet, dropout = _first_quiet(envelope.rms, faulted, dropout, first)
        if quiet is not None:
            # A lesser phase that outlasts the others, far above load, is part of the fault too.
            later = envelope.rms[:, min(quiet + 2 * HOPS, envelope.size - 1)]
            if (lasting := ~faulted & (later > np.maximum(3 * load, 2 * dropout))).any():
                faulted |= lasting
                quiet, dropout = _first_quiet(envelope.rms, faulted, dropout, first)
        end = envelope.size if quiet is None else quiet
        if end <= stop:
            return Episode(first, quiet, load, faulted, dropout)
        stop = end


def _first_quiet(
    rms: Floats, faulted: Flags, dropout: Floats, first: int
) -> tuple[int | None, Floats]:
    """The window from which all faulted phases stay low, and the dropout that found it."""
    highest = rms[faulted].max(axis=0)
    while True:
        low = (rms[faulted] - dropout[faulted, None]).max(axis=0) <= 0
        low[: first + 1] = False
        padded = np.pad(low, (0, _QUIET_WINDOWS - 1), mode="edge")
        found = np.flatnonzero(sliding_window_view(padded, _QUIET_WINDOWS).all(axis=1))
        if not found.size:
            return None, dropout
        quiet = int(found[0])
        after = highest[min(quiet + HOPS, highest.size - 1)]
        if highest[max(quiet - 2 * HOPS, first) : quiet].max() >= 1.25 * after:
            return quiet, dropout
        # It only faded, as a generator's current does, and is still flowing.
        dropout = np.minimum(dropout, 0.7 * after)
