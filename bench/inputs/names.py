"""Help for a misspelt name."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_MOST_LISTED = 12


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown `name`: the nearest known one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), by_folded):
        scores = {near: SequenceMatcher(None, near, name.casefold()).ratio() for near in nearest}
        best = sorted(near for near in nearest if scores[near] == max(scores.values()))
        return f"did you mean {' or '.join(repr(by_folded[near]) for near in best)}?"
    if not by_folded:
        return "there is none to choose from"
    choices = list(by_folded.values())
    more = ", …" if len(choices) > _MOST_LISTED else ""
    return f"choose from {', '.join(choices[:_MOST_LISTED])}{more}"
