"""What the study files share: their header, protection, and problems named by key."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import Field, ValidationError

from arcflash import CURVES, Basis, Overcurrent, Part, Protection, RangeError
from arcflash.curves import FLAT_ABOVE
from bench.errors import InputError, Problem
from bench.inputs.names import suggest
from bench.inputs.toml import Table, explain, read_toml

KINDS = ("scenarios", "dynamic", "dc")
"""The values of a study file's `study` key; each is also the command that runs it."""


class StudyFile(Table):
    format: Literal[1] = 1
    study: str = ""
    name: str = ""


File = TypeVar("File", bound=StudyFile)


def load_study(path: Path, kind: str, model: type[File]) -> File:
    """Read `path` as a study of `kind`, or raise `InputError` with all its problems."""
    content = read_toml(path)
    if "study" not in content and not content.keys().isdisjoint(("devices", "schemes")):
        message = "this is a lab, not an arc-flash study; give it to `relaybench run`"
        raise InputError(path, [Problem("", message)])
    stated = content.get("study", kind)
    if stated != kind:
        remedy = f"run relaybench arcflash {stated}" if stated in KINDS else f"write {kind!r}"
        raise InputError(path, [Problem("study", f"is {stated!r}, not {kind!r}; {remedy}")])
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(path, explain(error, model)) from error


class Problems:
    """Gathers what is wrong with a study, each problem once, under the key that it concerns."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._found: dict[Problem, None] = {}

    def add(self, place: str, message: str) -> None:
        self._found[Problem(place, message)] = None

    def check_names(self, place: str, names: Iterable[str], known: Iterable[str]) -> None:
        choices = list(known)
        for name in names:
            if name not in choices:
                self.add(place, f"{name!r} is not known; {suggest(name, choices)}")

    @contextmanager
    def under(self, key: str, elsewhere: Mapping[str, str] | None = None) -> Iterator[None]:
        """Record a `RangeError` under `key`; `elsewhere` places the fields that are not there."""
        try:
            yield
        except RangeError as error:
            for violation in error.violations:
                place = f"{key}.{violation.field}".removeprefix(".")
                self.add((elsewhere or {}).get(violation.field, place), violation.message)

    def finish(self) -> None:
        if self._found:
            raise InputError(self._path, list(self._found))


class PartTable(Table):
    name: str
    ms: float = Field(ge=0)
    reduced_ms: float | None = Field(default=None, ge=0)
    basis: Basis = Basis.DECLARED
    uncertainty_ms: float = Field(default=0, ge=0)

    def part(self, *, reduced: bool) -> Part:
        ms = self.reduced_ms if reduced and self.reduced_ms is not None else self.ms
        return Part(self.name, ms, self.basis, self.uncertainty_ms)


class OvercurrentTable(Table):
    pickup_a: float
    curve: str = "definite"
    delay_ms: float | None = None
    dial: float | None = None
    relay_kv: float | None = Field(default=None, gt=0, le=1200)
    voltage_pu: float | None = None
    flat_above: float = FLAT_ABOVE


class ProtectionTable(Table):
    overcurrent: OvercurrentTable | None = None
    parts: tuple[PartTable, ...] = Field(min_length=1)

    def protection(self, name: str, voc_kv: float, problems: Problems) -> Protection | None:
        """None if it has problems, which are recorded."""
        key, relay, element = f"protections.{name}", self.overcurrent, None
        if relay and relay.curve not in CURVES:
            problems.check_names(f"{key}.overcurrent.curve", [relay.curve], CURVES)
        elif relay:
            with problems.under(f"{key}.overcurrent"):
                ratio = voc_kv / relay.relay_kv if relay.relay_kv else 1.0
                element = Overcurrent(ratio=ratio, **relay.model_dump(exclude={"relay_kv"}))
        with problems.under(key):
            full = tuple(part.part(reduced=False) for part in self.parts)
            reduced = tuple(part.part(reduced=True) for part in self.parts)
            protection = Protection(name, full, element, reduced)
            return protection if element or not relay else None
        return None


def build_protections(
    tables: Mapping[str, ProtectionTable], voc_kv: float, problems: Problems
) -> dict[str, Protection]:
    """Those without problems."""
    built = {name: table.protection(name, voc_kv, problems) for name, table in tables.items()}
    return {name: protection for name, protection in built.items() if protection}
