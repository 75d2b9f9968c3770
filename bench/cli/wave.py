"""The `wave` commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli.goose_options import SclOption, SvCurrents, SvId, SvRate, load_station
from bench.cli.output import JsonFlag, print_json, say, warn

app = typer.Typer(help="Read, time, convert and plot waveform records.", no_args_is_help=True)

_KINDS = "COMTRADE (.cfg, .cff), ATP .pl4, SEL .cev, .csv, a .zip of one, or a Sampled Values pcap."
File = Annotated[Path, typer.Argument(metavar="FILE", help=_KINDS)]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Of the text, such as cp1251 or gbk [default: detected]"),
]
Currents = Annotated[
    list[str] | None,
    typer.Option(metavar="A,B,C", help="The phase currents [default: found by unit and name]"),
]
Trip = Annotated[str | None, typer.Option(metavar="NAME", help="The trip's status channel.")]
Pickup = Annotated[
    float | None,
    typer.Option(
        metavar="RMS",
        help="The current, as stored, above which there is a fault [default: 1.6 times the load]",
    ),
]


def _report(result: dict[str, Any], as_json: bool, show: Callable[[], None]) -> None:
    for warning in result["warnings"]:
        warn(warning)
    if as_json:
        print_json(result)
    else:
        show()


@app.command()
def info(
    file: File,
    all_status: Annotated[
        bool, typer.Option("--all", help="List the status channels that never change, too.")
    ] = False,
    encoding: Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """List a record's channels, rates and clock, and whatever had to be repaired."""
    from bench.cli import wave_views as views
    from bench.records import open_record, summaries

    result = summaries.describe(open_record(file, encoding))
    _report(result, as_json, lambda: views.show_record(result, all_status=all_status))


@app.command()
def timing(
    file: File,
    currents: Currents = None,
    trip: Trip = None,
    pickup: Pickup = None,
    edges: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Also list the edges of these status channels."),
    ] = None,
    debounce_ms: Annotated[
        float, typer.Option(help="Status changes closer than this are one bouncing edge.")
    ] = 4.0,
    encoding: Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Time each fault: inception, trip and clearing, in ms from the first sample."""
    from bench.cli import wave_views as views
    from bench.records import arguments, open_record, summaries
    from comtrade_io import status_edges, time_faults

    record = open_record(file, encoding)
    timed = time_faults(
        record,
        currents=arguments.names(currents),
        trip=trip,
        pickup=pickup,
        debounce_ms=debounce_ms,
    )
    signals = arguments.names(edges) or []
    found = {name: status_edges(record, name, debounce_ms=debounce_ms) for name in signals}
    result = summaries.describe_timing(record, timed, found)
    _report(result, as_json, lambda: views.show_timing(result, trip=trip))


@app.command()
def align(
    a: Annotated[Path, typer.Argument(metavar="A", help=_KINDS)],
    b: Annotated[Path, typer.Argument(metavar="B", help="Another record of the same event.")],
    channels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME_A:NAME_B,...", help="Channels to match [default: the phase currents]"
        ),
    ] = None,
    encoding: Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Find from the waveform how much further into B than into A the same instant lies."""
    import comtrade_io
    from bench.cli import wave_views as views
    from bench.records import arguments, open_record, summaries

    first, second = open_record(a, encoding), open_record(b, encoding)
    names = arguments.names(channels)
    pairs = [arguments.pair(name, first, second) for name in names] if names else None
    result = summaries.describe_alignment(first, second, comtrade_io.align(first, second, pairs))
    _report(result, as_json, lambda: views.show_alignment(result))


@app.command()
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help=_KINDS)],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A .cfg (with its .dat) or .cff.")],
    channels: Annotated[
        list[str] | None,
        typer.Option(metavar="OLD=NEW,...", help="Keep these, in this order; =NEW renames one."),
    ] = None,
    from_ms: Annotated[float, typer.Option(help="Leave out what comes before.")] = 0.0,
    to_ms: Annotated[float | None, typer.Option(help="Leave out what comes after.")] = None,
    secondary: Annotated[
        bool, typer.Option("--secondary", help="Give secondary values, by the record's own ratios.")
    ] = False,
    ct: Annotated[
        str | None, typer.Option(metavar="1200:5", help="Give secondary currents for this CT.")
    ] = None,
    vt: Annotated[
        str | None, typer.Option(metavar="13800:115", help="Give secondary voltages for this VT.")
    ] = None,
    frequency_hz: Annotated[
        float | None, typer.Option(help="The line frequency [default: from the record]")
    ] = None,
    rate_hz: Annotated[float | None, typer.Option(help="Resample, with anti-aliasing.")] = None,
    prefault_cycles: Annotated[int, typer.Option(help="Add this many cycles in front.")] = 0,
    max_peak_a: Annotated[float | None, typer.Option(help="Refuse a higher peak current.")] = None,
    max_peak_v: Annotated[float | None, typer.Option(help="Refuse a higher peak voltage.")] = None,
    revision: Annotated[
        int | None, typer.Option(help="1999 or 2013 [default: 1999, if it has the data type]")
    ] = None,
    data_type: Annotated[str, typer.Option(help="ASCII, BINARY, BINARY32 or FLOAT32.")] = "BINARY",
    scl: SclOption = None,
    sv_id: SvId = None,
    sv_rate_hz: SvRate = None,
    sv_currents: SvCurrents = None,
    encoding: Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Write any record as COMTRADE that a test set can play."""
    from bench.cli import wave_views as views
    from bench.records import convert, summaries
    from bench.records.stream_hints import StreamHints

    steps = convert.Conversion(
        channels=channels,
        from_ms=from_ms,
        to_ms=to_ms,
        secondary=secondary,
        ct=ct,
        vt=vt,
        frequency_hz=frequency_hz,
        rate_hz=rate_hz,
        prefault_cycles=prefault_cycles,
        max_peak_a=max_peak_a,
        max_peak_v=max_peak_v,
        revision=revision,
        data_type=data_type,
    )
    hints = StreamHints(
        sv_id=sv_id, rate_hz=sv_rate_hz, currents=sv_currents, scl=load_station(scl)
    )
    record, files = convert.convert(source, target, steps, encoding, hints)
    result = {"files": list(map(str, files)), **summaries.describe(record)}
    _report(result, as_json, lambda: views.show_record(result, all_status=False))
    if not as_json:
        say(f"\nWrote {' and '.join(result['files'])}")


@app.command()
def plot(
    file: File,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", help="An .html, .png, .svg or .pdf [default: FILE's name, .html, here]"
        ),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...", help="What to draw [default: the phases, and status that changes]"
        ),
    ] = None,
    currents: Currents = None,
    trip: Trip = None,
    pickup: Pickup = None,
    from_ms: Annotated[float | None, typer.Option(help="Start the view here.")] = None,
    to_ms: Annotated[float | None, typer.Option(help="End the view here.")] = None,
    encoding: Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Draw a record, with each fault's inception, trip and clearing marked."""
    from bench.records import arguments, open_record
    from bench.records.chart import make_chart
    from bench.records.plot import save

    record = open_record(file, encoding)
    target = out or Path(f"{file.stem}.html")
    arguments.protect_record(file, [target])
    chart = make_chart(
        record,
        file.name,
        channels=arguments.names(channels),
        currents=arguments.names(currents),
        trip=trip,
        pickup=pickup,
        view_ms=(from_ms, to_ms),
    )
    result = {"file": str(target), "warnings": save(chart, target)}
    _report(result, as_json, lambda: say(f"Wrote {target}"))
