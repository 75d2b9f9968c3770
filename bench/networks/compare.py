"""The three short-circuit methods side by side, and the incident energy that each leads to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from arcflash import RangeError, incident_energy
from arcflash.shortcircuit import (
    AnsiBus,
    ComprehensiveBus,
    IecBus,
    Network,
    ansi,
    comprehensive,
    iec60909,
)
from bench.networks.enclosure import Enclosure


@dataclass(frozen=True)
class Arc:
    """What is held equal while the method changes."""

    t_ms: float
    enclosure: Enclosure


@dataclass(frozen=True)
class Compared:
    """One method at one bus. The energy is None without an arc, or outside its model's range."""

    ikss_ka: float
    ip_ka: float
    e_cal_cm2: float | None = None
    afb_mm: float | None = None


def compare_methods(
    network: Network, buses: Sequence[str] | None = None, arc: Arc | None = None
) -> tuple[dict[str, dict[str, Compared]], list[str]]:
    """Bolted three-phase faults, by bus and then by method; and warnings."""
    iec = iec60909(network, buses=buses)
    studies: dict[str, Mapping[str, IecBus | AnsiBus | ComprehensiveBus]] = {
        "iec60909": iec.buses,
        "ansi": ansi(network, buses=buses).buses,
        "comprehensive": comprehensive(network, buses=buses).buses,
    }
    table: dict[str, dict[str, Compared]] = {bus: {} for bus in iec.buses}
    warnings = dict.fromkeys(iec.warnings)
    for method, rows in studies.items():
        for bus, row in rows.items():
            table[bus][method] = found = Compared(row.ikss_ka, row.ip_ka)
            if arc is None:
                continue
            location = arc.enclosure.location(network.buses[bus].voltage_kv, row.ikss_ka)
            try:
                result = incident_energy(location, arc.t_ms)
            except RangeError as error:
                reasons = "; ".join(map(str, error.violations))
                warnings[f"no energy at {bus}: {reasons}"] = None
                continue
            table[bus][method] = replace(found, e_cal_cm2=result.e_cal_cm2, afb_mm=result.afb_mm)
            warnings |= dict.fromkeys(result.warnings)
    return table, list(warnings)
