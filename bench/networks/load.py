"""A network from its own TOML file, from a lab config, or from pandapower's JSON."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from arcflash.shortcircuit import Network, NetworkError, from_pandapower
from bench.errors import InputError, Problem
from bench.inputs.text import read_text
from bench.inputs.toml import explain, read_toml

_MOST_PROBLEMS = 100


def load_network(path: Path, mode: str | None = None) -> Network:
    """The network in `path`, in an operating mode. Its content, not its name, gives its kind."""
    text = read_text(path)
    with in_file(path):
        network = from_pandapower(text) if text.lstrip().startswith("{") else _from_toml(path)
        return network.in_mode(mode or lab_setting(path, "mode"))


def lab_setting(path: Path, key: str) -> str | None:
    """The `mode` or the `short_circuit` method, if `path` is a lab config that states it."""
    table = {} if read_text(path).lstrip().startswith("{") else read_toml(path)
    return str(table[key]) if key in table and isinstance(table.get("network"), dict) else None


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Name `path` in whatever a study finds wrong with its network."""
    try:
        yield
    except NetworkError as error:
        raise InputError(path, _shortened([Problem(*each) for each in error.problems])) from error


def _from_toml(path: Path) -> Network:
    table, under = read_toml(path), []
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
