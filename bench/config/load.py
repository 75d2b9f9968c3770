"""Loading a lab config."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arcflash.shortcircuit import NetworkError
from bench.config.arc_checks import arc_checks
from bench.config.checks import Absence, Check, checks
from bench.config.commissioning import with_commissioning
from bench.config.lab import Lab
from bench.config.names import declared_names
from bench.errors import BenchError, InputError, Problem
from bench.inputs.paths import resolve
from bench.inputs.toml import explain, read_toml
from bench.networks.load import load_network
from bench.studies.files import KINDS

# Any valid value will do while the other checks run.
_STAND_INS = {"frequency_hz": 50}
_MOST_ROUNDS = 4


def load_lab(
    path: Path,
    more_checks: Callable[[Lab], Iterable[Check]] | None = None,
    *,
    locate: Callable[[str], Path] | None = None,
) -> Lab:
    """Read the config, or raise `InputError` with all its problems.

    `more_checks` adds those that only a run needs, such as each driver's options.
    `locate` finds a file that the config names, which otherwise lies beside it.
    """
    raw = read_toml(path)
    _refuse_other_kinds(raw, path)
    _take_in_network(raw, path, locate or partial(resolve, path.parent))
    names = declared_names(raw)
    problems: list[Problem] = []
    lab: Lab | None
    try:
        lab = Lab.model_validate(raw, context=names)
    except ValidationError as error:
        problems = explain(error, Lab)
        lab = _valid_part(raw, names, error)
    if lab is not None:
        wanted = chain(checks(lab), arc_checks(lab), more_checks(lab) if more_checks else ())
        problems += _findings(wanted, whole=not problems)
    if lab is None or problems:
        raise InputError(path, list(dict.fromkeys(problems)))
    try:
        return with_commissioning(lab)
    except BenchError as error:
        raise InputError(path, [Problem("commissioning", str(error))]) from error


def _refuse_other_kinds(raw: dict[str, Any], path: Path) -> None:
    """Our other TOML files would each draw a long list of unknown keys."""
    if (study := raw.get("study")) in KINDS:
        kind, remedy = "an arc-flash study", f"run `relaybench arcflash {study}` on it"
    elif "feeds" in raw and raw.keys().isdisjoint(("devices", "schemes", "network")):
        kind, remedy = (
            "a network",
            "run `relaybench shortcircuit` on it, or name it as network_file",
        )
    elif "capture" in raw and "devices" not in raw:
        kind, remedy = "a file of expectations", "run `relaybench goose regress` on it"
    else:
        return
    raise InputError(path, [Problem("", f"this is {kind}, not a lab; {remedy}")])


def _take_in_network(raw: dict[str, Any], path: Path, locate: Callable[[str], Path]) -> None:
    """Every bus of the network is a bus of the lab, whether or not it has a table there."""
    buses: object = None
    if isinstance(name := raw.get("network_file"), str):
        if "network" in raw:
            raise InputError(path, [Problem("network_file", "there is also a [network]; keep one")])
        raw["network"] = load_network(locate(name))
        buses = raw["network"].buses
    elif isinstance(table := raw.get("network"), dict):
        if raw.get("frequency_hz") in (50, 60):
            table.setdefault("frequency_hz", raw["frequency_hz"])
        buses = table.get("buses")
    if isinstance(buses, dict) and isinstance(raw.setdefault("buses", {}), dict):
        raw["buses"] |= {bus: {} for bus in buses if bus not in raw["buses"]}


def _findings(wanted: Iterable[Check], *, whole: bool) -> list[Problem]:
    problems: list[Problem] = []
    lacking = None
    for check in wanted:
        try:
            problems += [one for one in check() if whole or not isinstance(one, Absence)]
        except KeyError as error:
            lacking = error  # It needs something whose lack is a problem of its own.
        except NetworkError as error:
            problems += [Problem(f"network.{at}".rstrip("."), text) for at, text in error.problems]
    if lacking and whole and not problems:
        raise lacking
    return problems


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
