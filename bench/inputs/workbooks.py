"""The cells of an xlsx workbook, for `tables`."""

import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from bench.errors import InputError, Problem
from bench.inputs.text import MAX_TEXT_BYTES

MAX_ROWS = 1_048_576
MAX_COLUMNS = 1024

Cell = str | float
"""Trimmed text, "" if empty; a float only where a workbook stores a number."""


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
    cells = (cell for rows in written.values() for row in rows for cell in row)
    has_formulas = any(isinstance(cell, str) and cell.startswith("=") for cell in cells)
    results = _load(path, results=True) if has_formulas else written
    return {
        name: [
            [(text or "") if value is None else value for text, value in zip(*pair, strict=True)]
            for pair in zip(rows, results[name], strict=True)
        ]
        for name, rows in written.items()
    }


def _load(path: Path, *, results: bool) -> dict[str, list[list[Cell | None]]]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_TEXT_BYTES >> 20} MiB")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=results)
            return {sheet.title: _rows(sheet) for sheet in workbook.worksheets}
    except Exception as error:  # openpyxl lets any error of zipfile, zlib or XML through
        message = f"cannot be read as a workbook ({error}); save it again as .xlsx or CSV"
        raise InputError(path, [Problem("", message)]) from error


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
