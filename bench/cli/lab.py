"""The commands that run and analyse a lab."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.output import EXIT_ERROR, EXIT_FAILED, JsonFlag, print_json, print_table, say, warn

app = typer.Typer()

LabFile = Annotated[Path, typer.Argument(metavar="LAB", help="The lab config, or its folder.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder for the run.")]
Seed = Annotated[int | None, typer.Option(min=0, help="Seeds the virtual bench. [default: 1]")]
Shots = Annotated[
    int | None,
    typer.Option(
        min=1,
        help="Play this many shots in all, spread over inception angles; "
        "rounded up so that every scheme, case and fault gets as many.",
    ),
]


@app.command()
def demo(out: Out, seed: Seed = None, shots: Shots = None, as_json: JsonFlag = False) -> None:
    """Run the example `selectivity` on the virtual bench."""
    from bench.examples import examples

    run(examples()["selectivity"], out, seed=seed, shots=shots, as_json=as_json)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the files.")],
    example: Annotated[
        str, typer.Option("--from", metavar="EXAMPLE", help="A wrong name lists them all.")
    ] = "selectivity",
    as_json: JsonFlag = False,
) -> None:
    """Copy an example out, to start from."""
    from bench.examples import copy_example

    files = [str(file) for file in copy_example(example, folder)]
    if as_json:
        print_json({"files": files})
    else:
        say("\n".join(f"wrote {file}" for file in files))
        say(f"Next: relaybench check {folder / 'lab.toml'}")


@app.command()
def check(lab_file: LabFile, as_json: JsonFlag = False) -> None:
    """Validate a config and try each device. Energises nothing."""
    from bench.acquire import try_devices
    from bench.cli.study import is_study, run_study

    if is_study(config_of(lab_file)):
        run_study(config_of(lab_file), None, as_json=as_json)
        return
    trial = try_devices(config_of(lab_file))
    if trial.lab.recorded:
        _try_the_files(config_of(lab_file))
    clocks = {reading.device: reading for reading in trial.clocks}
    devices = [
        {
            "name": name,
            "identity": identity,
            "clock_offset_ms": clocks[name].offset_ns / 1e6 if name in clocks else None,
        }
        for name, identity in trial.identities.items()
    ]
    for name, device in trial.lab.devices.items():
        if device.sntp and name not in clocks:
            warn(f"{name} does not answer SNTP at {device.sntp}; a run will use its clock_error_ms")
    if as_json:
        print_json({"name": trial.lab.name, "shots": len(trial.shots), "devices": devices})
        return
    if devices:
        rows = (
            [name, identity, f"{clocks[name].offset_ns / 1e6:+.2f}" if name in clocks else "–"]
            for name, identity in trial.identities.items()
        )
        print_table(["device", "identity", "clock ahead, ms"], rows)
    say(f"{trial.lab.name}: ready. Shots in the plan: {len(trial.shots)}.")


@app.command()
def run(
    lab_file: LabFile,
    out: Out,
    seed: Seed = None,
    shots: Shots = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the run in DIR.")] = False,
    arm: Annotated[bool, typer.Option("--arm", help="Allow real outputs to be energised.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Play a lab's shots, analyse them and write the report."""
    from bench.acquire import acquire
    from bench.cli.console import Terminal, progress_bar, progress_lines
    from bench.cli.study import is_study, run_study

    if is_study(config_of(lab_file)):
        run_study(config_of(lab_file), out, as_json=as_json)
        return
    acquire(
        config_of(lab_file),
        out,
        seed=seed,
        shots=shots,
        resume=resume,
        armed=arm,
        operator=Terminal(),
        progress=progress_lines if arm else progress_bar,
    )
    analyze(out, as_json)


@app.command()
def analyze(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    as_json: JsonFlag = False,
) -> None:
    """Rewrite a run's results and report from its evidence."""
    import bench.analysis
    from bench.cli.console import progress_bar
    from bench.cli.summary import print_summary
    from bench.report import write_reports
    from bench.results import Verdict
    from bench.runfolder import RunFolder

    analysis = bench.analysis.analyze(folder, progress_bar)
    write_reports(analysis, RunFolder(folder))
    results = analysis.results
    if as_json:
        print_json(results.model_dump(mode="json"))
    else:
        print_summary(analysis.lab, results, RunFolder(folder))
    if results.verdict != Verdict.PASS:
        raise typer.Exit(EXIT_ERROR if results.verdict == Verdict.ERROR else EXIT_FAILED)


def _try_the_files(config: Path) -> None:
    """Recorded files can be read in advance, so that a wrong channel name costs no run folder."""
    from tempfile import TemporaryDirectory

    from bench.acquire import acquire
    from bench.analysis import analyze
    from bench.errors import InputError, Problem
    from bench.results import Verdict

    with TemporaryDirectory() as scratch:
        acquire(config, Path(scratch))
        shots = analyze(Path(scratch)).results.shots
    problems = [
        Problem(f"recorded[{shot.number}]", check.message)
        for shot in shots
        for check in shot.checks
        if check.verdict == Verdict.ERROR
    ]
    if problems:
        raise InputError(config, list(dict.fromkeys(problems)))


def config_of(path: Path) -> Path:
    return path / "lab.toml" if path.is_dir() else path
