"""The shots of a lab, and the fault that each one plays."""

from itertools import product

from pydantic import BaseModel, ConfigDict

from arcflash import arcing_currents
from bench.config import Lab
from bench.config.plan import Current, Level
from bench.errors import BenchError
from bench.waveforms.plant import Fault, FaultedPlant, FaultType, Plant

MAX_SHOTS = 100_000


class Shot(BaseModel):
    """One fault, played once. What a recorded shot does not state is None.

    `current` is the level asked for, and `current_ka` its value; a plain number has no level.
    """

    model_config = ConfigDict(frozen=True)

    number: int
    id: str
    scheme: str
    case: str | None = None
    bus: str | None = None
    fault: FaultType | None = None
    current: Level | None = None
    current_ka: float | None = None
    angle_deg: float | None = None
    max_fault_ms: float | None = None
    fault_number: int = 1


def shots_of(lab: Lab, at_least: int | None = None) -> list[Shot]:
    """The shots in the order made.

    `at_least` replaces the plan's angles by as many, evenly spread, as give that number of shots.
    """
    if lab.recorded:
        return [_recorded(lab, number) for number in range(1, len(lab.recorded) + 1)]
    conditions = [
        (scheme, name, fault, current)
        for scheme, (name, case) in product(lab.schemes, lab.cases.items())
        if lab.has_shots(scheme, name)
        for fault in case.faults or lab.plan.faults
        for current in _currents(lab, name, fault)
    ]
    each = lab.plan.repeats * len(lab.plan.angles_deg)
    if at_least and conditions:
        each = -(-at_least // len(conditions))
    if each * len(conditions) > MAX_SHOTS:
        raise BenchError(
            f"the plan has {each * len(conditions):,} shots; at most {MAX_SHOTS:,} can run"
        )
    # Half a turn is enough: the other half only reverses every current.
    spread_deg = tuple(round(180 * step / each, 3) for step in range(each))
    angles_deg = spread_deg if at_least else lab.plan.angles_deg * lab.plan.repeats
    shots: list[Shot] = []
    for scheme, case, fault, current in conditions:
        bus = lab.cases[case].bus
        current_ka = _current_ka(lab, bus, fault, current)
        for angle_deg in angles_deg:
            shots.append(
                Shot(
                    number=len(shots) + 1,
                    id=f"{len(shots) + 1:03d}",
                    scheme=scheme,
                    case=case,
                    bus=bus,
                    fault=fault,
                    current=current if isinstance(current, str) else None,
                    current_ka=current_ka,
                    angle_deg=angle_deg,
                    max_fault_ms=lab.plan.max_fault_ms,
                )
            )
    return shots


def fault_of(lab: Lab, plant: Plant, shot: Shot) -> Fault:
    """The fault that makes `plant` carry the shot's current."""
    if shot.bus is None or shot.fault is None:
        raise BenchError(f"shot {shot.id} states no fault, so it cannot be played")
    # The sources are set so that a bolted fault draws the very current that the energy uses.
    drawn_ka = FaultedPlant(plant, Fault(shot.bus, FaultType.THREE_PHASE)).rms_ka
    fault = Fault(shot.bus, shot.fault, voltage_factor=lab.buses[shot.bus].bolted_ka / drawn_ka)
    return fault if shot.current_ka is None else plant.fault_of_current(fault, shot.current_ka)


def _currents(lab: Lab, case: str, fault: FaultType) -> list[Current]:
    """Each distinct current once. Only a three-phase fault has an arcing current."""
    distinct: dict[float | None, Current] = {}
    for asked in lab.cases[case].currents or lab.plan.currents:
        current = "bolted" if isinstance(asked, str) and fault != FaultType.THREE_PHASE else asked
        distinct.setdefault(_current_ka(lab, lab.cases[case].bus, fault, current), current)
    return list(distinct.values())


def _current_ka(
    lab: Lab, bus: str | None, fault: FaultType | None, current: Current | None
) -> float | None:
    if not isinstance(current, str):
        return current
    if bus is None or fault != FaultType.THREE_PHASE:
        return None
    if current == "bolted":
        return lab.buses[bus].bolted_ka
    if not lab.buses[bus].has_equipment:
        return None
    full_ka, reduced_ka = arcing_currents(lab.location(bus))
    # The 2002 equations can give more than the bolted current, which no circuit can.
    return min(full_ka if current == "arcing" else reduced_ka, lab.buses[bus].bolted_ka)


def _recorded(lab: Lab, number: int) -> Shot:
    entry = lab.recorded[number - 1]
    scheme, case = lab.scheme_and_case(entry)
    bus = lab.cases[case].bus if case else None
    return Shot(
        number=number,
        id=entry.id,
        scheme=scheme,
        case=case,
        bus=bus,
        fault=entry.fault,
        current=entry.current if isinstance(entry.current, str) else None,
        current_ka=_current_ka(lab, bus, entry.fault, entry.current),
        fault_number=entry.fault_number,
    )
