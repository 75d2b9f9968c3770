"""The `shortcircuit` command."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import typer

from bench.cli.arcflash_options import grouped
from bench.cli.output import EXIT_FAILED, JsonFlag, print_json, warn

if TYPE_CHECKING:
    from arcflash.shortcircuit import Network

app = typer.Typer()

NetworkFile = Annotated[
    Path,
    typer.Argument(
        metavar="NETWORK", help="TOML, a lab config with [network], or pandapower JSON."
    ),
]
ModeName = Annotated[
    str | None, typer.Option(metavar="NAME", help="An operating mode [default: a lab's own]")
]
Electrodes = Annotated[
    Literal["VCB", "VCBB", "HCB", "VOA", "HOA"] | None,
    typer.Option(help="The arc's electrodes.", case_sensitive=False),
]
PresetName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Its enclosure [default: switchgear]")
]
FaultName = Literal["three_phase", "phase_phase", "phase_earth", "two_phase_earth"]


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


@dataclass(frozen=True)
class StudyOptions:
    """None leaves the choice to the method."""

    method: Annotated[
        Literal["iec60909", "ansi", "comprehensive"] | None,
        typer.Option(help="[default: a lab's own, or iec60909]", case_sensitive=False),
    ] = None
    fault: Annotated[FaultName | None, typer.Option(help="[default: three_phase]")] = None
    bus: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this bus. Repeat it for more.")
    ] = None
    fault_r_ohm: Annotated[float | None, typer.Option(help="The fault's own resistance.")] = None
    fault_x_ohm: Annotated[float | None, typer.Option(help="The fault's own reactance.")] = None
    peak: Annotated[
        str | None,
        typer.Option(help="IEC: A, B or C [C]. Others: half_cycle, exact or ieee551 [ANSI's]."),
    ] = None
    case: Annotated[Literal["max", "min"] | None, typer.Option(help="IEC [default: max]")] = None
    edition: Annotated[int | None, typer.Option(help="IEC: 2001 or 2016 [default: 2016]")] = None
    t_min_ms: Annotated[
        float | None,
        typer.Option(min=1, max=10_000, help="IEC: when contacts part. Adds idc, Ib and Ik."),
    ] = None
    prefault_pu: Annotated[float | None, typer.Option(help="Not IEC [default: 1]")] = None
    first_cycle: Annotated[
        Literal["separate", "combined"] | None,
        typer.Option(help="ANSI: one network each side of 1 kV, or one for all [separate]"),
    ] = None
    branches: Annotated[bool, _flag("--branches", "Every current, for a fault at one --bus.")] = (
        False
    )
    duty: Annotated[bool, _flag("--duty", "Judge breakers and fuses against their ratings.")] = (
        False
    )
    weighting: Annotated[
        Literal["interpolated", "all_remote", "predominant"] | None,
        typer.Option(help="ANSI duty: how NACD weighs the factors [default: interpolated]"),
    ] = None
    compare: Annotated[bool, _flag("--compare", "The three methods side by side.")] = False
    arc_ms: Annotated[
        float | None,
        typer.Option(
            min=0.001, max=3_600_000, help="With --compare: the energy of so long an arc."
        ),
    ] = None
    config: Electrodes = None
    preset: PresetName = None
    distance_mm: Annotated[float | None, typer.Option(help="Its working distance.")] = None


_FAULT = {"method", "fault", "bus", "fault_r_ohm", "fault_x_ohm", "peak", "branches"}
_USES = {
    "--duty": {"duty", "weighting", "prefault_pu"},
    "--compare": {"compare", "bus", "arc_ms", "config", "preset", "distance_mm"},
    "--method iec60909": _FAULT | {"case", "edition", "t_min_ms"},
    "--method ansi": _FAULT | {"prefault_pu", "first_cycle"},
    "--method comprehensive": _FAULT | {"prefault_pu"},
}


@app.command()
@grouped
def shortcircuit(
    path: NetworkFile, options: StudyOptions, mode: ModeName = None, as_json: JsonFlag = False
) -> None:
    """Find the fault current at every bus, and breaker duty."""
    from bench.cli import shortcircuit_views as views
    from bench.errors import BenchError
    from bench.networks.load import in_file, load_with_settings

    network, mode, stated = load_with_settings(path, mode)
    if not (options.method or options.duty or options.compare):
        if stated and f"--method {stated}" not in _USES:
            raise BenchError(f"{path}: short_circuit: choose iec60909, ansi or comprehensive")
        options = replace(options, method=cast(Any, stated))
    _check_options(options)
    with in_file(path):
        report: dict[str, Any] = _report(network, options, mode) | {"mode": mode}
    for warning in report["warnings"]:
        warn(warning)
    if as_json:
        print_json(report)
    elif options.duty:
        views.show_duty(report)
    elif options.compare:
        views.show_comparison(report)
    else:
        views.show_study(report)
    if report.get("verdict") == "fail":
        raise typer.Exit(EXIT_FAILED)


def _check_options(options: StudyOptions) -> None:
    """An option that would be ignored is refused: its user expects other numbers."""
    from bench.errors import BenchError

    task = f"--method {options.method or 'iec60909'}"
    task = "--duty" if options.duty else "--compare" if options.compare else task
    given = [
        key for key, value in asdict(options).items() if value is not None and value is not False
    ]
    if idle := ["--" + key.replace("_", "-") for key in given if key not in _USES[task]]:
        raise BenchError(f"{task} makes no use of {' or '.join(idle)}; leave it out")
    if options.branches and len(options.bus or ()) != 1:
        raise BenchError("--branches needs the place of the fault; give one --bus")
    described = options.config or options.preset or options.distance_mm is not None
    if (options.arc_ms or described) and not (options.arc_ms and options.config):
        raise BenchError("an energy needs both --arc-ms and --config; give them")


def _report(network: "Network", options: StudyOptions, mode: str | None) -> dict[str, Any]:
    from bench.networks import reports
    from bench.networks.compare import Arc
    from bench.networks.enclosure import Enclosure

    def stated(*keys: str) -> dict[str, Any]:
        return {key: getattr(options, key) for key in keys if getattr(options, key) is not None}

    if options.duty:
        settings = stated("prefault_pu", "weighting")
        report = reports.duty_report(network, **settings)
        if mode is None:
            report["warnings"] += reports.mode_warnings(network, **settings)
        return report
    if options.compare:
        arc = None
        if options.arc_ms and options.config:
            arc = Arc(
                options.arc_ms, Enclosure(options.config, options.preset, options.distance_mm)
            )
        return reports.comparison_report(network, options.bus, arc)
    question = reports.Question(
        fault_ohm=complex(options.fault_r_ohm or 0, options.fault_x_ohm or 0),
        settings=stated("peak", "case", "edition", "prefault_pu", "first_cycle"),
        t_min_ms=options.t_min_ms,
        **stated("method", "fault"),
    )
    report = reports.study_report(network, question, options.bus)
    if options.branches and options.bus:
        report |= reports.flow_report(network, question, options.bus[0])
    return report
