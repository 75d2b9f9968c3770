"""The numbers of a CSV column, in the spellings of different countries."""

import re

import numpy as np

from comtrade_io.errors import RecordError
from comtrade_io.formats.text import DASHES
from comtrade_io.record import Floats

NUMBER = re.compile(r"[-+]?(?:\d[\d.,'’ \u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_WORDS = {"true": "1", "false": "0"} | dict.fromkeys(("", "-", "na", "n/a", "#n/a", "null"), "nan")
# With exactly three digits after it, a mark may separate either decimals or thousands.
_EITHER = re.compile(r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*")


def read_numbers(
    cells: list[str], line_numbers: list[int], name: str, delimiter: str, table: list[list[str]]
) -> Floats:
    """One column's values, with NaN for a blank. The whole `table` shows the decimal mark."""
    mark = _decimal_mark([cells, *table]) or ("." if delimiter in ",\t " else None)
    if mark is None or (delimiter == "\t" and not _decimal_mark([cells, *table])):
        doubtful = (k for k, cell in enumerate(cells) if "," in cell or (not mark and "." in cell))
        if (row := next(doubtful, None)) is not None:
            raise RecordError(
                f"line {line_numbers[row]}: '{cells[row].strip()}' may have decimals or thousands; "
                "save the numbers without a thousands separator, and with more decimals"
            )
    try:
        values = np.array(
            [cell.replace(",", ".") for cell in cells] if mark == "," else cells, float
        )
        if mark == "," and any("." in cell for cell in cells):
            raise ValueError
    except ValueError:
        pairs = zip(cells, line_numbers, strict=True)
        values = np.array([_number(cell, mark or ".", line, name) for cell, line in pairs])
    # Oscilloscopes write about 9.9e37 for a sample that they do not have.
    values[~(np.abs(values) < 9e37)] = np.nan
    return values


def _decimal_mark(table: list[list[str]]) -> str | None:
    for cells in table:
        for cell in cells[:1000]:
            marks = [sign for sign in cell if sign in ".,"]
            if marks and not _EITHER.fullmatch(cell.translate(DASHES)):
                if marks.count(marks[-1]) == 1:
                    return marks[-1]
    return None


def _number(cell: str, mark: str, line: int, name: str) -> float:
    text = cell.translate(DASHES).strip().casefold()
    text = re.sub(rf"(?<=\d)(?!\{mark})[.,'’ \u202f](?=\d{{3}}(?!\d))", "", _WORDS.get(text, text))
    try:
        if mark == "," and "." in text:
            raise ValueError
        return float(text.replace(mark, "."))
    except ValueError:
        raise RecordError(
            f"line {line}: '{cell.strip()[:30]}' in column '{name}' is not a number; correct it"
        ) from None
