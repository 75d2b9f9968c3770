"""Rules that span the tables of arc protection."""

from collections.abc import Iterator
from functools import partial

from bench.config.checks import Absence, Check
from bench.config.lab import Lab
from bench.errors import Problem


def arc_checks(lab: Lab) -> Iterator[Check]:
    for name in lab.sensors:
        yield partial(_sensor, lab, name)
    for name in lab.zones:
        yield partial(_zone, lab, name)
    for name in lab.quenchers:
        yield partial(_quencher, lab, name)
    for name in lab.relays:
        yield partial(_differential, lab, name)
    if lab.commissioning:
        yield partial(_commissioning, lab, lab.commissioning.scheme)


def _sensor(lab: Lab, name: str) -> Iterator[Problem]:
    sensor, place = lab.sensors[name], f"sensors.{name}"
    if lab.relays[sensor.relay].arc is None:
        yield Problem(f"{place}.relay", f"{sensor.relay} has no arc element; give it one")
    if sensor.kind == "point" and len(sensor.zones) > 1:
        yield Problem(f"{place}.zones", 'a point sensor sees one zone; or set kind = "loop"')
    for part in (name, *lab.tripped_by(name), *lab.fired_by(name)):
        if "." in part:
            yield Problem(place, f"'{part}' becomes part of an output's name; leave out its dot")


def _zone(lab: Lab, name: str) -> Iterator[Problem]:
    zone = lab.zones[name]
    if not any(name in sensor.zones for sensor in lab.sensors.values()):
        yield Absence(f"zones.{name}", "no sensor sees this zone; name it in one's zones")
    if both := set(zone.trips) & set(zone.backup):
        yield Problem(f"zones.{name}.backup", f"{', '.join(both)} is already among its trips")
    for breaker in (*zone.trips, *zone.backup) if lab.commissioning else ():
        if not lab.breakers[breaker].tripped:
            yield Problem(f"breakers.{breaker}.tripped", "missing; commissioning times this signal")


def _quencher(lab: Lab, name: str) -> Iterator[Problem]:
    quencher = lab.quenchers[name]
    for zone in quencher.zones:
        if lab.zones[zone].bus != quencher.bus:
            message = f"a short at bus {quencher.bus} need not end an arc at {lab.zones[zone].bus}"
            yield Problem(f"quenchers.{name}.zones", f"{message}; remove '{zone}'")


def _differential(lab: Lab, name: str) -> Iterator[Problem]:
    relay = lab.relays[name]
    wanted = any("differential" in s.settings.get(name, {}) for s in lab.schemes.values())
    if (relay.differential or wanted) and not relay.other_cts:
        message = "missing; a differential needs the CTs of the bus's other connections"
        yield Problem(f"relays.{name}.other_cts", message)


def _commissioning(lab: Lab, scheme: str) -> Iterator[Problem]:
    if lab.recorded:
        yield Problem("commissioning", "plays its own shots, so it cannot go with [[recorded]]")
    unlimited = lab.commissioning and lab.commissioning.max_backup_ms is None
    if unlimited and any(zone.backup for zone in lab.zones.values()):
        message = "missing; without it, slow overcurrent protection would pass for breaker failure"
        yield Problem("commissioning.max_backup_ms", message)
    if not lab.sensors:
        yield Absence("commissioning", "there are no [sensors] to test")
    for relay in dict.fromkeys(sensor.relay for sensor in lab.sensors.values()):
        if lab.relays[relay].arc and lab.settings(scheme, relay).arc is None:
            yield Problem("commissioning.scheme", f"it switches off the arc element of {relay}")
