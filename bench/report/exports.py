"""Results for spreadsheets and for CI servers."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from xml.etree import ElementTree

from bench.inputs.tables import as_csv_text
from bench.inputs.text import xml_text
from bench.report import words
from bench.results import Results, Verdict

_JUNIT_TAGS = {Verdict.FAIL: "failure", Verdict.INCONCLUSIVE: "failure", Verdict.ERROR: "error"}


def energy_csv(results: Results) -> str:
    keys = ("scheme", "bus", "method", "status", "duration_ms", "basis", "e_cal_cm2", "afb_mm")
    rows = (
        [*(getattr(row, key) for key in keys), words.ppe(row), "; ".join(row.flags)]
        for row in results.energy
    )
    return _csv([*keys, "ppe", "flags"], rows)


def shots_csv(results: Results) -> str:
    keys = ("id", "scheme", "case", "fault", "current_ka", "angle_deg", "basis", "verdict")
    names = list(
        dict.fromkeys(n for shot in results.shots for n in (*shot.intervals, *shot.missing))
    )
    columns = [(name, part) for name in names for part in ("ms", "uncertainty_ms")]
    rows = (
        [
            *(getattr(shot, key) for key in keys),
            *(getattr(shot.intervals.get(name), part, None) for name, part in columns),
            words.trouble(shot),
        ]
        for shot in results.shots
    )
    return _csv([*keys, *(f"{name}_{part}" for name, part in columns), "why"], rows)


def junit_xml(results: Results) -> str:
    """A test case for each shot. An inconclusive shot is a failure: it has not passed."""
    cases = [(s.scheme, f"shot {s.id}", s.verdict, words.trouble(s)) for s in results.shots]
    cases += [("run", check.name, check.verdict, check.message) for check in results.checks]
    counts = Counter(_JUNIT_TAGS.get(verdict) for _, _, verdict, _ in cases)
    suite = ElementTree.Element(
        "testsuite",
        name=results.name + (" (simulated)" if results.simulated else ""),
        tests=str(len(cases)),
        failures=str(counts["failure"]),
        errors=str(counts["error"]),
    )
    for group, name, verdict, message in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=group, name=name)
        if verdict in _JUNIT_TAGS:
            ElementTree.SubElement(case, _JUNIT_TAGS[verdict], type=verdict, message=message)
    ElementTree.indent(suite)
    text = xml_text(ElementTree.tostring(suite, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        [as_csv_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (header, *rows)
    )
    # Excel takes a CSV for UTF-8 only if it starts with this mark.
    return "\ufeff" + text.getvalue()
