"""What a reader must know before trusting an energy."""

from collections.abc import Iterator, Sequence

from arcflash import Result
from bench.analysis.arcs import Arc, level_of, outlasts
from bench.config import Lab
from bench.results import ShotResult, Verdict

# A record's rms this close to the shot's stated current confirms it.
_CURRENT_TOLERANCE = 0.15
_MOST_INFEEDS = 8


def shot_flags(
    lab: Lab, bus: str, shots: Sequence[ShotResult], of_scheme: Sequence[ShotResult]
) -> Iterator[str]:
    rule = lab.buses[bus].duration
    if errors := sum(shot.verdict == Verdict.ERROR for shot in shots):
        yield f"{errors} of {len(shots)} shots had a bench error; one of them may have been slower"
    if untimed := [s for s in shots if rule.interval in s.missing.keys() - set(s.never_ended)]:
        yield f"shot {untimed[0].id} gives no time: {untimed[0].missing[rule.interval]}"
    if failed := sum(shot.verdict == Verdict.FAIL for shot in of_scheme):
        yield f"{failed} of {len(of_scheme)} shots failed: the scheme does not work as intended"
    if shots and lab.network and any(m.in_service for m in lab.network_in_mode.motors.values()):
        yield "motors feed an arc for some cycles after its breaker opens; that is not included"
    if reclosed := next((shot for shot in shots if shot.later_faults), None):
        yield f"in shot {reclosed.id} the fault came back; that arc's energy is not included"
    yield from _evidence_flags(lab, bus, shots)


def _evidence_flags(lab: Lab, bus: str, shots: Sequence[ShotResult]) -> Iterator[str]:
    first_with = {text: shot.id for shot in reversed(shots) for text in shot.cautions}
    yield from (f"shot {shot_id}: {text}" for text, shot_id in first_with.items())
    if longer := next((shot for shot in shots if outlasts(lab, bus, shot)), None):
        what = "outlasted the stated duration" if longer.current_lasted else "is not seen to stop"
        yield (
            f"in shot {longer.id} the current {what}, so the record governs; "
            "if the current did not answer the breaker, set duration.open_loop"
        )
    if lab.recorded and (quiet := next((s for s in shots if s.records_without_fault), None)):
        yield (
            f"in shot {quiet.id} no fault was found in the record of "
            f"{' or '.join(quiet.records_without_fault)}; "
            "if it feeds the fault, the arc may be longer"
        )
    by_current = any(shot.current_lasted for shot in shots) and not lab.buses[bus].duration.breaker
    if by_current and not any(lab.trip_signal(n) or one.opened for n, one in lab.breakers.items()):
        yield "no breaker names a signal, so nothing shows that protection ended the fault"
    for name in lab.schemes[shots[0].scheme].quenchers if shots else ():
        if lab.quenchers[name].operated is None:
            yield f"{name} is not counted, because no `operated` signal shows that it works"


def current_flags(
    lab: Lab, bus: str, result: Result, arcs: Sequence[Arc], governing: Arc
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
    played = {level_of(arc.shot) for arc in arcs if arc.shot}
    if lacking := [level for level in wanted if level not in played]:
        which = "reduced arcing" if lacking == ["reduced"] else "arcing"
        values = " or ".join(f"{wanted[level]:.2f} kA" for level in lacking)
        yield (
            f"no shot was three-phase at the {which} current ({values}); "
            "the protection may be slower there"
        )
    if level_of(shot) not in wanted:
        fault = (shot.fault or "unstated").replace("_", "-")
        yield f"the slowest shot, {shot.id}, was at another current ({fault} fault)"
    stated_a = 1000 * (shot.current_ka or 0)
    # Several infeeds share the fault, and several CTs may lie in one's path: any sum will do.
    sums_a = {0.0}
    for rms_a in sorted(shot.rms_a.values(), reverse=True)[:_MOST_INFEEDS]:
        sums_a |= {so_far_a + rms_a for so_far_a in sums_a}
    near = any(abs(sum_a - stated_a) <= _CURRENT_TOLERANCE * stated_a for sum_a in sums_a)
    shorted = lab.schemes[shot.scheme].quenchers  # and so the records show the bolted current
    if stated_a and shot.rms_a and not (near or shorted):
        seen = ", ".join(f"{name} {rms_a / 1000:.3g} kA" for name, rms_a in shot.rms_a.items())
        yield f"shot {shot.id} states {stated_a / 1000:.3g} kA, but its records show {seen}"
