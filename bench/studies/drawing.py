"""Pages of boxes and text, in millimetres from the top left, rendered alike as SVG and PDF."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from bench.errors import BenchError
from bench.inputs.text import xml_text

_FONT = "DejaVu Sans"  # ships with matplotlib, and is wider than the fonts that stand in for it
_POINTS_PER_MM = 72 / 25.4
_BORDER_MM = 0.6
_GAP_MM = 5.0


@dataclass(frozen=True)
class Box:
    x_mm: float
    y_mm: float
    width_mm: float
    height_mm: float
    colour: str


@dataclass(frozen=True)
class Text:
    """One line on the baseline `y_mm`, made smaller than `size_mm` if it needs to fit `room_mm`."""

    x_mm: float
    y_mm: float
    text: str
    size_mm: float
    room_mm: float
    bold: bool = False
    colour: str = "black"
    centred: bool = False
    degrees: float = 0

    @property
    def fitted_mm(self) -> float:
        return min(self.size_mm, self.room_mm / max(_width_em(self.text, self.bold), 1))


@dataclass(frozen=True)
class Page:
    width_mm: float
    height_mm: float
    marks: tuple[Box | Text, ...]


def wrap(text: str, size_mm: float, room_mm: float, bold: bool) -> list[str]:
    """Break `text` at spaces into lines that fit."""
    lines: list[str] = []
    for word in xml_text(text).split():
        if lines and _width_em(f"{lines[-1]} {word}", bold) * size_mm <= room_mm:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def svg(pages: Sequence[Page]) -> str:
    """The pages one under another. It has no ids or styles that could clash in a web page."""
    top_mm, groups = 0.0, []
    for page in pages:
        size = f'width="{page.width_mm:g}" height="{page.height_mm:g}"'
        groups += [
            f'<g transform="translate(0 {top_mm:g})">',
            f'<rect {size} fill="white"/>',
            *map(_svg_mark, page.marks),
            f'<rect {size} fill="none" stroke="black" stroke-width="{_BORDER_MM}"/>',
            "</g>",
        ]
        top_mm += page.height_mm + _GAP_MM
    width, height = f"{max(page.width_mm for page in pages):g}", f"{top_mm - _GAP_MM:.10g}"
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" '
        f'viewBox="0 0 {width} {height}" font-family="{_FONT}, Arial, sans-serif" '
        'text-rendering="geometricPrecision">'
    )
    return "\n".join([opening, *groups, "</svg>\n"])


def pdf(pages: Sequence[Page]) -> bytes:
    """A PDF page for each, with the font embedded."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle
    from matplotlib.transforms import Affine2D

    _require_glyphs(pages)
    file = io.BytesIO()
    settings: Any = {"pdf.fonttype": 42, "text.usetex": False, "savefig.bbox": "standard"}
    with rc_context(settings), PdfPages(file, metadata={"CreationDate": None}) as document:
        for page in pages:
            width, height = page.width_mm, page.height_mm
            figure = Figure(figsize=(width / 25.4, height / 25.4), facecolor="white")
            mm = Affine2D().scale(1 / width, -1 / height).translate(0, 1) + figure.transFigure
            for mark in page.marks:
                if isinstance(mark, Box):
                    box = Rectangle((mark.x_mm, mark.y_mm), mark.width_mm, mark.height_mm)
                    figure.add_artist(box).set(transform=mm, color=mark.colour, linewidth=0)
                    continue
                figure.text(
                    mark.x_mm,
                    mark.y_mm,
                    mark.text,
                    transform=mm,
                    family=_FONT,
                    size=mark.fitted_mm * _POINTS_PER_MM,
                    weight="bold" if mark.bold else "normal",
                    color=mark.colour,
                    ha="center" if mark.centred else "left",
                    rotation=mark.degrees,
                    rotation_mode="anchor",
                    parse_math=False,
                )
            border = Rectangle((0, 0), width, height, fill=False, edgecolor="black")
            figure.add_artist(border).set(transform=mm, linewidth=_BORDER_MM * _POINTS_PER_MM)
            document.savefig(figure)
    return file.getvalue()


def _require_glyphs(pages: Sequence[Page]) -> None:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    known = {
        bold: get_font(findfont(FontProperties(family=[_FONT], weight=weight))).get_charmap()
        for bold, weight in ((False, "normal"), (True, "bold"))
    }
    for mark in (mark for page in pages for mark in page.marks if isinstance(mark, Text)):
        if any(ord(letter) not in known[mark.bold] for letter in mark.text):
            raise BenchError(f"the PDF font lacks letters of {mark.text!r}; write .svg instead")


def _svg_mark(mark: Box | Text) -> str:
    place = f'x="{mark.x_mm:g}" y="{mark.y_mm:.2f}" fill="{mark.colour}"'
    if isinstance(mark, Box):
        return f'<rect {place} width="{mark.width_mm:g}" height="{mark.height_mm:g}"/>'
    style = f'font-size="{mark.fitted_mm:.2f}"'
    style += ' font-weight="bold"' if mark.bold else ""
    style += ' text-anchor="middle"' if mark.centred else ""
    if mark.degrees:
        style += f' transform="rotate({-mark.degrees:g} {mark.x_mm:g} {mark.y_mm:g})"'
    return f"<text {place} {style}>{escape(mark.text)}</text>"


def _width_em(text: str, bold: bool) -> float:
    """A little over the true width, so that an SVG needs no font to be laid out."""

    def letter_em(letter: str) -> float:
        if letter in " .,:;'|!ijlI":
            return 0.34
        if letter in "frt()-/²":
            return 0.43
        if letter in "mwMW@%&#=+<>~^" or ord(letter) > 0x24F:
            return 1.0
        return 0.76 if letter.isupper() else 0.63

    return sum(map(letter_em, text)) * (1.12 if bold else 1.0)
