"""Help for a misspelt name."""

from collections.abc import Iterable

_MOST_LISTED = 8


def nearest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown `name`."""
    from difflib import get_close_matches

    choices = {choice.casefold(): choice for choice in known}
    if not choices:
        return "there is none"
    matches = [c for c in choices if name.casefold() in c] or get_close_matches(
        name.casefold(), choices, n=1
    )
    if matches:
        return f"did you mean '{choices[matches[0]]}'?"
    listed = list(choices.values())
    return f"there are {', '.join(listed[:_MOST_LISTED])}{', …' * (len(listed) > _MOST_LISTED)}"
