"""Which cycles of a record are a fault, and on which phases, judged from the rms alone."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comtrade_io.record import Flags, Floats
from comtrade_io.timing.envelope import HOPS, Envelope

RISE = 1.6
"""A fault is a rise to this many times the highest load seen so far."""
NOTABLE_RISE = 1.25
"""Where the load is unbalanced, `RISE` times a phase's own will do, if it is this much over all."""
# A phase is faulted if it rises by this share of the largest rise. A fault of under a cycle
# catches the phases at different points of their waves, so it needs a smaller share.
_SHARE, _SHARE_IF_BRIEF = 0.25, 0.08
# Under this share of the fault's own current, what is left may be a CT's tail. Under the second
# share, even a current at the line frequency is taken for crosstalk or induced.
_REMNANT, _INDUCED = 0.03, 0.005
RECOVERING = 2.5
"""After a fault, load may be up to this many times what it was: motors speed up again."""
# Under this share of the load, a pole is open.
_DEAD = 0.25
# No machine's current fades by this factor in one cycle.
_SUDDEN_FALL = 2.5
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
    remnant_rms: float
    """A small current, yet well above load, that flows on after the fault; else 0."""


def next_episode(
    envelope: Envelope, start: int, *, load_rms: float, least_rms: float, pickup: float | None
) -> Episode | None:
    """The first fault from window `start` on. `load_rms` is the highest load before that."""
    highest = envelope.rms[:, start:].max(axis=0)
    loads = _loads(highest[None], load_rms)[0]
    rms = envelope.rms[:, start:]
    over = rms > (np.maximum(RISE * loads, least_rms) if pickup is None else pickup)
    if pickup is None and not start and not over.any():
        # Only with no plainer fault, since a step in one phase's load looks the same.
        owns = _loads(rms, rms[:, 0])
        over = rms > np.maximum(np.maximum(RISE * owns, NOTABLE_RISE * loads), least_rms)
    if not over.any():
        return None
    first = start + int(np.argmax(over.any(axis=0)))
    opener = np.argmax(envelope.rms[:, first] * over[:, first - start])
    load = float(loads[first - start])
    if pickup is not None:
        load = min(load, pickup / 1.05)
    own_loads = np.minimum(envelope.rms[:, max(first - 2 * HOPS, start)], load)
    # A pole that was open carries load again when it is closed.
    own_loads[own_loads < _DEAD * load] = load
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
        # A weak fault on one phase may spread to others, and be dwarfed by them.
        faulted[opener] |= not over[faulted, first - start :][:, : HOPS // 2 + 1].any()
        dropout = np.minimum(ceiling, load + 0.35 * np.maximum(peaks - load, 0.3 * load))
        dropout = np.maximum(dropout, _REMNANT * peaks.max() if pickup is None else 0)
        quiet, dropout = _first_quiet(envelope.rms, faulted, dropout, first)
        remnant_rms = 0.0
        while quiet is not None:
            # A lesser phase that outlasts the others, far above load, is part of the fault too.
            later = envelope.rms[:, min(quiet + HOPS // 2, envelope.size - 1)]
            if (lasting := ~faulted & (later > np.maximum(RECOVERING * load, dropout))).any():
                faulted |= lasting
                quiet, dropout = _first_quiet(envelope.rms, faulted, dropout, first)
                continue
            if pickup is not None:
                break
            # So is a weak infeed that a second breaker stops. If none does, it may be load.
            least = np.maximum(np.where(faulted, RISE, RECOVERING) * load, _INDUCED * peaks.max())
            left = _remnants_rms(envelope, quiet, least)
            lower = np.where(left > 0, np.minimum(dropout, 0.7 * left), dropout)
            stopped, lower = _first_quiet(envelope.rms, faulted | (left > 0), lower, first)
            if (
                stopped is None
                or stopped <= quiet
                or not (
                    left.max() > RECOVERING * load or is_dead(envelope, left > 0, stopped, load)
                )
            ):
                remnant_rms = float(left.max())
                break
            faulted, quiet, dropout = faulted | (left > 0), stopped, lower
        end = envelope.size if quiet is None else quiet
        if end <= stop:
            return Episode(first, quiet, load, faulted, dropout, remnant_rms)
        stop = end


def _loads(rms: Floats, at_first: Floats | float) -> Floats:
    """Each row's highest so far, read two cycles back so that a fault's own rise is not in it."""
    lead = np.ones((len(rms), 2 * HOPS)) * np.reshape(at_first, (-1, 1))
    return np.maximum.accumulate(np.hstack([lead, rms]), axis=1)[:, : rms.shape[1]]


def is_dead(envelope: Envelope, phases: Flags, window: int, load_rms: float) -> bool:
    """Whether the poles of `phases` are open, a cycle after the start of `window`."""
    later = min(window + HOPS, envelope.size - 1)
    return bool(envelope.rms[phases, later].max() < _DEAD * load_rms)


def is_at_line_frequency(envelope: Envelope, episode: Episode) -> bool:
    """False for a slow swing. A fault's DC offset is at most about √2 times its rms."""
    span = slice(episode.first, episode.quiet)
    direct = envelope.mean[:, span] - envelope.mean[:, max(episode.first - HOPS, 0), None]
    return bool(np.linalg.norm(direct) < 4 * np.linalg.norm(envelope.fundamental_rms[:, span]))


def _remnants_rms(envelope: Envelope, quiet: int, least_rms: Floats) -> Floats:
    """The steady current of each phase from window `quiet` on; 0 if it is under `least_rms`."""
    levels = envelope.fundamental_rms[:, min(quiet + 1, envelope.size - 1) :][:, : HOPS - 1]
    lowest = levels.min(axis=1)
    return np.where((lowest > least_rms) & (lowest > 0.75 * levels.max(axis=1)), lowest, 0.0)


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
        fell = highest[max(quiet - 2 * HOPS, first) : quiet].max() >= 1.25 * after
        if fell and not _is_decaying(highest[first:], quiet - first):
            return quiet, dropout
        # It only faded, as a generator's current does, and is still flowing.
        dropout = np.minimum(dropout, 0.7 * after)


def _is_decaying(rms: Floats, quiet: int) -> bool:
    """Whether the fall across window `quiet` is just one more of a run of ever smaller ones."""
    marks = quiet + HOPS // 2 + (2 * HOPS - 1) * np.arange(-2, 2)
    if marks[0] < 0:
        return False
    # After a breaker's sudden step, what fades is load recovering, not the fault.
    recent = rms[marks[0] : quiet + HOPS + 1] + 1e-300
    falls = recent[:-HOPS] / recent[HOPS:]
    if falls.max() > max(_SUDDEN_FALL, 1.5 * falls[-1]):
        return False
    levels = rms[np.minimum(marks, rms.size - 1)]
    before, across, after = -np.diff(levels)
    return bool(before > across > 0 and after > 0.15 * across and levels[2] > 0.25 * levels[1])
