"""A test set's testimony: its log of contact changes, or a table of times that it exported."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bench.analysis.bounds import Bounds
from bench.analysis.testimony import Edge, Testimony, Trace
from bench.config.devices import Sighting, TimesTable
from bench.contacts import ContactLog, read_contacts
from bench.errors import BenchError, InputError, Problem
from bench.inputs.names import suggest
from bench.inputs.tables import CellError, Row, Sheet, read_table

_BOUNCE_MS = 4.0
_MOST_LISTED = 5
_MS_PER_UNIT = {"ms": 1.0, "s": 1000.0}
_UNIT, _UNIT_HEADINGS = "unit", ("units", "unidade", "unidad", "einheit", "unité")
_UNIT_IN_HEADING = re.compile(r"(?:^|[\s_(\[/])(m?s|[µu]s|cyc\w*)(?:ec\w*)?[)\]]?$", re.IGNORECASE)


def read_test_set(
    testimony: Testimony,
    path: Path,
    sightings: Sequence[Sighting],
    shot_id: str,
    listed: Sequence[str],
) -> None:
    """`listed` has the ids of all recorded shots, which may share one table."""
    if table := testimony.device.table:
        _read_table(testimony, path, sightings, table, shot_id, listed)
        return
    log = read_contacts(path)
    half_tick_ms = testimony.device.resolution_ms / 2
    testimony.zero_ns, testimony.end_ms = log.start_ns, (log.end_ns - log.start_ns) / 1e6
    testimony.inception = Bounds.around((log.inception_ns - log.start_ns) / 1e6, half_tick_ms)
    for sighting in sightings:
        channel = sighting.channel or ""
        if channel in log.initial:
            testimony.add_trace(sighting, _debounced(log, channel, half_tick_ms))
        else:
            testimony.unreadable[sighting] = (
                f"no input '{channel}'; {suggest(channel, log.initial)}"
            )


def _debounced(log: ContactLog, channel: str, half_tick_ms: float) -> Trace:
    """A burst of changes is one edge, at its first touch; a burst that ends as it began is two."""
    bursts: list[list[tuple[float, bool]]] = []
    for time_ns, _, closed in (change for change in log.changes if change.channel == channel):
        time_ms = (time_ns - log.start_ns) / 1e6
        if not bursts or time_ms - bursts[-1][-1][0] >= _BOUNCE_MS:
            bursts.append([])
        bursts[-1].append((time_ms, closed))
    edges = [
        Edge(Bounds.around(time_ms, half_tick_ms), closed)
        for burst in bursts
        for time_ms, closed in (
            [burst[0]] if burst[0][1] == burst[-1][1] else [burst[0], burst[-1]]
        )
    ]
    return Trace(log.initial[channel], edges)


def _read_table(
    testimony: Testimony,
    path: Path,
    sightings: Sequence[Sighting],
    table: TimesTable,
    shot_id: str,
    listed: Sequence[str],
) -> None:
    names = [column for column in (table.shot_column, table.name_column) if column]
    times = [table.time_column] if table.time_column else [s.channel or "" for s in sightings]
    columns = list(dict.fromkeys([*names, *times]))
    if not columns:
        return
    sheet = read_table(
        path,
        columns,
        [] if _UNIT in map(str.casefold, columns) else [_UNIT],
        aliases={_UNIT: _UNIT_HEADINGS},
        text_columns=[*names, _UNIT],
        encoding=testimony.device.encoding,
    )
    sheet = _with_units_in_headings(sheet, times)
    if table.shot_column and listed:
        testimony.cautions += _unlisted(sheet, table.shot_column, listed)
    rows = _matching(sheet, sheet.rows, table.shot_column, shot_id)
    testimony.inception = Bounds.around(0)
    for sighting in sightings:
        channel = sighting.channel or ""
        try:
            row, *others = _matching(sheet, rows, table.name_column, channel)
            if others:
                remedy = "keep one, or set shot_column to the column that tells them apart"
                message = f"rows {row.number} and {others[0].number} both fit this shot; {remedy}"
                raise InputError(path, [Problem("", message)])
            edges = _edges(testimony, sheet, row, table.time_column or channel, table)
        except BenchError as error:
            testimony.unreadable[sighting] = str(error)
        else:
            # A table holds the time of an operation, whichever way the contact moved.
            testimony.traces[sighting] = Trace(False, edges)


def _with_units_in_headings(sheet: Sheet, times: Sequence[str]) -> Sheet:
    """A row of units under the header is part of it."""
    first, *rest = sheet.rows
    units = {
        name: first.text(name) for name in times if _UNIT_IN_HEADING.fullmatch(first.text(name))
    }
    if not (units and rest):
        return sheet
    headings = {name: f"{sheet.headings[name]} {unit}" for name, unit in units.items()}
    return replace(sheet, headings={**sheet.headings, **headings}, rows=tuple(rest))


def _unlisted(sheet: Sheet, column: str, listed: Sequence[str]) -> list[str]:
    known = set(map(_plain, listed))
    others = (row for row in sheet.rows if _plain(row.text(column)) not in known)
    names = (
        f"'{row.text(column)}'" if row.text(column) else f"row {row.number} with no id"
        for row in others
        if any(cell != "" for cell in row.cells.values())
    )
    if not (unused := list(dict.fromkeys(names))):
        return []
    shown = ", ".join(unused[:_MOST_LISTED]) + (" and more" if unused[_MOST_LISTED:] else "")
    return [f"its table also has {shown}, which may be slower; list each under [[recorded]]"]


def _plain(text: str) -> str:
    # A spreadsheet turns 007 into 7, or into 7.0.
    return re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", " ".join(text.casefold().split()))


def _matching(sheet: Sheet, rows: Sequence[Row], column: str | None, wanted: str) -> Sequence[Row]:
    if column is None:
        return rows
    if found := [row for row in rows if _plain(row.text(column)) == _plain(wanted)]:
        return found
    remedy = suggest(wanted, (row.text(column) for row in rows))
    raise InputError(sheet.path, [Problem(f"column {column}", f"no row has '{wanted}'; {remedy}")])


def _unit(sheet: Sheet, row: Row, column: str, table: TimesTable) -> str:
    """A row's own unit if the table has such a column; else the config's, if the heading agrees."""
    if own := row.text(_UNIT).casefold():
        if own not in _MS_PER_UNIT:
            raise InputError(
                sheet.path, [Problem(sheet.place(row, _UNIT), f"'{own}' is not s or ms")]
            )
        return own
    said = _UNIT_IN_HEADING.search(sheet.headings[column])
    if said and said[1].casefold() != table.unit:
        message = f"its heading says '{said[1]}', but table.unit is '{table.unit}'; correct one"
        raise InputError(sheet.path, [Problem(f"column {sheet.headings[column]}", message)])
    return table.unit


def _edges(
    testimony: Testimony, sheet: Sheet, row: Row, column: str, table: TimesTable
) -> list[Edge]:
    text, place = row.text(column), sheet.place(row, column)
    # Test sets write "no trip", a dash, nothing, ">2 s" or 0 for an input that never moved.
    if re.search(r"\d", text) and not text.startswith(">"):
        ms_per_unit = _MS_PER_UNIT[_unit(sheet, row, column, table)]
        units = {unit: ms / ms_per_unit for unit, ms in _MS_PER_UNIT.items()}
        try:
            time_ms = sheet.number(row, column, units) * ms_per_unit
        except CellError as error:
            raise InputError(sheet.path, [error.problem]) from error
        if time_ms < 0:
            raise InputError(
                sheet.path, [Problem(place, "negative; times count from the inception")]
            )
        if time_ms > 0:
            return [Edge(Bounds.around(time_ms, testimony.device.resolution_ms), True)]
    testimony.findings.append(f"{place}: '{text}' is taken as no operation")
    return []
