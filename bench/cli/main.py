"""The entry point: gathers the commands, and turns errors into messages and exit status 2."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from threading import current_thread, main_thread
from typing import Annotated

import typer

from bench.cli import (
    arcflash,
    compare,
    goose,
    goose_live,
    lab,
    shortcircuit,
    sntp,
    synth,
    virtual_relays,
    wave,
)
from bench.cli.output import EXIT_ERROR, say, tell

_ROOT_ERRORS = {
    "arcflash.errors": "ArcFlashError",
    "bench.errors": "BenchError",
    "comtrade_io.errors": "RecordError",
    "goose.errors": "GooseError",
}

app = typer.Typer(
    help="From a fault shot to a measured clearing time to arc-flash energy.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(lab.app)
app.add_typer(compare.app)
app.add_typer(shortcircuit.app)
wave.app.add_typer(synth.app)
app.add_typer(virtual_relays.app)
goose.app.add_typer(goose_live.app)
app.add_typer(sntp.app, name="sntp")
app.add_typer(goose.app, name="goose")
app.add_typer(wave.app, name="wave")
app.add_typer(arcflash.app, name="arcflash")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"relaybench {version('relaybench')}")
        raise typer.Exit


@app.callback()
def _common_options(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with its status."""
    if arguments is None:
        _start_and_end_quickly()
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has a legacy code page, which cannot hold every channel name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A kill must unwind as Ctrl-C does, so that every driver switches its outputs off.
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and current_thread() is main_thread():
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        app(arguments, prog_name="relaybench")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        tell(f"error: {place}{error.strerror or error}; check the path, permissions and free space")
        sys.exit(EXIT_ERROR)
    except Exception as error:
        if isinstance(error, _expected_errors()):
            tell(f"error: {error}")
        else:
            # Python's own status would be 1, which scripts read as a relay that failed.
            sys.excepthook(type(error), error, error.__traceback__)
            tell("error: this is a defect in relaybench; please report it with the lines above")
        sys.exit(EXIT_ERROR)


def _start_and_end_quickly() -> None:
    """Settings for a process of our own, which save a short command about 0.1 s."""
    # Our matrices are small, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and at the end none is worth collecting.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _expected_errors() -> tuple[type[Exception], ...]:
    """The root errors of the packages in use. Importing another here could itself fail."""
    loaded = {module: root for module, root in _ROOT_ERRORS.items() if module in sys.modules}
    return tuple(getattr(sys.modules[module], root) for module, root in loaded.items())
