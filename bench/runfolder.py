"""The run folder: where each piece of evidence lies, and the two manifests that list it."""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ValidationError

from bench.atomic import write_atomically
from bench.errors import InputError, Problem
from bench.inputs.paths import RUN_MANIFEST
from bench.inputs.text import read_text
from bench.inputs.toml import explain
from bench.shots import Shot

RUN_FORMAT = 1
# In every record of the virtual bench, so that it stays simulated wherever it is taken.
SIMULATED_STATION = "relaybench simulation"

_SEAL = "own_sha256"
_RESTORE = "restore the file from a copy"

_Model = TypeVar("_Model", bound=BaseModel)


def _inside(name: str) -> str:
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or ":" in name or "\\" in name:
        raise ValueError(f"'{name}' lies outside the run folder")
    return name


def _readable_format(number: int) -> int:
    if number != RUN_FORMAT:
        raise ValueError(f"is {number}, and this release reads {RUN_FORMAT}; upgrade relaybench")
    return number


InsideRun = Annotated[str, AfterValidator(_inside)]


class ClockReading(BaseModel):
    """At `host_ns`, the device was ahead by `offset_ns ± uncertainty_ns`."""

    device: str
    host_ns: int
    offset_ns: int
    uncertainty_ns: int


class ShotManifest(BaseModel):
    """`shot.json`, written last: a shot without it did not finish.

    `evidence` has each device's main file, and `errors` says why a device has none.
    `emulated_breaker` is the breaker whose declared time the test set played in its place.
    The file also holds a hash of all this, since the clock readings are evidence too.
    """

    shot: Shot
    emulated_breaker: str | None = None
    evidence: dict[str, InsideRun] = {}
    clocks: list[ClockReading] = []
    errors: dict[str, str] = {}
    sha256: dict[InsideRun, str] = {}


class Confirmation(BaseModel):
    """Something that the operator said was so, and when."""

    kind: Literal["safe", "rearmed"]
    text: str
    time: str


class RunManifest(BaseModel):
    """`run.json`. `inputs` maps a file that the config names to its copy in the run."""

    format: Annotated[int, AfterValidator(_readable_format)] = RUN_FORMAT
    relaybench: str
    started: str
    seed: int
    simulated: bool
    shots: int
    shots_asked: int | None = None
    confirmations: list[Confirmation] = []
    inputs: dict[str, InsideRun] = {}
    identities: dict[str, str] = {}
    notices: list[str] = []
    sha256: dict[InsideRun, str] = {}


class RunFolder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.config = root / "lab.toml"
        self.manifest = root / RUN_MANIFEST
        self.inputs = root / "inputs"
        self.results = root / "results.json"
        self.commissioning = root / "commissioning.html"
        self.report = root / "report.html"

    def shot_folder(self, number: int) -> Path:
        return self.root / "shots" / f"{number:04d}"

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def read_manifest(self) -> RunManifest:
        if not self.manifest.is_file():
            message = "not a run folder (it has no run.json); name one that `run` made from a lab"
            raise InputError(self.root, [Problem("", message)])
        return read_json(self.manifest, RunManifest)

    def write_manifest(self, manifest: RunManifest) -> None:
        write_atomically(self.manifest, manifest.model_dump_json(indent=2) + "\n")

    def read_shot(self, number: int) -> ShotManifest | None:
        path = self.shot_folder(number) / "shot.json"
        if not path.is_file():
            return None
        manifest = read_json(path, ShotManifest)
        if manifest.shot.number != number:
            message = f"is of shot {manifest.shot.number}, not {number}; {_RESTORE}"
            raise InputError(path, [Problem("", message)])
        stored = json.loads(read_text(path))
        if stored.pop(_SEAL, None) != _seal(stored):
            manifest.errors[self.name_of(path)] = "has changed since it was recorded"
        return manifest

    def write_shot(self, manifest: ShotManifest) -> None:
        path = self.shot_folder(manifest.shot.number) / "shot.json"
        content = manifest.model_dump(mode="json")
        text = json.dumps({**content, _SEAL: _seal(content)}, indent=2, ensure_ascii=False)
        write_atomically(path, text + "\n")

    def hashes(self, paths: Iterable[Path]) -> dict[str, str]:
        return {self.name_of(path): _sha256(path) for path in sorted(paths) if path.is_file()}

    def changed(self, sha256: dict[str, str]) -> list[str]:
        """Those of the files that are gone, or are no longer what was recorded."""
        now = self.hashes(self.root / name for name in sha256)
        return [name for name, digest in sha256.items() if now.get(name) != digest]


def read_json(path: Path, model: type[_Model]) -> _Model:
    try:
        return model.model_validate_json(read_text(path))
    except ValidationError as error:
        first = explain(error, model)[0]
        if first.place != "format":
            first = Problem(first.place, f"{first.message}; {_RESTORE}")
        raise InputError(path, [first]) from error


def file_name(name: str) -> str:
    """A user's name for something, made safe as part of a file name."""
    return re.sub(r"[^\w-]", "_", name)[:60] or "_"


def _seal(content: object) -> str:
    """A hash that other line ends or indentation leave alone."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
