"""The analysis of one shot, from its files to its result."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

import goose
from arcflash import Basis
from bench.analysis.bounds import Bounds
from bench.analysis.commissioning import check_test
from bench.analysis.judge import judge, take_intervals
from bench.analysis.races import races, timers_run_out
from bench.analysis.read_capture import read_lan
from bench.analysis.read_record import read_relay
from bench.analysis.read_times import read_test_set
from bench.analysis.stopping import late_interruption
from bench.analysis.testimony import Testimony
from bench.analysis.timeline import Absent, Timeline
from bench.config import Lab
from bench.config.names import CLEARED, INCEPTION
from bench.errors import BenchError
from bench.results import Check, Interval, Quench, ShotResult, Step, Verdict
from bench.runfolder import RunFolder, ShotManifest
from bench.shots import Shot
from bench.waveforms.plant import FaultType
from comtrade_io import RecordError

EVIDENCE = "evidence"

_PHASES = 3


def analyze_shot(
    lab: Lab,
    folder: RunFolder,
    manifest: ShotManifest,
    scls: Mapping[str, goose.Scl],
    *,
    simulated: bool,
) -> tuple[ShotResult, Timeline]:
    shot, testimonies, failed = manifest.shot, {}, dict(manifest.errors)
    for name, file in manifest.evidence.items():
        # Messages lose the folder's own path, so that results are the same wherever it is moved.
        path = folder.root / file
        try:
            testimonies[name] = seen = _testimony(lab, shot, name, path, scls.get(name))
        except (BenchError, RecordError, goose.GooseError) as error:
            failed[name] = str(error).replace(str(path), file)
        else:
            seen.unreadable = {
                s: why.replace(str(path), file) for s, why in seen.unreadable.items()
            }
    timeline = Timeline(lab, testimonies, failed, manifest.clocks)
    times = take_intervals(lab, shot, timeline)
    errors = [
        *(
            f"{file} has changed or gone since it was recorded"
            for file in folder.changed(manifest.sha256)
        ),
        *(f"{name}: {cause}" for name, cause in failed.items()),
        *timeline.clocks.errors,
        *(timeline.clocks.apart if lab.recorded else ()),
    ]
    checks = [Check(name=EVIDENCE, verdict=Verdict.ERROR, message=error) for error in errors]
    judged = judge(lab, shot, timeline, times)
    checks += {(check.verdict, check.name, check.message): check for check in judged}.values()
    checks += check_test(lab, shot, timeline, checks)
    witnesses = testimonies.values()
    basis = Basis.SIMULATED if simulated or any(t.simulated for t in witnesses) else Basis.MEASURED
    absent = {name: time for name, time in times.items() if isinstance(time, Absent)}
    lasted = timeline.between(INCEPTION, CLEARED)
    cautions = [*_cautions(lab, shot, timeline), *late_interruption(lab, shot, timeline)]
    result = ShotResult(
        **shot.model_dump(),
        verdict=Verdict.worst(check.verdict for check in checks),
        basis=basis,
        intervals={
            name: _interval(time, _basis(lab, name, basis, manifest))
            for name, time in times.items()
            if isinstance(time, Bounds)
        },
        missing={name: time.reason for name, time in absent.items()},
        never_ended=[name for name, time in absent.items() if time.verdict == Verdict.FAIL],
        checks=checks,
        steps=_steps(lab, shot, timeline),
        races=list(races(lab, shot, timeline)),
        ran_out=list(timers_run_out(lab, shot, timeline)),
        quench=_quench(lab, shot, timeline, basis),
        emulated_breaker=manifest.emulated_breaker,
        events=timeline.events(),
        clocks=timeline.clocks.offsets(),
        rms_a={t.name: round(t.fault.rms_a, 1) for t in witnesses if t.fault and t.fault.rms_a},
        current_lasted=_interval(lasted, basis) if isinstance(lasted, Bounds) else None,
        current_lasted_at_least_ms=round(timeline.flowed_at_least_ms(), 4),
        records_without_fault=[t.name for t in witnesses if t.currents and not t.fault],
        later_faults=max((t.fault.later_faults for t in witnesses if t.fault), default=0),
        cautions=cautions,
        findings=list(dict.fromkeys([*cautions, *_all_findings(lab, shot, timeline)])),
        goose_findings=[finding for t in witnesses for finding in t.goose_findings],
        sha256=manifest.sha256,
    )
    return result, timeline


def _cautions(lab: Lab, shot: Shot, timeline: Timeline) -> Iterator[str]:
    witnesses = timeline.testimonies.values()
    yield from (f"{one.name}: {text}" for one in witnesses for text in one.cautions)
    timed = [(one, one.fault) for one in witnesses if one.fault]
    faulted = [fault.faulted_phases for one, fault in timed if len(one.currents) >= _PHASES]
    if timed and not faulted and shot.fault != FaultType.PHASE_EARTH:
        yield "no record has all three phase currents; one that is not seen may flow for longer"
    if not lab.recorded:
        return
    yield from (f"{one.name}: {text}" for one in witnesses for text in one.doubts)
    if shot.fault == FaultType.THREE_PHASE and max(faulted, default=_PHASES) < _PHASES:
        yield f"stated to be three-phase, but its records show the fault in {max(faulted)} of them"
    for pair in timeline.clocks.unmatched:
        yield f"{pair} differ in shape, and are taken to show one fault that began in both at once"


def _all_findings(lab: Lab, shot: Shot, timeline: Timeline) -> list[str]:
    witnesses = timeline.testimonies.values()
    return [
        *(f"{t.name}: {text}" for t in witnesses for text in _findings(lab, shot, t)),
        # Two infeeds differ in shape. That is news only if the user paired the files.
        *(timeline.clocks.unaligned if lab.recorded else ()),
        *timeline.clocks.findings,
        *timeline.findings,
        *(f"{t.name}: {text}" for t in witnesses for text in t.file_findings),
    ]


def _findings(lab: Lab, shot: Shot, testimony: Testimony) -> list[str]:
    findings = [*testimony.findings, *testimony.unreadable.values()]
    # A test in which nothing should trip ends with its current still flowing, and rightly so.
    if shot.case is None or lab.cases[shot.case].opens != ():
        findings += testimony.timing_findings
    if lab.recorded and testimony.currents and not testimony.fault:
        which = f"fault number {shot.fault_number}" if shot.fault_number > 1 else "fault"
        findings.append(f"{', '.join(testimony.currents)} show no {which}")
    return findings


def _interval(time: Bounds, basis: Basis) -> Interval:
    return Interval(**time.as_time().model_dump(), basis=basis)


def _basis(lab: Lab, interval: str, basis: Basis, manifest: ShotManifest) -> Basis:
    """Where a test set stood in for the breaker, the clearing time holds its declared time."""
    emulated = manifest.emulated_breaker and lab.intervals[interval].ends_with_current
    return Basis.DECLARED if emulated and basis == Basis.MEASURED else basis


def _quench(lab: Lab, shot: Shot, timeline: Timeline, basis: Basis) -> Quench | None:
    """A quencher counts only for an arc that it covers, and only if it is seen to have operated."""
    covering = {quencher for sensor in shot.light for quencher in lab.fired_by(sensor)}
    for name in (one for one in lab.schemes[shot.scheme].quenchers if one in covering):
        quencher = lab.quenchers[name]
        fired = timeline.between(INCEPTION, quencher.fired)
        operated = timeline.between(INCEPTION, quencher.operated) if quencher.operated else None
        if isinstance(fired, Bounds) and isinstance(operated, Bounds):
            return Quench(
                device=name, fired=_interval(fired, basis), operated=_interval(operated, basis)
            )
    return None


def _steps(lab: Lab, shot: Shot, timeline: Timeline) -> list[Step]:
    """The scheme's `chain`, or else every interval's end, in the order that they came."""
    ends = [one.end for one in lab.intervals.values() if one.applies_to(shot.scheme, shot.case)]
    named = [*(lab.schemes[shot.scheme].chain or ends), CLEARED]
    found = {event: timeline.between(INCEPTION, event) for event in named if event != INCEPTION}
    times_ms = {event: time.ms for event, time in found.items() if isinstance(time, Bounds)}
    last_ms = times_ms.get(CLEARED, float("inf"))
    chain = sorted((e for e in times_ms if times_ms[e] <= last_ms), key=times_ms.__getitem__)
    links = ((*pair, timeline.between(*pair)) for pair in pairwise([INCEPTION, *chain]))
    return [
        Step(**time.as_time().model_dump(), start=start, end=end)
        for start, end, time in links
        if isinstance(time, Bounds)
    ]


def _testimony(lab: Lab, shot: Shot, name: str, path: Path, scl: goose.Scl | None) -> Testimony:
    if name not in lab.devices:
        raise BenchError("the run's lab.toml has no such device; restore it")
    testimony = Testimony(name, lab.devices[name])
    sightings = [one for signal in lab.signals.values() for one in signal if one.device == name]
    match testimony.device.role:
        case "relay":
            read_relay(
                testimony,
                path,
                sightings,
                scl,
                frequency_hz=lab.frequency_hz,
                fault_number=shot.fault_number if shot.fault or lab.recorded else None,
            )
        case "lan":
            read_lan(testimony, path, sightings, scl)
        case "test_set":
            read_test_set(testimony, path, sightings, shot.id, [one.id for one in lab.recorded])
    return testimony
