"""The `arcflash` commands for one location; those that read a file are in `arcflash_files`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import arcflash_files
from bench.cli.arcflash_options import (
    LABELS,
    PLOTS,
    SHEETS,
    LabelOptions,
    LocationOptions,
    Plot,
    SheetOut,
    TimeOptions,
    check_output,
    grouped,
    named_as_options,
)
from bench.cli.output import JsonFlag, print_json, print_table, say, tell

app = typer.Typer(help="Incident energy, boundaries, PPE and labels.", no_args_is_help=True)


@app.command()
@grouped
def calc(
    where: LocationOptions,
    time: TimeOptions,
    rating: Annotated[
        float | None,
        typer.Option(help="An arc rating in cal/cm²: how long and how close it allows."),
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Every method, side by side.")] = False,
    category_2004: Annotated[
        bool,
        typer.Option("--category-2004", help="The 2004 hazard category in place of today's PPE."),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Energy, boundary and PPE at one location."""
    import arcflash
    from bench.cli import arcflash_views as views
    from bench.studies.export import duration_json, ppe_json, result_json

    location = where.location()
    with named_as_options(parts="--part", rating_cal_cm2="--rating"):
        result, full, reduced = time.calculate(location)
        report = result_json(result)
        report["durations"] = {"full": duration_json(full), "reduced": duration_json(reduced)}
        if rating is not None:
            report["rating"] = {
                "cal_cm2": rating,
                "longest_ms": arcflash.longest_duration_ms(location, rating),
                "in_hand_ms": arcflash.time_in_hand_ms(result, rating),
                "closest_mm": arcflash.closest_distance_mm(result, rating),
            }
    if category_2004:
        report["category_2004"] = arcflash.category_2004(result.e_cal_cm2)
    else:
        report["ppe"] = ppe_json(result.e_cal_cm2)
    if compare:
        times = full.longest_ms, reduced.longest_ms
        report["methods"] = {
            method: result_json(one)
            if isinstance(one, arcflash.Result)
            else {"refused": [str(violation) for violation in one]}
            for method, one in arcflash.compare_methods(
                location, *times, cap_2s=time.cap_2s
            ).items()
        }
    views.warn_once(result.warnings)
    if as_json:
        print_json(report)
    else:
        views.show_calculation(result, full, reduced, report)


@app.command()
@grouped
def sweep(
    field: Annotated[
        str,
        typer.Argument(
            help="voc_kv, ibf_ka, gap_mm, distance_mm, height_mm, width_mm, opening_mm or t_ms."
        ),
    ],
    start: Annotated[float, typer.Option("--from", help="Its first value.")],
    stop: Annotated[float, typer.Option("--to", help="Its last value.")],
    where: LocationOptions,
    time: TimeOptions,
    points: Annotated[int, typer.Option(min=2, max=10_000, help="How many values.")] = 21,
    all_configs: Annotated[
        bool, typer.Option("--all-configs", help="All five electrode configurations.")
    ] = False,
    plot: Plot = None,
    out: SheetOut = None,
    as_json: JsonFlag = False,
) -> None:
    """How the energy moves with one input. A relay is read anew at each point."""
    from dataclasses import replace

    import numpy as np

    import arcflash
    from bench.cli import arcflash_views as views
    from bench.studies.export import sweep_cells
    from bench.studies.sheets import write_sheet

    check_output(plot, PLOTS)
    check_output(out, SHEETS)
    field, location = field.replace("-", "_"), where.location()
    with np.errstate(all="ignore"):  # the range check names an end that is not finite
        values = np.linspace(start, stop, points)
    configs = arcflash.CONFIGS if all_configs else (location.config,)
    title = arcflash.METHODS[location.method]
    with named_as_options(parts="--part", duration="--t-ms", **{"field": "FIELD", field: field}):
        series = {
            config or title: arcflash.sweep(
                replace(where, config=config).location(),
                field,
                values,
                time.source(),
                cap_2s=time.cap_2s,
            )
            for config in configs
        }
    rows = sweep_cells(field, values, series)
    views.warn_once(text for results in series.values() for text in results.warnings)
    if plot:
        from bench.studies.plots import plot_sweep

        plot_sweep(plot, field, values, series, title)
        tell(f"wrote {plot}")
    if out:
        write_sheet(out, rows)
        tell(f"wrote {out}")
    if as_json:
        print_json({"field": field, "method": location.method, "rows": rows})
    else:
        views.show_sweep(field, rows, title)


@app.command()
@grouped
def label(
    out: Annotated[Path, typer.Option(help="The .pdf or .svg to write.")],
    name: Annotated[str, typer.Option(help="The equipment's name.")],
    where: LocationOptions,
    time: TimeOptions,
    style: LabelOptions,
    scenario: Annotated[str, typer.Option(help="The scenario that governs.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """A printable label for one location. For many, see --labels of the other commands."""
    from bench.cli import arcflash_views as views
    from bench.studies.export import ppe_json, result_json
    from bench.studies.labels import Label

    check_output(out, LABELS)
    with named_as_options(parts="--part"):
        result, full, reduced = time.calculate(where.location())
    views.warn_once(result.warnings)
    style.write(out, [Label.of(result, name, full.bases + reduced.bases, scenario=scenario)])
    if as_json:
        print_json({"name": name, **result_json(result), "ppe": ppe_json(result.e_cal_cm2)})
    else:
        say(f"{name}: {views.headline(result)}")


for _command in (
    arcflash_files.table,
    arcflash_files.scenarios,
    arcflash_files.dynamic,
    arcflash_files.dc,
):
    app.command()(grouped(_command))


@app.command()
def category(
    equipment: Annotated[
        str,
        typer.Argument(
            help="panelboard, mcc, switchgear_lv, other_lv, starter_e2, switchgear_mv or dc."
        ),
    ],
    voc_kv: Annotated[float, typer.Option(help="Nominal voltage, in kV for DC too.")],
    ibf_ka: Annotated[float, typer.Option(help="Available fault current.")],
    t_ms: Annotated[float, typer.Option(help="Clearing time.")],
    distance_mm: Annotated[float, typer.Option(help="Working distance.")],
    current_limiting: Annotated[
        bool,
        typer.Option("--current-limiting", help="AC: behind such a device of 200 A or less."),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """The PPE category by NFPA 70E's table method."""
    from arcflash import ac_category, dc_category

    with named_as_options(equipment="EQUIPMENT", voltage_v="the voltage", isc_a="the current"):
        if equipment == "dc":
            row = dc_category(
                voltage_v=1000 * voc_kv, isc_a=1000 * ibf_ka, t_ms=t_ms, distance_mm=distance_mm
            )
        else:
            row = ac_category(
                equipment,
                voc_kv=voc_kv,
                ibf_ka=ibf_ka,
                t_ms=t_ms,
                distance_mm=distance_mm,
                current_limiting_200a=current_limiting,
            )
    if as_json:
        print_json({**asdict(row), "min_rating_cal_cm2": row.min_rating_cal_cm2})
        return
    say(f"PPE category {row.category}: arc rating at least {row.min_rating_cal_cm2:g} cal/cm²")
    say(f"Boundary {row.afb_mm:g} mm. Holds from {row.distance_mm:g} mm outwards.")
    say("Do not put a category and a calculated energy on the same equipment.")


@app.command()
def tasks(as_json: JsonFlag = False) -> None:
    """For which tasks NFPA 70E rates an arc as likely."""
    from arcflash import TASKS

    if as_json:
        print_json({"tasks": [{"name": name, **task._asdict()} for name, task in TASKS.items()]})
        return
    words = {"never": "no", "if_abnormal": "if the equipment is abnormal", "always": "yes"}
    rows = [(task.description, words[task.likely]) for task in TASKS.values()]
    print_table(("Task", "Arc likely"), rows, "NFPA 70E-2021 table 130.5(C), condensed")
