"""File names that people write."""

from collections.abc import Iterable
from pathlib import Path

from bench.errors import BenchError

RUN_MANIFEST = "run.json"


def resolve(folder: Path, name: str) -> Path:
    """`name` counted from `folder`, whether it was written with slashes or backslashes."""
    return folder / name.replace("\\", "/")


def protect_inputs(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that would replace one of `inputs`, by whatever path, or a run's file."""
    if output.exists() and any(file.exists() and output.samefile(file) for file in inputs):
        raise BenchError(f"{output}: is an input; choose another name for the output")
    if output.is_file() and any((up / RUN_MANIFEST).is_file() for up in output.resolve().parents):
        raise BenchError(f"{output}: is in a run, which is never overwritten; choose another name")
