"""The cells of an xlsx workbook, for `tables`."""

import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any, cast

from bench.errors import InputError, Problem
from bench.inputs.text import MAX_TEXT_BYTES

MAX_ROWS = 1_048_576
MAX_COLUMNS = 1024

Cell = str | float
"""Trimmed text, "" if empty; a float only where a workbook stores a number."""

_Range = tuple[int, int, int, int]
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def is_workbook(path: Path) -> bool:
    """Judged by content, since exports are often misnamed."""
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError:
        return False  # the text reader says why
    if start == b"\xd0\xcf\x11\xe0":
        message = "an old .xls or a protected workbook; save it as .xlsx or CSV"
        raise InputError(path, [Problem("", message)])
    return start == b"PK\x03\x04"


def read_workbook(path: Path) -> dict[str, list[list[Cell]]]:
    """Each sheet's rows, with formulas as their last results.

    A formula that was never calculated stays as its text, rather than pass for an empty cell.
    """
    written = _load(path, results=False)
    cells = (cell for rows, _ in written.values() for row in rows for cell in row)
    has_formulas = any(isinstance(cell, str) and cell.startswith("=") for cell in cells)
    results = _load(path, results=True) if has_formulas else written
    grids = {}
    for name, (rows, merged) in written.items():
        grids[name] = [
            [(text or "") if value is None else value for text, value in zip(*pair, strict=True)]
            for pair in zip(rows, results[name][0], strict=True)
        ]
        _fill_merged(grids[name], merged)
    return grids


def _fill_merged(grid: list[list[Cell]], merged: list[_Range]) -> None:
    """Only the first of merged cells is stored, though the value shows in them all."""
    for left, top, right, bottom in merged:
        if not (0 < top <= len(grid) and 0 < left <= len(grid[top - 1])):
            continue
        value = grid[top - 1][left - 1]
        # Text across several columns is a title or a heading, and stands once.
        stop = left if isinstance(value, str) else min(right, MAX_COLUMNS)
        for row in grid[top - 1 : bottom]:
            row += [""] * (stop - len(row))
            row[left - 1 : stop] = [value] * (stop - left + 1)


def _load(path: Path, *, results: bool) -> dict[str, tuple[list[list[Cell | None]], list[_Range]]]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_TEXT_BYTES >> 20} MiB")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=results)
            return {sheet.title: (_rows(sheet), _merged(sheet)) for sheet in workbook.worksheets}
    except Exception as error:  # openpyxl lets any error of zipfile, zlib or XML through
        message = f"cannot be read as a workbook ({error}); save it again as .xlsx or CSV"
        raise InputError(path, [Problem("", message)]) from error


def _merged(sheet: Any) -> list[_Range]:
    from openpyxl.utils import range_boundaries

    # openpyxl lists them only in its slow mode, which also makes an object of each covered cell.
    with sheet._get_source() as source:
        found = _MERGED.findall(source.read())
    return [cast(_Range, range_boundaries(reference.decode())) for reference in found]


def _rows(sheet: Any) -> list[list[Cell | None]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    return [
        [_cell(cell.value, cell.data_type) for cell in row[:MAX_COLUMNS]]
        for row in islice(sheet.iter_rows(), MAX_ROWS)
    ]


def _cell(value: object, data_type: str) -> Cell | None:
    if value is None:
        return "" if data_type == "str" else None  # "str": a formula that gave the empty text
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308:
        return float(value)
    return str(value).strip()
