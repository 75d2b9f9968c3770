"""The tables of the `shortcircuit` command, from the same data as its JSON."""

from collections.abc import Sequence
from typing import Any

from bench.cli.output import print_table, say

Report = dict[str, Any]

_METHODS = {"iec60909": "IEC 60909", "ansi": "ANSI/IEEE", "comprehensive": "Comprehensive"}
_SHORT = {"iec60909": "IEC", "ansi": "ANSI", "comprehensive": "compr."}
_COLUMNS = {
    "ikss_ka": 'Ik" kA',
    "ip_ka": "ip kA",
    "x_over_r": "X/R",
    "asym_ka": "asym. kA",
    "asym_3_cycles_ka": "at 3 cycles",
    "interrupting_ka": "interrupting kA",
    "interrupting_x_over_r": "its X/R",
    "nacd": "NACD",
    "idc_ka": "idc kA",
    "ib_ka": "Ib kA",
    "ib_asym_ka": "Ib asym. kA",
    "ik_ka": "Ik kA",
    "earth_ka": "earth kA",
    "mu": "mu",
    "q": "q",
}


def show_study(report: Report) -> None:
    fault = f"{report['fault'].replace('_', '-')} fault"
    if report["fault_r_ohm"] or report["fault_x_ohm"]:
        fault += f" through {report['fault_r_ohm']:g} + j{report['fault_x_ohm']:g} ohm"
    settings = [f"{key} {value}" for key, value in report["settings"].items()]
    title = _title(report, _METHODS[report["method"]], fault, *settings)
    keys = _keys(report["buses"], without=() if "earth" in report["fault"] else ("earth_ka",))
    print_table(
        ["Bus", "kV", *(_COLUMNS[key] for key in keys)],
        (
            [row["name"], f"{row['voltage_kv']:g}", *(_number(row[key]) for key in keys)]
            for row in report["buses"]
        ),
        title,
    )
    if "branches" in report:
        _show_flow(report)


def _show_flow(report: Report) -> None:
    def phases(row: Report, unit: str) -> list[str]:
        pairs = zip(row[unit], row["deg"], strict=True)
        return [cell for size, deg in pairs for cell in (_number(size), f"{round(deg)}")]

    def headers(unit: str) -> list[str]:
        return [cell for phase in "ABC" for cell in (f"{phase} {unit}", "deg")]

    say()
    rows = ([row["bus"], row["element"], *phases(row, "ka")] for row in report["branches"])
    print_table(["From bus", "Into", *headers("kA")], rows)
    say()
    print_table(["Bus", *headers("kV")], ([r["bus"], *phases(r, "kv")] for r in report["voltages"]))
    if sources := report.get("sources"):
        say()
        keys = _keys(sources)
        rows = ([row["name"], *(_number(row[key]) for key in keys)] for row in sources)
        print_table(["Source", *(_COLUMNS[key] for key in keys)], rows, "At the fault's voltage")


def show_duty(report: Report) -> None:
    rows = (
        [
            device["name"],
            device["bus"],
            device["standard"].upper(),
            f"{check['quantity']}, {check['unit']}",
            "" if check["unit"] == "kV" else check["fault"].replace("_", "-"),
            f"{check['duty']:.2f}",
            f"{check['rating']:.2f}",
            f"{check['margin_pct']:.1f}",
            check["verdict"],
        ]
        for device in report["devices"]
        for check in device["checks"]
    )
    headers = [
        "Device",
        "Bus",
        "By",
        "Check",
        "Worst fault",
        "Duty",
        "Rating",
        "Margin %",
        "Verdict",
    ]
    print_table(headers, rows, _title(report, "Duty against rating"))


def show_comparison(report: Report) -> None:
    tables = {"ikss_ka": 'Bolted three-phase Ik", kA', "ip_ka": "Peak, kA"}
    if arc := report["arc"]:
        equipment = arc["preset"] or "typical switchgear"
        tables["e_cal_cm2"] = (
            f"Incident energy, cal/cm² ({arc['t_ms']:g} ms at any current, {arc['config']}, "
            f"{equipment}; Lee above 15 kV)"
        )
    for number, (key, title) in enumerate(tables.items()):
        if number:
            say()
        rows = []
        for row in report["buses"]:
            values = [row[method][key] for method in _SHORT]
            spread = "-" if None in values else f"{100 * (max(values) / min(values) - 1):.1f}"
            rows.append([row["name"], f"{row['voltage_kv']:g}", *map(_number, values), spread])
        print_table(["Bus", "kV", *_SHORT.values(), "Spread %"], rows, _title(report, title))


def _title(report: Report, *parts: str) -> str:
    return ", ".join([*parts, *([f"mode {report['mode']}"] if report["mode"] else [])])


def _keys(rows: Sequence[Report], without: Sequence[str] = ()) -> list[str]:
    return [key for key in _COLUMNS if key in rows[0] and key not in without]


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"
