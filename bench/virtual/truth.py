"""The true intervals of a simulated shot. Analysis never reads them; tests measure it by them."""

from bench.config.devices import Sighting
from bench.config.names import CLEARED, FALLS, INCEPTION
from bench.virtual.events import Line
from bench.virtual.options import TestSetOptions, level_channel
from bench.virtual.simulation import Simulation


def true_intervals_ms(simulation: Simulation) -> dict[str, float]:
    shot, intervals_ms = simulation.shot, {}
    for name, interval in simulation.lab.intervals.items():
        start_ms, end_ms = (_event_ms(simulation, e) for e in (interval.start, interval.end))
        if interval.applies_to(shot.scheme, shot.case) and None not in (start_ms, end_ms):
            intervals_ms[name] = round((end_ms or 0) - (start_ms or 0), 6)
    return intervals_ms


def _event_ms(simulation: Simulation, event: str) -> float | None:
    if event == INCEPTION:
        return 0.0
    if event.rpartition(".")[2] == CLEARED:
        # One relay's own interruption is the fault's only if it was the last source.
        last = event == CLEARED or simulation.was_last_source(event.rpartition(".")[0])
        return _first_ms(simulation.system.faulted, False) if last else None
    sightings = simulation.lab.signals[event.removesuffix(FALLS)]
    sighting = min(sightings, key=lambda one: one.lag_ms[1] - one.lag_ms[0])
    level = event.endswith(FALLS) == sighting.inverted
    seen_ms = _first_ms(_line(simulation, sighting), level)
    return None if seen_ms is None else seen_ms - sum(sighting.lag_ms) / 2


def _first_ms(line: Line, level: bool) -> float | None:
    return next((1000 * time_s for time_s, to in line.changes if to == level and time_s >= 0), None)


def _line(simulation: Simulation, sighting: Sighting) -> Line:
    device = simulation.lab.devices[sighting.device]
    if device.role == "test_set":
        inputs = TestSetOptions.model_validate(device.options).inputs
        return simulation.contact(inputs[sighting.channel or ""])
    if device.role == "relay":
        relay = simulation.relays[sighting.device]
        named = {relay.options.channel(point): line for point, line in relay.logic.items()}
        unit = simulation.arc_units.get(sighting.device)
        for sensor, light in unit.sensors.items() if unit else ():
            named[relay.options.channel(level_channel(sensor))] = light
        return named[sighting.channel or ""]
    senders = {block.gocb_ref: name for name, block in simulation.published.items()}
    publisher = simulation.relays[senders[sighting.gocb_ref or ""]].publisher
    assert publisher is not None
    return publisher.on_wire[int(sighting.member)]
