"""The `goose` commands that use a network interface."""

import math
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import goose_live_views as views
from bench.cli.goose_options import SclOption, load_station
from bench.cli.output import EXIT_FAILED, JsonFlag, print_json, say, tell, warn

app = typer.Typer()

_MOST_SECONDS = 10**8


def _finite(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value < _MOST_SECONDS):
        raise typer.BadParameter(f"give a number below {_MOST_SECONDS:,}")
    return value


Interface = Annotated[
    str, typer.Option("-i", "--interface", metavar="IFACE", help="There is no default.")
]
Arm = Annotated[bool, typer.Option("--arm", help="Allow frames to be sent.")]
Simulation = Annotated[bool, typer.Option(help="Mark the frames as simulated.")]
Duration = Annotated[
    float | None,
    typer.Option(
        "--duration", min=0, callback=_finite, metavar="SECONDS", help="Default: until Ctrl-C."
    ),
]
_HardwareStamps = Annotated[bool, typer.Option(help="Use the card's time stamps, if it has them.")]
_GocbRef = Annotated[str, typer.Option(metavar="REF", help="The stream to publish.")]
_Data = Annotated[
    str | None,
    typer.Option(
        metavar="VALUES",
        help="Its first state, such as 'false, good, {on, now}'. Default: from SCL, or 'false'.",
    ),
]
_Fields = Annotated[
    list[str] | None,
    typer.Option(
        "--field",
        metavar="NAME=VALUE",
        help="Set dst, src, app_id, vlan_id, vlan_priority, dat_set, go_id, conf_rev, "
        "min_time_ms or max_time_ms. May be repeated.",
    ),
]


def require_armed(armed: bool, interface: str, what: str) -> None:
    from bench.errors import BenchError

    if not armed:
        raise BenchError(
            f"this would send {what} on {interface}, which can trip a breaker; "
            "make the bench safe, then add --arm"
        )


@app.command()
def capture(
    interface: Interface,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The pcapng file to write.")],
    duration_s: Duration = None,
    scl: SclOption = None,
    sampled_values: Annotated[bool, typer.Option(help="Capture Sampled Values too.")] = True,
    hardware_stamps: _HardwareStamps = True,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Capture GOOSE and Sampled Values to a file, showing streams and changes. Sends nothing."""
    from bench.errors import BenchError
    from goose import live

    if out.exists() and (not force or (scl and out.samefile(scl))):
        raise BenchError(f"{out}: already exists; name another file, or add --force")
    tally = live.Tally(load_station(scl))
    with (
        live.open_listener(
            interface, sampled_values=sampled_values, hardware_stamps=hardware_stamps
        ) as listener,
        out.open("wb", buffering=live.FILE_BUFFER_BYTES) as file,
    ):
        recorder = live.Recorder(listener, file)
        end_s = time.monotonic() + (math.inf if duration_s is None else duration_s)
        with views.interrupted() as stop, views.watching(tally, recorder) as show:
            tell(f"Capturing on {interface}; Ctrl-C stops.")
            while not stop.is_set() and (left_s := end_s - time.monotonic()) > 0:
                frames = recorder.take(min(left_s, 0.1))
                # The file comes first: a full batch means that more frames are waiting.
                if len(frames) == live.BATCH_FRAMES:
                    tally.skip(len(frames))
                else:
                    show(tally.take(frames))
            show(tally.take(recorder.finish()))
        record = views.capture_record(out, listener, recorder, tally)
    if recorder.dropped:
        warn(
            f"{recorder.dropped} frames were dropped, as the file notes; "
            "try --no-sampled-values, and on Linux CAP_NET_ADMIN for a larger buffer"
        )
    if as_json:
        print_json(record)
    else:
        views.print_capture(record, tally)


@app.command()
def publish(
    interface: Interface,
    gocb_ref: _GocbRef,
    scl: SclOption = None,
    data: _Data = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--change",
            metavar="MS:MEMBER=VALUE",
            help="Change a member so long after the start, as in 500:0=true. May be repeated.",
        ),
    ] = None,
    fields: _Fields = None,
    duration_s: Duration = None,
    simulation: Simulation = True,
    arm: Arm = False,
    as_json: JsonFlag = False,
) -> None:
    """Publish a GOOSE stream, with retransmission. It ends in the state in which it began."""
    from bench.publication import describe_stream, play_states
    from goose import live

    stream = describe_stream(gocb_ref, load_station(scl), data, fields or [])
    states = stream.states(changes or [], duration_s)
    require_armed(arm, interface, "GOOSE")
    with (
        live.open_sender(interface) as sender,
        live.real_time(),
        views.interrupted() as stop,
        stream.publisher(sender, simulation) as publisher,
    ):
        tell(f"Publishing {stream.frame.gocb_ref} on {interface}; Ctrl-C stops.")
        play_states(publisher, states, duration_s, stop)
    if as_json:
        print_json(
            {"frames": publisher.frames, "states": publisher.st_num, "simulated": simulation}
        )
    else:
        say(f"Sent {publisher.frames} frames in {publisher.st_num} states.")


@app.command()
def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A pcap or pcapng file.")],
    interface: Interface,
    gocb_refs: Annotated[
        list[str] | None,
        typer.Option("--gocb-ref", metavar="REF", help="Send only this stream. May be repeated."),
    ] = None,
    simulation: Simulation = True,
    arm: Arm = False,
    as_json: JsonFlag = False,
) -> None:
    """Send a capture's GOOSE and Sampled Values again, with its timing."""
    from goose import live

    loaded = live.Replay(file, gocb_refs=gocb_refs or (), simulation=simulation)
    for warning in loaded.warnings:
        warn(f"{file}: {warning}")
    if loaded.left_out:
        warn(f"{file}: {loaded.left_out} malformed frames cannot be marked, and are left out")
    require_armed(arm, interface, f"{len(loaded)} frames")
    with live.open_sender(interface) as sender:
        tell(f"Replaying {loaded.duration_s:.3f} s on {interface}; Ctrl-C stops.")
        result = loaded.play(sender)
    if result.unsent:
        warn(f"{interface} had no room for {result.unsent} frames; use a faster link")
    if not result.real_time:
        warn(f"frames may leave milliseconds late; {live.PRIORITY_REMEDY}")
    if as_json:
        print_json({**vars(result), "left_out": loaded.left_out, "simulated": simulation})
    else:
        say(
            f"Sent {result.frames} frames. Late by: median {result.late_median_ms:.3f} ms, "
            f"99th percentile {result.late_p99_ms:.3f} ms, most {result.late_max_ms:.3f} ms."
        )


@app.command()
def pingpong(
    interface: Interface,
    gocb_ref: _GocbRef,
    answer: Annotated[str, typer.Option(metavar="REF", help="The stream of the relay's answer.")],
    member: Annotated[str, typer.Option(help="The boolean to toggle: a position or name.")] = "0",
    answer_member: Annotated[str, typer.Option(help="The boolean that copies it.")] = "0",
    answer_src: Annotated[
        str | None, typer.Option(metavar="MAC", help="The relay's address, if several answer.")
    ] = None,
    scl: SclOption = None,
    data: _Data = None,
    fields: _Fields = None,
    count: Annotated[int, typer.Option(min=1, max=10**6, help="Round trips to time.")] = 1000,
    gap_ms: Annotated[
        float, typer.Option(min=1, callback=_finite, help="The mean pause between them.")
    ] = 50,
    timeout_ms: Annotated[
        float, typer.Option(min=1, callback=_finite, help="How long an answer may take.")
    ] = 1000,
    scan_ms: Annotated[
        float, typer.Option(min=0, callback=_finite, help="The relay's declared scan cycle.")
    ] = 0,
    wait_s: Annotated[
        float, typer.Option(min=0, callback=_finite, help="How long to wait for its first frame.")
    ] = 10,
    hardware_stamps: _HardwareStamps = True,
    transfer_class: Annotated[
        str | None,
        typer.Option("--class", metavar="TT6", help="Exit with status 1 unless it meets this."),
    ] = None,
    simulation: Simulation = True,
    arm: Arm = False,
    as_json: JsonFlag = False,
) -> None:
    """Time a relay that copies our GOOSE into its own, against the transfer-time classes."""
    from bench.errors import BenchError
    from bench.publication import describe_stream
    from goose import live
    from goose.scl_model import plain_reference

    if (
        transfer_class
        and (transfer_class := transfer_class.upper()) not in live.TRANSFER_CLASSES_MS
    ):
        known = ", ".join(f"{name} ({ms} ms)" for name, ms in live.TRANSFER_CLASSES_MS.items())
        raise BenchError(f"--class: there is no class '{transfer_class}'; there are {known}")
    if plain_reference(answer) == plain_reference(gocb_ref):
        raise BenchError("--answer names our own stream; name the one that the relay publishes")
    station = load_station(scl)
    stream = describe_stream(gocb_ref, station, data, fields or [])
    states = stream.frame.data, stream.toggled(member)
    follower = live.Follower(answer, answer_member, src=answer_src, scl=station)
    require_armed(arm, interface, "GOOSE")
    each_ms: list[float | None] = []
    with (
        live.open_listener(
            interface, sampled_values=False, hardware_stamps=hardware_stamps
        ) as listener,
        live.open_sender(interface) as sender,
        stream.publisher(sender, simulation) as publisher,
        suppress(KeyboardInterrupt),
    ):
        tell(f"Timing {count} round trips on {interface}; Ctrl-C stops.")
        trips = live.ping_pong(
            publisher,
            listener,
            follower,
            states,
            gap_ms=gap_ms,
            timeout_ms=timeout_ms,
            wait_s=wait_s,
        )
        each_ms.extend(islice(trips, count))
    result = live.RoundTrips(each_ms, scan_ms)
    if not result.answered_ms:
        raise BenchError(f"{answer} gave no answer; check the relay's subscription and logic")
    record = views.round_trip_record(result, listener.stamps, transfer_class, count)
    if as_json:
        print_json(record)
    else:
        views.print_round_trips(record)
    if record["verdict"] not in (None, "pass"):
        raise typer.Exit(EXIT_FAILED)
