"""The one reader of CSV and xlsx tables, as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bench.errors import BenchError, InputError, Problem
from bench.inputs.names import suggest
from bench.inputs.numbers import DecimalMark, decimal_marks, parse_number
from bench.inputs.text import read_text
from bench.inputs.workbooks import MAX_COLUMNS, MAX_ROWS, Cell, is_workbook, read_workbook

HEADER_WITHIN_ROWS = 200

_HEADER_ROWS = 3
_DELIMITERS = ";\t,|"
_END = "\0"  # read_text lets no such character through
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class CellError(BenchError):
    """A cell cannot be read. Gather `problem`s, and raise one `InputError` with them all."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(str(problem))
        self.problem = problem


@dataclass(frozen=True)
class Row:
    """`number` is the row that a spreadsheet shows. `cells` has each wanted column that exists."""

    number: int
    cells: Mapping[str, Cell]

    def text(self, column: str) -> str:
        """The cell as text; "" if it is empty or the table has no such column."""
        cell = self.cells.get(column, "")
        return cell if isinstance(cell, str) else f"{cell:.15g}"


@dataclass(frozen=True)
class Sheet:
    """The rows under the header, without those that are empty in every column, wanted or not.

    `headings` maps each wanted column that exists to its spelling in the file, and `ignored` has
    the other headings. `decimal_mark` is None if the file shows neither mark, or both.
    """

    path: Path
    headings: Mapping[str, str]
    ignored: tuple[str, ...]
    rows: tuple[Row, ...]
    decimal_mark: DecimalMark | None

    def place(self, row: Row, column: str) -> str:
        """Names a cell for a `Problem`."""
        return f"row {row.number}, column {self.headings.get(column, column)}"

    def number(self, row: Row, column: str, units: Mapping[str, float] | None = None) -> float:
        """The cell as a finite number, or `CellError`; an empty cell is an error too.

        `units` lists what may follow the number, with factors: `{"ms": 1, "s": 1000}`.
        A number such as 1,143 is read only if the rest of the table shows its decimal mark.
        """
        cell = row.cells.get(column, "")
        if not isinstance(cell, str):
            return cell
        if not cell:
            raise CellError(Problem(self.place(row, column), "empty; enter a number"))
        try:
            return parse_number(cell, self.decimal_mark, units or {})
        except ValueError as error:
            raise CellError(Problem(self.place(row, column), str(error))) from error


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    aliases: Mapping[str, Sequence[str]] | None = None,
    text_columns: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Sheet:
    """Read the table whose header has the `required` columns, or raise `InputError`.

    Headings match whatever their letter case, spaces and punctuation, or by one of a column's
    `aliases`. Rows above the header are skipped. `text_columns` hold names, and so say nothing of
    the decimal mark. `sheet` picks among a workbook's sheets when several have such a header.
    """
    wanted = _Wanted(required, optional, aliases or {})
    if is_workbook(path):
        grid, delimiter = _workbook_grid(path, wanted, sheet), ""
    else:
        grid, delimiter = _text_grid(path, wanted, encoding)
    top, positions = _header(path, grid, wanted)
    header = [str(cell) for cell in grid[top]]
    rows = _rows(path, grid, top, positions, delimiter)
    if decimal_mark is None:
        numeric = [column for column in positions if column not in text_columns]
        cells = {row.cells[column] for row in rows for column in numeric}
        marks = decimal_marks(cell for cell in cells if isinstance(cell, str))
        if not marks and delimiter == "," and not any("," in str(cell) for cell in cells):
            marks = {"."}
        decimal_mark = marks.pop() if len(marks) == 1 else None
    return Sheet(
        path,
        {column: header[at] for column, at in positions.items()},
        tuple(name for at, name in enumerate(header) if name and at not in positions.values()),
        rows,
        decimal_mark,
    )


def as_csv_text(text: str) -> str:
    """`text` for a CSV cell, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_csv_text(text: str) -> str:
    """Undo `as_csv_text`."""
    return text[1:] if as_csv_text(text[1:]) == text else text


class _Wanted:
    def __init__(
        self, required: Sequence[str], optional: Sequence[str], aliases: Mapping[str, Sequence[str]]
    ) -> None:
        self.required = required
        self.columns = {
            _bare(spelling): name
            for name in (*required, *optional)
            for spelling in (name, *aliases.get(name, ()))
        }

    def find(self, row: Sequence[Cell]) -> dict[str, list[int]]:
        """Where in `row` each wanted column is named."""
        found: dict[str, list[int]] = {}
        for at, cell in enumerate(row):
            if column := self.columns.get(_bare(str(cell))):
                found.setdefault(column, []).append(at)
        return found

    def best(self, grid: Iterable[Sequence[Cell]]) -> tuple[tuple[int, int], int]:
        """The score and the index of the row most like the header."""
        scores = []
        for at, row in enumerate(islice(grid, HEADER_WITHIN_ROWS)):
            found = self.find(row[:MAX_COLUMNS])
            scores.append(((sum(name in found for name in self.required), len(found)), at))
        return max(scores, key=lambda entry: entry[0], default=((0, 0), 0))


def _bare(heading: str) -> str:
    # A final sign can be all that tells two headings apart, as in "t+" and "t-".
    return re.sub(r"(?![+-]$)[\W_]", "", heading.casefold()) or heading


def _refusal(path: Path, message: str, place: str = "") -> InputError:
    return InputError(path, [Problem(place, message)])


def _header(
    path: Path, grid: Sequence[Sequence[Cell]], wanted: _Wanted
) -> tuple[int, dict[str, int]]:
    (_, matches), top = wanted.best(grid)
    if not matches:
        raise _refusal(path, f"no header row; it needs the columns {', '.join(wanted.required)}")
    found = wanted.find(grid[top][:MAX_COLUMNS])
    taken = {at for places in found.values() for at in places}
    others = [str(cell) for at, cell in enumerate(grid[top]) if cell and at not in taken]
    messages = [
        f"no column {name}; " + (f"rename one ({suggest(name, others)})" if others else "add it")
        for name in wanted.required
        if name not in found
    ]
    messages += [
        f"{len(places)} columns stand for {name}; keep one"
        for name, places in found.items()
        if len(places) > 1
    ]
    if messages:
        raise InputError(path, [Problem(f"row {top + 1}", message) for message in messages])
    return top, {name: places[0] for name, places in found.items()}


def _rows(
    path: Path,
    grid: Sequence[Sequence[Cell]],
    top: int,
    positions: Mapping[str, int],
    delimiter: str,
) -> tuple[Row, ...]:
    header = grid[top]
    width = max(at for at, cell in enumerate(header) if cell != "") + 1
    rows, problems = [], []
    for number, cells in enumerate(grid[top + 1 :], top + 2):
        # An unquoted delimiter shifts every later cell into its neighbour's column.
        if delimiter and any(cells[width if delimiter == "," else len(header) :]):
            message = f"more cells than the header has; put quotes round any with {delimiter!r}"
            problems.append(Problem(f"row {number}", message))
        picked = {name: cells[at] if at < len(cells) else "" for name, at in positions.items()}
        # A heading that is merged down beside subheadings or units shows in their row too.
        if number <= top + _HEADER_ROWS and (
            merged := [name for name, at in positions.items() if picked[name] == header[at]]
        ):
            picked |= dict.fromkeys(merged, "")
            if all(cell == "" for cell in picked.values()):
                continue
        if cells != header and any(cell != "" for cell in cells):
            rows.append(Row(number, picked))
    # A final line end leaves an empty last record, so this holds only where there is none.
    if delimiter and rows and rows[-1].number == len(grid) and len(grid[-1]) < width:
        message = "the file ends in the middle of this row; complete it, or end it with a new line"
        problems.append(Problem(f"row {len(grid)}", message))
    if problems:
        raise InputError(path, problems)
    if not rows:
        raise _refusal(path, "there are no rows under the header; add some", f"row {top + 1}")
    return tuple(rows)


def _text_grid(path: Path, wanted: _Wanted, encoding: str | None) -> tuple[list[list[Cell]], str]:
    text = read_text(path, encoding)
    if text.count("\n") > MAX_ROWS:
        raise _refusal(path, f"more than {MAX_ROWS:,} rows; split the table")

    def records(delimiter: str) -> Iterator[list[Cell]]:
        lines = io.StringIO(f"{text}\n{_END}")
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            yield [cell.strip() for cell in record]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            return wanted.best(records(delimiter))[0]
        except csv.Error:
            return (0, 0)

    # A tie means one column; the semicolon then wins, which keeps a decimal comma whole.
    delimiter = max(_DELIMITERS, key=score)
    try:
        grid = list(records(delimiter))
    except csv.Error as error:
        raise _refusal(path, f"not a CSV table ({error}); look for a lone quote") from error
    if grid.pop() != [_END]:
        raise _refusal(path, "a quote is never closed; close it", f"row {len(grid) + 1}")
    return grid, delimiter


def _workbook_grid(path: Path, wanted: _Wanted, sheet: str | None) -> list[list[Cell]]:
    grids = read_workbook(path)
    if sheet is not None and sheet not in grids:
        raise _refusal(path, f"no sheet {sheet!r}; {suggest(sheet, grids)}")
    scores = {name: wanted.best(grid)[0] for name, grid in grids.items() if sheet in (None, name)}
    complete = [name for name, score in scores.items() if score[0] == len(wanted.required)]
    if len(complete) > 1:
        raise _refusal(path, f"several sheets hold such a table ({', '.join(complete)}); name one")
    if not scores:
        return []
    return grids[max(scores, key=scores.__getitem__)]
