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
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[,'’ \u202f]\d{3})+(?:\.\d*)?")
_SWAP = str.maketrans(".,", ",.")


def decimal_mark(columns: list[list[str]], line_numbers: list[int], delimiter: str) -> str:
    """A point or a comma, from the first number that can be read in only one way."""
    doubt = None
    for cells in columns:
        for cell, line in zip(cells[:1000], line_numbers, strict=False):
            text = cell.translate(DASHES).strip()
            marks = [sign for sign in text if sign in ".,"]
            if not marks or not NUMBER.fullmatch(text):
                continue
            if not _EITHER.fullmatch(text):
                return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
            if delimiter == ";" or marks == [","]:
                doubt = doubt or f"line {line}: '{text}' may have decimals or thousands"
    if doubt:
        raise RecordError(f"{doubt}; save the numbers without a thousands separator")
    return "."


def read_numbers(cells: list[str], line_numbers: list[int], name: str, mark: str) -> Floats:
    """One column's values, with NaN for a blank. `mark` is the decimal mark."""
    # Swapping the two makes a stray point fail here, and not pass for a decimal.
    plain = [cell.translate(_SWAP) for cell in cells] if mark == "," else cells
    try:
        values = np.array(plain, dtype=np.float64)
    except ValueError:
        pairs = zip(cells, line_numbers, strict=True)
        values = np.array([_number(cell, mark, line, name) for cell, line in pairs])
    # Oscilloscopes write about 9.9e37 for a sample that they do not have.
    values[~(np.abs(values) < 9e37)] = np.nan
    return values


def _number(cell: str, mark: str, line: int, name: str) -> float:
    text = cell.translate(DASHES).strip().casefold()
    text = _WORDS.get(text, text.translate(_SWAP) if mark == "," else text)
    try:
        return float(re.sub(r"[,'’ \u202f]", "", text) if _GROUPED.fullmatch(text) else text)
    except ValueError:
        raise RecordError(
            f"line {line}: '{cell.strip()[:30]}' in column '{name}' is not a number; correct it"
        ) from None
