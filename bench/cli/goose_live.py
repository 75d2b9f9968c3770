"""The `goose` commands that use a network interface."""

import typer

app = typer.Typer()
