"""The `wave` commands that make a fault from a network."""

import typer

app = typer.Typer()
