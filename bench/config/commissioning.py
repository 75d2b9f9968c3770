"""The commissioning plan: cases, intervals and limits made from the sensor-by-zone matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from bench.config.arc import Commissioning
from bench.config.lab import Lab
from bench.config.names import INCEPTION, REMOTE_CURRENT
from bench.config.plan import Case, CommissioningTest, Interval, Limit, TestKind
from bench.errors import BenchError
from bench.waveforms.plant import FaultedPlant, FaultType

_BISECTIONS = 16


def with_commissioning(lab: Lab) -> Lab:
    """The lab with its generated tests among its cases."""
    if lab.commissioning is None:
        return lab
    cases: dict[str, Case] = dict(lab.cases)
    timed: dict[tuple[str, str, float], list[str]] = {}
    for test in _tests(lab, lab.commissioning):
        name = f"{test.sensor}: {test.kind}"
        name += f" at {test.bus}" if name in cases else ""
        cases[name] = test
        for timing in _timings(lab, lab.commissioning, test):
            timed.setdefault(timing, []).append(name)

    # The user's own intervals are for faults, not for tests in which nothing should happen.
    arcs = tuple(name for name, case in cases.items() if case.is_an_arc or name in lab.cases)
    intervals = {
        name: interval.model_copy(update={"cases": interval.cases or arcs})
        for name, interval in lab.intervals.items()
    }
    limits = list(lab.limits)
    for (start, end, max_ms), names in timed.items():
        name = f"{start} to {end}"
        earlier = intervals[name].cases if name in intervals else ()
        intervals[name] = Interval.model_validate(
            {"from": start, "to": end, "cases": [*earlier, *names]}
        )
        limits.append(Limit(interval=name, cases=tuple(names), max_ms=max_ms, one_clock=True))
    return lab.model_copy(update={"cases": cases, "intervals": intervals, "limits": tuple(limits)})


def supervisors(lab: Lab, scheme: str, relay: str) -> list[str]:
    """The relays whose fast overcurrent lets this one trip on light: itself, and those linked."""
    links = lab.links_of(scheme)
    linked = (one.sender for one in links if (one.receiver, one.input) == (relay, REMOTE_CURRENT))
    return [name for name in (relay, *linked) if lab.settings(scheme, name).arc]


def _tests(lab: Lab, plan: Commissioning) -> Iterator[CommissioningTest]:
    for name, sensor in lab.sensors.items():
        trips = lab.tripped_by(name)
        setting = lab.settings(plan.scheme, sensor.relay).arc
        buses = list(dict.fromkeys(lab.zones[zone].bus for zone in sensor.zones))
        common: dict[str, Any] = {"lab": lab, "plan": plan, "sensor": name, "bus": buses[0]}
        for bus in buses:
            at_bus: dict[str, Any] = common | {"bus": bus}
            currents = ("arcing", "reduced") if lab.buses[bus].has_equipment else ("bolted",)
            yield _test(
                "light and current",
                trips,
                **at_bus,
                currents=currents,
                angles_deg=None,
            )
        if setting and setting.supervised:
            margin = plan.pickup_margin_percent / 100
            under_ka, over_ka = (
                _fault_at_pickup_ka(lab, plan.scheme, sensor.relay, buses[0], 1 + side * margin)
                for side in (-1, 1)
            )
            yield _test("light alone", [], **common, load_only=True)
            yield _test("current alone", [], **common, currents=(over_ka,), light=())
            yield _test("under pickup", [], **common, currents=(under_ka,))
            yield _test("over pickup", trips, **common, currents=(over_ka,))
        else:
            yield _test("light alone", trips, **common, load_only=True)
        if sensor.alarm:
            yield _test("broken fibre", [], **common, load_only=True, light=(), broken_fibre=name)
        backup = [q for zone in sensor.zones for q in lab.zones[zone].backup if q not in trips]
        if backup:
            yield _test(
                "failed breaker",
                list(dict.fromkeys(backup)),
                **common,
                failed_breakers=tuple(trips),
            )


def _test(
    kind: TestKind, opens: Sequence[str], *, lab: Lab, plan: Commissioning, sensor: str, **keys: Any
) -> CommissioningTest:
    table = lab.sensors[sensor]
    keys = {"light": (sensor,), "angles_deg": (90,), "currents": ("bolted",)} | keys
    asserts: list[str | None] = []
    never: list[str | None] = []
    (asserts if keys["light"] else never).append(table.detected)
    (asserts if kind == "broken fibre" else never).append(table.alarm)
    for name in lab.schemes[plan.scheme].quenchers:
        quencher = lab.quenchers[name]
        fires = opens and name in lab.fired_by(sensor)
        (asserts if fires else never).extend((quencher.fired, quencher.operated))
        asserts.append(quencher.ready)
    return CommissioningTest(
        kind=kind,
        sensor=sensor,
        schemes=(plan.scheme,),
        faults=(FaultType.THREE_PHASE,),
        opens=tuple(opens),
        # Long enough to show a wrong trip, and too short for time-graded protection to act.
        max_fault_ms=None if opens and not keys.get("load_only") else plan.hold_ms,
        asserts=tuple(filter(None, asserts)),
        never=tuple(filter(None, never)),
        **keys,
    )


def _timings(
    lab: Lab, plan: Commissioning, test: CommissioningTest
) -> Iterator[tuple[str, str, float]]:
    """The start, the end and the limit of each time that a test must meet."""
    sensor = lab.sensors[test.sensor]
    ends = [lab.breakers[breaker].tripped or "" for breaker in test.opens or ()]
    limit_ms = plan.max_backup_ms if test.kind == "failed breaker" else None
    if test.kind == "light and current" or (test.kind == "light alone" and ends):
        limit_ms = sensor.max_trip_ms or plan.max_trip_ms
        ends += [one.fired for one in lab.quenchers.values() if one.fired in test.asserts]
    elif test.kind == "over pickup":
        # So near pickup, the element may wait for the current's next peak.
        limit_ms = round((sensor.max_trip_ms or plan.max_trip_ms) + 1000 / lab.frequency_hz, 1)
    for end in ends:
        if limit_ms:
            yield sensor.light or plan.light or INCEPTION, end, limit_ms


def _fault_at_pickup_ka(lab: Lab, scheme: str, relay: str, bus: str, multiple: float) -> float:
    """The fault current that, with the load, gives the readiest supervisor this multiple."""
    plant = lab.plant()
    bolted = FaultedPlant(plant, lab.bolted_fault(plant, bus, FaultType.THREE_PHASE))
    pickups_a = {
        lab.relays[name].ct.point: arc.pickup_a
        for name in supervisors(lab, scheme, relay)
        if (arc := lab.settings(scheme, name).arc)
    }

    def through(resistance_ohm: float) -> tuple[FaultedPlant, float]:
        faulted = FaultedPlant(plant, replace(bolted.fault, resistance_ohm=resistance_ohm))
        phasors_a = abs(faulted.circuit.phasors_a(frozenset())) * bolted.fault.voltage_factor
        seen = (phasors_a[list(plant.points[at])].max() / a for at, a in pickups_a.items())
        return faulted, float(max(seen))

    low_ohm, high_ohm = 1e-4 * bolted.prefault_v / 1000 / bolted.rms_ka, bolted.prefault_v / 2
    if not through(high_ohm)[1] < multiple < through(low_ohm)[1]:
        raise BenchError(
            f"no fault at bus {bus} gives {relay} {multiple:g} times its arc pickup: either no CT "
            "of it or of a linked relay sees that much, or the load alone does; correct pickup_a"
        )
    for _ in range(_BISECTIONS):
        faulted, seen = through(middle_ohm := (low_ohm * high_ohm) ** 0.5)
        low_ohm, high_ohm = (middle_ohm, high_ohm) if seen > multiple else (low_ohm, middle_ohm)
    return round(faulted.rms_ka, 3)
