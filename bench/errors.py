"""The exceptions of the harness. The command line turns each into exit status 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


class BenchError(Exception):
    """Root of every error that `bench` raises on purpose."""


class SpoiltShotError(BenchError):
    """The bench spoilt one shot, by running late for instance; it can be played again."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong in a file: where it is, and its cause and remedy."""

    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(BenchError):
    """A file cannot be used. Holds every problem found in it."""

    def __init__(self, path: Path, problems: Sequence[Problem]) -> None:
        self.path = path
        self.problems = tuple(problems)
        if len(self.problems) == 1:
            super().__init__(f"{path}: {self.problems[0]}")
        else:
            lines = "".join(f"\n  {problem}" for problem in self.problems)
            super().__init__(f"{path}: {len(self.problems)} problems{lines}")
