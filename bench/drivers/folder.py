"""The `folder` driver: records that a relay, or its maker's software, saves in a folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bench.config import Lab
from bench.drivers.collecting import Collector, FileOptions, require_small
from bench.drivers.links import LinkError, Text, cause_of
from bench.drivers.protocols import Driver, Setup
from bench.errors import Problem
from bench.inputs.paths import resolve


class FolderOptions(FileOptions):
    path: Text


@dataclass(frozen=True)
class _Folder:
    path: Path
    as_written: str

    def describe(self) -> str:
        return f"folder {self.as_written}"

    def listing(self) -> dict[str, object]:
        files: dict[str, object] = {}
        try:
            with os.scandir(self.path) as entries:
                for entry in entries:
                    # A writer's temporary file is hidden, or is gone by the time we look.
                    with suppress(FileNotFoundError):
                        if entry.is_file() and not entry.name.startswith("."):
                            status = Path(entry).stat()
                            files[entry.name] = (status.st_size, status.st_mtime_ns)
        except OSError as error:
            raise LinkError(
                f"{self.path}: {cause_of(error)}; make that folder, or correct options.path"
            ) from error
        return files

    def fetch(self, name: str) -> bytes:
        try:
            require_small(name, (self.path / name).stat().st_size)
            return (self.path / name).read_bytes()
        except OSError as error:
            raise LinkError(
                f"{self.path / name}: {cause_of(error)}; check its permissions, or raise "
                "options.settle_s if its writer still had it open"
            ) from error


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[Collector]:
    options = FolderOptions.model_validate(setup.lab.devices[name].options)
    folder = _Folder(resolve(setup.config_folder, options.path), options.path)
    yield Collector(setup, name, options, folder)


def _check(lab: Lab, name: str) -> Iterator[Problem]:
    """Two relays that see the same files could each be given the other's record."""
    own = lab.devices[name]
    for other_name, other in lab.devices.items():
        if other_name == name or other.driver != own.driver:
            continue
        same_folder = Path(str(other.options.get("path"))) == Path(own.options["path"])
        if same_folder and own.options.get("pattern", "*") in ("*", other.options.get("pattern")):
            message = f"{other_name} watches the same folder; give a pattern that tells them apart"
            yield Problem(f"devices.{name}.options.pattern", message)


DRIVERS = {"relay": Driver(FolderOptions, _open, _check)}
