"""The shots of a lab."""

from itertools import product

from pydantic import BaseModel, ConfigDict

from arcflash import arcing_currents
from bench.config import Lab
from bench.config.plan import Current, Level
from bench.errors import BenchError
from bench.waveforms.plant import FaultType

MAX_SHOTS = 100_000


class Shot(BaseModel):
    """One fault, played once. What a recorded shot does not state is None.

    `current` is the level asked for, and `current_ka` its value; a plain number has no level.
    `light` names the sensors to flash. A played shot with no `fault` carries only load.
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
    light: tuple[str, ...] = ()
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
        # A waveform from a file has its own angle.
        for angle_deg in [None] * lab.plan.repeats if lab.cases[case].waveform else angles_deg:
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


def _currents(lab: Lab, case: str, fault: FaultType) -> list[Current | None]:
    """Each distinct current once. Only a three-phase fault has an arcing current."""
    if lab.cases[case].waveform:
        return [*(lab.cases[case].currents or [None])]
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
        return lab.bolted_ka(bus)
    if not lab.buses[bus].has_equipment:
        return None
    full_ka, reduced_ka = arcing_currents(lab.location(bus))
    # The 2002 equations can give more than the bolted current, which no circuit can.
    return min(full_ka if current == "arcing" else reduced_ka, lab.bolted_ka(bus))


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
