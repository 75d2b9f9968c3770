"""The `sntp` commands."""

import typer

app = typer.Typer(help="Serve time to the relays, and read their clocks.", no_args_is_help=True)
