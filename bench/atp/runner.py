"""Running the user's own ATP on a deck."""

import os
import re
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from bench.atomic import write_atomically
from bench.errors import BenchError

DECK_MARK = "{deck}"
# Short and lower-case, as old builds of ATP need.
_STEM = "case"
_OUTPUTS = (".pl4", ".lis")
_LONGEST_S = 86_400
_MOST_READ_BYTES = 64 * 2**20


class AtpError(BenchError):
    """ATP could not be started, or did not finish the case."""


@dataclass(frozen=True)
class Atp:
    """`command` is a program and its arguments; no shell reads it.

    `{deck}` in an argument stands for the deck's file name, which is otherwise added at the end.
    """

    command: tuple[str, ...]
    timeout_s: float = 120.0

    def __post_init__(self) -> None:
        if not (self.command and self.command[0]) or any("\0" in part for part in self.command):
            raise AtpError("no ATP command is given; name the program, such as runtp {deck}")
        if not 0 < self.timeout_s <= _LONGEST_S:
            raise AtpError(
                f"timeout_s is {self.timeout_s:g}; it must be above 0, up to {_LONGEST_S}"
            )

    def run(self, deck: str, folder: Path) -> Path:
        """Run `deck` as case.atp in `folder`, which must hold no earlier case. Returns the PL4.

        The exit status says little, so success is a PL4 and a listing without an error.
        """
        folder.mkdir(parents=True, exist_ok=True)
        if earlier := [path for suffix in (".atp", *_OUTPUTS) if (path := _find(folder, suffix))]:
            raise AtpError(f"{earlier[0]} is from an earlier run; choose an empty folder")
        write_atomically(folder / f"{_STEM}.atp", deck)
        console = folder / f"{_STEM}.log"
        status = self._execute(folder, console)
        for listing in filter(None, (_find(folder, ".lis"), console)):
            if reason := _failure(_text(listing)):
                raise AtpError(f"ATP stopped with an error: {reason}")
        plot = _find(folder, ".pl4")
        if plot is None or not plot.stat().st_size:
            said = " ".join(_text(console).split())[-300:]
            raise AtpError(
                f"{self.command[0]} ended with status {status} and left no {_STEM}.pl4; check the "
                f"command, and that ATP writes beside its deck. It said: {said or 'nothing'}"
            )
        return plot

    def _execute(self, folder: Path, console: Path) -> int:
        program, *arguments = self.command
        if not any(DECK_MARK in argument for argument in arguments):
            arguments.append(DECK_MARK)
        arguments = [argument.replace(DECK_MARK, f"{_STEM}.atp") for argument in arguments]
        # A relative path is the user's, and the program starts in another folder.
        program = str(Path(program).absolute()) if Path(program).name != program else program
        with console.open("wb") as output:
            try:
                process = subprocess.Popen(
                    [program, *arguments],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
            except OSError as error:
                message = f"cannot start {program} ({error.strerror}); check the ATP command"
                raise AtpError(message) from error
        try:
            return process.wait(self.timeout_s)
        except subprocess.TimeoutExpired:
            message = (
                f"ATP was stopped after {self.timeout_s:g} s; allow longer, or shorten the shot"
            )
            raise AtpError(message) from None
        finally:
            if process.poll() is None:
                _end_with_children(process.pid)
                process.wait()


def _end_with_children(pid: int) -> None:
    """The command is usually a wrapper, whose solver would otherwise run on."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    else:
        os.killpg(pid, signal.SIGKILL)


def _find(folder: Path, suffix: str) -> Path | None:
    """ATP may change the case of the name."""
    return next((path for path in folder.iterdir() if path.name.lower() == _STEM + suffix), None)


def _text(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _MOST_READ_BYTES))
        return file.read().decode("latin-1")


def _failure(listing: str) -> str | None:
    """ATP's own account. A comment card that it echoes, after a bar, is not one."""
    if kill := re.search(r"^ *KILL *= *\d+.*?(?=^-{20}|\Z)", listing, re.MULTILINE | re.DOTALL):
        return " ".join(kill[0].split())[:500]
    if re.search(r"^ *ERROR/ERROR", listing, re.MULTILINE):
        return "see its listing"
    return None
