"""Finding the phase currents of a record by their units and names."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from comtrade_io.errors import ChannelError
from comtrade_io.record import AnalogChannel, Record
from comtrade_io.units import amperes_per_unit

Phases = tuple[AnalogChannel, ...]

# Digits come last, because they also number the feeders: IA1, IA2, IA3.
_ALPHABETS = ("abc", "rst", "uvw", "ryb", "123")
_LOOKALIKES = str.maketrans("авс", "abc")
_CURRENT_NAME = re.compile(r"(?<![a-z])(i_?(l?[123]|[abcrstuvwy])?(?![a-z])|curr|amp)|电流|ток")
_NEUTRAL = re.compile(r"3i[0o]|(?<![a-z])i_?[neg0o](?![a-z])|neutral|ground|earth|resid")


def phase_currents(record: Record, warnings: list[str]) -> Phases:
    """The three-phase set of the faulted circuit, or else the one or two phase currents."""
    if sets := current_sets(record):
        chosen = _faulted_set(sets) if len(sets) > 1 else sets[0]
        if len(sets) > 1:
            warnings.append(
                f"the record has {len(sets)} sets of phase currents; took the one with "
                f"'{chosen[0].name}'; name the currents to take another"
            )
        return chosen
    currents = [channel for channel in record.analog if is_current(channel)]
    phases = [channel for channel in currents if not _NEUTRAL.search(_plain(channel.name))]
    if 1 <= len(phases or currents) <= 3:
        return tuple(phases or currents)
    names = ", ".join(channel.name for channel in (currents or record.analog)[:12]) or "none"
    raise ChannelError(
        f"cannot tell which channels are the phase currents; name them from: {names}"
    )


def current_sets(record: Record) -> list[Phases]:
    return phase_sets([channel for channel in record.analog if is_current(channel)])


def phase_sets(channels: list[AnalogChannel]) -> list[Phases]:
    """The sets of three among `channels`, each in phase order, in the order of the record."""
    sets: list[Phases] = []
    free = list(channels)
    for alphabet in _ALPHABETS:
        for finder in (_by_name, _by_neighbours):
            for phases in list(finder(free, alphabet)):
                if all(channel in free for channel in phases):
                    sets.append(phases)
                    free = [channel for channel in free if channel not in phases]
    return sorted(sets, key=lambda phases: channels.index(phases[0]))


def _faulted_set(sets: list[Phases]) -> Phases:
    """The first set with a large rise whose breaker ends up open; else the one that rises most."""
    rises = [max(map(_rise_a, phases)) for phases in sets]
    for phases, rise in zip(sets, rises, strict=True):
        if rise > max(rises) / 3 and all(map(_ends_dead, phases)):
            return phases
    return next(s for s, rise in zip(sets, rises, strict=True) if rise >= 0.9 * max(rises))


def _ends_dead(channel: AnalogChannel) -> bool:
    values = np.nan_to_num(channel.values)
    count = max(values.size // 25, 24)
    return bool(np.abs(values[-count:]).max() < 0.1 * np.ptp(values[:count]))


def _plain(text: str) -> str:
    return text.casefold().translate(_LOOKALIKES)


def is_current(channel: AnalogChannel) -> bool:
    if channel.unit.casefold() in ("", "pu", "p.u.", "none", "-"):
        return bool(_CURRENT_NAME.search(channel.name.casefold()))
    return amperes_per_unit(channel.unit) is not None


def _by_name(channels: list[AnalogChannel], alphabet: str) -> Iterator[Phases]:
    """Names that differ in one letter only."""
    found: dict[tuple[str, str, str], dict[str, AnalogChannel]] = defaultdict(dict)
    for channel in channels:
        name = _plain(channel.name)
        for place, letter in enumerate(name):
            if letter in alphabet:
                found[name[:place], name[place + 1 :], channel.unit].setdefault(letter, channel)
    for members in found.values():
        if len(members) == 3:
            yield tuple(members[letter] for letter in alphabet)


def _by_neighbours(channels: list[AnalogChannel], alphabet: str) -> Iterator[Phases]:
    """Three in a row whose phase fields, or the same letter of whose names, spell the alphabet."""
    for trio in zip(channels, channels[1:], channels[2:], strict=False):
        fields = [_plain(channel.phase)[-1:] for channel in trio]
        columns = zip(*(_plain(channel.name) for channel in trio), strict=False)
        for letters in (fields, *columns):
            if sorted(letters) == sorted(alphabet):
                yield tuple(trio[letters.index(letter)] for letter in alphabet)
                break


def _rise_a(channel: AnalogChannel) -> float:
    """How far the channel's swing exceeds that at its start, in primary amperes."""
    values = channel.values[np.isfinite(channel.values)]
    if not values.size:
        return 0.0
    swing = np.ptp(values) - np.ptp(values[: max(values.size // 25, 24)])
    known = channel.side == "S" and channel.primary > 0 and channel.secondary > 0
    return float(swing) * (channel.ratio if known else 1) * (amperes_per_unit(channel.unit) or 1)
