"""The `virtual-relays` command."""

from pathlib import Path
from threading import Timer
from typing import Annotated

import typer

from bench.cli.goose_live import Arm, Duration, Interface, Simulation, require_armed
from bench.cli.goose_live_views import interrupted
from bench.cli.lab import LabFile, config_of
from bench.cli.output import JsonFlag, print_json, say, tell

app = typer.Typer()


@app.command("virtual-relays")
def virtual_relays(
    lab_file: LabFile,
    interface: Interface,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Gets a folder of records for each relay. Default: LAB's records/."
        ),
    ] = None,
    scheme: Annotated[str | None, typer.Option(help="Needed if the lab has several.")] = None,
    duration_s: Duration = None,
    simulation: Simulation = True,
    arm: Arm = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a lab's relays in real time: Sampled Values in, GOOSE and COMTRADE out."""
    from bench.config import load_lab
    from bench.drivers import device_checks
    from bench.errors import BenchError
    from bench.inputs.names import suggest
    from bench.realtime import Station
    from goose import live

    config = config_of(lab_file)
    lab = load_lab(config, device_checks)
    if scheme is None and len(lab.schemes) > 1:
        raise BenchError(f"{config}: has schemes {', '.join(lab.schemes)}; choose with --scheme")
    if (scheme := scheme or next(iter(lab.schemes))) not in lab.schemes:
        raise BenchError(f"{config}: has no scheme '{scheme}'; {suggest(scheme, lab.schemes)}")
    station = Station(lab, scheme, out or config.parent / "records")
    require_armed(arm, interface, "GOOSE")
    events = []
    with (
        live.open_listener(interface, goose=False) as listener,
        live.open_sender(interface) as sender,
        interrupted() as stop,
    ):
        for name, folder in station.folders.items():
            folder.mkdir(parents=True, exist_ok=True)
            gocb_ref = station.published[name].gocb_ref
            tell(f"{name} takes {station.sv_ids[name]}, publishes {gocb_ref}, records in {folder}")
        tell(f"Running scheme {scheme} on {interface}; Ctrl-C stops.")
        if duration_s is not None:
            timer = Timer(duration_s, stop.set)
            timer.daemon = True
            timer.start()
        for event in station.run(listener, sender, stop, simulation=simulation):
            events.append(vars(event) | {"files": {k: str(v) for k, v in event.files.items()}})
            tripped = " and ".join(event.tripped) or "no relay"
            tell(
                f"Event {len(events)}: {tripped} tripped; at most {event.behind_ms:.1f} ms behind."
            )
    if as_json:
        print_json({"events": events})
    else:
        say(f"Events recorded: {len(events)}.")
