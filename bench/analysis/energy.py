"""From clearing times to incident energy, erring on the long side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import arcflash
from arcflash import Basis, Duration, Exposure, Part, Result
from bench.config import Lab
from bench.results import ArcingCase, CaseEnergy, DurationPart, Energy, ShotResult, Verdict
from bench.waveforms.plant import FaultType

# A record's rms this close to the shot's stated current confirms it.
_CURRENT_TOLERANCE = 0.1


@dataclass(frozen=True)
class _Arc:
    """A duration, and the shot that gave it."""

    duration: Duration
    shot: ShotResult | None = None


def energies(lab: Lab, shots: Sequence[ShotResult], *, finished: bool) -> list[Energy]:
    """An unfinished run gives no energy from its shots: the slowest may be yet to come."""
    return [
        _energy(lab, scheme, bus, shots, finished=finished)
        for scheme in lab.schemes
        for bus in lab.buses
        if lab.buses[bus].has_equipment
    ]


def _energy(
    lab: Lab, scheme: str, bus: str, all_shots: Sequence[ShotResult], *, finished: bool
) -> Energy:
    rule, location = lab.buses[bus].duration, lab.location(bus)
    source = rule.from_bus or bus
    shots = [
        shot
        for shot in all_shots
        if (shot.scheme, shot.bus) == (scheme, source) and shot.case in (rule.cases or lab.cases)
    ]
    arcs = _declared(lab, scheme, bus) or list(_timed(lab, bus, shots))
    row = Energy(scheme=scheme, bus=bus, method=location.method, status="no valid shot")
    row.flags = list(_shot_flags(lab, bus, shots))
    row.by_case = [
        _case_energy(lab, bus, case, [arc for arc in arcs if arc.shot and arc.shot.case == case])
        for case in dict.fromkeys(shot.case for shot in shots if shot.case)
    ]
    endless = [arc.shot for arc in arcs if arc.shot and math.isinf(arc.duration.ms)]
    if endless and not rule.cap_2s:
        row.status = "not cleared"
        row.flags.insert(0, f"shot {endless[0].id}: {endless[0].missing[rule.interval]}")
    elif not finished and not _declared(lab, scheme, bus):
        row.status, row.by_case = "unfinished", []
    elif _has_valid(arcs) and not _cases_without_a_time(lab, scheme, bus, arcs):
        _fill(row, lab, arcs)
    else:
        lacking = _cases_without_a_time(lab, scheme, bus, arcs)
        row.flags.insert(
            0, f"no valid shot gives '{rule.interval}' in {' or '.join(lacking) or 'this scheme'}"
        )
    return row


def _declared(lab: Lab, scheme: str, bus: str) -> list[_Arc]:
    """A time declared for the bus itself is whole; one declared for `from_bus` gets `plus_ms`."""
    declared_ms, rule = lab.schemes[scheme].declared_ms, lab.buses[bus].duration
    for name in (bus, rule.from_bus):
        if name in declared_ms:
            added = _added(lab, bus) if name == (rule.from_bus or bus) else []
            return [_Arc(Duration((Part("clearing", declared_ms[name or ""]), *added)))]
    return []


def _added(lab: Lab, bus: str) -> list[Part]:
    return [Part(name, ms) for name, ms in lab.buses[bus].duration.plus_ms.items()]


def _timed(lab: Lab, bus: str, shots: Sequence[ShotResult]) -> Iterator[_Arc]:
    rule = lab.buses[bus].duration
    breaker = []
    if rule.breaker:
        breaker = [Part(f"breaker {rule.breaker}", lab.breakers[rule.breaker].interrupting_ms)]
    for shot in shots:
        if time := shot.intervals.get(rule.interval):
            first = Part(rule.interval, max(time.ms, 0), time.basis, time.uncertainty_ms)
        elif rule.interval in shot.never_ended:
            first = Part(rule.interval, arcflash.NOT_CLEARED, shot.basis)
        else:
            continue
        yield _Arc(Duration((first, *breaker, *_added(lab, bus))), shot)


def _has_valid(arcs: Sequence[_Arc]) -> bool:
    """A shot with a bench error may lengthen a result, but never stands for one alone."""
    return any(arc.shot is None or arc.shot.verdict != Verdict.ERROR for arc in arcs)


def _cases_without_a_time(lab: Lab, scheme: str, bus: str, arcs: Sequence[_Arc]) -> list[str]:
    """Planned cases that have no valid shot. Any of them might have been the slowest."""
    if any(arc.shot is None for arc in arcs):
        return []
    rule = lab.buses[bus].duration
    return [
        name
        for name in rule.cases or lab.cases
        if lab.cases[name].bus == (rule.from_bus or bus)
        and lab.has_shots(scheme, name)
        and not _has_valid([arc for arc in arcs if arc.shot and arc.shot.case == name])
    ]


def _slowest(arcs: Sequence[_Arc]) -> tuple[_Arc, _Arc]:
    """For the full and for the reduced current.

    Less current never makes protection faster, so every shot counts for the reduced one. For the
    full one, shots at the reduced current are left out of each case that was also played in full.
    """
    covered = {arc.shot.case for arc in arcs if arc.shot and _level(arc.shot) == "arcing"}
    at_full = [
        arc
        for arc in arcs
        if not (arc.shot and _level(arc.shot) == "reduced" and arc.shot.case in covered)
    ]
    full, reduced = (max(some, key=lambda arc: arc.duration.longest_ms) for some in (at_full, arcs))
    return full, reduced


def _level(shot: ShotResult) -> str | None:
    valid = shot.fault == FaultType.THREE_PHASE and shot.verdict != Verdict.ERROR
    return shot.current if valid else None


def _result(lab: Lab, bus: str, full: _Arc, reduced: _Arc) -> Result:
    return arcflash.incident_energy(
        lab.location(bus),
        full.duration.longest_ms,
        reduced.duration.longest_ms,
        cap_2s=lab.buses[bus].duration.cap_2s,
    )


def _case_energy(lab: Lab, bus: str, case: str, arcs: Sequence[_Arc]) -> CaseEnergy:
    endless = any(math.isinf(arc.duration.ms) for arc in arcs)
    if not _has_valid(arcs) or (endless and not lab.buses[bus].duration.cap_2s):
        return CaseEnergy(case=case, duration_ms=None, e_cal_cm2=None)
    result = _result(lab, bus, *_slowest(arcs))
    return CaseEnergy(case=case, duration_ms=result.governing.t_ms, e_cal_cm2=result.e_cal_cm2)


def _fill(row: Energy, lab: Lab, arcs: Sequence[_Arc]) -> None:
    full, reduced = _slowest(arcs)
    result = _result(lab, row.bus, full, reduced)
    governing = reduced if result.governs == "reduced" else full
    row.status, row.governs, row.capped = "calculated", result.governs, result.capped
    row.duration_ms, row.basis = result.governing.t_ms, governing.duration.basis
    row.e_cal_cm2, row.afb_mm = result.e_cal_cm2, result.afb_mm
    row.distance_mm = result.location.distance_mm
    row.full, row.reduced = _arcing_case(result.full, full), _arcing_case(result.reduced, reduced)
    row.parts = [
        DurationPart(
            name=part.name, ms=part.ms, uncertainty_ms=part.uncertainty_ms, basis=part.basis
        )
        for part in governing.duration.parts
        if math.isfinite(part.ms)
    ]
    if governing.duration.longest_ms > result.governing.t_ms:
        cap = DurationPart(
            name="2 s cap", ms=row.duration_ms, uncertainty_ms=0, basis=Basis.DECLARED
        )
        row.parts, row.basis = [cap], max(row.basis, Basis.DECLARED, key=list(Basis).index)
    row.ppe = arcflash.ppe_for(result.e_cal_cm2)
    if row.ppe.next_step_cal_cm2:
        row.in_hand_ms = arcflash.time_in_hand_ms(result, row.ppe.next_step_cal_cm2)
    row.flags += [*_current_flags(lab, row.bus, result, arcs, governing), *result.warnings]


def _arcing_case(exposure: Exposure[float], arc: _Arc) -> ArcingCase:
    return ArcingCase(
        iarc_ka=exposure.iarc_ka,
        duration_ms=exposure.t_ms,
        e_cal_cm2=exposure.e_cal_cm2,
        afb_mm=exposure.afb_mm,
        shot=arc.shot.id if arc.shot else None,
    )


def _shot_flags(lab: Lab, bus: str, shots: Sequence[ShotResult]) -> Iterator[str]:
    rule = lab.buses[bus].duration
    if errors := sum(shot.verdict == Verdict.ERROR for shot in shots):
        yield f"{errors} of {len(shots)} shots had a bench error; one of them may have been slower"
    if untimed := [s for s in shots if rule.interval in s.missing.keys() - set(s.never_ended)]:
        yield f"shot {untimed[0].id} gives no time: {untimed[0].missing[rule.interval]}"
    if failed := sum(shot.verdict == Verdict.FAIL for shot in shots):
        yield f"{failed} of {len(shots)} shots failed: the scheme does not work as intended"
    if reclosed := next((shot for shot in shots if shot.later_faults), None):
        yield f"in shot {reclosed.id} the fault came back; that arc's energy is not included"
    clearings = [name for name, interval in lab.intervals.items() if interval.ends_with_current]
    for arc in _timed(lab, bus, shots) if rule.breaker else ():
        seen = [arc.shot.intervals[n] for n in clearings if arc.shot and n in arc.shot.intervals]
        if arc.shot and any(time.shortest_ms > arc.duration.longest_ms for time in seen):
            yield f"in shot {arc.shot.id} the current outlasted the declared time of {rule.breaker}"
            break


def _current_flags(
    lab: Lab, bus: str, result: Result, arcs: Sequence[_Arc], governing: _Arc
) -> Iterator[str]:
    """A clearing time holds for the current and the fault type at which it was taken."""
    shot = governing.shot
    if shot is None:
        return
    if shot.bus != bus:
        yield f"timed with a fault at bus {shot.bus}, not at this bus's own arcing current"
        return
    wanted = {"arcing": result.full.iarc_ka}
    if result.reduced.iarc_ka != result.full.iarc_ka:
        wanted["reduced"] = result.reduced.iarc_ka
    played = {_level(arc.shot) for arc in arcs if arc.shot}
    if lacking := [f"{ka:.2f} kA" for level, ka in wanted.items() if level not in played]:
        yield (
            f"no shot was three-phase at the arcing current ({' or '.join(lacking)}); "
            "the protection may be slower there"
        )
    if _level(shot) not in wanted:
        fault = (shot.fault or "unstated").replace("_", "-")
        yield f"the slowest shot, {shot.id}, was at another current ({fault} fault)"
    stated_a = 1000 * (shot.current_ka or 0)
    near = [abs(rms_a - stated_a) <= _CURRENT_TOLERANCE * stated_a for rms_a in shot.rms_a.values()]
    if stated_a and near and not any(near):
        seen = ", ".join(f"{name} {rms_a / 1000:.3g} kA" for name, rms_a in shot.rms_a.items())
        yield f"shot {shot.id} states {stated_a / 1000:.3g} kA, but its records show {seen}"
