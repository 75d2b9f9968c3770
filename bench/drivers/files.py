"""The `files` driver: evidence that was recorded without us, copied into the run."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench.config.devices import Role
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError
from bench.inputs.paths import resolve
from bench.inputs.toml import Table
from bench.records import is_capture
from bench.shots import Shot
from comtrade_io import RecordError, record_files


class _NoOptions(Table):
    pass


@dataclass(frozen=True)
class _Files:
    by_shot: dict[int, list[Path]]

    def watch(self, shot: Shot) -> None:
        """The shot is long over."""

    def collect(self, shot: Shot, stem: Path) -> Path | None:
        """Files keep their own names, in a folder for the device."""
        if shot.number not in self.by_shot:
            return None
        stem.mkdir()
        copies = [stem / re.sub(r"[:\\]", "_", file.name) for file in self.by_shot[shot.number]]
        for file, copy in zip(self.by_shot[shot.number], copies, strict=True):
            shutil.copyfile(file, copy)
        return copies[0]


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[_Files]:
    by_shot, lacking = {}, []
    for number, shot in enumerate(setup.lab.recorded, 1):
        if name in shot.files:
            path = resolve(setup.config_folder, shot.files[name])
            try:
                by_shot[number] = _parts(path, setup.lab.devices[name].role)
            except (BenchError, RecordError) as error:
                lacking.append(f"recorded[{number}].files.{name}: {error}")
    if lacking:
        raise BenchError("\n  ".join(lacking))
    yield _Files(by_shot)


def _parts(path: Path, role: Role) -> list[Path]:
    if role == "relay" and not is_capture(path):
        return record_files(path)
    if not path.is_file():
        raise BenchError(f"{path}: there is no such file; check the path")
    return [path]


DRIVERS = dict.fromkeys(("relay", "lan", "test_set"), Driver(_NoOptions, _open))
