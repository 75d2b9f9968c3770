"""Loading a lab config."""

from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bench.config.checks import Absence, Check, checks
from bench.config.lab import Lab
from bench.config.names import declared_names
from bench.errors import InputError, Problem
from bench.inputs.toml import explain, read_toml

# Any valid value will do while the other checks run.
_STAND_INS = {"frequency_hz": 50}
_MOST_ROUNDS = 4


def load_lab(path: Path, more_checks: Callable[[Lab], Iterable[Check]] | None = None) -> Lab:
    """Read the config, or raise `InputError` with all its problems.

    `more_checks` adds those that only a run needs, such as each driver's options.
    """
    raw = read_toml(path)
    names = declared_names(raw)
    problems: list[Problem] = []
    lab: Lab | None
    try:
        lab = Lab.model_validate(raw, context=names)
    except ValidationError as error:
        problems = explain(error, Lab)
        lab = _valid_part(raw, names, error)
    if lab is not None:
        whole = not problems
        for check in chain(checks(lab), more_checks(lab) if more_checks else ()):
            problems += _findings(check, whole=whole)
    if lab is None or problems:
        raise InputError(path, list(dict.fromkeys(problems)))
    return lab


def _findings(check: Check, *, whole: bool) -> list[Problem]:
    try:
        return [problem for problem in check() if whole or not isinstance(problem, Absence)]
    except KeyError:
        if whole:
            raise
        return []  # It needs a table that was left out, and whose own mistake is reported.


def _valid_part(
    raw: dict[str, Any], names: dict[str, list[str]], error: ValidationError
) -> Lab | None:
    """The config without its faulty tables, so that the rules between the rest can be checked."""
    for _ in range(_MOST_ROUNDS):
        for detail in error.errors():
            section, *key = detail["loc"]
            if section in names and key and isinstance(raw.get(str(section)), dict):
                raw[str(section)].pop(key[0], None)
            else:
                raw.pop(str(section), None)
        try:
            return Lab.model_validate(_STAND_INS | raw, context=names)
        except ValidationError as again:
            error = again
    return None
