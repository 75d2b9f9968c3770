"""Equipment labels (NFPA 70E 130.5(H)) by the incident-energy method: what they say.

label = Label.of(result, "Bus C", Basis.MEASURED, scenario="GOOSE blocking")
svg, pdf = label_svg([label]), label_pdf([label])
"""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from arcflash import DC_METHODS, METHODS, Basis, DcResult, Result, ppe_for, round_up
from bench.atomic import write_atomically
from bench.errors import BenchError
from bench.studies.drawing import Box, Page, Text, pdf, svg, wrap
from bench.studies.label_words import WORDS, Language

WIDTH_MM, HEIGHT_MM = 150.0, 100.0

_MARGIN_MM = 5.0
_INNER_MM = WIDTH_MM - 2 * _MARGIN_MM
_ORANGE, _RED, _GREY, _PALE = "#ff7900", "#c8102e", "#4d4d4d", "#f3c4c4"


@dataclass(frozen=True, kw_only=True)
class Label:
    """The unrounded facts of one label. `bases` are those of every part of its time."""

    name: str
    voltage_v: float
    dc: bool
    method: str
    e_cal_cm2: float
    afb_mm: float
    distance_mm: float
    t_ms: float
    capped: bool
    bases: frozenset[Basis]
    photovoltaic: bool = False
    scenario: str = ""
    date: datetime.date = field(default_factory=datetime.date.today)

    def __post_init__(self) -> None:
        if not self.bases:
            raise BenchError(f"the label of {self.name} must say where its time comes from")

    @classmethod
    def of(
        cls,
        result: Result | DcResult[float],
        name: str,
        basis: Basis | str | Iterable[Basis | str],
        *,
        scenario: str = "",
        date: datetime.date | None = None,
    ) -> Self:
        """`basis` is that of the time, or those of its parts. `date` defaults to today."""
        if isinstance(result, Result):
            voltage_v, method = 1000 * result.location.voc_kv, METHODS[result.method]
            distance_mm, t_ms = result.location.distance_mm or 0.0, result.governing.t_ms
        else:
            voltage_v, method = result.voltage_v, DC_METHODS[result.method]
            distance_mm, t_ms = result.distance_mm, result.t_ms
        return cls(
            name=name,
            voltage_v=voltage_v,
            dc=isinstance(result, DcResult),
            method=method,
            e_cal_cm2=result.e_cal_cm2,
            afb_mm=result.afb_mm,
            distance_mm=distance_mm,
            t_ms=t_ms,
            capped=result.capped,
            bases=frozenset(map(Basis, [basis] if isinstance(basis, str) else basis)),
            photovoltaic=isinstance(result, DcResult) and result.photovoltaic,
            scenario=scenario,
            date=date or datetime.date.today(),
        )


def label_svg(labels: Sequence[Label], language: Language = "en") -> str:
    """One `<svg>` element, fit to embed in a page, with the labels one under another."""
    return svg([_page(label, language) for label in labels])


def label_pdf(labels: Sequence[Label], language: Language = "en") -> bytes:
    """A page of 150 × 100 mm for each label."""
    return pdf([_page(label, language) for label in labels])


def write_labels(path: Path, labels: Sequence[Label], language: Language = "en") -> None:
    """Write .pdf, or else SVG."""
    render = label_pdf if path.suffix.lower() == ".pdf" else label_svg
    write_atomically(path, render(labels, language))


def _page(label: Label, language: Language) -> Page:
    words = WORDS[language]

    def number(value: float, form: str = ".6g") -> str:
        return format(value, form).replace(".", words["decimal"])

    # The PPE follows the printed energy, so that the label agrees with itself.
    energy = round_up(label.e_cal_cm2)
    ppe = ppe_for(energy)
    signal, colour, ink = "warning", _ORANGE, "black"
    marks: list[Box | Text] = []
    if Basis.SIMULATED in label.bases:
        signal, colour, ink = "simulated_signal", _GREY, "white"
        marks.append(Text(75, 62, words["not_for_posting"], 15, 135, True, _PALE, True, 18))
    elif ppe.no_live_work:
        signal, colour, ink = "danger", _RED, "white"
    marks += [
        Box(0, 0, WIDTH_MM, 16, colour),
        Text(75, 11.5, words[signal], 10, _INNER_MM, True, ink, centred=True),
        Text(75, 22, words["hazard"], 4.2, _INNER_MM, bold=True, centred=True),
    ]
    marks += _paragraph(label.name, 25, 9, 6, bold=True)

    volts = label.voltage_v
    voltage = f"{number(volts)} V" if volts <= 1000 else f"{number(volts / 1000)} kV"
    figures = (
        (words["energy"].format(number(label.distance_mm)), f"{number(energy, '.1f')} cal/cm²"),
        (words["boundary"], f"{number(round_up(label.afb_mm, 10) / 1000, '.2f')} m"),
        (words["voltage"], f"{voltage} {words['dc' if label.dc else 'ac']}"),
    )
    for (caption, figure), x_mm, room_mm in zip(figures, (5, 63, 109), (54, 42, 36), strict=True):
        marks += [Text(x_mm, 40, caption, 3, room_mm), Text(x_mm, 48, figure, 7, room_mm, True)]

    rating = words["no_rating"]
    if ppe.min_rating_cal_cm2 is not None:
        rating = words["rating"].format(number(ppe.min_rating_cal_cm2, ".1f"))
    marks += [Box(_MARGIN_MM, y_mm, _INNER_MM, 0.3, "black") for y_mm in (35, 51.5, 80)]
    marks += _paragraph(rating, 53, 6, 4.4, bold=True)
    marks += _paragraph(words[ppe.band], 59.5, 13.5, 3.1)
    if ppe.two_people:
        flag = words["no_live_work" if ppe.no_live_work else "two_people"]
        marks += _paragraph(flag, 73.5, 5, 3.5, bold=True)

    time = words["time"].format(number(round_up(round(label.t_ms, 6))), words[_basis_word(label)])
    marks += _paragraph(time + (words["capped"] if label.capped else ""), 81, 7.5, 3.1, bold=True)
    notes = [words["photovoltaic"]] if label.photovoltaic else []
    notes += [words["scenario"].format(label.scenario)] if label.scenario else []
    if notes:
        marks += _paragraph(" ".join(notes), 88.5, 4.5, 2.8)
    marks += _paragraph(words["footer"].format(label.method, label.date.isoformat()), 93, 4.5, 2.8)
    return Page(WIDTH_MM, HEIGHT_MM, tuple(marks))


def _basis_word(label: Label) -> str:
    if Basis.SIMULATED in label.bases:
        return "simulated"
    if Basis.MEASURED not in label.bases:
        return "declared"
    return "mixed" if label.capped or Basis.DECLARED in label.bases else "measured"


def _paragraph(
    text: str, top_mm: float, height_mm: float, size_mm: float, *, bold: bool = False
) -> list[Text]:
    """`text` in the largest type, up to `size_mm`, at which it fits its box."""
    while len(lines := wrap(text, size_mm, _INNER_MM, bold)) * 1.2 * size_mm > height_mm:
        size_mm *= 0.95
    first_mm = top_mm + (height_mm - len(lines) * 1.2 * size_mm) / 2 + 0.95 * size_mm
    return [
        Text(_MARGIN_MM, first_mm + 1.2 * size_mm * n, line, size_mm, _INNER_MM, bold)
        for n, line in enumerate(lines)
    ]
