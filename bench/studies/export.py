"""Results as JSON values and as the rows of a spreadsheet."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from arcflash import (
    NOT_CLEARED,
    Clearing,
    Duration,
    DynamicExposure,
    DynamicResult,
    Exposure,
    Result,
    Results,
    ScenarioResult,
    ppe_for,
    worst_scenario,
)
from arcflash.checks import Array
from bench.studies.batch import COLUMNS, Batch, Entry

if TYPE_CHECKING:
    from bench.studies.dc import DcOutcome

Json = dict[str, Any]


def exposure_json(one: Exposure[Any]) -> Json:
    return {
        "iarc_ka": one.iarc_ka,
        "t_ms": one.t_ms,
        "e_j_cm2": one.e_j_cm2,
        "e_cal_cm2": one.e_cal_cm2,
        "afb_mm": one.afb_mm,
    }


def _answer(result: Result) -> Json:
    return {
        "method": result.method,
        "e_cal_cm2": result.e_cal_cm2,
        "afb_mm": result.afb_mm,
        "governs": result.governs,
        "capped": result.capped,
    }


def result_json(result: Result) -> Json:
    return {
        **_answer(result),
        "full": exposure_json(result.full),
        "reduced": exposure_json(result.reduced),
        "warnings": list(result.warnings),
    }


def ppe_json(e_cal_cm2: float) -> Json:
    return asdict(ppe_for(e_cal_cm2))


def duration_json(duration: Duration | None) -> Json | None:
    """None for an arc that is not cleared."""
    if duration is None or duration.ms == NOT_CLEARED:
        return None
    return {
        "ms": duration.ms,
        "uncertainty_ms": duration.uncertainty_ms,
        "basis": duration.basis,
        "parts": [asdict(part) for part in duration.parts],
    }


def clearing_json(clearing: Clearing) -> Json:
    return {"protection": clearing.protection, "duration": duration_json(clearing.duration)}


def result_cells(result: Result) -> Json:
    """A result as the columns of a spreadsheet, the answer first."""
    ppe = ppe_for(result.e_cal_cm2)
    return {
        **_answer(result),
        **_both_currents(result.full, result.reduced),
        "ppe": ppe.summary,
        "warnings": "; ".join((*result.warnings, *ppe.warnings)),
    }


def batch_cells(batch: Batch) -> list[Json]:
    """Each row's inputs and results, in a form that `arcflash table` reads again."""
    present = {column for entry in batch.entries for column in entry.given}
    columns = [column for column in COLUMNS if column in present]

    def cells(entry: Entry) -> Json:
        result = entry.result
        inputs = {"name": entry.name} | {column: entry.given.get(column) for column in columns}
        if not batch.currents_only:
            return inputs | result_cells(result)
        currents = {"full_iarc_ka": result.full.iarc_ka, "reduced_iarc_ka": result.reduced.iarc_ka}
        return inputs | {"method": result.method} | currents | {"t_ms": None, "t_reduced_ms": None}

    return [cells(entry) for entry in batch.entries]


def batch_json(batch: Batch) -> list[Json]:
    def row(result: Result) -> Json:
        if not batch.currents_only:
            return result_json(result)
        full, reduced = ({"iarc_ka": one.iarc_ka} for one in (result.full, result.reduced))
        return {"method": result.method, "full": full, "reduced": reduced}

    return [{"name": entry.name, **row(entry.result)} for entry in batch.entries]


def sweep_cells(field: str, values: Array, series: Mapping[str, Results]) -> list[Json]:
    rows = []
    for name, results in series.items():
        columns = {
            "value": values,
            "e_cal_cm2": results.e_cal_cm2,
            "afb_mm": results.afb_mm,
            "governs": np.where(results.reduced_governs, "reduced", "full"),
            "capped": results.capped,
            **_both_currents(results.full, results.reduced),
        }
        rows += _rows({"series": name, "field": field}, columns)
    return rows


def scenario_cells(one: ScenarioResult) -> Json:
    return {
        "compartment": one.scenario.compartment,
        "mode": one.scenario.mode,
        "cleared_by": one.governing.protection,
        "duration": str(one.governing.duration or "not cleared"),
        **result_cells(one.result),
    }


def scenarios_json(name: str, results: Sequence[ScenarioResult]) -> Json:
    def row(one: ScenarioResult) -> Json:
        return {
            "compartment": one.scenario.compartment,
            "mode": one.scenario.mode,
            **result_json(one.result),
            "clearing": {"full": clearing_json(one.full), "reduced": clearing_json(one.reduced)},
            "silent": list(one.silent),
            "ppe": ppe_json(one.result.e_cal_cm2),
        }

    return {"name": name, "worst": row(worst_scenario(results)), "rows": list(map(row, results))}


def dynamic_json(name: str, outcome: DynamicResult) -> Json:
    def details(run: DynamicExposure) -> Json:
        return exposure_json(run.exposure) | {
            "sources": {source: clearing_json(one) for source, one in run.clearings.items()},
            "segments": [{"ibf_ka": ibf_ka, "t_ms": t_ms} for ibf_ka, t_ms in run.segments],
        }

    return {
        "name": name,
        **result_json(outcome.result),
        "full": details(outcome.full),
        "reduced": details(outcome.reduced),
        "das": {"e_cal_cm2": outcome.das_cal_cm2},
        "constant": result_json(outcome.constant),
        "ppe": ppe_json(outcome.result.e_cal_cm2),
    }


def step_cells(outcome: DynamicResult) -> list[Json]:
    rows = []
    for current, run in (("full", outcome.full), ("reduced", outcome.reduced)):
        columns = {
            "start_ms": run.edges_ms[:-1],
            "end_ms": run.edges_ms[1:],
            **{f"ibf_ka of {source}": ka for source, ka in run.sources_ka.items()},
            "ibf_ka": run.ibf_ka,
            "iarc_ka": run.iarc_ka,
            "e_j_cm2": run.e_j_cm2,
            "accumulated_cal_cm2": run.accumulated_cal_cm2[1:],
        }
        rows += _rows({"current": current}, columns)
    return rows


def dc_json(one: "DcOutcome") -> Json:
    worst = one.governing
    return {
        "name": one.name,
        "method": worst.method,
        "voltage_v": worst.voltage_v,
        "isc_a": one.isc_a,
        **exposure_json(worst),
        "capped": worst.capped,
        "methods": {
            each.method: exposure_json(each) | {"arc_v": each.arc_v} for each in one.results
        },
        "ppe": ppe_json(worst.e_cal_cm2),
        "warnings": list(dict.fromkeys(text for each in one.results for text in each.warnings)),
    }


def _both_currents(full: Exposure[Any], reduced: Exposure[Any]) -> Json:
    return {
        f"{current}_{key}": value
        for current, one in (("full", full), ("reduced", reduced))
        for key, value in exposure_json(one).items()
    }


def _rows(shared: Json, columns: Json) -> list[Json]:
    lists = (array.tolist() for array in columns.values())
    return [shared | dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
