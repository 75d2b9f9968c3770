"""Writing rows as CSV or xlsx, with a user's text kept as text."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from arcflash import NOT_CLEARED
from bench.atomic import write_atomically
from bench.inputs.numbers import DecimalMark
from bench.inputs.tables import as_csv_text
from bench.inputs.text import xml_text


def write_sheet(
    path: Path, rows: Sequence[Mapping[str, Any]], decimal_mark: DecimalMark | None = None
) -> None:
    """Write `rows` as .xlsx, or else as CSV: with semicolons if the decimal mark is a comma."""
    grid = [list(rows[0]), *([_plain(value) for value in row.values()] for row in rows)]
    is_workbook = path.suffix.lower() == ".xlsx"
    write_atomically(path, _workbook(grid) if is_workbook else _csv(grid, decimal_mark or "."))


def _plain(value: object) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "not cleared" if value == NOT_CLEARED else value


def _csv(grid: Sequence[Sequence[Any]], mark: DecimalMark) -> str:
    def text(value: object) -> str:
        if isinstance(value, int | float):
            return f"{value:.10g}".replace(".", mark)
        return "" if value is None else as_csv_text(str(value))

    file = io.StringIO()
    file.write("\ufeff")  # without the mark, Excel misreads UTF-8
    writer = csv.writer(file, delimiter=";" if mark == "," else ",")
    writer.writerows(map(text, row) for row in grid)
    return file.getvalue()


def _workbook(grid: Sequence[Sequence[Any]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("results")
    sheet.freeze_panes = "B2"
    for number, heading in enumerate(grid[0], 1):
        width = 28 if number == 1 else max(len(heading) + 2, 14)
        sheet.column_dimensions[get_column_letter(number)].width = width

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, xml_text(value))
        text.data_type = "s"  # openpyxl would store "=A1" as a formula
        return text

    for row in grid:
        sheet.append([cell(value) for value in row])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()
