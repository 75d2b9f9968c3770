"""What commands print: results on standard output, everything else on standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

EXIT_FAILED = 1
EXIT_ERROR = 2

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"[-+≥≤<>]? ?\d[\d.,± %]*|[-–]?")


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a name cannot drive the terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    """Print a line of the result."""
    sys.stdout.write(printable(text) + "\n")


def tell(text: str) -> None:
    """Print a line that is not part of the result."""
    sys.stderr.write(printable(text) + "\n")


def warn(text: str) -> None:
    tell(f"warning: {text}")


def print_json(value: object) -> None:
    """Print one JSON document. NaN is refused: JSON has no such number, so pass None."""
    sys.stdout.write(json.dumps(value, indent=2, allow_nan=False) + "\n")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """Print aligned columns, numbers to the right. No cell is ever cut or wrapped."""
    from rich.cells import cell_len

    table = [[printable(cell).replace("\n", "\\n") for cell in row] for row in (headers, *rows)]
    columns = list(zip(*table, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    numeric = [all(map(_NUMBER.fullmatch, column[1:])) for column in columns]
    table.insert(1, ["-" * width for width in widths])
    if title:
        say(title)
    for row in table:
        cells = []
        for cell, width, right in zip(row, widths, numeric, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(padding + cell if right else cell + padding)
        sys.stdout.write("  ".join(cells).rstrip() + "\n")
