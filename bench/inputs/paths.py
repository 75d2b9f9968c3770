"""File names that people write."""

from collections.abc import Iterable
from pathlib import Path

from bench.errors import BenchError


def resolve(folder: Path, name: str) -> Path:
    """`name` counted from `folder`, whether it was written with slashes or backslashes."""
    return folder / name.replace("\\", "/")


def protect_inputs(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that would replace one of `inputs`, by whatever path or link."""
    if output.exists() and any(file.exists() and output.samefile(file) for file in inputs):
        raise BenchError(f"{output}: is an input; choose another name for the output")
