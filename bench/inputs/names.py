"""Help for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 12


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown `name`: the nearest known one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"did you mean '{by_folded[nearest[0]]}'?"
    if not by_folded:
        return "there is none to choose from"
    choices = list(by_folded.values())
    more = ", …" if len(choices) > _MOST_LISTED else ""
    return f"choose from {', '.join(choices[:_MOST_LISTED])}{more}"
