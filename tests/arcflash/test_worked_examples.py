"""Every published example in worked_examples.json, and the IEEE spreadsheet's results."""

import cmath
import csv
import json
import math
from dataclasses import fields, replace
from pathlib import Path

import pytest

import arcflash as af
from arcflash.dc import arc_voltage_v
from arcflash.methods import ieee1584_2002, ieee1584_2018
from arcflash.methods.model import Term
from arcflash.methods.prepare import prepare
from arcflash.sources import source_impedance_pct

DATA = json.loads(Path(__file__).with_name("worked_examples.json").read_text(encoding="utf-8"))
CASES = {case["id"]: case for case in DATA["cases"]}


def location(given, **more):
    names = {field.name for field in fields(af.Location)}
    return af.Location(**{name: value for name, value in given.items() if name in names} | more)


def figures(exposure, prefix=""):
    category = af.category_2004(exposure.e_cal_cm2)
    found = {
        name: getattr(exposure, name) for name in ("iarc_ka", "e_j_cm2", "e_cal_cm2", "afb_mm")
    }
    found["afb_in"] = exposure.afb_mm / 25.4
    found["category_2004"] = "none" if category is None else str(category)
    return {prefix + name: value for name, value in found.items()}


def both(result):
    return figures(result.full, "full.") | figures(result.reduced, "reduced.")


def run_2018(given):
    place = location(given)
    result = af.incident_energy(place, given["t_full_ms"], given.get("t_reduced_ms"))
    found = both(result)
    inputs = prepare(place)[0]
    found["varcf"] = ieee1584_2018.current_variation(place.config, place.voc_kv)
    if "height_mm" in given:
        found["height1_in"], found["width1_in"] = ieee1584_2018.equivalent_size_in(inputs)
        found["ees_in"] = (found["height1_in"] + found["width1_in"]) / 2
        found["cf"] = ieee1584_2018.enclosure_correction(inputs)
    for current, arc in zip(("full", "reduced"), ieee1584_2018.arcs(inputs), strict=True):
        exposure = getattr(result, current)
        for volts, term in zip((600, 2700, 14300), arc.terms, strict=False):
            alone = replace(arc, terms=(Term(1.0, *term[1:]),))
            there = ieee1584_2018.arcs(prepare(replace(place, voc_kv=volts / 1000))[0])[0]
            reduction = exposure.iarc_ka / result.full.iarc_ka
            found[f"{current}.iarc_{volts}_ka"] = there.iarc_ka * reduction
            found[f"{current}.e_{volts}_j_cm2"] = alone.energy_j_cm2(exposure.t_ms)
            found[f"{current}.afb_{volts}_mm"] = alone.boundary_mm(exposure.t_ms)
        if "upstream_kv" in given:
            ratio = place.voc_kv / given["upstream_kv"]
            found[f"{current}.iarc_upstream_a"] = 1000 * exposure.iarc_ka * ratio
        for number, ibf_ka in enumerate(given.get("source_ibf_ka", ()), 1):
            found[f"{current}.source{number}_iarc_ka"] = exposure.iarc_ka * ibf_ka / place.ibf_ka
    return found


def run_2002(given):
    assert (given["x"], given["box"]) == (0.973, True)
    place = location(given, method="ieee1584_2002", equipment_class="switchgear")
    found = both(af.incident_energy(place, given["t_full_ms"], given.get("t_reduced_ms")))
    for current in ("full", "reduced"):
        found[f"{current}.en"] = ieee1584_2002.normalised_energy(place, found[f"{current}.iarc_ka"])
    return found


def run_lee(given):
    return figures(af.incident_energy(location(given, method="lee"), given["t_ms"]).governing)


def run_chain(given):
    return {"t_ms": af.Duration(tuple(af.Part(*part) for part in given["stages_ms"].items())).ms}


def run_segments(given):
    place, segments = location(given, ibf_ka=0), given["segments_ka_ms"]
    found = figures(af.segmented_energy(place, segments, given["current"]))
    for number, segment in enumerate(segments, 1):
        alone = af.segmented_energy(place, [segment], given["current"])
        found |= figures(alone, f"segment{number}.")
    return found


def contribution(given):
    if given["type"] == "constant":
        return af.Utility(given["i_ka"])
    if given["type"] == "induction_motor":
        return af.Motor(
            ibf_ka=given["i0_ka"], x_over_r=given["x_over_r"], frequency_hz=given["frequency_hz"]
        )
    times = {"td_subtransient_s": given["td2_ms"] / 1000, "td_transient_s": given["td1_ms"] / 1000}
    if "i2_ka" in given:
        return af.Generator(
            subtransient_ka=given["i2_ka"],
            transient_ka=given["i1_ka"],
            steady_ka=given["iss_ka"],
            **times,
        )
    return af.Generator.from_nameplate(
        rating_mva=given["mva"],
        voltage_kv=given["kv"],
        power_factor=given["power_factor"],
        xd_subtransient_pu=given["xd2"],
        xd_transient_pu=given["xd1"],
        xd_pu=given["xd"],
        field_ratio=given["field_load_a"] / given["field_noload_a"],
        ibf_ka=given.get("scale_to_initial_ka"),
        **times,
    )


def run_dynamic(given):
    sources = []
    for one in given["sources"]:
        protections = ()
        if "clear_full_ms" in one:
            full, reduced = ((af.Part("all", one[f"clear_{c}_ms"]),) for c in ("full", "reduced"))
            protections = (af.Protection("fixed", full, reduced_parts=reduced),)
        sources.append(af.Source(one["type"], contribution(one), protections))
    outcome = af.dynamic_study(location(given, ibf_ka=0), sources, step_ms=given["step_ms"])
    found = both(outcome.result)
    for current, run in (("full", outcome.full), ("reduced", outcome.reduced)):
        share = run.sources_ka["constant"][0] / run.ibf_ka[0]
        found[f"{current}.utility_iarc_at_start_ka"] = share * run.iarc_ka[0]
        for step, (iarc_ka, e_j_cm2) in enumerate(zip(run.iarc_ka, run.e_j_cm2, strict=True)):
            found[f"{current}.step{step}.iarc_ka"] = iarc_ka
            found[f"{current}.step{step}.e_j_cm2"] = e_j_cm2
    return found


def run_battery(given):
    resistive = {name: given[name] for name in ("blocks", "block_v", "block_ohm", "circuit_ohm")}
    return {
        "isc_from_resistance_a": af.battery_current_a(**resistive),
        "isc_estimate_a": af.battery_current_estimate_a(
            one_minute_a=given["one_minute_rating_a"], capacity_ah=given["capacity_ah"]
        ),
    }


def run_doan(given, method="doan"):
    found = {}
    for prefix, enclosed in (("open.", False), ("box.", True)):
        result = af.dc_energy(
            method,
            voltage_v=given["v"],
            isc_a=given["isc_a"],
            t_ms=1000 * given["t_s"],
            distance_mm=10 * given["distance_cm"],
            gap_mm=given.get("gap_mm"),
            enclosed=enclosed,
        )
        found |= figures(result, prefix)
    iarc_a = 1000 * result.iarc_ka
    return found | {"iarc_a": iarc_a, "rarc_ohm": result.arc_v / iarc_a}


def run_stokes(given):
    found = run_doan(given, "stokes_oppenlander")
    # The library solves by Newton's method; the article's iterations check its arc equation.
    iarc_a = given["isc_a"]
    for number in range(1, 13):
        rarc_ohm = arc_voltage_v(iarc_a, given["gap_mm"]) / iarc_a
        iarc_a = given["v"] / (given["v"] / given["isc_a"] + rarc_ohm)
        found[f"iteration{number}.rarc_ohm"] = rarc_ohm
        found[f"iteration{number}.iarc_a"] = iarc_a
        found[f"iteration{number}.varc_v"] = arc_voltage_v(iarc_a, given["gap_mm"])
    return found


def run_bolted(given):
    ibf_ka, base_mva = af.bolted_current_ka(**given), given["transformer_mva"]
    source_pct = source_impedance_pct(given["source_mva"], given["source_x_over_r"], base_mva)
    return {
        "ibf_ka": ibf_ka,
        "source_z_pct": abs(source_pct),
        "source_angle_deg": math.degrees(cmath.phase(source_pct)),
        "total_z_pct": 100 * base_mva / (math.sqrt(3) * given["secondary_kv"] * ibf_ka),
    }


RUNNERS = {
    "ieee1584_2018": run_2018,
    "ieee1584_2002": run_2002,
    "lee": run_lee,
    "clearing_chain": run_chain,
    "segments_2018": run_segments,
    "dynamic_2018": run_dynamic,
    "battery": run_battery,
    "dc_doan": run_doan,
    "dc_stokes_oppenlander": run_stokes,
    "bolted_current": run_bolted,
}


@pytest.mark.parametrize("case", CASES.values(), ids=lambda c: f"{c['id']} ({c['source']})")
def test_published_example(case):
    found = RUNNERS[case["method"]](case["inputs"])
    for name, output in case["outputs"].items():
        if "tol" in output:
            assert found[name] == pytest.approx(output["expect"], abs=output["tol"], rel=0), name
        else:
            assert found[name] == str(output["expect"]), name


@pytest.mark.parametrize("row", DATA["invalid_inputs"]["rows"], ids=lambda row: row["error"])
def test_the_spoiled_rows_of_satos_figure_5_2_are_refused(row):
    found = af.check(location(CASES[row["base"]]["inputs"] | row["set"]))
    assert {violation.field: violation.value for violation in found} == row["set"]


def test_the_ieee_spreadsheet_agrees(corpus):
    path = corpus / "arcflash" / "ieee1584-2018-spreadsheet-sample.csv"
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    columns = {"voc_kv": "V_oc", "ibf_ka": "I_bf", "gap_mm": "G", "distance_mm": "D"}
    columns |= {f"{side}_mm": side for side in ("height", "width", "depth")}
    narrow = 0
    for row in rows:
        place = af.Location(config=row["EC"], **{k: float(row[c]) for k, c in columns.items()})
        t_ms = float(row["T"])
        if violations := af.check(place):
            narrow += 1
            assert [violation.field for violation in violations] == ["width_mm"]
            arcs = ieee1584_2018.arcs(prepare(place)[0])
            found = [(a.iarc_ka, a.energy_j_cm2(t_ms), a.boundary_mm(t_ms)) for a in arcs]
        else:
            result = af.incident_energy(place, t_ms)
            found = [(e.iarc_ka, e.e_j_cm2, e.afb_mm) for e in (result.full, result.reduced)]
        for values, end in zip(found, ("max", "min"), strict=True):
            expected = [float(row[f"{name}_{end}"]) for name in ("I_arc", "E_joules", "AFB")]
            assert list(map(float, values)) == pytest.approx(expected, rel=1e-5), row
    assert (len(rows), narrow) == (105, 10)
