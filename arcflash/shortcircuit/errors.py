"""What can be wrong with a network or with the question put to it."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import get_args

from arcflash.errors import ArcFlashError

_MOST_LISTED = 12
_MOST_PROBLEMS = 100


class NetworkError(ArcFlashError):
    """The study cannot be made. `problems` holds every (place, cause and remedy) found."""

    def __init__(self, *problems: tuple[str, str]) -> None:
        self.problems = problems
        lines = [f"{place}: {text}" if place else text for place, text in problems[:_MOST_PROBLEMS]]
        if len(problems) > _MOST_PROBLEMS:
            lines.append(f"and {len(problems) - _MOST_PROBLEMS} more")
        super().__init__("\n".join(lines))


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


def check_choice(name: str, value: object, choices: object) -> None:
    """Refuse a `value` outside the Literal type `choices`, which a script could pass."""
    if value not in get_args(choices):
        raise NetworkError((name, unknown("choice", str(value), map(str, get_args(choices)))))


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise NetworkError((name, f"is {value:g}; it must be from {least:g} to {most:g}"))
