"""Short-circuit studies as the plain data of `shortcircuit --json`."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from arcflash import shortcircuit
from arcflash.shortcircuit import Network, Study
from arcflash.shortcircuit.errors import listed
from arcflash.shortcircuit.flow import Method, Phasors
from bench.networks.compare import Arc, compare_methods

Report = dict[str, Any]

_DEFAULTS: dict[Method, dict[str, object]] = {
    "iec60909": {"edition": 2016, "case": "max", "peak": "C"},
    "ansi": {"prefault_pu": 1.0, "first_cycle": "separate", "peak": "ieee551"},
    "comprehensive": {"prefault_pu": 1.0, "peak": "half_cycle"},
}
# Less than this is rounding error, whose angle means nothing.
_NOTHING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Question:
    """`settings` are keywords of the method's function. `t_min_ms` adds IEC's breaking currents."""

    method: Method = "iec60909"
    fault: str = "three_phase"
    fault_ohm: complex = 0j
    settings: Mapping[str, Any] = field(default_factory=dict)
    t_min_ms: float | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Every setting, so that the report can state them all."""
        timed = {} if self.t_min_ms is None else {"t_min_ms": self.t_min_ms}
        return {**_DEFAULTS[self.method], **self.settings, **timed}


def study_report(network: Network, question: Question, buses: Sequence[str] | None) -> Report:
    """A dead bus keeps its place in the list, with null for each current."""
    name = "iec60909_breaking" if question.t_min_ms else question.method
    work: Callable[..., Study[Any]] = getattr(shortcircuit, name)
    study = work(
        network, question.fault, fault_ohm=question.fault_ohm, buses=buses, **question.keywords
    )
    empty = dict.fromkeys(vars(next(iter(study.buses.values()))))
    rows = []
    for bus in dict.fromkeys(buses or network.buses):
        found = vars(study.buses[bus]) if bus in study.buses else empty | {"name": bus}
        rows.append({"name": bus, "voltage_kv": network.buses[bus].voltage_kv} | found)
    return {
        "method": question.method,
        "fault": question.fault,
        "fault_r_ohm": question.fault_ohm.real,
        "fault_x_ohm": question.fault_ohm.imag,
        "settings": question.keywords,
        "buses": rows,
        "warnings": list(study.warnings),
    }


def flow_report(network: Network, question: Question, bus: str) -> Report:
    """Each branch's currents and each bus's voltages; and by IEC, each source's decay."""
    keywords = {k: v for k, v in question.keywords.items() if k not in ("peak", "t_min_ms")}
    flow = shortcircuit.fault_flow(
        network,
        bus,
        question.fault,
        fault_ohm=question.fault_ohm,
        method=question.method,
        **keywords,
    )
    report: Report = {
        "branches": [
            {"element": element, "bus": end, **_polar("ka", phasors)}
            for (element, end), phasors in flow.currents_ka.items()
        ],
        "voltages": [{"bus": name, **_polar("kv", kv)} for name, kv in flow.voltages_kv.items()],
    }
    if question.t_min_ms and question.fault == "three_phase" and not question.fault_ohm:
        parts = shortcircuit.iec60909_contributions(
            network, bus, t_min_ms=question.t_min_ms, **keywords
        )
        report["sources"] = [asdict(part) for part in parts.values()]
    return report


def duty_report(network: Network, **options: Any) -> Report:
    study = shortcircuit.check_duty(network, **options)
    devices = [
        {
            "name": device.name,
            "bus": device.bus,
            "standard": device.standard,
            "verdict": _verdict(device.passed),
            "longest_delay_s": device.longest_delay_s,
            "checks": [
                asdict(check)
                | {
                    "fault": fault,
                    "margin_pct": check.margin_pct,
                    "verdict": _verdict(check.passed),
                }
                for check, fault in device.checks
            ],
        }
        for device in study.devices
    ]
    verdict = _verdict(all(device.passed for device in study.devices))
    return {"verdict": verdict, "devices": devices, "warnings": list(study.warnings)}


def mode_warnings(network: Network, **options: Any) -> list[str]:
    """The modes in which a rating is exceeded, lest a pass be taken to cover them."""
    warnings = []
    for mode in network.modes:
        try:
            devices = shortcircuit.check_duty(network.in_mode(mode), **options).devices
        except shortcircuit.NetworkError:
            continue  # nothing feeds the devices in that mode
        if failed := [device.name for device in devices if not device.passed]:
            warnings.append(f"in mode {mode}, {listed(failed)} would fail; see --mode {mode}")
    return warnings


def comparison_report(network: Network, buses: Sequence[str] | None, arc: Arc | None) -> Report:
    table, warnings = compare_methods(network, buses, arc)
    rows = [
        {"name": bus, "voltage_kv": network.buses[bus].voltage_kv}
        | {method: asdict(found) for method, found in methods.items()}
        for bus, methods in table.items()
    ]
    return {
        "arc": arc and {"t_ms": arc.t_ms, **asdict(arc.enclosure)},
        "buses": rows,
        "warnings": warnings,
    }


def _verdict(passed: bool) -> str:
    return "pass" if passed else "fail"


def _polar(unit: str, phasors: Phasors) -> dict[str, list[float]]:
    clean = [phasor if abs(phasor) > _NOTHING else 0j for phasor in phasors]
    return {
        unit: [abs(phasor) for phasor in clean],
        "deg": [math.degrees(cmath.phase(phasor)) for phasor in clean],
    }
