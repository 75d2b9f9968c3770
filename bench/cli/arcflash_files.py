"""The `arcflash` commands that read a table or a study file."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from bench.cli.arcflash_options import (
    LABELS,
    PLOTS,
    SHEETS,
    Cap,
    Distance,
    Gap,
    LabelOptions,
    LabelsOut,
    MethodName,
    Plot,
    SheetOut,
    check_output,
    named_as_options,
)
from bench.cli.output import JsonFlag, print_json, tell

StudyPath = Annotated[Path, typer.Argument(help="The study, in TOML.")]


def table(
    file: Annotated[Path, typer.Argument(help="CSV or xlsx, a location a row.")],
    style: LabelOptions,
    out: SheetOut = None,
    labels: LabelsOut = None,
    method: MethodName = "ieee1584_2018",
    cap_2s: Cap = False,
    currents: Annotated[
        bool,
        typer.Option("--currents", help="Only the arcing currents, to find the times at."),
    ] = False,
    sheet: Annotated[str | None, typer.Option(help="Which sheet of a workbook.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a CSV, such as cp1251.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None,
        typer.Option(help="The decimal mark, where the table does not show it."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Every row of a table.

    Columns: name, config, voc_kv, ibf_ka, gap_mm, distance_mm, height_mm, width_mm, depth_mm,
    t_ms, and t_reduced_ms where the reduced current takes another time.
    """
    from bench.cli import arcflash_views as views
    from bench.errors import BenchError
    from bench.studies.batch import run_table
    from bench.studies.export import batch_cells, batch_json
    from bench.studies.labels import Label
    from bench.studies.sheets import write_sheet

    check_output(out, SHEETS, file)
    check_output(labels, LABELS, file)
    if currents and labels:
        raise BenchError("labels need the times; leave out --currents")
    batch = run_table(
        file,
        method=method,
        cap_2s=cap_2s,
        currents_only=currents,
        sheet_name=sheet,
        encoding=encoding,
        decimal_mark=None if decimal is None else "." if decimal == "point" else ",",
    )
    views.warn_of_batch(batch)
    if labels:
        style.write(labels, [Label.of(one.result, one.name, one.basis) for one in batch.entries])
    if out:
        write_sheet(out, batch_cells(batch), batch.decimal_mark)
        tell(f"wrote {out}")
    if as_json:
        views.print_json_rows(batch_json(batch))
    elif out:
        views.show_batch_summary(batch)
    else:
        views.show_batch(batch)


def scenarios(
    file: StudyPath,
    style: LabelOptions,
    out: SheetOut = None,
    labels: LabelsOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Each compartment in each operating mode. The worst governs."""
    from bench.cli import arcflash_views as views
    from bench.studies.export import scenario_cells, scenarios_json
    from bench.studies.scenarios import run_scenarios
    from bench.studies.sheets import write_sheet

    check_output(out, SHEETS, file)
    check_output(labels, LABELS, file)
    study = run_scenarios(file)
    views.warn_once(
        f"{one.scenario.compartment}: {text}"
        for one in study.results
        for text in one.result.warnings
    )
    if labels:
        style.write(labels, study.labels())
    if out:
        write_sheet(out, [scenario_cells(one) for one in study.results])
        tell(f"wrote {out}")
    if as_json:
        print_json(scenarios_json(study.name, study.results))
    else:
        views.show_scenarios(study.name, study.results)


def dynamic(
    file: StudyPath,
    style: LabelOptions,
    plot: Plot = None,
    out: Annotated[Path | None, typer.Option(help="Write each step to this .csv or .xlsx.")] = None,
    labels: LabelsOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Sources that decay and are cleared one by one."""
    from bench.cli import arcflash_views as views
    from bench.studies.dynamic import run_dynamic
    from bench.studies.export import dynamic_json, step_cells
    from bench.studies.labels import Label
    from bench.studies.sheets import write_sheet

    for path, suffixes in ((plot, PLOTS), (out, SHEETS), (labels, LABELS)):
        check_output(path, suffixes, file)
    name, outcome = run_dynamic(file)
    views.warn_once(outcome.result.warnings)
    if labels:
        style.write(labels, [Label.of(outcome.result, name, outcome.bases)])
    if plot:
        from bench.studies.plots import plot_dynamic

        plot_dynamic(plot, outcome, name)
        tell(f"wrote {plot}")
    if out:
        write_sheet(out, step_cells(outcome))
        tell(f"wrote {out}")
    if as_json:
        print_json(dynamic_json(name, outcome))
    else:
        views.show_dynamic(name, outcome)


def dc(
    style: LabelOptions,
    file: Annotated[Path | None, typer.Argument(help="A study in TOML, or use options.")] = None,
    voltage_v: Annotated[float | None, typer.Option(help="System voltage.")] = None,
    isc_a: Annotated[float | None, typer.Option(help="Bolted short-circuit current.")] = None,
    t_ms: Annotated[float | None, typer.Option(help="The arc's duration.")] = None,
    distance_mm: Distance = None,
    gap_mm: Gap = None,
    open_air: Annotated[
        bool, typer.Option("--open-air", help="No enclosure; one triples the energy.")
    ] = False,
    photovoltaic: Annotated[bool, typer.Option("--photovoltaic", help="A PV array.")] = False,
    method: Annotated[
        Literal["doan", "stokes_oppenlander"] | None,
        typer.Option(help="[default: each that applies; the higher governs]"),
    ] = None,
    cap_2s: Cap = False,
    name: Annotated[str | None, typer.Option(help="The equipment's name.")] = None,
    labels: LabelsOut = None,
    as_json: JsonFlag = False,
) -> None:
    """DC arcs, by Doan and by Stokes-Oppenlander."""
    from bench.cli import arcflash_views as views
    from bench.errors import BenchError
    from bench.studies.dc import DcLocation, run_dc
    from bench.studies.export import dc_json
    from bench.studies.labels import Label

    check_output(labels, LABELS, file)
    if file:
        values = (voltage_v, isc_a, t_ms, distance_mm, gap_mm, method, name)
        if open_air or photovoltaic or cap_2s or any(value is not None for value in values):
            raise BenchError(f"give either {file} or the options that describe a location")
        outcomes = run_dc(file)
    else:
        location = DcLocation.model_construct(  # the library checks the values, by option
            method=method,
            voltage_v=voltage_v,
            isc_a=isc_a,
            distance_mm=distance_mm,
            enclosed=not open_air,
            gap_mm=gap_mm,
            photovoltaic=photovoltaic,
            t_ms=t_ms,
            cap_2s=cap_2s,
        )
        with named_as_options():
            outcomes = [location.calculate(name or "DC")]
    views.warn_once(
        f"{one.name}: {text}" for one in outcomes for each in one.results for text in each.warnings
    )
    if labels:
        style.write(labels, [Label.of(one.governing, one.name, one.basis) for one in outcomes])
    if as_json:
        print_json({"rows": [dc_json(one) for one in outcomes]})
    else:
        views.show_dc(outcomes)
