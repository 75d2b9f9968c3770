"""How the `arcflash` commands show their results. They import this only when they run."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from arcflash import (
    DC_METHODS,
    METHODS,
    Clearing,
    Duration,
    DynamicResult,
    Exposure,
    Result,
    ScenarioResult,
    ppe_for,
    round_up,
    worst_scenario,
)
from bench.cli.output import print_table, say, warn
from bench.studies.batch import Batch
from bench.studies.export import Json

if TYPE_CHECKING:
    from bench.studies.dc import DcOutcome

_FIGURES = ("Iarc kA", "t ms", "cal/cm²", "AFB mm")
_CAPPED = "capped at 2 s"
_MOST_ROWS_NAMED = 10


def warn_once(texts: Iterable[str]) -> None:
    for text in dict.fromkeys(texts):
        warn(text)


def warn_of_batch(batch: Batch) -> None:
    rows: dict[str, list[str]] = {}
    for entry in batch.entries:
        for text in entry.result.warnings:
            rows.setdefault(text, []).append(str(entry.row))
    for text, numbers in rows.items():
        more = len(numbers) - _MOST_ROWS_NAMED
        listed = ", ".join(numbers[:_MOST_ROWS_NAMED]) + (f" and {more} more" if more > 0 else "")
        warn(f"row {listed}: {text}")
    if batch.ignored_columns:
        warn(f"columns not used: {', '.join(batch.ignored_columns)}")


def headline(result: Result) -> str:
    return (
        f"{_energy(result.e_cal_cm2)} cal/cm² at {result.location.distance_mm:g} mm, "
        f"boundary {_boundary(result.afb_mm)} mm "
        f"({METHODS[result.method]}{', ' + _CAPPED if result.capped else ''})"
    )


def show_calculation(result: Result, full: Duration, reduced: Duration, report: Json) -> None:
    say(headline(result) + "\n")
    _show_currents(result)
    say(f"\nDuration: {full}")
    if reduced != full:
        say(f"At the reduced current: {reduced}")
    if "ppe" in report:
        _show_ppe(result.e_cal_cm2)
    else:
        category = report["category_2004"]
        words = "none, above 40 cal/cm²" if category is None else category
        say(f"Hazard category of NFPA 70E-2004, for older studies only: {words}")
    if rating := report.get("rating"):
        in_hand_ms = math.floor(10 * rating["in_hand_ms"]) / 10
        margin = f"{in_hand_ms:g} ms in hand" if in_hand_ms >= 0 else f"{-in_hand_ms:g} ms too long"
        margin += " (counted from the 2 s cap)" if result.capped else ""
        longest_ms = math.floor(10 * rating["longest_ms"]) / 10
        say(
            f"For {rating['cal_cm2']:g} cal/cm²: {margin}; at most {longest_ms:g} ms at this "
            f"distance, or at least {_boundary(rating['closest_mm'])} mm for this duration"
        )
    if methods := report.get("methods"):
        say()
        print_table(
            ("Method", "Iarc kA", "cal/cm²", "AFB mm", "Note"),
            [_method_row(METHODS[method], one) for method, one in methods.items()],
            "For the same durations:",
        )


def show_sweep(field: str, rows: Sequence[Json], title: str) -> None:
    def cells(row: Json) -> tuple[str, ...]:
        worst = row["governs"]
        return (
            row["series"],
            f"{row['value']:.6g}",
            f"{row[f'{worst}_iarc_ka']:.3f}",
            f"{row[f'{worst}_t_ms']:.1f}",
            _energy(row["e_cal_cm2"]),
            _boundary(row["afb_mm"]),
            worst + (f", {_CAPPED}" if row["capped"] else ""),
        )

    print_table(("Series", field, *_FIGURES, "Governs"), map(cells, rows), title)


def print_json_rows(rows: Iterable[Json]) -> None:
    """`{"rows": [...]}` with a row a line: indenting 10,000 rows takes a third of the run."""
    lines = ",\n".join(map(json.JSONEncoder(allow_nan=False).encode, rows))
    say(f'{{"rows": [\n{lines}\n]}}')


def show_batch_summary(batch: Batch) -> None:
    say(f"Rows: {len(batch.entries)}")
    if not batch.currents_only:
        worst = max(batch.entries, key=lambda one: one.result.e_cal_cm2)
        say(f"Highest: {worst.name}, {headline(worst.result)}")
        _note_shared_times(batch)


def show_batch(batch: Batch) -> None:
    entries = batch.entries
    if batch.currents_only:
        print_table(
            ("Name", "Method", "Full kA", "Reduced kA"),
            (
                (one.name, METHODS[one.result.method], *(f"{at.iarc_ka:.3f}" for at in both))
                for one in entries
                for both in [(one.result.full, one.result.reduced)]
            ),
        )
        return
    print_table(
        ("Name", "Method", *_FIGURES, "Governs", "Note"),
        (
            (one.name, METHODS[one.result.method], *_result_cells(one.result), _note(one.result))
            for one in entries
        ),
    )
    _note_shared_times(batch)


def _note_shared_times(batch: Batch) -> None:
    if any("t_reduced_ms" not in one.given for one in batch.entries):
        say("\nWithout t_reduced_ms, both arcing currents take t_ms; an inverse curve needs both.")


def show_scenarios(name: str, results: Sequence[ScenarioResult]) -> None:
    def cells(one: ScenarioResult) -> tuple[str, ...]:
        silent = f"no pickup at the reduced current: {', '.join(one.silent)}"
        notes = [silent if one.silent else "", _note(one.result)]
        return (
            one.scenario.compartment,
            one.scenario.mode,
            one.governing.protection or "nothing",
            *_result_cells(one.result),
            "; ".join(filter(None, notes)),
        )

    headers = ("Compartment", "Mode", "Cleared by", *_FIGURES, "Governs", "Note")
    print_table(headers, map(cells, results), name)
    worst = worst_scenario(results)
    say(f"\nWorst: {worst.scenario.compartment} in {worst.scenario.mode}, {headline(worst.result)}")
    say(f"Duration: {_clearing(worst.governing)}")
    _show_ppe(worst.result.e_cal_cm2)


def show_dynamic(name: str, outcome: DynamicResult) -> None:
    result, constant = outcome.result, outcome.constant
    say(f"{name}: {headline(result)}\n")
    _show_currents(result)
    say(f"\nAt the {result.governs} current:")
    for source, clearing in outcome.governing.clearings.items():
        say(f"  {source}: {_clearing(clearing)}")
    say()
    print_table(
        ("Way", "cal/cm²", "AFB mm", "Difference"),
        (
            (way, _energy(energy), boundary, f"{100 * (energy / result.e_cal_cm2 - 1):+z.1f} %")
            for way, energy, boundary in (
                ("Dynamic", result.e_cal_cm2, _boundary(result.afb_mm)),
                ("Das's segments", outcome.das_cal_cm2, "-"),
                ("Constant current", constant.e_cal_cm2, _boundary(constant.afb_mm)),
            )
        ),
    )
    say()
    _show_ppe(result.e_cal_cm2)


def show_dc(outcomes: "Sequence[DcOutcome]") -> None:
    print_table(
        ("Name", "Method", "V", "Isc kA", *_FIGURES, "Note"),
        (
            (
                one.name,
                DC_METHODS[result.method],
                f"{result.voltage_v:g}",
                f"{one.isc_a / 1000:.3f}",
                *_figures(result),
                ", ".join(["governs"] * (result is one.governing) + [_CAPPED] * result.capped),
            )
            for one in outcomes
            for result in one.results
        ),
    )
    say()
    for one in outcomes:
        ppe = ppe_for(one.governing.e_cal_cm2)
        say(f"{one.name}: {'; '.join((ppe.summary, *ppe.warnings))}")


def _show_currents(result: Result) -> None:
    rows = [
        (name, *_figures(one), "governs" if name == result.governs else "")
        for name, one in (("full", result.full), ("reduced", result.reduced))
    ]
    print_table(("Current", *_FIGURES, ""), rows[: 1 if result.full == result.reduced else 2])


def _show_ppe(e_cal_cm2: float) -> None:
    ppe = ppe_for(e_cal_cm2)
    say(f"PPE: {ppe.summary}")
    for text in ppe.warnings:
        say(f"  {text}")


def _method_row(name: str, report: Json) -> tuple[str, ...]:
    if "refused" in report:
        return (name, "-", "-", "-", report["refused"][0])
    figures = f"{report['full']['iarc_ka']:.3f}", _energy(report["e_cal_cm2"])
    return (name, *figures, _boundary(report["afb_mm"]), next(iter(report["warnings"]), ""))


def _clearing(clearing: Clearing) -> str:
    return f"{clearing.protection}: {clearing.duration}" if clearing.duration else "never cut off"


def _note(result: Result) -> str:
    ppe = ppe_for(result.e_cal_cm2)
    notes = (
        (result.capped, _CAPPED),
        (ppe.near_limit, f"close to {ppe.next_step_cal_cm2 or 0:g}"),
        (ppe.no_live_work, "above 40"),
    )
    return ", ".join(text for applies, text in notes if applies)


def _result_cells(result: Result) -> tuple[str, ...]:
    return (*_figures(result.governing)[:-1], _boundary(result.afb_mm), result.governs)


def _figures(one: Exposure[float]) -> tuple[str, ...]:
    return f"{one.iarc_ka:.3f}", f"{one.t_ms:.1f}", _energy(one.e_cal_cm2), _boundary(one.afb_mm)


def _energy(e_cal_cm2: float) -> str:
    # Upwards, so that 8.004 does not pass for a rating of 8.
    return f"{round_up(e_cal_cm2, 0.01):.2f}"


def _boundary(afb_mm: float) -> str:
    return str(math.ceil(afb_mm))
