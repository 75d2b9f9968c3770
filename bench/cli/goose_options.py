"""Options that the commands on captures and interfaces share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.goose_views import one_line
from bench.cli.output import warn

if TYPE_CHECKING:
    from goose import Scl

SvId = Annotated[str | None, typer.Option(help="The Sampled Values stream to read.")]
SvRate = Annotated[
    float | None, typer.Option(help="Its samples a second, if the capture does not show it.")
]
SvCurrents = Annotated[
    int | None, typer.Option(help="How many of its channels are currents; the rest are voltages.")
]
SclOption = Annotated[
    Path | None,
    typer.Option("--scl", metavar="FILE", help="An SCD, CID or ICD file that has the streams."),
]


def load_station(path: Path | None) -> "Scl | None":
    from goose import load_scl

    if path is None:
        return None
    station = load_scl(path)
    warn_all(path, station.warnings)
    return station


def warn_all(path: Path, warnings: Iterable[str]) -> None:
    for warning in warnings:
        warn(one_line(f"{path}: {warning}"))
