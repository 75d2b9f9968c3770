"""The `arcflash` commands."""

import typer

app = typer.Typer(help="Incident energy, boundaries, PPE and labels.", no_args_is_help=True)
