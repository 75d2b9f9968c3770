"""What can be wrong with a network or with the question put to it."""

from collections.abc import Iterable
from difflib import get_close_matches

from arcflash.errors import ArcFlashError

_MOST_LISTED = 12


class NetworkError(ArcFlashError):
    """The study cannot be made. `problems` holds every (place, cause and remedy) found."""

    def __init__(self, *problems: tuple[str, str]) -> None:
        self.problems = problems
        super().__init__(
            "\n".join(f"{place}: {text}" if place else text for place, text in problems)
        )


def listed(names: Iterable[str]) -> str:
    """Names for a message, cut short if they are many."""
    every = list(names)
    more = f" and {len(every) - _MOST_LISTED} more" if len(every) > _MOST_LISTED else ""
    return ", ".join(every[:_MOST_LISTED]) + more


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`."""
    folded = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), folded, n=1):
        return f"there is no {what} '{name}'; did you mean '{folded[nearest[0]]}'?"
    remedy = f"choose from {listed(folded.values())}" if folded else "describe it first"
    return f"there is no {what} '{name}'; {remedy}"
