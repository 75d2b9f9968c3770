"""From clearing times to incident energy, erring on the long side."""

import math
from collections.abc import Sequence
from dataclasses import asdict

import arcflash
from arcflash import Basis, Exposure, Result
from bench.analysis.arcs import (
    Arc,
    cases_without_a_time,
    declared_arcs,
    has_valid,
    slowest,
    timed_arcs,
)
from bench.analysis.cautions import current_flags, shot_flags
from bench.config import Lab
from bench.results import ArcingCase, CaseEnergy, DurationPart, Energy, ShotResult


def energies(lab: Lab, shots: Sequence[ShotResult], *, finished: bool) -> list[Energy]:
    """An unfinished run gives no energy from its shots: the slowest may be yet to come."""
    return [
        _energy(lab, scheme, bus, shots, finished=finished)
        for scheme in lab.schemes
        for bus in lab.buses
        if lab.buses[bus].has_equipment
    ]


def _energy(
    lab: Lab,
    scheme: str,
    bus: str,
    all_shots: Sequence[ShotResult],
    *,
    finished: bool,
    quenched: bool = True,
) -> Energy:
    rule, location = lab.buses[bus].duration, lab.location(bus)
    source = rule.from_bus or bus
    cases = [name for name in rule.cases or lab.cases if lab.cases[name].is_an_arc]
    of_scheme = [shot for shot in all_shots if shot.scheme == scheme]
    shots = [shot for shot in of_scheme if shot.bus == source and shot.case in cases]
    arcs = declared_arcs(lab, scheme, bus) or list(timed_arcs(lab, bus, shots, quenched=quenched))
    row = Energy(scheme=scheme, bus=bus, method=location.method, status="no valid shot")
    row.flags = list(shot_flags(lab, bus, shots, of_scheme))
    row.by_case = [
        _case_energy(lab, bus, case, [arc for arc in arcs if arc.shot and arc.shot.case == case])
        for case in dict.fromkeys(shot.case for shot in shots if shot.case)
    ]
    endless = [arc.shot for arc in arcs if arc.shot and math.isinf(arc.duration.ms)]
    if endless and not rule.cap_2s:
        row.status = "not cleared"
        why = endless[0].missing.get(rule.interval, "the fault still flows where its record ends")
        row.flags.insert(0, f"shot {endless[0].id}: {why}")
    elif not finished and not declared_arcs(lab, scheme, bus):
        row.status, row.by_case = "unfinished", []
    elif has_valid(arcs) and not cases_without_a_time(lab, scheme, bus, arcs):
        _fill(row, lab, arcs)
        if quenched and source == bus and any(shot.quench for shot in shots):
            row.without_quencher = _energy(
                lab, scheme, bus, all_shots, finished=True, quenched=False
            )
    else:
        lacking = cases_without_a_time(lab, scheme, bus, arcs)
        row.flags.insert(
            0, f"no valid shot gives '{rule.interval}' in {' or '.join(lacking) or 'this scheme'}"
        )
    return row


def _result(lab: Lab, bus: str, full: Arc, reduced: Arc) -> Result:
    return arcflash.incident_energy(
        lab.location(bus),
        full.duration.longest_ms,
        reduced.duration.longest_ms,
        cap_2s=lab.buses[bus].duration.cap_2s,
    )


def _case_energy(lab: Lab, bus: str, case: str, arcs: Sequence[Arc]) -> CaseEnergy:
    endless = any(math.isinf(arc.duration.ms) for arc in arcs)
    if not has_valid(arcs) or (endless and not lab.buses[bus].duration.cap_2s):
        return CaseEnergy(case=case, duration_ms=None, e_cal_cm2=None)
    result = _result(lab, bus, *slowest(arcs))
    return CaseEnergy(case=case, duration_ms=result.governing.t_ms, e_cal_cm2=result.e_cal_cm2)


def _fill(row: Energy, lab: Lab, arcs: Sequence[Arc]) -> None:
    full, reduced = slowest(arcs)
    result = _result(lab, row.bus, full, reduced)
    governing = reduced if result.governs == "reduced" else full
    row.status, row.governs, row.capped = "calculated", result.governs, result.capped
    row.duration_ms, row.basis = result.governing.t_ms, governing.duration.basis
    row.e_cal_cm2, row.afb_mm = result.e_cal_cm2, result.afb_mm
    row.distance_mm = result.location.distance_mm
    row.full, row.reduced = _arcing_case(result.full, full), _arcing_case(result.reduced, reduced)
    row.parts = [DurationPart(**asdict(p)) for p in governing.duration.parts if math.isfinite(p.ms)]
    if governing.duration.longest_ms > result.governing.t_ms:
        cap = DurationPart(
            name="2 s cap", ms=row.duration_ms, uncertainty_ms=0, basis=Basis.DECLARED
        )
        row.parts, row.basis = [cap], max(row.basis, Basis.DECLARED, key=list(Basis).index)
    row.breakdown = _breakdown(lab, row.parts, governing.shot)
    row.ppe = arcflash.ppe_for(result.e_cal_cm2)
    if row.ppe.next_step_cal_cm2:
        row.in_hand_ms = arcflash.time_in_hand_ms(result, row.ppe.next_step_cal_cm2)
    row.flags += [*current_flags(lab, row.bus, result, arcs, governing), *result.warnings]


def _arcing_case(exposure: Exposure[float], arc: Arc) -> ArcingCase:
    return ArcingCase(
        iarc_ka=exposure.iarc_ka,
        duration_ms=exposure.t_ms,
        e_cal_cm2=exposure.e_cal_cm2,
        afb_mm=exposure.afb_mm,
        shot=arc.shot.id if arc.shot else None,
    )


def _breakdown(lab: Lab, parts: list[DurationPart], shot: ShotResult | None) -> list[DurationPart]:
    """The parts, with the first divided among the steps of its shot."""
    interval = lab.intervals.get(parts[0].name)
    ends = [step.end for step in shot.steps] if shot else []
    if not (shot and interval and interval.end in ends):
        return parts
    steps = [
        DurationPart(
            name=f"{step.start} → {step.end}",
            ms=step.ms,
            uncertainty_ms=step.uncertainty_ms,
            basis=parts[0].basis,
        )
        for step in shot.steps[: ends.index(interval.end) + 1]
    ]
    return [*steps, *parts[1:]]
