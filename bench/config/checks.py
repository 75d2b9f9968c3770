"""Rules that span several tables of a config."""

from collections.abc import Callable, Iterator
from dataclasses import fields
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
from bench.waveforms.network import element_at
from bench.waveforms.plant import Point
from bench.waveforms.radial import SOURCE, StatedBus

Check = Callable[[], Iterator[Problem]]

_BUS_KEYS = {"voc_kv": "voltage_kv", "ibf_ka": "bolted_ka"}


class Absence(Problem):
    """A table is lacking. Reported only if none was left out for mistakes of its own."""


def checks(lab: Lab) -> Iterator[Check]:
    """One check for each table, so that a table left out for its own mistakes stops few others."""
    yield partial(_something_to_do, lab)
    yield partial(_network, lab)
    for name in lab.buses:
        yield from (partial(check, lab, name) for check in (_rating, _equipment, _feed, _duration))
    for name in lab.schemes:
        yield partial(_declared_times, lab, name)
        for relay in lab.schemes[name].settings:
            yield partial(_settings, lab, name, relay)
    for scheme in (None, *lab.schemes):
        yield partial(_links, lab, scheme)
    for name in lab.signals:
        yield partial(_signal, lab, name)
    for name in lab.intervals:
        yield partial(_interval, lab, name)
    for name in lab.cases:
        yield from (partial(check, lab, name) for check in (_case, _waveform))
    for index in range(len(lab.limits)):
        yield partial(_limit, lab, index)
    for index in range(len(lab.recorded)):
        yield partial(_recorded, lab, index)
    if lab.plays_shots:
        yield partial(_places, lab)


def _something_to_do(lab: Lab) -> Iterator[Problem]:
    declares = any(scheme.declared_ms for scheme in lab.schemes.values())
    if not (lab.plays_shots or lab.recorded or declares):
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
        if feeding_kv and bus.voltage_kv and feeding_kv != bus.voltage_kv:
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
    counted = [case for case in rule.cases or lab.cases if lab.cases[case].bus == source]
    pairs = [(s, case) for s in lab.schemes for case in counted if lab.has_shots(s, case)]
    if not all(interval.applies_to(*pair) for pair in pairs):
        message = f"gives the energy at bus {name}, so every shot there needs it; widen it"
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
        settings = lab.settings(scheme, relay)
    except ValidationError as error:
        yield from explain(error, Settings, under=("schemes", scheme, "settings", relay))
        return
    for element in ("arc", "maintenance"):
        if getattr(settings, element) and not getattr(lab.relays[relay], element):
            message = f"give relays.{relay} this element, and switch it off where it is not wanted"
            yield Problem(f"schemes.{scheme}.settings.{relay}.{element}", message)


def _links(lab: Lab, scheme: str | None) -> Iterator[Problem]:
    links = lab.schemes[scheme].links if scheme else lab.links
    place = f"schemes.{scheme}.links" if scheme else "links"
    for number, link in enumerate(links, 1):
        for key, relay, terminal, known in (
            ("from", link.sender, link.output, lab.outputs(link.sender)),
            ("to", link.receiver, link.input, lab.inputs(link.receiver)),
        ):
            if terminal not in known:
                message = f"{relay} has no '{terminal}'; {suggest(terminal, known)}"
                yield Absence(f"{place}[{number}].{key}", message)


def _signal(lab: Lab, name: str) -> Iterator[Problem]:
    for sighting in lab.signals[name]:
        device = lab.devices[sighting.device]
        if (device.role == "lan") != (sighting.gocb_ref is not None):
            keys = "gocb_ref and member" if device.role == "lan" else "a channel"
            yield Problem(f"signals.{name}", f"{sighting.device} is a {device.role}; give {keys}")
        elif sighting.above is not None and device.role != "relay":
            yield Problem(f"signals.{name}.above", "only a relay's record has analog channels")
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
        if not (lab.trip_signal(breaker) or lab.breakers[breaker].opened):
            remedy = f"give breakers.{breaker} a tripped or an opened signal"
            yield Problem(f"cases.{name}.opens", f"nothing shows that {breaker} opens; {remedy}")
    if case.zone and lab.zones[case.zone].bus != case.bus:
        yield Problem(f"cases.{name}.bus", f"zone {case.zone} is at bus {lab.zones[case.zone].bus}")
    named = {current for current in case.currents or lab.plan.currents if isinstance(current, str)}
    if (
        lab.plays_shots
        and not (case.waveform or case.load_only)
        and named - {"bolted"}
        and not lab.buses[case.bus].has_equipment
    ):
        remedy = 'describe its equipment, or set currents = ["bolted"]'
        yield Absence(f"cases.{name}", f"bus {case.bus} has no arcing current; {remedy}")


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
    has_a_record = any(lab.devices[device].role == "relay" for device in shot.files)
    fault = shot.files, shot.fault_number, shot.case
    for other in lab.recorded[:index] if has_a_record else ():
        if (other.files, other.fault_number, other.case) == fault and other.current != shot.current:
            message = f"are those of '{other.id}', which states another current; correct one"
            yield Problem(f"{place}.files", message)
    for device in shot.files:
        if lab.devices[device].role == "test_set" and lab.devices[device].table is None:
            yield Problem(f"devices.{device}.table", "missing; say which columns hold the times")


def _places(lab: Lab) -> Iterator[Problem]:
    points = [(f"breakers.{name}", breaker.point) for name, breaker in lab.breakers.items()]
    points += [
        (f"relays.{n}.ct", point) for n, relay in lab.relays.items() for point in relay.points
    ]
    problems = [problem for place, point in points for problem in _place(lab, place, point)]
    yield from problems
    if not problems and not any(any(_rating(lab, b)) or any(_feed(lab, b)) for b in lab.buses):
        try:
            lab.plant()
        except BenchError as error:
            yield Problem("network" if lab.network else "buses", str(error))


def _place(lab: Lab, place: str, point: Point) -> Iterator[Problem]:
    if not (point.bus and point.towards):
        yield Problem(place, "shots are played here, so give its place with at and towards")
    elif lab.network:
        try:
            element_at(lab.network, point)
        except BenchError as error:
            yield Problem(f"{place}.towards", str(error))
    else:
        at, towards = point
        neighbours = [name for name, bus in lab.buses.items() if bus.fed_from == at]
        neighbours.append(lab.buses[at].fed_from or SOURCE)
        if towards not in neighbours:
            message = f"bus {at} has no connection to '{towards}'; {suggest(towards, neighbours)}"
            yield (Problem if towards in lab.buses else Absence)(f"{place}.towards", message)


def _network(lab: Lab) -> Iterator[Problem]:
    if lab.network is None:
        needing = {"mode": lab.mode, "plan.atp": lab.plan.atp}
        yield from (Absence(key, "needs a [network]") for key, given in needing.items() if given)
    elif lab.network.frequency_hz != lab.frequency_hz:
        yield Absence(
            "frequency_hz", f"the network is at {lab.network.frequency_hz} Hz; correct one"
        )
    elif lab.mode and lab.mode not in lab.network.modes:
        yield Problem(
            "mode", f"the network has no '{lab.mode}'; {suggest(lab.mode, lab.network.modes)}"
        )


def _rating(lab: Lab, name: str) -> Iterator[Problem]:
    bus, place = lab.buses[name], f"buses.{name}"
    if lab.network is None:
        for key in ("voltage_kv", "bolted_ka"):
            if getattr(bus, key) is None:
                yield Absence(f"{place}.{key}", "missing; add this key, or describe a [network]")
    elif name not in lab.network.buses:
        yield Problem(place, f"the network has no such bus; {suggest(name, lab.network.buses)}")
    elif stray := bus.model_fields_set & {f.name for f in fields(StatedBus)} - {"bolted_ka"}:
        yield Problem(place, f"the network gives {', '.join(sorted(stray))}; remove it here")
    elif bus.has_equipment and not bus.bolted_ka:
        try:
            lab.bolted_ka(name)
        except KeyError:
            yield Problem(place, "no source reaches this bus; check the switches and the mode")


def _waveform(lab: Lab, name: str) -> Iterator[Problem]:
    case, place = lab.cases[name], f"cases.{name}"
    if case.waveform is None:
        return
    if len(case.faults or ()) != 1 or len(case.currents or "1") != 1:
        yield Problem(
            place, "a waveform is one fault; name its type in faults, and at most one current"
        )
    for relay in lab.relays.keys() - case.waveform.currents.keys():
        yield Problem(f"{place}.waveform.currents.{relay}", "missing; name its three currents")
