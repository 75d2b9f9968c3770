"""One fault on a network, as a record of what each relay measures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arcflash import arcing_currents, default_method
from arcflash.shortcircuit import Network
from arcflash.shortcircuit.devices import Point as Meter
from bench.errors import BenchError
from bench.inputs.names import suggest
from bench.networks.enclosure import Enclosure
from bench.waveforms.circuit import Floats
from bench.waveforms.ct import saturate
from bench.waveforms.network import element_at, network_plant
from bench.waveforms.plant import Fault, FaultedPlant, FaultType, Point
from comtrade_io import AnalogChannel, Record

MAX_VALUES = 50_000_000
_LONGEST_MS = 60_000


@dataclass(frozen=True)
class Playing:
    """How a fault is played. `angle_deg` is phase A's voltage at inception, from its rising zero.

    With `postfault_ms`, the fault ends at the first current zeros after `fault_ms`: the poles at
    `opening` interrupt it, or with none named it goes out by itself.
    """

    angle_deg: float = 0.0
    prefault_ms: float = 100.0
    fault_ms: float = 200.0
    postfault_ms: float = 0.0
    rate_hz: float = 9600.0
    opening: tuple[Point, ...] = ()

    def __post_init__(self) -> None:
        limits = {
            "angle_deg": (-360, 360),
            "prefault_ms": (1, _LONGEST_MS),
            "fault_ms": (1, _LONGEST_MS),
            "postfault_ms": (0, _LONGEST_MS),
            "rate_hz": (500, 1_000_000),
        }
        for name, (least, most) in limits.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise BenchError(f"{name} is {value:g}; it must be from {least} to {most}")
        if self.opening and not self.postfault_ms:
            raise BenchError("a breaker opens only if the record goes on; give postfault_ms")

    @property
    def total_s(self) -> float:
        return (self.prefault_ms + self.fault_ms + self.postfault_ms) / 1000

    def times_s(self, meters: int) -> Floats:
        """The sample times, from the first."""
        count = math.floor(self.total_s * self.rate_hz + 1e-6) + 1
        if 6 * meters * count > MAX_VALUES:
            raise BenchError(
                f"the record would hold {6 * meters * count:,} values; at most {MAX_VALUES:,} can, "
                "so shorten it or lower rate_hz"
            )
        return np.arange(count) / self.rate_hz


@dataclass(frozen=True)
class Synthesis:
    """`rms_ka` is the initial symmetrical current; `cleared_ms` counts from inception."""

    record: Record
    rms_ka: float
    cleared_ms: float | None


def point_of(meter: Meter) -> Point:
    return Point(meter.bus, meter.element)


def choose_meters(network: Network, names: Sequence[str], fault_bus: str) -> dict[str, Meter]:
    """Those named, each a key of `points` or ELEMENT@BUS.

    With no names: the network's points, or if it has none every connection to `fault_bus`.
    """
    if fault_bus not in network.buses:
        raise BenchError(f"there is no bus '{fault_bus}'; {suggest(fault_bus, network.buses)}")
    if names:
        return {name: _meter(network, name) for name in names}
    return dict(network.points) or {
        f"{name}@{fault_bus}": Meter(element=name, bus=fault_bus)
        for name, element in network.elements.items()
        if element.in_service and fault_bus in element.terminals.values()
    }


def _meter(network: Network, name: str) -> Meter:
    if name in network.points:
        return network.points[name]
    towards, at, bus = name.rpartition("@")
    if not at:
        raise BenchError(
            f"there is no point '{name}'; write ELEMENT@BUS, or {suggest(name, network.points)}"
        )
    return Meter(element=element_at(network, Point(bus, towards)), bus=bus)


def arcing_fault(network: Network, fault: Fault, enclosure: Enclosure, *, reduced: bool) -> Fault:
    """`fault` with the resistance that brings its bolted current down to IEEE 1584's arcing one."""
    if fault.type != FaultType.THREE_PHASE:
        raise BenchError("IEEE 1584 gives the current of three-phase arcs only; state a current")
    kv = network.buses[fault.bus].voltage_kv
    if default_method(kv) != "ieee1584_2018":
        raise BenchError(f"IEEE 1584 gives no arcing current at {kv:g} kV; state a current")
    plant = network_plant(network)
    bolted_ka = FaultedPlant(plant, replace(fault, resistance_ohm=0.0)).rms_ka
    arcing = arcing_currents(enclosure.location(kv, bolted_ka))
    return plant.fault_of_current(
        fault, min(arcing.reduced_ka if reduced else arcing.full_ka, bolted_ka)
    )


def synthesize(
    network: Network, fault: Fault, playing: Playing, meters: Mapping[str, Meter]
) -> Synthesis:
    """Play `fault`, and record three currents and three voltages at each of `meters`."""
    times_s = playing.times_s(len(meters))
    plant = network_plant(network, [*map(point_of, meters.values()), *playing.opening])
    faulted = FaultedPlant(plant, fault)
    transient = faulted.strike(playing.angle_deg)
    since_s = times_s - playing.prefault_ms / 1000
    warnings, cleared_ms = list(plant.warnings), None
    if playing.postfault_ms:
        poles = {wire for point in playing.opening for wire in plant.points[point]}
        wires = sorted(poles) or faulted.fault_wires
        opened_s = transient.interrupt(wires, playing.fault_ms / 1000, since_s[-1])
        if opened_s is None or faulted.is_fed(transient):
            warnings.append("the fault is still fed when the record ends")
        else:
            cleared_ms = 1000 * opened_s
            after_s = np.linspace(1e-6, 1 / network.frequency_hz) + opened_s
            if (peak_a := np.abs(transient.currents_a(faulted.fault_wires, after_s)).max()) > 1:
                warnings.append(
                    f"motors feed the fault on after the poles open, at {peak_a:.0f} A peak"
                )
    if faulted.rms_ka < 1e-6:
        warnings.append(f"nothing earths bus {fault.bus}, so no fault current flows")
    measured = {
        name: (
            transient.currents_a(plant.points[point_of(meter)], since_s),
            transient.voltages_v(plant.buses[meter.bus], since_s),
        )
        for name, meter in meters.items()
    }
    record = metered_record(network, playing, meters, measured, device="simulated")
    return Synthesis(replace(record, warnings=tuple(warnings)), faulted.rms_ka, cleared_ms)


def metered_record(
    network: Network,
    playing: Playing,
    meters: Mapping[str, Meter],
    measured: Mapping[str, tuple[Floats, Floats]],
    *,
    device: str,
) -> Record:
    """Channels `NAME IA` to `NAME VC`, in primary values, from each meter's true ones.

    The record has no real date: it starts in 1970, and its trigger is the inception.
    """
    times_s, channels = playing.times_s(len(meters)), []
    for name, meter in meters.items():
        currents_a, voltages_v = measured[name]
        currents_a = -currents_a if meter.reverse else currents_a
        if meter.ct:
            currents_a = saturate(meter.ct, currents_a, times_s, network.frequency_hz)
        quantities = (
            ("I", "A", currents_a, meter.ct.ratio if meter.ct else 1),
            ("V", "V", voltages_v, 1),
        )
        channels += [
            AnalogChannel(
                f"{name} {symbol}{phase}", unit, row, phase, ratio, side="P", circuit=name
            )
            for symbol, unit, rows, ratio in quantities
            for phase, row in zip("ABC", rows, strict=True)
        ]
    return Record(
        times_s=times_s,
        analog=tuple(channels),
        station="relaybench",
        device=device,
        frequency_hz=network.frequency_hz,
        start_ns=0,
        trigger_ns=round(playing.prefault_ms * 1e6),
    )
