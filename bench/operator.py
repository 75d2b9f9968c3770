"""The person at the bench, whom a run tells things and asks for a yes."""

from typing import Protocol

from bench.errors import BenchError


class Operator(Protocol):
    def tell(self, text: str) -> None: ...

    def confirm(self, text: str) -> None:
        """Return once the operator says that it is so; raise `BenchError` otherwise."""


class Nobody:
    """A run that no one attends."""

    def tell(self, text: str) -> None:
        """There is no one to tell."""

    def confirm(self, text: str) -> None:
        raise BenchError(f"an operator must confirm this, and there is none: {text}")
