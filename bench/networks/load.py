"""A network from its own TOML file, from a lab config, or from pandapower's JSON."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from arcflash.shortcircuit import Network, NetworkError, from_pandapower
from bench.errors import InputError, Problem
from bench.inputs.text import read_text
from bench.inputs.toml import explain, read_toml

_MOST_PROBLEMS = 100


class Loaded(NamedTuple):
    """A network in its `mode`. `method` is the `short_circuit` of a lab config that states one."""

    network: Network
    mode: str | None
    method: str | None


def load_network(path: Path, mode: str | None = None) -> Network:
    return load_with_settings(path, mode).network


def load_with_settings(path: Path, mode: str | None) -> Loaded:
    """The file's content, not its name, gives its kind. A lab's own mode is the default."""
    text = read_text(path)
    with in_file(path):
        if text.lstrip().startswith("{"):
            return Loaded(from_pandapower(text).in_mode(mode), mode, None)
        table = read_toml(path)
        lab = table if isinstance(table.get("network"), dict) else {}
        stated = {key: str(lab[key]) for key in ("mode", "short_circuit") if key in lab}
        mode = mode or stated.get("mode")
        return Loaded(_from_toml(path, table).in_mode(mode), mode, stated.get("short_circuit"))


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Name `path` in whatever a study finds wrong with its network."""
    try:
        yield
    except NetworkError as error:
        raise InputError(path, _shortened([Problem(*each) for each in error.problems])) from error


def _from_toml(path: Path, table: dict[str, Any]) -> Network:
    under = []
    if isinstance(table.get("network"), dict):
        lab_wide = {key: table[key] for key in ("frequency_hz",) if key in table}
        table, under = lab_wide | table["network"], ["network"]
    elif "relays" in table or "schemes" in table:
        message = "this lab config has no [network]; describe one, or name a network's own file"
        raise InputError(path, [Problem("", message)])
    try:
        return Network.model_validate(table)
    except ValidationError as error:
        raise InputError(path, _shortened(explain(error, Network, under))) from error


def _shortened(problems: list[Problem]) -> list[Problem]:
    more = len(problems) - _MOST_PROBLEMS
    return problems if more <= 0 else [*problems[:_MOST_PROBLEMS], Problem("", f"and {more} more")]
