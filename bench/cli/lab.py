"""The commands that run and analyse a lab."""

import typer

app = typer.Typer()
