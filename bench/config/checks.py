"""Rules that span several tables of a config."""

from collections.abc import Callable, Iterator
from functools import partial

from pydantic import ValidationError

import arcflash
from bench.config.devices import FILES_DRIVER
from bench.config.lab import Lab
from bench.config.names import CLEARED, INCEPTION
from bench.config.protection import Settings
from bench.errors import BenchError, Problem
from bench.inputs.names import suggest
from bench.inputs.toml import explain
from bench.waveforms.radial import SOURCE

Check = Callable[[], Iterator[Problem]]

_BUS_KEYS = {"voc_kv": "voltage_kv", "ibf_ka": "bolted_ka"}


class Absence(Problem):
    """A table is lacking. Reported only if none was left out for mistakes of its own."""


def checks(lab: Lab) -> Iterator[Check]:
    """One check for each table, so that a table left out for its own mistakes stops few others."""
    yield partial(_something_to_do, lab)
    for name in lab.buses:
        yield from (partial(check, lab, name) for check in (_equipment, _feed, _duration))
    for name in lab.schemes:
        yield partial(_declared_times, lab, name)
        for relay in lab.schemes[name].settings:
            yield partial(_settings, lab, name, relay)
    for name in lab.signals:
        yield partial(_signal, lab, name)
    for name in lab.intervals:
        yield partial(_interval, lab, name)
    for name in lab.cases:
        yield partial(_case, lab, name)
    for index in range(len(lab.limits)):
        yield partial(_limit, lab, index)
    for index in range(len(lab.recorded)):
        yield partial(_recorded, lab, index)
    if lab.plays_shots:
        yield partial(_places, lab)


def _something_to_do(lab: Lab) -> Iterator[Problem]:
    declares = any(scheme.declared_ms for scheme in lab.schemes.values())
    if not (lab.cases or lab.recorded or declares):
        yield Absence("", "nothing to run; add [cases], [[recorded]] or a scheme's declared_ms")
    for name, device in lab.devices.items():
        if lab.recorded and device.driver != FILES_DRIVER:
            yield Problem(f"devices.{name}.driver", f"must be '{FILES_DRIVER}' with [[recorded]]")
        elif lab.plays_shots and device.driver == FILES_DRIVER:
            yield Absence(f"devices.{name}.driver", "needs [[recorded]] tables that name its files")


def _equipment(lab: Lab, name: str) -> Iterator[Problem]:
    if lab.buses[name].has_equipment:
        for violation in arcflash.check(lab.location(name)):
            key = _BUS_KEYS.get(violation.field, violation.field)
            yield Problem(f"buses.{name}.{key}", violation.message)


def _feed(lab: Lab, name: str) -> Iterator[Problem]:
    bus, path = lab.buses[name], [name]
    while (feeder := lab.buses[path[-1]].fed_from) and feeder not in path:
        path.append(feeder)
    if feeder == name:
        yield Problem(f"buses.{name}.fed_from", "leads back here; one bus must have no fed_from")
    elif bus.fed_from and not bus.transformer:
        feeding_kv = lab.buses[bus.fed_from].voltage_kv
        if feeding_kv != bus.voltage_kv:
            message = (
                f"missing: bus {bus.fed_from} is at {feeding_kv:g} kV; add one, such as 'Dyn1'"
            )
            yield Problem(f"buses.{name}.transformer", message)


def _duration(lab: Lab, name: str) -> Iterator[Problem]:
    bus, place = lab.buses[name], f"buses.{name}.duration"
    rule = bus.duration
    source = rule.from_bus or name
    if not bus.has_equipment or all(source in s.declared_ms for s in lab.schemes.values()):
        return
    if not any(case.bus == source for case in lab.cases.values()):
        remedy = "add a case there, duration.from_bus, or declared_ms in each scheme"
        yield Absence(place, f"nothing gives a clearing time at bus {source}; {remedy}")
        return
    for case in rule.cases:
        if lab.cases[case].bus != source:
            yield Problem(f"{place}.cases", f"case '{case}' is not at bus {source}; remove it")
    yield from _duration_interval(lab, name, source)


def _duration_interval(lab: Lab, name: str, source: str) -> Iterator[Problem]:
    rule, place = lab.buses[name].duration, f"buses.{name}.duration"
    if rule.interval not in lab.intervals:
        remedy = f'add {rule.interval} = {{ to = "{CLEARED}" }}'
        yield Absence("intervals", f"bus {name} needs the interval '{rule.interval}'; {remedy}")
        return
    interval = lab.intervals[rule.interval]
    if interval.start != INCEPTION:
        yield Problem(
            f"{place}.interval", "an arc starts at the inception; use an interval that does"
        )
    if interval.schemes or interval.cases:
        message = (
            "goes into the energy, so it must be taken in every shot; remove schemes and cases"
        )
        yield Problem(f"intervals.{rule.interval}", message)
    for case in rule.cases or lab.cases:
        if lab.cases[case].bus == source and rule.breaker in lab.cases[case].failed_breakers:
            message = (
                f"{rule.breaker} fails in case '{case}', so its time ends no arc; name another"
            )
            yield Problem(f"{place}.breaker", message)
    if not interval.ends_with_current and rule.breaker is None:
        message = f"missing: '{interval.end}' is not a cleared fault; name the breaker that follows"
        yield Problem(f"{place}.breaker", message)


def _declared_times(lab: Lab, scheme: str) -> Iterator[Problem]:
    for bus in lab.schemes[scheme].declared_ms:
        if any(case.bus == bus for case in lab.cases.values()):
            message = f"bus {bus} also has shots, and a declared time would hide them; keep one"
            yield Problem(f"schemes.{scheme}.declared_ms.{bus}", message)


def _settings(lab: Lab, scheme: str, relay: str) -> Iterator[Problem]:
    try:
        lab.settings(scheme, relay)
    except ValidationError as error:
        yield from explain(error, Settings, under=("schemes", scheme, "settings", relay))


def _signal(lab: Lab, name: str) -> Iterator[Problem]:
    for sighting in lab.signals[name]:
        device = lab.devices[sighting.device]
        if (device.role == "lan") != (sighting.gocb_ref is not None):
            keys = "gocb_ref and member" if device.role == "lan" else "a channel"
            yield Problem(f"signals.{name}", f"{sighting.device} is a {device.role}; give {keys}")
        elif isinstance(sighting.member, str) and device.scl is None:
            message = f"a member's name needs devices.{sighting.device}.scl; or give its position"
            yield Problem(f"signals.{name}.member", message)


def _interval(lab: Lab, name: str) -> Iterator[Problem]:
    interval = lab.intervals[name]
    for event in (interval.start, interval.end):
        device, _, kind = event.rpartition(".")
        if device and kind == CLEARED and lab.devices[device].role != "relay":
            yield Problem(f"intervals.{name}", f"{device} records no currents; name a relay")


def _case(lab: Lab, name: str) -> Iterator[Problem]:
    case = lab.cases[name]
    for breaker in case.opens or ():
        if not (lab.breakers[breaker].tripped or lab.breakers[breaker].opened):
            remedy = f"give breakers.{breaker} a tripped or an opened signal"
            yield Problem(f"cases.{name}.opens", f"nothing shows that {breaker} opens; {remedy}")
    named = {current for current in case.currents or lab.plan.currents if isinstance(current, str)}
    if lab.plays_shots and named - {"bolted"} and not lab.buses[case.bus].has_equipment:
        remedy = 'describe its equipment, or set currents = ["bolted"]'
        yield Problem(f"cases.{name}", f"bus {case.bus} has no arcing current; {remedy}")


def _limit(lab: Lab, index: int) -> Iterator[Problem]:
    limit = lab.limits[index]
    interval = lab.intervals[limit.interval]
    cases: list[str | None] = [*lab.cases] or [None]
    pairs = [(scheme, case) for scheme in lab.schemes for case in cases]
    if not any(limit.applies_to(*pair) and interval.applies_to(*pair) for pair in pairs):
        message = f"'{limit.interval}' is not taken in these schemes and cases; widen one of them"
        yield Absence(f"limits[{index + 1}]", message)


def _recorded(lab: Lab, index: int) -> Iterator[Problem]:
    shot, place = lab.recorded[index], f"recorded[{index + 1}]"
    if any(other.id == shot.id for other in lab.recorded[:index]):
        yield Problem(f"{place}.id", f"'{shot.id}' is used twice; give each shot its own")
    for key, given, known in (("scheme", shot.scheme, lab.schemes), ("case", shot.case, lab.cases)):
        if given is None and len(known) > 1:
            yield Problem(f"{place}.{key}", f"missing; choose from {', '.join(known)}")
    for device in shot.files:
        if lab.devices[device].role == "test_set" and lab.devices[device].table is None:
            yield Problem(f"devices.{device}.table", "missing; say which columns hold the times")


def _places(lab: Lab) -> Iterator[Problem]:
    points = {f"breakers.{name}": breaker.point for name, breaker in lab.breakers.items()}
    points |= {f"relays.{name}.ct": relay.ct.point for name, relay in lab.relays.items()}
    for place, (at, towards) in points.items():
        if not (at and towards):
            yield Absence(place, "shots are played here, so give its place with at and towards")
            continue
        neighbours = [name for name, bus in lab.buses.items() if bus.fed_from == at]
        neighbours.append(lab.buses[at].fed_from or SOURCE)
        if towards not in neighbours:
            message = f"bus {at} has no connection to '{towards}'; {suggest(towards, neighbours)}"
            yield (Problem if towards in lab.buses else Absence)(f"{place}.towards", message)
    if not any(problem for name in lab.buses for problem in _feed(lab, name)):
        try:
            lab.plant()
        except BenchError as error:
            yield Problem("buses", str(error))
