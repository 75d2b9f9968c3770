"""The examples that ship in `lab_configs`."""

import shutil
from pathlib import Path

import lab_configs
from bench.errors import BenchError
from bench.inputs.names import suggest


def examples() -> dict[str, Path]:
    """Each example's folder, by name."""
    folders = sorted(Path(lab_configs.__file__).parent.iterdir())
    return {folder.name: folder for folder in folders if (folder / "lab.toml").is_file()}


def copy_example(name: str, target: Path) -> list[Path]:
    """Copy an example's files into `target`, replacing none."""
    known = examples()
    if name not in known:
        raise BenchError(f"there is no example '{name}'; {suggest(name, known)}")
    files = [file for file in sorted(known[name].iterdir()) if file.is_file()]
    copies = [target / file.name for file in files]
    if taken := next((copy for copy in copies if copy.exists()), None):
        raise BenchError(f"{taken}: already exists, and is never overwritten; name another folder")
    target.mkdir(parents=True, exist_ok=True)
    for file, copy in zip(files, copies, strict=True):
        shutil.copyfile(file, copy)
    return copies
