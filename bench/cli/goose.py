"""The `goose` commands."""

import typer

app = typer.Typer(help="Read and check GOOSE captures.", no_args_is_help=True)
