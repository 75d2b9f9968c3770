"""The `wave` commands."""

import typer

app = typer.Typer(help="Read, time, convert and plot waveform records.", no_args_is_help=True)
