"""How long the arc at a bus lasted in each shot, and which of them is the slowest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from arcflash import NOT_CLEARED, Basis, Duration, Part
from bench.config import Lab
from bench.results import Interval, Quench, ShotResult, Verdict
from bench.waveforms.plant import FaultType

_ROUNDING_MS = 0.001


@dataclass(frozen=True)
class Arc:
    """A duration, and the shot that gave it."""

    duration: Duration
    shot: ShotResult | None = None


def declared_arcs(lab: Lab, scheme: str, bus: str) -> list[Arc]:
    """A time declared for the bus itself is whole; one declared for `from_bus` gets its parts."""
    declared_ms, rule = lab.schemes[scheme].declared_ms, lab.buses[bus].duration
    for name in (bus, rule.from_bus):
        if name in declared_ms:
            added = [*([_breaker(lab, rule.breaker)] if rule.breaker else []), *_added(lab, bus)]
            added = added if name == (rule.from_bus or bus) else []
            return [Arc(Duration((Part("clearing", declared_ms[name or ""]), *added)))]
    return []


def _added(lab: Lab, bus: str) -> list[Part]:
    return [Part(name, ms) for name, ms in lab.buses[bus].duration.plus_ms.items()]


def timed_arcs(
    lab: Lab, bus: str, shots: Sequence[ShotResult], *, quenched: bool = True
) -> Iterator[Arc]:
    """Without `quenched`, the arcs as they would last if no quenching device worked."""
    rule = lab.buses[bus].duration
    for shot in shots:
        if rule.interval in shot.never_ended:
            parts = [Part(rule.interval, NOT_CLEARED, shot.basis)]
        elif rule.interval not in shot.intervals:
            continue
        elif outlasts(lab, bus, shot):
            lasted = shot.current_lasted
            parts = [
                _part("fault current", lasted)
                if lasted
                else Part("fault current", NOT_CLEARED, shot.basis)
            ]
        else:
            parts = _by_breaker(lab, bus, shot)
        # A quencher at another bus does nothing for this one.
        if quenched and shot.quench and shot.bus == bus and parts[0].ms != NOT_CLEARED:
            parts = min(parts, _by_quencher(lab, shot.quench), key=_longest_ms)
        yield Arc(Duration((*parts, *_added(lab, bus))), shot)


def outlasts(lab: Lab, bus: str, shot: ShotResult) -> bool:
    """Whether a record shows the fault flowing after the duration's own parts, or to its end."""
    rule = lab.buses[bus].duration
    if rule.open_loop or rule.interval not in shot.intervals:
        return False
    unfinished = shot.current_lasted_at_least_ms and not shot.current_lasted
    if unfinished and not lab.intervals[rule.interval].ends_with_current:
        return True
    # Parts added for another bus's sake say nothing of this fault.
    own_parts = _added(lab, bus) if shot.bus == bus else []
    return (
        shot.current_lasted_at_least_ms
        > _longest_ms([*_by_breaker(lab, bus, shot), *own_parts]) + _ROUNDING_MS
    )


def _longest_ms(parts: list[Part]) -> float:
    return Duration(tuple(parts)).longest_ms


def _part(name: str, time: Interval) -> Part:
    return Part(name, max(time.ms, 0), time.basis, time.uncertainty_ms)


def _by_quencher(lab: Lab, quench: Quench) -> list[Part]:
    """Its declared time after the command, unless it was seen to operate later than that."""
    declared = Part(quench.device, lab.quenchers[quench.device].operating_ms)
    parts = [_part("fire command", quench.fired), declared]
    if (later_ms := quench.operated.longest_ms - _longest_ms(parts)) > 0:
        parts.append(Part(f"until {quench.device} shows operated", later_ms, quench.operated.basis))
    return parts


def _by_breaker(lab: Lab, bus: str, shot: ShotResult) -> list[Part]:
    rule = lab.buses[bus].duration
    time, name, after = shot.intervals[rule.interval], rule.interval, []
    ms, basis = time.ms, time.basis
    if lab.intervals[name].ends_with_current and shot.emulated_breaker in lab.breakers:
        # The test set played this part from the data sheet, so it is not a measurement.
        after = [_breaker(lab, shot.emulated_breaker or "")]
        ms, name, basis = ms - after[0].ms, f"{name} less the breaker", shot.basis
    if rule.breaker:
        after.append(_breaker(lab, rule.breaker))
    return [Part(name, max(ms, 0), basis, time.uncertainty_ms), *after]


def _breaker(lab: Lab, name: str) -> Part:
    return Part(f"breaker {name}", lab.breakers[name].interrupting_ms, Basis.DECLARED)


def has_valid(arcs: Sequence[Arc]) -> bool:
    """A shot with a bench error may lengthen a result, but never stands for one alone."""
    return any(arc.shot is None or arc.shot.verdict != Verdict.ERROR for arc in arcs)


def cases_without_a_time(lab: Lab, scheme: str, bus: str, arcs: Sequence[Arc]) -> list[str]:
    """Planned cases that have no valid shot. Any of them might have been the slowest."""
    if any(arc.shot is None for arc in arcs):
        return []
    rule = lab.buses[bus].duration
    return [
        name
        for name in rule.cases or lab.cases
        if lab.cases[name].bus == (rule.from_bus or bus)
        and lab.cases[name].is_an_arc
        and lab.has_shots(scheme, name)
        and not has_valid([arc for arc in arcs if arc.shot and arc.shot.case == name])
    ]


def slowest(arcs: Sequence[Arc]) -> tuple[Arc, Arc]:
    """For the full and for the reduced current.

    Less current never makes protection faster, so every shot counts for the reduced one. For the
    full one, shots at the reduced current are left out of each case that was also played in full.
    """
    covered = {arc.shot.case for arc in arcs if arc.shot and level_of(arc.shot) == "arcing"}
    at_full = [
        arc
        for arc in arcs
        if not (arc.shot and level_of(arc.shot) == "reduced" and arc.shot.case in covered)
    ]
    full, reduced = (max(some, key=lambda arc: arc.duration.longest_ms) for some in (at_full, arcs))
    return full, reduced


def level_of(shot: ShotResult) -> str | None:
    valid = shot.fault == FaultType.THREE_PHASE and shot.verdict != Verdict.ERROR
    return shot.current if valid else None
