"""Commissioning tests: their own checks, the likely defect behind a failure, and their matrix."""

from collections.abc import Iterator, Sequence
from typing import get_args

from bench.analysis.bounds import Bounds
from bench.analysis.timeline import Timeline
from bench.config import Lab
from bench.config.commissioning import supervisors
from bench.config.names import FALLS, INCEPTION
from bench.config.plan import CommissioningTest, TestKind
from bench.results import DIAGNOSIS, Check, ShotResult, TestResult, TimeAgainstLimit, Verdict
from bench.shots import Shot

CLOSE_BLOCKING = "close blocking"

_WHY_NOT_TESTED = {
    "broken fibre": "the sensor names no alarm signal",
    "failed breaker": "its zones name no backup breaker",
    CLOSE_BLOCKING: "its relay names no close_block signal",
}


def check_test(lab: Lab, shot: Shot, timeline: Timeline, checks: Sequence[Check]) -> list[Check]:
    """What a commissioning shot adds to the `checks` of any shot."""
    test = lab.cases.get(shot.case or "")
    if not isinstance(test, CommissioningTest):
        return []
    added = list(_close_blocking(lab, test, timeline))
    failed = {check.name for check in checks if check.verdict == Verdict.FAIL}
    if failed and (cause := next(_causes(lab, shot, test, timeline, failed), None)):
        added.append(Check(name=DIAGNOSIS, verdict=Verdict.FAIL, message=cause))
    return added


def test_results(lab: Lab, shots: Sequence[ShotResult]) -> list[TestResult]:
    """Every kind of test for every sensor, made or not."""
    tests = {name: case for name, case in lab.cases.items() if isinstance(case, CommissioningTest)}
    results = []
    for sensor in lab.sensors if tests else ():
        own = [s for s in shots if s.case in tests and tests[s.case].sensor == sensor]
        for kind in (*get_args(TestKind), CLOSE_BLOCKING):
            checks = [
                (shot, check)
                for shot in own
                for check in shot.checks
                if kind
                == (CLOSE_BLOCKING if check.name == CLOSE_BLOCKING else tests[shot.case or ""].kind)
            ]
            planned = any((one.sensor, one.kind) == (sensor, kind) for one in tests.values())
            why_not = _WHY_NOT_TESTED.get(kind, "the relay trips on light alone")
            results.append(_result(lab, sensor, kind, checks, "not played" if planned else why_not))
    return results


def _result(
    lab: Lab, sensor: str, kind: str, checks: Sequence[tuple[ShotResult, Check]], why_not: str
) -> TestResult:
    if not checks:
        return TestResult(sensor=sensor, kind=kind, verdict=None, messages=[why_not])
    shots = list({shot.id: shot for shot, _ in checks}.values())
    times, untimed = [], {}
    for limit in lab.limits:
        judged = [(s, check) for s, check in checks if check.name == limit.interval]
        timed = [s.intervals[limit.interval] for s, _ in judged if limit.interval in s.intervals]
        if not limit.applies_to(shots[0].scheme, shots[0].case):
            continue
        if len(timed) < len(judged):
            untimed[limit.interval] = str(limit)
        if timed:
            times.append(
                TimeAgainstLimit(
                    **max(timed, key=lambda time: time.longest_ms).model_dump(exclude={"basis"}),
                    interval=limit.interval,
                    inside_relay=_inside_relay(lab, lab.intervals[limit.interval].end),
                    limit=str(limit),
                    verdict=Verdict.worst(check.verdict for _, check in judged),
                )
            )
    unmet = {check.name: check.message for _, check in checks if check.verdict != Verdict.PASS}
    return TestResult(
        sensor=sensor,
        kind=kind,
        verdict=Verdict.worst(check.verdict for _, check in checks),
        shots=len(shots),
        times=times,
        untimed=untimed,
        messages=[unmet[DIAGNOSIS]] if DIAGNOSIS in unmet else list(unmet.values()),
    )


def _inside_relay(lab: Lab, signal: str) -> bool:
    places = lab.signals.get(signal, ())
    return bool(places) and all(lab.devices[one.device].role == "relay" for one in places)


def _close_blocking(lab: Lab, test: CommissioningTest, timeline: Timeline) -> Iterator[Check]:
    sensor = lab.sensors[test.sensor]
    block = lab.relays[sensor.relay].signals.close_block
    if test.kind != "light alone" or block is None:
        return
    light = sensor.light or (lab.commissioning and lab.commissioning.light) or sensor.detected
    verdict, message = Verdict.PASS, "closing is blocked for as long as the light lasts"
    if absent := timeline.absence(block):
        verdict, message = absent.verdict, f"closing is not blocked: {absent.reason}"
    elif timeline.absence(block + FALLS) is None:
        after = timeline.between(light + FALLS, block + FALLS) if light else None
        if not isinstance(after, Bounds):
            verdict = Verdict.INCONCLUSIVE
            message = after.reason if after else "no signal shows when the light went out"
        elif after.latest_ms < 0:
            verdict, message = Verdict.FAIL, "closing is allowed again while the light lasts"
    yield Check(name=CLOSE_BLOCKING, verdict=verdict, message=message)


def _causes(
    lab: Lab, shot: Shot, test: CommissioningTest, timeline: Timeline, failed: set[str]
) -> Iterator[str]:
    """The defects that fit, the most certain first."""
    on = timeline.is_ever_on
    yield from _sensor_causes(lab, test, timeline)
    relay = lab.sensors[test.sensor].relay
    tripped = {name for name, one in lab.breakers.items() if one.tripped and on(one.tripped)}
    if tripped and not test.opens:
        yield from _unwanted_trip(lab, test, timeline, tripped)
    yield from _trip_causes(lab, shot, test, timeline, failed)
    for name in lab.schemes[shot.scheme].quenchers:
        quencher = lab.quenchers[name]
        if quencher.ready in failed:
            yield f"{name} is not ready: it is switched off, or its operations are used up"
        if quencher.operated in failed and on(quencher.fired) and quencher.fired in test.asserts:
            yield f"{name} got its fire command, but did not fire"
        if quencher.fired in failed and not on(quencher.fired) and tripped:
            yield f"{relay} tripped, but {name} got no fire command: check that output and its wire"


def _unwanted_trip(
    lab: Lab, test: CommissioningTest, timeline: Timeline, breakers: set[str]
) -> Iterator[str]:
    relay = lab.sensors[test.sensor].relay
    times = [timeline.between(INCEPTION, lab.breakers[name].tripped or "") for name in breakers]
    soonest_ms = min((time.ms for time in times if isinstance(time, Bounds)), default=0)
    if not breakers.intersection(lab.tripped_by(test.sensor)):
        yield f"{' and '.join(sorted(breakers))} is not this sensor's to trip: check the leads"
    elif test.kind == "light alone":
        yield f"{relay} trips on light alone: its current supervision is off, or leads are crossed"
    elif soonest_ms > 2000 / lab.frequency_hz:
        yield f"an overcurrent element trips after {soonest_ms:.0f} ms: shorten hold_ms below that"
    elif test.kind == "under pickup":
        yield f"{relay} trips under its pickup: its current supervision is off, or set too low"


def _sensor_causes(lab: Lab, test: CommissioningTest, timeline: Timeline) -> Iterator[str]:
    name, sensor, on = test.sensor, lab.sensors[test.sensor], timeline.is_ever_on
    others = {other: one for other, one in lab.sensors.items() if other != name}
    if test.kind == "broken fibre":
        if wrong := [other for other, one in others.items() if one.alarm and on(one.alarm)]:
            yield f"the fibre of {name} alarms as {wrong[0]}: the two sensors are swapped"
        yield f"{sensor.relay} does not notice the broken fibre of {name}: is its self-test on?"
    if sensor.alarm and on(sensor.alarm):
        yield f"the fibre of {name} is broken: it fails the self-test"
    if test.light and sensor.detected and not on(sensor.detected):
        if wrong := [other for other, one in others.items() if one.detected and on(one.detected)]:
            yield f"a flash on {name} is seen as {wrong[0]}: the two sensors are swapped"
        yield f"sensor {name} is dead: {sensor.relay} saw no light, and no fibre alarms"


def _trip_causes(
    lab: Lab, shot: Shot, test: CommissioningTest, timeline: Timeline, failed: set[str]
) -> Iterator[str]:
    sensor, on = lab.sensors[test.sensor], timeline.is_ever_on
    relay = sensor.relay
    trips = [lab.breakers[name].tripped or "" for name in lab.tripped_by(test.sensor)]
    light = sensor.light or (lab.commissioning and lab.commissioning.light) or sensor.detected
    times = [timeline.between(light, trip) for trip in trips] if light else []
    # A trip this late is the time-graded backup's, not the arc relay's.
    hold_ms = lab.commissioning.hold_ms if lab.commissioning else 0
    silent = not all(map(on, trips)) or any(isinstance(t, Bounds) and t.ms > hold_ms for t in times)
    if any(isinstance(time, Bounds) and time.latest_ms < 0 for time in times):
        yield f"the trip comes before the light: are the leads of {light} and the trip swapped?"
    quenchers = (lab.quenchers[name] for name in lab.fired_by(test.sensor))
    if test.opens and silent and any(on(quencher.fired) for quencher in quenchers):
        yield f"{relay} fired the quencher, but no trip came: check that output and its wire"
    if test.opens and silent:
        links = [
            f"{link.source} to {link.target}"
            for link in lab.links_of(shot.scheme)
            if (link.sender == relay and link.output.startswith("trip"))
            or (link.receiver == relay and link.sender in supervisors(lab, shot.scheme, relay)[1:])
        ]
        saw = "saw the light but" if sensor.detected else "got light and current but"
        suspect = (
            f"the link from {' or from '.join(links)} is lost"
            if links
            else "check its pickup, its trip output and that wire"
        )
        yield f"{relay} {saw} no arc trip came: {suspect}"
    limited = {
        lab.intervals[limit.interval].end for limit in lab.limits if limit.interval in failed
    }
    if test.kind == "failed breaker" and (limited or "selectivity" in failed):
        yield f"the backup trip is late or missing: check the 50BF of {relay} and its link"
    if limited and all(map(on, limited & lab.signals.keys())) and limited.intersection(trips):
        yield f"the trip output of {relay} is slow: is it a contact, and not solid-state?"
