"""Published examples, in cases/. Each file is worked by the function that has its name.

A function returns named results for `expect`, or a function from a table's row to its results.
A value passes within abs + rel·|value|.
"""

import json
from math import acos, log, sqrt, tan
from pathlib import Path
from types import SimpleNamespace

import pytest

from arcflash.shortcircuit import (
    Network,
    ansi,
    comprehensive,
    fault_flow,
    iec60909,
    iec60909_breaking,
    iec60909_contributions,
    interrupting_factor,
)
from arcflash.shortcircuit.asymmetry import (
    dc_at_peak,
    dc_share,
    kappa,
    peak_factor,
    peak_instant_cycles,
    rms_factor,
)
from arcflash.shortcircuit.devices import Breaker, Fuse
from arcflash.shortcircuit.duty import ansi_checks, first_cycle_factor, iec_checks, longest_delay_s
from arcflash.shortcircuit.iec_decay import lambda_max
from arcflash.shortcircuit.iec_impedances import IecImpedances
from arcflash.shortcircuit.layout import Layout

CASES = Path(__file__).with_name("cases")


def load_case(name):
    return json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))


def by_quantity(checks):
    return {check.quantity: check for check in checks}


def peak_factors(_):
    return lambda row: {
        "t_peak_cycles": peak_instant_cycles(row["x_r"]),
        "iec": kappa(row["x_r"]),
        **{name: 1 + dc_at_peak(row["x_r"], name) for name in ("exact", "half_cycle", "ieee551")},
    }


def lv_peak_correction(_):
    def work(row):
        peak = peak_factor(row["x_r"], "ieee551")
        return {
            "peak_551": peak,
            "peak_c3713": peak_factor(row["x_r"], "half_cycle"),
            "mf49_551": peak / peak_factor(4.9, "ieee551"),
            "mf66_551": peak / peak_factor(6.6, "ieee551"),
            "mf49_c3713": first_cycle_factor(row["x_r"], 4.9, by_peak=True),
            "mf66_c3713": first_cycle_factor(row["x_r"], 6.6, by_peak=True),
        }

    return work


def x_r_reduction(given):
    # At √3 kV a per-unit impedance is in ohms and a per-unit current in kA.
    feeds = {
        f"Q{n}": {"bus": "A", "ikss_ka": 1 / abs(complex(r, x)), "x_over_r": x / r}
        for n, (r, x) in enumerate(given["branches_r_x_pu"])
    }
    network = Network(frequency_hz=60, buses={"A": {"voltage_kv": sqrt(3)}}, feeds=feeds)
    whole, separate = comprehensive(network).buses["A"], ansi(network).buses["A"]

    def dc(current, x_over_r):
        return sqrt(2) * current * dc_share(x_over_r, given["t_cycles"])

    return {
        "i_pu": whole.ikss_ka,
        "x_r_complex": whole.x_over_r,
        "x_r_separate": separate.x_over_r,
        "idc_true_pu": sum(dc(feed["ikss_ka"], feed["x_over_r"]) for feed in feeds.values()),
        "idc_complex_pu": dc(whole.ikss_ka, whole.x_over_r),
        "idc_separate_pu": dc(separate.ikss_ka, separate.x_over_r),
    }


def ansi_first_cycle(_):
    return lambda row: {
        "rms_ka": row["i_ka"] * rms_factor(dc_at_peak(row["x_r"], "half_cycle")),
        "peak_ka": row["i_ka"] * peak_factor(row["x_r"], "half_cycle"),
    }


def ansi_interrupting_factors(_):
    return lambda row: {
        f"{label}{cycles}": interrupting_factor(
            row["x_r"], row["nacd"], cycles=cycles, rated_on=basis
        )
        for label, basis in (("SYM", "symmetrical"), ("TOT", "total"))
        for cycles in (2, 3, 5, 8)
    }


def ansi_fuse_duty_ka(row, kv):
    fuse = Fuse(bus="A", standard="ansi", breaking_ka=100, test_x_over_r=row["test_x_r"])
    bus = SimpleNamespace(ikss_ka=row["i_ka"], x_over_r=row["x_r"])
    return ansi_checks(fuse, bus, kv=kv, frequency_hz=60)[0].duty


def ansi_lv_duty(_):
    return lambda row: {"duty_ka": ansi_fuse_duty_ka(row, 0.48)}


def ansi_small_checks(given):
    delay, total, mixed = (
        given[k] for k in ("tripping_delay", "total_rated_breaker", "mixed_sources")
    )
    breaker = Breaker(
        bus="A",
        standard="ansi",
        rated_on="total",
        interrupting_cycles=3,
        breaking_mva=total["mva"],
        max_breaking_ka=total["max_ka"],
    )
    bus = SimpleNamespace(
        interrupting_ka=mixed["i_ka"],
        interrupting_x_over_r=mixed["x_r"],
        nacd=mixed["remote_ka"] / mixed["i_ka"],
        asym_ka=0,
        ip_ka=0,
    )
    remote, interpolated = (
        ansi_checks(breaker, bus, kv=total["kv"], frequency_hz=60, weighting=weighting)[0]
        for weighting in ("all_remote", "interpolated")
    )
    return {
        "mv_fuse.duty_ka": ansi_fuse_duty_ka(given["mv_fuse"], 13.8),
        "tripping_delay.t_s": longest_delay_s(13.8, delay["rated_ka"], delay["i_ka"]),
        "total_rated_breaker.capability_ka": remote.rating,
        "mixed_sources.all_remote_ka": remote.duty,
        "mixed_sources.interpolated_ka": interpolated.duty,
    }


def iec_results(row, prefix=""):
    renamed = {"ikss_ka": "ik_initial_ka", "ik_ka": "ik_steady_ka"}
    return {prefix + renamed.get(key, key): value for key, value in vars(row).items()}


def iec_bus_and_sources(given, bus):
    network = Network(**given["network"])
    results = iec_results(iec60909_breaking(network, t_min_ms=given["t_min_ms"]).buses[bus])
    for name, part in iec60909_contributions(network, bus, t_min_ms=given["t_min_ms"]).items():
        results |= iec_results(part, f"{name}.")
    return results


def iec_generators(given):
    network = Network(**given["network"])
    rule = IecImpedances(Layout(network), "max", 2001)
    factors = {
        f"{name}.kg": rule.correction(machine) for name, machine in network.generators.items()
    }
    return iec_bus_and_sources(given, "B") | factors


def iec_lambda(_):
    return lambda row: {
        "lambda": lambda_max(row["ik_ir"], xd_saturated_pu=row["xd_sat"], ceiling_pu=row["uf_max"])
    }


def iec_example_1(given):
    network = Network(**given["network"])
    buses = iec60909_breaking(network, t_min_ms=given["t_min_ms"]).buses
    results = iec_results(buses["Q"], "Q.") | iec_results(buses["F1"], "F1.")
    results |= {"F1.rk_mohm": 1e3 * buses["F1"].r_ohm, "F1.xk_mohm": 1e3 * buses["F1"].x_ohm}
    for method in "abc":
        peak_ka = iec60909(network, peak=method.upper()).buses["F1"].ip_ka
        results[f"F1.ip_method_{method}_ka"] = peak_ka
    for name, unit in network.transformers.items():
        mohm = 1e3 * IecImpedances(Layout(network), "max", 2001).transformer(name, unit)
        results |= {f"{name}.r_corrected_mohm": mohm.real, f"{name}.x_corrected_mohm": mohm.imag}
    return results


def iec_example_2(given):
    results = iec_bus_and_sources(given, "F")
    return results | {"ip_method_c_ka": results["ip_ka"]}


def iec_example_3(given):
    parting_s = -given["tau_s"] * log(given["dc_fraction"])
    breaker = Breaker(
        bus="A",
        standard="iec",
        breaking_ka=given["breaking_ka"],
        contact_parting_ms=1e3 * parting_s,
    )
    bus = SimpleNamespace(ip_ka=0, ib_ka=0, ib_asym_ka=0)
    checks = by_quantity(iec_checks(breaker, bus, kv=13.8, frequency_hz=60))
    return {"asym_ka": checks["asymmetrical breaking"].rating, "contact_parting_s": parting_s}


def iec_example_4(given):
    rated = given["breaker"]
    cycles = rated["contact_parting_s"] * given["f_hz"]
    breaker = Breaker(
        bus="A",
        standard="iec",
        breaking_ka=rated["breaking_ka"],
        making_peak_ka=rated["making_ka"],
        dc_pct=100 * float(dc_share(rated["test_x_r"], cycles)),
    )
    bus = SimpleNamespace(
        ip_ka=sqrt(2) * kappa(given["x_r"]) * given["ik_initial_ka"],
        ib_ka=given["ib_ka"],
        ib_asym_ka=given["ib_ka"] * rms_factor(dc_share(given["x_r"], cycles)),
    )
    checks = by_quantity(iec_checks(breaker, bus, kv=13.8, frequency_hz=given["f_hz"]))
    total = checks["asymmetrical breaking"]
    return {
        "ip_ka": checks["making peak"].duty,
        "breaker_asym_ka": total.rating,
        "system_asym_ka": total.duty,
        "adjusted_ib_ka": rated["breaking_ka"] * (1 - total.margin_pct / 100),
        "making_ok": checks["making peak"].passed,
        "breaking_ok": total.passed,
    }


def iec_example_5(given):
    test_x_r = tan(acos(given["test_pf"]))
    fuse = Fuse(bus="A", standard="iec", breaking_ka=40, test_x_over_r=test_x_r)
    bus = SimpleNamespace(ikss_ka=given["ik_initial_ka"], ip_ka=given["ip_ka"])
    (check,) = iec_checks(fuse, bus, kv=13.8, frequency_hz=60)
    return {
        "test_x_r": test_x_r,
        "test_peak_factor": given["ip_ka"] / check.duty,
        "multiplier": check.duty / given["ik_initial_ka"],
        "required_breaking_ka": check.duty,
    }


def breaker_duty_study(given):
    found, system = given["ansi"], {"kv": given["kv"], "frequency_hz": given["f_hz"]}
    first_ka, first_x_r = found["first_cycle_ka"], found["first_cycle_x_r"]
    ansi_bus = SimpleNamespace(
        interrupting_ka=found["interrupting_ka"],
        interrupting_x_over_r=found["interrupting_x_r"],
        nacd=found["nacd"],
        asym_ka=first_ka * rms_factor(dc_at_peak(first_x_r, "half_cycle")),
        ip_ka=first_ka * peak_factor(first_x_r, "half_cycle"),
    )

    def work(row):
        rated = {"bus": "50", "breaking_ka": row["rated_ka"], "making_peak_ka": row["peak_ka"]}
        if row["basis"] == "IEC":
            breaker = Breaker(standard="iec", contact_parting_ms=row["cycles"] / 0.06, **rated)
            ib_ka = given["iec"]["ib_ka_by_parting_cycles"][str(row["cycles"])]
            bus = SimpleNamespace(ip_ka=given["iec"]["ip_ka"], ib_ka=ib_ka, ib_asym_ka=ib_ka)
            making, breaking, _ = iec_checks(breaker, bus, **system)
            momentary = [making]
        else:
            breaker = Breaker(
                standard="ansi",
                rated_on="total" if row["basis"] == "TOT" else "symmetrical",
                interrupting_cycles=row["cycles"],
                max_kv=row["max_kv"],
                max_breaking_ka=row["max_ka"],
                close_and_latch_ka=row["rms_ka"],
                **rated,
            )
            breaking, *momentary = ansi_checks(breaker, ansi_bus, **system)
        return {
            "duty_ka": breaking.duty,
            "capability_ka": breaking.rating,
            "interrupting_ok": breaking.passed,
            "momentary_ok": all(check.passed for check in momentary),
        }

    return work


def iec_tr_60909_4(given):
    network = Network(**given["network"])
    three = iec60909_breaking(network, t_min_ms=given["t_min_ms"]).buses
    two = iec60909(network, "phase_phase").buses
    earth = iec60909(network, "phase_earth", buses="2345").buses
    return lambda row: {
        "ik3_ka": three[bus := row["bus"]].ikss_ka,
        "ip3_method_c_ka": three[bus].ip_ka,
        "ib3_ka": three[bus].ib_ka,
        "ik2_ka": two[bus].ikss_ka,
        "ip2_ka": two[bus].ip_ka,
        "ik1_ka": bus in earth and earth[bus].ikss_ka,
    }


def unbalanced_dyn11(given):
    source, unit = complex(*given["source"].values()), given["transformer"]
    network = Network(
        frequency_hz=50,
        buses={"H": {"voltage_kv": unit["hv_kv"]}, "L": {"voltage_kv": unit["lv_kv"]}},
        feeds={
            "Q": {"bus": "H", "sk_mva": 400 / abs(source), "x_over_r": source.imag / source.real}
        },
        transformers={
            "T": {
                "hv_bus": "H",
                "lv_bus": "L",
                "rating_mva": unit["mva"],
                "vector_group": f"{unit['group']}{unit['clock']}",
                **{key: unit[key] for key in ("hv_kv", "lv_kv", "uk_pct", "ur_pct")},
            }
        },
    )
    types = {
        "abc": "three_phase",
        "ag": "phase_earth",
        "bc": "phase_phase",
        "bcg": "two_phase_earth",
    }

    def work(row):
        options = {"fault_ohm": row["rf_ohm"], "prefault_pu": given["prefault_pu"]}
        flow = fault_flow(network, "L", types[row["fault"]], method="comprehensive", **options)
        found = {
            "i{}_ka": flow.fault_ka,
            "v{}_kv": flow.voltages_kv["L"],
            "hv_i{}_ka": flow.currents_ka["T", "H"],
        }
        return {
            key.format(phase): abs(value)
            for key, phasors in found.items()
            for phase, value in zip("abc", phasors, strict=True)
        }

    return work


def pulp_mill(given):
    network = Network(**given["network"])
    motors = {
        name: given["network"]["motors"][name]
        | {
            "x_subtransient_pu": None,
            "locked_rotor_ratio": 1 / m["z_pu"],
            "x_over_r": m["x_over_r"],
        }
        for name, m in given["iec_motors"].items()
    }
    studies = (
        comprehensive(network),
        ansi(network, peak="half_cycle"),
        ansi(network, first_cycle="combined"),
        iec60909(Network(**given["network"] | {"motors": motors}), edition=2001),
    )

    def work(row):
        plain, duty, combined, iec = (study.buses[row["bus"]] for study in studies)
        assert plain.ik_ka == duty.ik_ka
        symmetrical = {
            f"sym{cycles}_ka": duty.interrupting_ka
            * interrupting_factor(duty.interrupting_x_over_r, duty.nacd, cycles=cycles)
            for cycles in (2, 3, 5)
        }
        return symmetrical | {
            "comp_ka": plain.ikss_ka,
            "comp_x_r": plain.x_over_r,
            "comp_rms_ka": plain.asym_ka,
            "comp_peak_ka": plain.ip_ka,
            "comp_rms_3cy_ka": plain.asym_3_cycles_ka,
            "cycle30_ka": duty.ik_ka,
            "iec_ik_initial_ka": iec.ikss_ka,
            "mom_ka": duty.ikss_ka,
            "mom_x_r": duty.x_over_r,
            "mom_rms_ka": duty.asym_ka,
            "mom_peak_ka": duty.ip_ka,
            "combined_ka": combined.ikss_ka,
            "int_ka": duty.interrupting_ka,
            "int_x_r": duty.interrupting_x_over_r,
            "nacd": duty.nacd,
            "lv_ka": duty.ikss_ka,
            "lv_x_r": duty.x_over_r,
            "lvpcb_ka": duty.ikss_ka * first_cycle_factor(duty.x_over_r, 6.6, by_peak=True),
            "mccb_ka": duty.ikss_ka * first_cycle_factor(duty.x_over_r, 4.9, by_peak=True),
        }

    return work


def comparisons(case, worked):
    for key, expected in case.get("expect", {}).items():
        yield key, worked[key], expected
    for table in case.get("tables", []):
        for cells in table["rows"]:
            row = dict(zip(table["columns"], cells, strict=True))
            results = worked(row)
            tolerances = table["tolerance"] | table.get("row_tolerance", {}).get(cells[0], {})
            for key, tolerance in tolerances.items():
                if row[key] is not None:
                    yield f"{key} at {cells[0]}", results[key], tolerance | {"value": row[key]}


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.json")))
def test_worked_example(name):
    case = load_case(name)
    compared = list(comparisons(case, globals()[name](case.get("given"))))
    wrong = [
        f"{key}: {float(found):.6g}, not {expected['value']}"
        for key, found, expected in compared
        if not abs(float(found) - expected["value"])
        <= expected.get("abs", 0) + expected.get("rel", 0) * abs(expected["value"])
    ]
    assert compared
    assert not wrong, case["source"]
