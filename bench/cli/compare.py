"""The `compare` command."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.output import EXIT_FAILED, JsonFlag, print_json, print_table, say

app = typer.Typer()


@app.command()
def compare(
    base: Annotated[Path, typer.Argument(help="The run folder that is known to be good.")],
    new: Annotated[Path, typer.Argument(help="The run folder to judge.")],
    tolerance_ms: Annotated[float, typer.Option(min=0, help="Allowed beyond the uncertainty.")] = 1,
    tolerance_percent: Annotated[float, typer.Option(min=0, help="Allowed in energy.")] = 5,
    as_json: JsonFlag = False,
) -> None:
    """List what moved between two runs."""
    from bench.compare import compare as compare_runs
    from bench.compare import load_results
    from bench.errors import BenchError

    if not (tolerance_ms >= 0 and tolerance_percent >= 0):
        raise BenchError("a tolerance must be a number, 0 or more")
    found = compare_runs(
        load_results(base),
        load_results(new),
        tolerance_ms=tolerance_ms,
        tolerance_percent=tolerance_percent,
    )
    if as_json:
        print_json({"passed": found.passed, **asdict(found)})
    else:
        if found.moved:
            print_table(["where", "what", "base", "new"], map(astuple, found.moved))
        say(
            f"{len(found.moved)} of {found.compared} moved."
            if found.compared
            else "Nothing to compare."
        )
    if not found.passed:
        raise typer.Exit(EXIT_FAILED)
