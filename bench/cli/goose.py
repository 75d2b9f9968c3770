"""The `goose` commands."""

import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import goose_views
from bench.cli.goose_options import SclOption, SvCurrents, SvId, SvRate, load_station, warn_all
from bench.cli.output import (
    EXIT_ERROR,
    EXIT_FAILED,
    JsonFlag,
    print_json,
    say,
    tell,
)

app = typer.Typer(help="Read and check GOOSE and Sampled Values captures.", no_args_is_help=True)

CaptureFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A pcap or pcapng file, gzipped or not.")
]

_LINES_A_WRITE = 2000


@app.command()
def decode(file: CaptureFile, scl: SclOption = None, as_json: JsonFlag = False) -> None:
    """Print a line for each GOOSE frame."""
    from goose import listing, open_capture

    station = load_station(scl)
    with open_capture(file) as capture:
        if as_json:
            printed = _print_lines(listing.json_lines(capture, station))
        else:
            printed = _print_lines(listing.text_lines(capture, station, goose_views.one_line))
    warn_all(file, capture.warnings if printed else [*capture.warnings, "no GOOSE frames"])


@app.command()
def summary(
    file: CaptureFile,
    scl: SclOption = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Also show the measured retransmission gaps.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """List the streams and what is wrong with them; with SCL, where the wire differs from it."""
    from goose import read_capture

    report = read_capture(file, load_station(scl), keep_changes=False)
    warn_all(file, report.warnings)
    if as_json:
        print_json(goose_views.summary_record(report))
    else:
        goose_views.print_summary(report, curves)


@app.command()
def events(file: CaptureFile, scl: SclOption = None, as_json: JsonFlag = False) -> None:
    """Print a line for each member that changed."""
    from goose import Monitor, listing, open_capture

    monitor = Monitor(load_station(scl), keep_changes=False)
    with open_capture(file) as capture:
        changes = monitor.watch(capture)
        if as_json:
            lines = (line for change in changes for line in listing.change_json_lines(change))
        else:
            lines = (
                goose_views.one_line(line) for c in changes for line in listing.change_text_lines(c)
            )
        printed = _print_lines(lines)
    streams, unattached = monitor.finish(capture.last_ns or 0)
    remarks = list(capture.warnings)
    if not printed:
        remarks.append("no member changed" if streams else "no GOOSE frames")
    findings = [*unattached, *(finding for stream in streams for finding in stream.findings)]
    if kinds := sorted({f.kind for f in findings if f.kind.is_fault and f.frame_number}):
        remarks.append(f"`goose summary` has findings: {', '.join(kinds)}")
    warn_all(file, remarks)


@app.command()
def samples(
    file: CaptureFile,
    scl: SclOption = None,
    sv_id: SvId = None,
    sv_rate_hz: SvRate = None,
    sv_currents: SvCurrents = None,
    as_json: JsonFlag = False,
) -> None:
    """List the Sampled Values streams: rate, channels, gaps and quality."""
    from goose import read_sampled_values

    found = read_sampled_values(
        file, load_station(scl), sv_id=sv_id, sample_rate_hz=sv_rate_hz, currents=sv_currents
    )
    warn_all(file, found.warnings)
    if as_json:
        print_json(goose_views.samples_record(found))
    else:
        goose_views.print_samples(found)


@app.command("scl")
def show_scl(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An SCD, CID or ICD file.")],
    as_json: JsonFlag = False,
) -> None:
    """List the control blocks of an SCL file, and the names of their members."""
    from goose import load_scl

    station = load_scl(file)
    warn_all(file, station.warnings)
    if as_json:
        print_json(goose_views.scl_record(station))
    else:
        goose_views.print_scl(station)


@app.command()
def expect(
    file: CaptureFile,
    scl: SclOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Default: NAME.expect.toml beside the capture."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a first file of expectations from a capture that is known to be good."""
    from bench.regression import write_draft

    draft = write_draft(file, scl=scl, out=out, overwrite=force)
    warn_all(file, draft.warnings)
    if as_json:
        print_json({"file": str(draft.path), "expectations": draft.expectations})
    else:
        say(f"Wrote {draft.expectations} expectations to {draft.path}.")
        say("Check their limits against your settings, then run `relaybench goose regress` on it.")


@app.command()
def regress(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="NAME.expect.toml files, or folders to search."),
    ],
    capture: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Judge this capture, not the one that a file names."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge captures by their expectations. Exit status 1 unless all pass."""
    from bench.regression import find_expectation_files, run_file

    results = [run_file(path, capture) for path in find_expectation_files(paths)]
    for result in results:
        warn_all(result.path, result.warnings)
    if as_json:
        print_json(goose_views.regression_record(results))
    else:
        goose_views.print_regression(results)
    if errors := [result.error for result in results if result.error]:
        for error in errors:
            tell(f"error: {error}")
        raise typer.Exit(EXIT_ERROR)
    if not all(result.verdict == "pass" for result in results):
        raise typer.Exit(EXIT_FAILED)


def _print_lines(lines: Iterable[str]) -> bool:
    """Print lines that are already safe to show; say whether there were any."""
    remaining, printed = iter(lines), False
    while batch := list(islice(remaining, _LINES_A_WRITE)):
        sys.stdout.write("\n".join(batch) + "\n")
        printed = True
    return printed
