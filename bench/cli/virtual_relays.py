"""The `virtual-relays` command."""

import typer

app = typer.Typer()
