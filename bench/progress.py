"""How a long job reports its progress without printing anything itself."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Progress(Protocol):
    def __call__(self, items: Sequence[Item], activity: str, /) -> Iterable[Item]:
        """Yield the items, showing how many are done."""


def no_progress(items: Sequence[Item], activity: str, /) -> Iterable[Item]:
    return items
