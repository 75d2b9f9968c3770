"""The `wave` commands that make a fault from a network."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bench.cli.arcflash_options import check_output, grouped
from bench.cli.output import JsonFlag, print_json, print_table, say, warn
from bench.cli.shortcircuit import Electrodes, FaultName, ModeName, NetworkFile, PresetName

if TYPE_CHECKING:
    from arcflash.shortcircuit import Network
    from arcflash.shortcircuit.devices import Point as Meter
    from bench.waveforms.plant import Fault
    from bench.waveforms.synth import Playing
    from comtrade_io import Record

app = typer.Typer()

_RECORDS = (".cfg", ".cff")
RecordOut = Annotated[Path, typer.Option(help="The COMTRADE to write: a .cfg or .cff.")]
Revision = Annotated[int, typer.Option(help="Of COMTRADE: 1999 or 2013.")]
DataType = Annotated[str, typer.Option(help="ASCII or BINARY; in 2013 also BINARY32 or FLOAT32.")]


@dataclass(frozen=True, kw_only=True)
class ShotOptions:
    bus: Annotated[str, typer.Option(metavar="NAME", help="Where the fault is.")]
    fault: Annotated[FaultName, typer.Option(help="On phase A to earth, or on B and C.")] = (
        "three_phase"
    )
    mode: ModeName = None
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="POINT",
            help="Where to measure: a name in [points], or ELEMENT@BUS. Repeat it for more. "
            "[default: every point, or else all that joins the faulted bus]",
        ),
    ] = None
    angle_deg: Annotated[float, typer.Option(help="Phase A's voltage at inception, from zero.")] = 0
    prefault_ms: Annotated[float, typer.Option(help="Load before the fault.")] = 100
    fault_ms: Annotated[float, typer.Option(help="How long the fault is left on.")] = 200
    postfault_ms: Annotated[
        float, typer.Option(help="Then end it at current zeros, and record this much more.")
    ] = 0
    open: Annotated[
        list[str] | None,
        typer.Option(metavar="POINT", help="End it by opening the poles here, not by itself."),
    ] = None
    rate_hz: Annotated[float, typer.Option(help="Samples a second.")] = 9600
    voltage_factor: Annotated[float, typer.Option(help="Multiplies every source, like c.")] = 1
    resistance_ohm: Annotated[float | None, typer.Option(help="In each faulted phase.")] = None
    current_ka: Annotated[
        float | None, typer.Option(help="Or the resistance that gives this rms current.")
    ] = None
    arc: Annotated[
        Literal["full", "reduced"] | None,
        typer.Option(help="Or the one that gives this IEEE 1584 arcing current."),
    ] = None
    config: Electrodes = None
    preset: PresetName = None
    gap_mm: Annotated[float | None, typer.Option(help="Its gap, if not the preset's.")] = None

    def prepare(self, network: "Network") -> "tuple[Fault, Playing, dict[str, Meter]]":
        from bench.waveforms.synth import Playing, choose_meters, point_of

        meters = choose_meters(network, self.at or (), self.bus)
        breakers = choose_meters(network, self.open, self.bus) if self.open else {}
        playing = Playing(
            angle_deg=self.angle_deg,
            prefault_ms=self.prefault_ms,
            fault_ms=self.fault_ms,
            postfault_ms=self.postfault_ms,
            rate_hz=self.rate_hz,
            opening=tuple(map(point_of, breakers.values())),
        )
        return self._fault(network), playing, meters

    def _fault(self, network: "Network") -> "Fault":
        from bench.errors import BenchError
        from bench.networks.enclosure import Enclosure
        from bench.waveforms.network import network_plant
        from bench.waveforms.plant import Fault, FaultType
        from bench.waveforms.synth import arcing_fault

        if sum(way is not None for way in (self.resistance_ohm, self.current_ka, self.arc)) > 1:
            raise BenchError(
                "--resistance-ohm, --current-ka and --arc say the same thing; keep one"
            )
        fault = Fault(
            self.bus, FaultType(self.fault), self.resistance_ohm or 0, self.voltage_factor
        )
        if self.arc and self.config:
            enclosure = Enclosure(self.config, self.preset, gap_mm=self.gap_mm)
            return arcing_fault(network, fault, enclosure, reduced=self.arc == "reduced")
        if self.arc or self.config or self.preset or self.gap_mm is not None:
            raise BenchError("an arc needs both --arc and --config; give them")
        if self.current_ka is None:
            return fault
        return network_plant(network).fault_of_current(fault, self.current_ka)


@app.command()
@grouped
def synth(
    path: NetworkFile,
    out: RecordOut,
    shot: ShotOptions,
    revision: Revision = 2013,
    data_type: DataType = "BINARY",
    as_json: JsonFlag = False,
) -> None:
    """The currents and voltages of a fault on a network, as COMTRADE."""
    from bench.networks.load import in_file, load_network
    from bench.waveforms.synth import synthesize

    _check_record_output(out, path)
    network = load_network(path, shot.mode)
    with in_file(path):
        fault, playing, meters = shot.prepare(network)
        made = synthesize(network, fault, playing, meters)
    found = {"rms_ka": made.rms_ka, "cleared_ms": made.cleared_ms}
    _finish(made.record, fault, found, out, revision, data_type, as_json)


@app.command()
@grouped
def atp_deck(
    path: NetworkFile,
    out: Annotated[Path, typer.Option(help="The deck to write: a .atp or .dat.")],
    shot: ShotOptions,
    as_json: JsonFlag = False,
) -> None:
    """Write the same fault as a deck for ATP. No such deck has yet been run in ATP."""
    from bench.atomic import write_atomically
    from bench.atp import write_deck
    from bench.networks.load import in_file, load_network

    check_output(out, (".atp", ".dat"), path)
    network = load_network(path, shot.mode)
    with in_file(path):
        deck = write_deck(network, *shot.prepare(network))
    write_atomically(out, deck.text)
    for warning in deck.warnings:
        warn(warning)
    points = [
        {"name": name, "currents": deck.currents[name], "voltages": nodes}
        for name, nodes in deck.voltages.items()
    ]
    if as_json:
        print_json({"files": [str(out)], "points": points, "warnings": deck.warnings})
        return
    rows = (
        [name, " ".join(nodes), " ".join("-".join(pair) for pair in deck.currents[name])]
        for name, nodes in deck.voltages.items()
    )
    print_table(["Point", "Voltages", "Currents"], rows, f"Wrote {out}")


@app.command()
@grouped
def atp_run(
    path: NetworkFile,
    command: Annotated[
        list[str], typer.Argument(help="After --, your ATP and its arguments; {deck} is the deck.")
    ],
    out: RecordOut,
    shot: ShotOptions,
    timeout_s: Annotated[float, typer.Option(help="Stop ATP after this long.")] = 120,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Run in this folder, and keep ATP's files.")
    ] = None,
    revision: Revision = 2013,
    data_type: DataType = "BINARY",
    as_json: JsonFlag = False,
) -> None:
    """Play the same fault in your own ATP, and write its plot as COMTRADE."""
    from bench.atp import Atp, play_in_atp
    from bench.networks.load import in_file, load_network

    _check_record_output(out, path)
    atp = Atp(tuple(command), timeout_s)
    network = load_network(path, shot.mode)
    with in_file(path):
        fault, playing, meters = shot.prepare(network)
        record = play_in_atp(atp, network, fault, playing, meters, keep)
    _finish(record, fault, {}, out, revision, data_type, as_json)


def _check_record_output(out: Path, source: Path) -> None:
    check_output(out, _RECORDS, source)
    check_output(out.with_suffix(".dat"), (".dat",), source)


def _finish(
    record: "Record",
    fault: "Fault",
    found: dict[str, float | None],
    out: Path,
    revision: int,
    data_type: str,
    as_json: bool,
) -> None:
    from comtrade_io import write_comtrade

    files = [
        str(file) for file in write_comtrade(record, out, revision=revision, data_type=data_type)
    ]
    for warning in record.warnings:
        warn(warning)
    channels = [
        {"name": channel.name, "unit": channel.unit, "peak": float(abs(channel.values).max())}
        for channel in record.analog
    ]
    if as_json:
        played = {"bus": fault.bus, "fault": fault.type, "resistance_ohm": fault.resistance_ohm}
        summary = {"samples": record.samples, "analog": channels, "warnings": record.warnings}
        print_json({"basis": "simulated", "files": files, **played, **found, **summary})
        return
    how = f"through {fault.resistance_ohm:.4g} ohm" if fault.resistance_ohm else "bolted"
    say(f"Simulated {fault.type.replace('_', '-')} fault at {fault.bus}, {how}")
    if found:
        end = (
            "not cleared"
            if found["cleared_ms"] is None
            else f"cleared after {found['cleared_ms']:.1f} ms"
        )
        say(f"Initial current {found['rms_ka']:.3f} kA rms; {end}")
    rows = ([each.name, f"{abs(each.values).max():.1f}", each.unit] for each in record.analog)
    print_table(["Channel", "Peak", "Unit"], rows)
    say(f"Wrote {' and '.join(files)}")
