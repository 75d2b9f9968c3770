"""The terminal during the live `goose` commands, and their tables and JSON documents."""

import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import Event, current_thread, main_thread
from typing import TYPE_CHECKING, Any

from bench.cli.goose_views import one_line
from bench.cli.output import print_table, say, tell

if TYPE_CHECKING:
    from rich.table import Table

    from goose import StateChange
    from goose.live import HeardStream, Listener, Recorder, RoundTrips, Tally

Record = dict[str, Any]

_HEADERS = ("stream", "source", "APPID", "frames", "changes", "data")
_REDRAW_S = 0.25
_MOST_LINES_A_REDRAW = 25
_MOST_DATA_CHARACTERS = 48
_BARS, _BAR_WIDTH = 10, 40


@contextmanager
def interrupted() -> Iterator[Event]:
    """Ctrl-C or a kill sets the event, so that the work ends at a place of its own choosing."""
    stop = Event()
    with ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name) and current_thread() is main_thread():
                number = getattr(signal, name)
                stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))
        yield stop


@contextmanager
def watching(
    tally: "Tally", recorder: "Recorder"
) -> Iterator[Callable[[Sequence["StateChange"]], None]]:
    """Gives the function that shows changes, under which a terminal has a table of the streams."""
    from rich.console import Console
    from rich.live import Live

    from goose.listing import change_text_lines

    waiting: list[StateChange] = []
    drawn_s = 0.0

    def draw() -> None:
        for change in waiting[:_MOST_LINES_A_REDRAW]:
            for line in change_text_lines(change):
                tell(one_line(line))
        if (hidden := len(waiting) - _MOST_LINES_A_REDRAW) > 0:
            tell(f"and {hidden} more changes; `goose events` lists all from the file")
        waiting.clear()
        if live.is_started:
            live.update(_live_table(tally, recorder), refresh=True)

    def show(changes: Sequence["StateChange"]) -> None:
        nonlocal drawn_s
        waiting.extend(changes)
        if time.monotonic() - drawn_s >= _REDRAW_S:
            draw()
            drawn_s = time.monotonic()

    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    with ExitStack() as stack:
        if sys.stderr.isatty():
            stack.enter_context(live)
        yield show
        draw()


def _live_table(tally: "Tally", recorder: "Recorder") -> "Table":
    from rich.table import Table

    dropped = "" if recorder.dropped is None else f", {recorder.dropped} dropped"
    table = Table(*_HEADERS, "silent, s", box=None, caption=f"{recorder.frames} frames{dropped}")
    for stream in tally.streams:
        table.add_row(*_stream_row(stream), f"{max(time.time_ns() - stream.last_ns, 0) / 1e9:.1f}")
    return table


def _stream_row(stream: "HeardStream") -> list[str]:
    from goose import describe

    data = ", ".join(map(describe, stream.latest.data)) if stream.latest else "Sampled Values"
    if len(data) > _MOST_DATA_CHARACTERS:
        data = data[: _MOST_DATA_CHARACTERS - 1] + "…"
    name = stream.name + " (simulated)" * stream.simulated
    changes = stream.changes if stream.latest else "-"
    cells = (name, stream.src, f"0x{stream.app_id:04x}", stream.frames, changes, data)
    return [one_line(str(cell)) for cell in cells]


def capture_record(out: Path, listener: "Listener", recorder: "Recorder", tally: "Tally") -> Record:
    return {
        "file": str(out),
        "interface": listener.interface,
        "stamps": listener.stamps,
        "frames": recorder.frames,
        "dropped": recorder.dropped,
        "unlisted": tally.unlisted,
        "streams": [
            {
                "gocb_ref" if stream.latest else "sv_id": stream.name,
                "src": stream.src,
                "app_id": stream.app_id,
                "simulated": stream.simulated,
                "frames": stream.frames,
                "state_changes": stream.changes,
            }
            for stream in tally.streams
        ],
    }


def print_capture(record: Record, tally: "Tally") -> None:
    if tally.streams:
        print_table(_HEADERS, map(_stream_row, tally.streams))
    if tally.unlisted:
        say(f"{tally.unlisted} frames are in the file but not in this table; see `goose summary`.")
    dropped = "unknown" if record["dropped"] is None else record["dropped"]
    say(
        f"Wrote {record['frames']} frames to {record['file']}. "
        f"Dropped: {dropped}. Time stamps: {record['stamps']}."
    )


def round_trip_record(
    trips: "RoundTrips", stamps: str, transfer_class: str | None, asked: int
) -> Record:
    import numpy as np

    from goose.live import RELAY_SHARE, TRANSFER_CLASSES_MS

    points_ms = np.percentile(trips.answered_ms, [0, 50, 95, 99, 100]).tolist()
    verdict = None
    if transfer_class:
        whole = "pass" if len(trips.each_ms) == asked else "inconclusive"
        verdict = whole if trips.meets(transfer_class) else "fail"
    return {
        "sent": len(trips.each_ms),
        "unanswered": trips.unanswered,
        "stamps": stamps,
        "scan_ms": trips.scan_ms,
        "round_trip_ms": {
            **dict(zip(("min", "median", "p95", "p99", "max"), points_ms, strict=True)),
            "mean": float(np.mean(trips.answered_ms)),
        },
        "transfer_ms": dict(zip(("min", "mean", "max"), trips.transfer_ms, strict=True)),
        "classes": [
            {
                "name": name,
                "limit_ms": limit_ms,
                "relay_limit_ms": round(RELAY_SHARE * limit_ms, 6),
                "met": trips.meets(name),
            }
            for name, limit_ms in TRANSFER_CLASSES_MS.items()
        ],
        "verdict": verdict,
        "each_ms": list(trips.each_ms),
    }


def print_round_trips(record: Record) -> None:
    import numpy as np

    say(f"Sent {record['sent']}; unanswered {record['unanswered']}; stamps: {record['stamps']}.")
    keys = ("min", "median", "mean", "p95", "p99", "max")
    rows = [
        [name, *(f"{times[key]:.3f}" if key in times else "-" for key in keys)]
        for name, times in (
            ("round trip", record["round_trip_ms"]),
            (f"transfer (scan {record['scan_ms']:g} ms)", record["transfer_ms"]),
        )
    ]
    say()
    print_table(("ms", *keys), rows)
    counts, edges_ms = np.histogram([ms for ms in record["each_ms"] if ms is not None], _BARS)
    bars = (
        (f"{edge_ms:.3f}", str(count), "#" * -(-_BAR_WIDTH * count // counts.max()))
        for edge_ms, count in zip(edges_ms[:-1], counts.tolist(), strict=True)
    )
    say()
    print_table(("from, ms", "round trips", ""), bars)
    classes = (
        (c["name"], f"{c['limit_ms']:g}", f"{c['relay_limit_ms']:g}", "yes" if c["met"] else "no")
        for c in record["classes"]
    )
    say()
    print_table(("class", "limit, ms", "relay's share, ms", "met"), classes)
    if record["verdict"]:
        say(f"Verdict: {record['verdict']}")
