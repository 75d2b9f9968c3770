"""The terminal during a run: progress, and questions to the operator."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from queue import Empty, Queue
from threading import Thread

from bench.cli.output import tell
from bench.errors import BenchError
from bench.progress import Item

_ANSWER_WITHIN_S = 3600


def progress_bar(items: Sequence[Item], activity: str) -> Iterable[Item]:
    from rich.console import Console
    from rich.progress import track

    return track(items, activity, console=Console(stderr=True)) if items else items


def progress_lines(items: Sequence[Item], activity: str) -> Iterator[Item]:
    """For a run that asks questions, which a bar would draw over."""
    for number, item in enumerate(items, 1):
        tell(f"{activity} {number} of {len(items)}")
        yield item


class Terminal:
    """The operator at standard input. Only a typed `yes` confirms."""

    def tell(self, text: str) -> None:
        tell(text)

    def confirm(self, text: str) -> None:
        tell(f"{text}\nType yes to go on:")
        answers: Queue[str] = Queue()
        Thread(target=lambda: answers.put(sys.stdin.readline()), daemon=True).start()
        # In short waits, because Windows holds Ctrl-C back until a wait ends.
        for _ in range(_ANSWER_WITHIN_S):
            try:
                if answers.get(timeout=1).strip().casefold() in ("yes", "y"):
                    return
                break
            except Empty:
                continue
        raise BenchError(f"not confirmed, so the run stopped; `--resume` goes on from here: {text}")
