"""ATP's cards: lines of 80 fixed columns, counted from 1. A blank node is earth."""

import re
from collections.abc import Sequence

from bench.waveforms.circuit import Complexes

NEVER_S = 9999.0
_WIDTH = 80


def number(value: float, width: int) -> str:
    """`value` as closely as `width` columns allow. Without a point, ATP would assume one."""
    plain = (f"{value:#.{places}f}" for places in range(width))
    spellings = [re.sub(r"^(-?)0\.(?=\d)", r"\1.", text) for text in plain]
    exponent = int(f"{value:e}".partition("e")[2])
    for power in range(exponent - width, exponent + 2):
        spellings += [f"{value / 10.0**power:#.{places}f}E{power}" for places in range(width)]
    fitting = (text for text in spellings if len(text) <= width)
    best = min(
        fitting,
        key=lambda text: (round(abs(float(text) / (value or 1) - bool(value)), 13), len(text)),
    )
    return best.rjust(width)


def card(*fields: tuple[int, str]) -> str:
    """Each field is (first column, text)."""
    line = ""
    for column, text in fields:
        line = line.ljust(column - 1) + text
    return line.rstrip()


def comment(text: str) -> str:
    """Only plain characters get through, so that a name can never act as a card or a request."""
    return ("C " + re.sub(r"[^A-Za-z0-9 _.:=()@/+-]", "?", text))[:_WIDTH]


def wide(lines: Sequence[str]) -> list[str]:
    """Around cards with 16 columns to a number."""
    return ["$VINTAGE,1", *lines, "$VINTAGE,0"]


def series_rl(start: str, end: str, ohm: complex) -> str:
    """A wide card."""
    return card((3, start), (9, end), (27, number(ohm.real, 16)), (43, number(ohm.imag, 16)))


def coupled_rl(starts: Sequence[str], ends: Sequence[str], ohm: Complexes) -> list[str]:
    """Wide cards of a Π section with no capacitance: the lower triangle, one entry to a card."""
    lines = []
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        lines.append(f"{row + 1:2}" + series_rl(start, end, ohm[row, 0])[2:])
        lines += [series_rl("", "", entry) for entry in ohm[row, 1 : row + 1]]
    return lines


def switch(start: str, end: str, close_s: float, open_s: float, *, output: bool = False) -> str:
    """It opens at the first current zero after `open_s`; a negative `close_s` is from the start."""
    times = (15, number(close_s, 10)), (25, number(open_s, 10))
    return card((3, start), (9, end), *times, (80, "1" if output else ""))


def cosine_source(node: str, peak_v: float, frequency_hz: float, angle_deg: float) -> str:
    """A voltage to earth, on since before the start."""
    columns = {11: peak_v, 21: frequency_hz, 31: angle_deg, 61: -1, 71: NEVER_S}
    return card((1, "14"), (3, node), *((at, number(value, 10)) for at, value in columns.items()))


def transformer(inner: str, *, copy_of: str = "", magnetising_ohm: float = 0) -> list[str]:
    """The head of one limb, with a core that never saturates."""
    if copy_of:
        return [card((3, "TRANSFORMER"), (15, copy_of), (39, inner))]
    head = card((3, "TRANSFORMER"), (39, inner), (45, number(magnetising_ohm, 6)))
    return [head, card((13, "9999"))]


def winding(order: int, start: str, end: str, rating: Sequence[float] = ()) -> str:
    """`rating` is (R, X, kV); a copied limb has none."""
    values = ((27 + 6 * index, number(value, 6)) for index, value in enumerate(rating))
    return card((1, f"{order:2}"), (3, start), (9, end), *values)


def voltage_outputs(nodes: Sequence[str]) -> list[str]:
    rows = (nodes[first : first + 12] for first in range(0, len(nodes), 12))
    return [card(*((3 + 6 * index, node) for index, node in enumerate(row))) for row in rows]
