"""The file of expectations that lies beside a capture."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from bench.errors import InputError, Problem
from bench.inputs.names import suggest
from bench.inputs.toml import Table, load_toml
from goose import FindingKind

SUFFIX = ".expect.toml"
MAX_LIMIT_MS = 86_400_000

Direction = Literal["rise", "fall"]
Milliseconds = Annotated[float, Field(ge=0, le=MAX_LIMIT_MS, strict=True)]


def _member(value: object) -> int | str:
    if isinstance(value, str) or type(value) is int:
        return value
    raise ValueError('should be a position such as 3 or "3.0", or an SCL name in quotes')


def _asserted(value: object) -> bool | int | str:
    if isinstance(value, int | str):
        return value
    raise ValueError('should be true, false, a whole number, or a word such as "off"')


class Source(Table):
    """Chooses one stream if several send a gocbRef."""

    src: str | None = None
    simulated: bool | None = None


class SignalSource(Source):
    """A member of a stream, read as asserted or not."""

    gocb_ref: str
    member: Annotated[int | str, PlainValidator(_member)]
    asserted: Annotated[bool | int | str | None, PlainValidator(_asserted)] = None


class Follows(Table):
    """Each edge of `cause` is followed by one of `effect`, neither too soon nor too late."""

    name: str = ""
    cause: str
    effect: str
    cause_edge: Direction = "rise"
    effect_edge: Direction = "rise"
    within_ms: Milliseconds
    not_before_ms: Milliseconds = 0

    @model_validator(mode="after")
    def _can_fail_and_pass(self) -> Self:
        if self.not_before_ms > self.within_ms:
            raise ValueError("not_before_ms is above within_ms, so nothing could pass")
        if (self.cause, self.cause_edge) == (self.effect, self.effect_edge):
            raise ValueError("cause and effect are the same edge, so nothing could fail")
        return self

    def __str__(self) -> str:
        cause = self.cause + " falling" * (self.cause_edge == "fall")
        effect = self.effect + " falling" * (self.effect_edge == "fall")
        window = f"after {self.not_before_ms:g} to" if self.not_before_ms else "within"
        return f"{effect} follows {cause} {window} {self.within_ms:g} ms"


class Asserts(Table):
    """`signal` rises exactly `times` times; without `times`, at least once."""

    name: str = ""
    signal: str
    times: Annotated[int, Field(ge=1, strict=True)] | None = None

    def __str__(self) -> str:
        often = {None: "", 1: " once"}.get(self.times, f" {self.times} times")
        return f"{self.signal} asserts{often}"


class Never(Table):
    """`signal` is not asserted at any time."""

    name: str = ""
    signal: str

    def __str__(self) -> str:
        return f"{self.signal} never asserts"


class Clean(Source):
    """A stream, or without `gocb_ref` the whole capture, has no fault but those in `allow`."""

    name: str = ""
    gocb_ref: str | None = None
    allow: tuple[FindingKind, ...] = ()

    @model_validator(mode="after")
    def _chooses_within_a_name(self) -> Self:
        if self.gocb_ref is None and (self.src, self.simulated) != (None, None):
            raise ValueError("src and simulated choose among the senders of one gocb_ref; add it")
        return self

    def __str__(self) -> str:
        return f"{self.gocb_ref or 'the capture'} has no findings"


Expectation = Follows | Asserts | Never | Clean


class Expectations(Table):
    """A whole file. `capture` and `scl` are relative to it."""

    capture: str
    scl: str | None = None
    signals: dict[str, SignalSource] = Field(default_factory=dict)
    follows: tuple[Follows, ...] = ()
    asserts: tuple[Asserts, ...] = ()
    never: tuple[Never, ...] = ()
    clean: tuple[Clean, ...] = ()

    def by_name(self) -> dict[str, Expectation]:
        """Every expectation, under a name that no other has."""
        named, seen = dict[str, Expectation](), Counter[str]()
        everything: tuple[Expectation, ...] = (
            *self.follows,
            *self.asserts,
            *self.never,
            *self.clean,
        )
        for expectation in everything:
            name = base = expectation.name or str(expectation)
            while name in named:
                seen[base] += 1
                name = f"{base} ({seen[base] + 1})"
            named[name] = expectation
        return named


def load_expectations(path: Path) -> Expectations:
    """Read `path`, or raise `InputError` with its problems."""
    expectations = load_toml(path, Expectations)
    problems = [
        Problem(place, f"there is no signal '{name}'; {suggest(name, expectations.signals)}")
        for place, name in _signals_used(expectations)
        if name not in expectations.signals
    ]
    if not expectations.by_name():
        message = "nothing is expected; add a [[follows]], [[asserts]], [[never]] or [[clean]]"
        problems.append(Problem("", message))
    if problems:
        raise InputError(path, problems)
    return expectations


def _signals_used(expectations: Expectations) -> Iterator[tuple[str, str]]:
    for number, follows in enumerate(expectations.follows, start=1):
        yield f"follows[{number}].cause", follows.cause
        yield f"follows[{number}].effect", follows.effect
    for number, asserts in enumerate(expectations.asserts, start=1):
        yield f"asserts[{number}].signal", asserts.signal
    for number, never in enumerate(expectations.never, start=1):
        yield f"never[{number}].signal", never.signal
