"""The `shortcircuit` command."""

import typer

app = typer.Typer()
