"""CSV, as oscilloscopes and spreadsheets save it: a column of times and one for each channel."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import IO

import numpy as np

from comtrade_io.errors import RecordError
from comtrade_io.formats.dates import parse_stamp
from comtrade_io.formats.limits import check_size
from comtrade_io.formats.numbers import NUMBER, decimal_mark, read_numbers
from comtrade_io.formats.text import DASHES, read_text
from comtrade_io.record import AnalogChannel, Floats, Record, StatusChannel
from comtrade_io.units import amperes_per_unit, volts_per_unit

_SECONDS = {"s": 1, "sec": 1, "second": 1, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3}
_SECONDS |= {"us": 1e-6, "μs": 1e-6, "microsecond": 1e-6, "ns": 1e-9, "nanosecond": 1e-9}
_SECONDS |= {"с": 1, "мс": 1e-3, "мкс": 1e-6}
_TIME_NAME = re.compile(
    r"t|x|x-axis|(?:rel\w* |elapsed )?(?:time|zeit|tempo|temps|tiempo|время|时间).*"
)
_BRACKETED = re.compile(r"(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]]| in (\S+)| / (\S+))")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d?:\d\d:\d\d(?:[.,]\d+)?")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_LINES_TRIED = 300


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    head: list[list[str]]
    """The rows above the first row of samples, which is line `first + 1`."""
    first: int
    columns: list[int]


def read_csv(stream: IO[bytes], size: int, encoding: str | None) -> Record:
    """A column with no unit that holds only 0 and 1 becomes a status channel."""
    warnings: list[str] = []
    lines = read_text(stream, encoding, warnings).translate(_FULL_WIDTH).split("\n")
    try:
        layout = _layout(lines)
        check_size(len(lines), len(layout.columns), 0)
        numbers, cells = _cells(lines, layout, warnings)
    except csv.Error as error:
        raise RecordError(f"not a table ({error}); check that it is the right file") from error
    labels = _labels(layout)
    mark = decimal_mark(cells, numbers, layout.delimiter)
    clock = next((k for k, label in enumerate(labels) if _is_time(*label)), 0)
    times_s, start_ns = _times_s(cells[clock], numbers, labels[clock], mark, layout, warnings)
    analog, status = [], []
    for place, (name, unit) in enumerate(labels):
        if place == clock or (place < clock and not unit):  # A sample number comes before the time.
            continue
        values = read_numbers(cells[place], numbers, name, mark)
        if not unit and np.isin(values, (0, 1)).all() and not re.fullmatch(r"(?i)[iuv]_?\w", name):
            status.append(StatusChannel(name, values == 1))
        else:
            analog.append(AnalogChannel(name, unit, values))
    if missing := sum(int(np.isnan(channel.values).sum()) for channel in analog):
        warnings.append(f"{missing} analog values are missing")
    return Record(
        start_ns=start_ns,
        times_s=times_s,
        analog=tuple(analog),
        status=tuple(status),
        warnings=tuple(warnings),
    )


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        return [line.split() for line in lines]
    return [
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
        for line in lines
    ]


def _is_value(cell: str) -> bool:
    cell = cell.translate(DASHES).strip()
    return bool(
        NUMBER.fullmatch(cell) or _STAMP.fullmatch(cell) or cell.upper() in ("TRUE", "FALSE")
    )


def _layout(lines: list[str]) -> _Layout:
    """The samples are the commonest shape of row with two numbers or more."""
    for delimiter in "\t;|, ":
        rows = [[cell.strip() for cell in row] for row in _split(lines[:_LINES_TRIED], delimiter)]
        shapes = [frozenset(c for c, cell in enumerate(row) if _is_value(cell)) for row in rows]
        counts = Counter(shape for shape in shapes if len(shape) > 1)
        if counts.total() < 2:
            continue
        # Left of the time, some oscilloscopes list their settings.
        usual = counts.most_common(1)[0][0]
        left = min(usual)
        first = last = max(k for k, shape in enumerate(shapes) if shape in counts)
        for k in range(last, -1, -1):
            label = _name_and_unit("".join(rows[k][left : left + 1]))
            # A sample whose time is damaged must not pass for a heading, and so be lost.
            if left in shapes[k] or (shapes[k] >= usual - {left} and not _is_time(*label)):
                first = k
            elif any(rows[k]):
                break
        columns = sorted(c for c in frozenset().union(*shapes[first : last + 1]) if c >= left)
        if len(columns) > 1:
            return _Layout(delimiter, [row for row in rows[:first] if any(row)], first, columns)
    raise RecordError(
        "found no rows of samples; a CSV record has a column of times, then one for each channel"
    )


def _cells(
    lines: list[str], layout: _Layout, warnings: list[str]
) -> tuple[list[int], list[list[str]]]:
    """The line number of each row of samples, and the cells of each column."""
    rows = enumerate(_split(lines[layout.first :], layout.delimiter), layout.first + 1)
    numbered = [(number, row) for number, row in rows if "".join(row).strip()]
    if len(numbered) < 2:
        raise RecordError("there is only one row of samples; export a longer span")
    first, width = layout.columns[0], layout.columns[-1] + 1
    while len(numbered) > 2 and (len(row := numbered[-1][1]) < width or not _is_value(row[first])):
        warnings.append(f"line {numbered.pop()[0]} is not a whole row of samples; ignored it")
    widest = max(width, *map(len, layout.head), len(numbered[0][1]))
    for number, row in numbered:
        if len(row) < width or (len(row) > widest and "".join(row[widest:]).strip()):
            raise RecordError(f"line {number} has {len(row)} fields, not {width}; correct it")
    cells = [[row[column] for _, row in numbered] for column in layout.columns]
    return [number for number, _ in numbered], cells


def _seconds(unit: str) -> float | None:
    unit = unit.casefold()
    return _SECONDS.get(unit) or (_SECONDS.get(unit[:-1]) if unit.endswith("s") else None)


def _is_unit(text: str) -> bool:
    return bool(_seconds(text) or amperes_per_unit(text) or volts_per_unit(text))


def _is_time(name: str, unit: str) -> bool:
    return bool(_seconds(unit or name) or _TIME_NAME.fullmatch(name.casefold()))


def _labels(layout: _Layout) -> list[tuple[str, str]]:
    """Each column's name and unit, from the one or two rows above the samples."""
    head = [row for row in layout.head if len(row) > 1][-2:]
    if head and len(head[-1]) <= layout.columns[-1] and _is_time(*_name_and_unit(head[-1][0])):
        raise RecordError(
            f"line {layout.first + 1} has more fields than the heading; "
            "if the comma marks decimals, separate the fields with semicolons"
        )
    unread = head[-1][: layout.columns[0]] if head else []
    if timed := [cell for cell in unread if _is_time(*_name_and_unit(cell))]:
        raise RecordError(
            f"the column '{timed[0]}' does not hold plain numbers; put its unit in the heading, "
            "or write dates as 2024-01-31 12:00:00.000250"
        )
    rows = [["".join(row[c : c + 1]) for c in layout.columns] for row in head]
    if not rows or not any(rows[-1][1:]):
        return [("", ""), *((f"CH{k}", "") for k in range(1, len(layout.columns)))]
    units = [cell.strip("()[] ").strip("-") for cell in rows[-1]]
    if len(rows) == 2 and all(rows[0]) and sum(map(_is_unit, units)) >= sum(map(bool, units)) / 2:
        labels = map(_name_and_unit, rows[0])
        return [(name, unit or own) for (name, own), unit in zip(labels, units, strict=True)]
    return [_name_and_unit(cell or f"CH{k}") for k, cell in enumerate(rows[-1])]


def _name_and_unit(label: str) -> tuple[str, str]:
    label = label.lstrip("#% ")
    if match := _BRACKETED.fullmatch(label):
        return match[1] or label, match[2] or match[3] or match[4] or ""
    name, _, suffix = label.replace(" ", "_").rpartition("_")
    # I_A is a phase, but IA_kA and time_ms end with a unit.
    if name and _is_unit(suffix) and (len(suffix) > 1 or _is_time(name, "")):
        return label[: len(name)], suffix
    return label, label if _is_unit(label) and len(label) > 2 else ""


def _times_s(
    cells: list[str],
    numbers: list[int],
    label: tuple[str, str],
    mark: str,
    layout: _Layout,
    warnings: list[str],
) -> tuple[Floats, int | None]:
    name, unit = label
    start_ns = None
    if _STAMP.fullmatch(cells[0].strip()):
        stamps = [parse_stamp(cell.strip(), month_first=False) for cell in cells]
        start_ns = stamps[0]
        times = np.array([np.nan if ns is None else (ns - (start_ns or 0)) / 1e9 for ns in stamps])
        unit_s: float | None = 1.0
    else:
        times = read_numbers(cells, numbers, name or "time", mark)
        unit_s = _seconds(unit or name)
    if (blank := np.flatnonzero(np.isnan(times))).size:
        raise RecordError(f"line {numbers[blank[0]]} has no valid time; correct or delete it")
    times = times - times[0]
    if (wrong := np.flatnonzero(~(np.diff(times) > 1e-15))).size:
        raise RecordError(
            f"line {numbers[wrong[0] + 1]}: the time '{cells[wrong[0] + 1].strip()[:30]}' does not "
            "rise; put the times in the first column, with enough decimals"
        )
    if unit_s is None and (unit_s := _stated_step_s(layout, times)) is None:
        if unit or np.median(np.diff(times)) > 0.01:
            raise RecordError(
                f"the unit of the time column '{name}' is not known; "
                "head it 'time (s)', 'time (ms)' or 'time (us)'"
            )
        warnings.append("the time column states no unit; took it for seconds")
        unit_s = 1.0
    return _evened(times * unit_s), start_ns


def _stated_step_s(layout: _Layout, times: Floats) -> float | None:
    """Some oscilloscopes number the rows, and put the step under `Increment` in the heading."""
    if len(layout.head) < 2 or "Increment" not in layout.head[-2] or times[-1] != times.size - 1:
        return None
    cell = "".join(layout.head[-1][layout.head[-2].index("Increment") :][:1])
    return float(cell) if re.fullmatch(r"\d\.\d+[eE]-\d\d?", cell) and float(cell) else None


def _evened(times_s: Floats) -> Floats:
    """Times printed with few decimals jitter about an even step; restore it."""
    rows = np.arange(times_s.size)
    step_s, start_s = np.polyfit(rows, times_s, 1)
    jitter_s = np.abs(times_s - start_s - step_s * rows).max()
    if jitter_s > 0.3 * step_s:
        return times_s
    if jitter_s < 1e-9 * step_s * times_s.size:
        step_s = times_s[-1] / rows[-1]
    return np.asarray(rows * float(f"{step_s:.12g}"), dtype=np.float64)
