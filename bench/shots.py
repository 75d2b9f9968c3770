"""The shots of a lab."""

from collections.abc import Sequence
from itertools import product

from pydantic import BaseModel, ConfigDict

from arcflash import arcing_currents
from bench.config import Lab
from bench.config.plan import Case, Current, Level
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
        for fault in ([None] if case.load_only else case.faults or lab.plan.faults)
        for current in _currents(lab, name, fault)
    ]
    each = -(-at_least // len(conditions)) if at_least and conditions else None
    if (each or lab.plan.repeats) * len(conditions) > MAX_SHOTS:
        raise BenchError(f"the plan has over {MAX_SHOTS:,} shots; split it into several runs")
    shots: list[Shot] = []
    for scheme, name, fault, current in conditions:
        case = lab.cases[name]
        current_ka = _current_ka(lab, case.bus, fault, current)
        for angle_deg in _angles_deg(lab, case, each):
            shots.append(
                Shot(
                    number=len(shots) + 1,
                    id=f"{len(shots) + 1:03d}",
                    scheme=scheme,
                    case=name,
                    bus=case.bus,
                    fault=fault,
                    current=current if isinstance(current, str) else None,
                    current_ka=current_ka,
                    angle_deg=angle_deg,
                    max_fault_ms=case.max_fault_ms or lab.plan.max_fault_ms,
                    light=lab.lit_by(case),
                )
            )
    return shots


def _angles_deg(lab: Lab, case: Case, count: int | None) -> Sequence[float | None]:
    if case.waveform or case.load_only:
        return [None] * (count or lab.plan.repeats)
    if count:
        # Half a turn is enough: the other half only reverses every current.
        return [round(180 * step / count, 3) for step in range(count)]
    return (case.angles_deg or lab.plan.angles_deg) * lab.plan.repeats


def _currents(lab: Lab, case: str, fault: FaultType | None) -> list[Current | None]:
    """Each distinct current once. Only a three-phase fault has an arcing current."""
    if fault is None:
        return [None]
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
