"""File names written in a config."""

from pathlib import Path


def resolve(folder: Path, name: str) -> Path:
    """`name` counted from `folder`, whether it was written with slashes or backslashes."""
    return folder / name.replace("\\", "/")
