"""A table of locations, one a row, calculated in groups on arrays."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from arcflash import (
    METHODS,
    NOT_CLEARED,
    Basis,
    Exposure,
    Location,
    Locations,
    Method,
    RangeError,
    Result,
    Results,
    Violation,
    incident_energies,
)
from arcflash.location import GEOMETRY
from bench.errors import InputError, Problem
from bench.inputs.numbers import DecimalMark
from bench.inputs.tables import CellError, Row, Sheet, from_csv_text, read_table

_MS = {"ms": 1.0, "s": 1000.0}
_UNITS: dict[str, dict[str, float]] = {
    "voc_kv": {"kV": 1, "V": 0.001},
    "ibf_ka": {"kA": 1, "A": 0.001},
    **{name: {"mm": 1, "cm": 10, "m": 1000, "in": 25.4} for name in GEOMETRY},
    "boundary_j_cm2": {},
    "t_ms": _MS,
    "t_reduced_ms": _MS,
}
_WORDS = ("method", "preset", "config", "equipment_class")
_SWITCHES = ("grounded", "with_85_percent", "cap_2s")
_TEXT = ("name", *_WORDS, *_SWITCHES, "basis")
COLUMNS = ("name", *_WORDS, *_UNITS, *_SWITCHES, "basis")

# Besides ours, the headings of Sato's calculator, in which D is the depth.
_ALIASES = {
    "distance_mm": ("wkd_mm", "working_distance_mm"),
    "height_mm": ("h_mm",),
    "width_mm": ("w_mm",),
    "depth_mm": ("d_mm",),
    "t_ms": ("t_full_ms",),
}
# Columns that have a default, and so must not be passed over, by what people call them.
_TELLTALES = {
    "t_reduced_ms": r"(?=.*redu[czs])(?=.*(time|tempo|dura|clearing|\b(t|m?s)\b))",
    "distance_mm": r"(?!.*(afb|boundary|limite)).*(\bdist|\bwk?d\b)",
    "gap_mm": r".*\bgap\b",
    "height_mm": r".*\b(height|altura)\b",
    "width_mm": r".*\b(width|largura)\b",
    "depth_mm": r".*\b(depth|profundidade)\b",
}
_METHOD_BY_TITLE = {title.casefold(): method for method, title in METHODS.items()}
_BLANK = {"", "-", "–", "—", "n/a", "N/A"}
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "1", "sim", "verdadeiro"), True),
    **dict.fromkeys(("no", "n", "false", "0", "não", "nao", "falso"), False),
}
_ANY_MS = 100.0
_RESULT_COLUMN = re.compile(r"(full|reduced)_\w+|e_cal_cm2|afb_mm|governs|capped|ppe|warnings")


@dataclass(frozen=True)
class Entry:
    """One row: what it gave, by column, and its result."""

    row: int
    name: str
    given: dict[str, Any]
    basis: Basis
    result: Result


@dataclass(frozen=True)
class Batch:
    entries: tuple[Entry, ...]
    ignored_columns: tuple[str, ...]
    decimal_mark: DecimalMark | None
    currents_only: bool


def run_table(
    path: Path,
    *,
    method: Method = "ieee1584_2018",
    cap_2s: bool = False,
    currents_only: bool = False,
    sheet_name: str | None = None,
    encoding: str | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Batch:
    """Calculate every row, or raise `InputError` with every bad cell.

    `method` and `cap_2s` hold for rows that do not say otherwise. With `currents_only` the
    durations are not read, and only the results' arcing currents mean anything.
    """
    required = ("voc_kv", "ibf_ka", *(() if currents_only else ("t_ms",)))
    sheet = read_table(
        path,
        required,
        [column for column in COLUMNS if column not in required],
        aliases=_ALIASES,
        text_columns=_TEXT,
        sheet=sheet_name,
        encoding=encoding,
        decimal_mark=decimal_mark,
    )
    unused = _unused_columns(sheet)
    # A row with nothing but a remark in some other column is no location.
    filled = tuple(row for row in sheet.rows if any(cell != "" for cell in row.cells.values()))
    sheet = replace(sheet, rows=filled or sheet.rows)
    problems: dict[tuple[int, str], Problem] = {}
    columns = [name for name in sheet.headings if not (currents_only and _UNITS.get(name) is _MS)]
    # The cap counts as given, so that a table written out gives the same results when read again.
    capped: dict[str, Any] = {"cap_2s": True} if cap_2s else {}
    given = [capped | _read_row(sheet, row, columns, problems) for row in sheet.rows]
    defaults = {"method": method, "cap_2s": False} | ({"t_ms": _ANY_MS} if currents_only else {})

    results: dict[int, Result] = {}
    for members in _groups(given):
        try:
            found = _calculate([defaults | given[at] for at in members])
            results.update(zip(members, found, strict=True))
        except RangeError as error:
            for violation in error.violations:
                _record(violation, sheet, [sheet.rows[at] for at in members], problems)
    if problems:
        raise InputError(path, [problems[key] for key in sorted(problems, key=lambda key: key[0])])
    entries = tuple(
        Entry(
            row.number,
            from_csv_text(row.text("name")) or f"row {row.number}",
            given[at],
            given[at].get("basis", Basis.DECLARED),
            results[at],
        )
        for at, row in enumerate(sheet.rows)
    )
    return Batch(entries, unused, sheet.decimal_mark, currents_only)


def _unused_columns(sheet: Sheet) -> tuple[str, ...]:
    """Refuses a near miss: ignoring t_reduced_s would give the reduced current the other time."""
    ours = _RESULT_COLUMN if "full_iarc_ka" in sheet.ignored else None
    unused = tuple(name for name in sheet.ignored if not (ours and ours.fullmatch(name)))
    absent = [column for column in _UNITS if column not in sheet.headings]
    problems = [
        Problem(f"column {heading}", f"is not known; name it {meant}, in that unit, or remove it")
        for heading in unused
        if (meant := _likely_column(heading.casefold(), absent))
    ]
    if problems:
        raise InputError(sheet.path, problems)
    return unused


def _likely_column(heading: str, absent: Sequence[str]) -> str | None:
    words = heading.replace("_", " ")
    told = [name for name in absent if name in _TELLTALES and re.match(_TELLTALES[name], words)]
    return next(iter(told or get_close_matches(heading, absent, n=1, cutoff=0.75)), None)


def _read_row(
    sheet: Sheet, row: Row, columns: Sequence[str], problems: dict[tuple[int, str], Problem]
) -> dict[str, Any]:
    values = {}
    for column in columns:
        if row.cells[column] in _BLANK or column == "name":
            continue
        try:
            values[column] = _read_cell(sheet, row, column)
        except CellError as error:
            problems[row.number, column] = error.problem
    return values


def _read_cell(sheet: Sheet, row: Row, column: str) -> object:
    if (units := _UNITS.get(column)) is not None:
        never = units is _MS and row.text(column).casefold() == "not cleared"
        return NOT_CLEARED if never else sheet.number(row, column, units)
    text = row.text(column)
    if column == "method":
        return _METHOD_BY_TITLE.get(text.casefold(), text.casefold())
    if column in _WORDS:
        return text.upper() if column == "config" else text.casefold()
    choices: dict[str, Any] = {b.value: b for b in Basis} if column == "basis" else _YES_OR_NO
    if text.casefold() not in choices:
        allowed = "measured, declared or simulated" if column == "basis" else "yes or no"
        raise CellError(Problem(sheet.place(row, column), f"is {text!r}, but must be {allowed}"))
    return choices[text.casefold()]


def _groups(given: Sequence[dict[str, Any]]) -> Iterator[list[int]]:
    """The rows that have the same words and switches, and numbers in the same columns."""
    groups: dict[object, list[int]] = {}
    for at, values in enumerate(given):
        # Without a class, the 2002 method accepts a box above 1 kV and refuses one below.
        key = (*values, *map(values.get, (*_WORDS, *_SWITCHES)), values.get("voc_kv", 0) > 1)
        groups.setdefault(key, []).append(at)
    return iter(groups.values())


def _calculate(rows: Sequence[dict[str, Any]]) -> Iterator[Result]:
    numbers = {name: [row[name] for row in rows] for name in rows[0] if name in _UNITS}
    fields: dict[str, Any] = {"voc_kv": None, "ibf_ka": None, "t_ms": None} | rows[0] | numbers
    many = incident_energies(
        Locations(**_location_fields(fields)),
        fields["t_ms"],
        fields.get("t_reduced_ms"),
        cap_2s=fields["cap_2s"],
    )
    return map(
        Result,
        (Location(**_location_fields(row)) for row in rows),
        *_exposures(many),
        many.capped.tolist(),
        (tuple(text for text, at in many.warnings.items() if at[n]) for n in range(len(rows))),
    )


def _location_fields(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in Location.__dataclass_fields__}


def _exposures(many: Results) -> tuple[Iterator[Exposure[float]], Iterator[Exposure[float]]]:
    full, reduced = (
        map(Exposure, *(array.tolist() for array in vars(one).values()))
        for one in (many.full, many.reduced)
    )
    return full, reduced


def _record(
    violation: Violation,
    sheet: Sheet,
    rows: Sequence[Row],
    problems: dict[tuple[int, str], Problem],
) -> None:
    column = violation.field
    if column not in sheet.headings and violation.value is None:
        row = rows[violation.index or 0]
        message = f"missing; row {row.number} needs it to be {violation.limit}"
        problems.setdefault((0, column), Problem(f"column {column}", message))
        return
    for row in rows if violation.index is None else [rows[violation.index]]:
        problem = Problem(sheet.place(row, column), violation.message)
        problems.setdefault((row.number, column), problem)
