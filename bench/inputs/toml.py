"""TOML files checked against a pydantic model, with every problem reported at once."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
)
from pydantic_core import ErrorDetails

from bench.errors import InputError, Problem
from bench.inputs.names import suggest
from bench.inputs.text import read_text

Model = TypeVar("Model", bound=BaseModel)
Key = Sequence[str | int]

_A_TABLE = "should be a table, written [name] or { key = value }"
_A_LIST = "should be a list in square brackets"
_PLAIN_WORDS = {
    "model_type": _A_TABLE,
    "dict_type": _A_TABLE,
    "list_type": _A_LIST,
    "tuple_type": _A_LIST,
    "string_type": "should be text in quotes",
    "float_type": "should be a number, with a decimal point and no quotes or unit",
    "float_parsing": "should be a number, with a decimal point and no quotes or unit",
}
_WINDOWS_PATH = re.compile(r'"((?:[^"\\\n]*\\)+[^"\\\n]*\.\w{2,6})"')


class Table(BaseModel):
    """Base of a TOML table: immutable, finite numbers, and no key that we do not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _true_is_no_number(cls, given: object, validate: ValidatorFunctionWrapHandler) -> object:
        value = validate(given)
        if isinstance(given, bool) and not isinstance(value, bool):
            raise ValueError(f"should be a number, not {str(given).lower()}")
        return value


def load_toml(path: Path, model: type[Model]) -> Model:
    """Read `path` as `model`, or raise `InputError` with all its problems."""
    try:
        return model.model_validate(read_toml(path))
    except ValidationError as error:
        raise InputError(path, explain(error, model)) from error


def read_toml(path: Path) -> dict[str, Any]:
    """Parse `path`, taking the backslashes of a quoted Windows file name literally."""
    text = _WINDOWS_PATH.sub(_keep_backslashes, read_text(path))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "text needs quotes, numbers a decimal point, and each key may appear once"
        raise InputError(path, [Problem("", f"not valid TOML: {error}; {remedy}")]) from error
    except RecursionError as error:
        raise InputError(path, [Problem("", "nested too deeply to be a config")]) from error


def explain(error: ValidationError, model: type[BaseModel], under: Key = ()) -> list[Problem]:
    """Put pydantic's findings in a user's words. `under` is the key of the table checked."""
    return [
        Problem(dotted([*under, *detail["loc"]]), _message(detail, model))
        for detail in error.errors()
        # pydantic calls a list too short when its only entries were wrong.
        if not (detail["type"] == "too_short" and _long_enough(detail))
    ]


def dotted(key: Key) -> str:
    """A key as TOML writes it; entries of a list count from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(part for part in parts if part != ".[key]").removeprefix(".")


def _keep_backslashes(match: re.Match[str]) -> str:
    # TOML would read "data\new.cfg" as holding a line feed. Doubled ones are already right.
    name = match[1]
    if "\\" not in name.replace("\\\\", "") or re.search(r"\\u[0-9a-fA-F]{4}", name):
        return match[0]
    return '"' + name.replace("\\", "\\\\") + '"'


def _long_enough(detail: ErrorDetails) -> bool:
    return bool(len(detail["input"]) >= detail["ctx"]["min_length"])


def _message(detail: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        return f"unknown key; {suggest(str(detail['loc'][-1]), _keys_at(model, detail['loc']))}"
    if kind == "missing":
        return "missing; add this key"
    if kind in ("literal_error", "enum"):
        choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
        if choices:
            return f"{given!r} is not known; {suggest(str(given), choices)}"
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    message = _PLAIN_WORDS.get(kind, detail["msg"].removeprefix("Input "))
    return message if isinstance(given, Mapping | list) else f"{message}, not {given!r}"


def _keys_at(model: type[BaseModel], key: Key) -> list[str]:
    """The keys allowed in the table that holds `key`."""
    found = list(_tables(model, key[:-1]))
    return [field.alias or name for table in found for name, field in table.model_fields.items()]


def _tables(annotation: Any, key: Key) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not key:
            yield annotation
            return
        for name, field in annotation.model_fields.items():
            if key[0] == (field.alias or name):
                yield from _tables(field.annotation, key[1:])
        return
    is_container = getattr(annotation, "__origin__", None) in (dict, list, tuple)
    for inner in get_args(annotation):
        yield from _tables(inner, key[1:] if is_container else key)
