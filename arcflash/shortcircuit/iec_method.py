"""The method of IEC 60909-0: an equivalent voltage source at the fault."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from arcflash.shortcircuit.faults import (
    Faulted,
    FaultType,
    Row,
    Study,
    checked_fault,
    study_warnings,
)
from arcflash.shortcircuit.iec_breaking import Breaking
from arcflash.shortcircuit.iec_impedances import Case, Edition, IecImpedances, zones
from arcflash.shortcircuit.iec_peak import PeakMethod, initial_columns
from arcflash.shortcircuit.layout import Layout
from arcflash.shortcircuit.network import Network


@dataclass(frozen=True)
class IecBus:
    """Ik″ in the largest phase and to earth, ip, and the positive-sequence Zk."""

    name: str
    ikss_ka: float
    ip_ka: float
    earth_ka: float
    r_ohm: float
    x_ohm: float


@dataclass(frozen=True)
class IecBreakingBus(IecBus):
    """With idc and Ib at contact parting, and the steady current Ik."""

    idc_ka: float
    ib_ka: float
    ib_asym_ka: float
    ik_ka: float


@dataclass(frozen=True)
class Contribution:
    """One source's part in a bolted three-phase fault, referred to the voltage of the fault."""

    name: str
    ikss_ka: float
    ip_ka: float
    idc_ka: float
    ib_ka: float
    ik_ka: float
    mu: float
    q: float


def iec60909(
    network: Network,
    fault: FaultType | str = FaultType.THREE_PHASE,
    *,
    fault_ohm: complex = 0,
    buses: Iterable[str] | None = None,
    case: Case = "max",
    edition: Edition = 2016,
    peak: PeakMethod = "C",
) -> Study[IecBus]:
    """The initial and peak currents of a fault at each of `buses`, or at all."""

    def rows(names: list[str], faulted: Faulted) -> Iterator[IecBus]:
        return map(IecBus, names, *(c.tolist() for c in initial_columns(faulted, peak)))

    return _study(network, fault, fault_ohm, buses, case, edition, rows)


def iec60909_breaking(
    network: Network,
    fault: FaultType | str = FaultType.THREE_PHASE,
    *,
    t_min_ms: float,
    fault_ohm: complex = 0,
    buses: Iterable[str] | None = None,
    case: Case = "max",
    edition: Edition = 2016,
    peak: PeakMethod = "C",
) -> Study[IecBreakingBus]:
    """`iec60909`, with the currents when contacts part `t_min_ms` after the fault, and for good.

    This follows every machine into every fault, so its time grows as machines times buses.
    """

    def rows(names: list[str], faulted: Faulted) -> Iterator[IecBreakingBus]:
        decayed = Breaking(faulted, t_min_ms, maximum=case == "max").columns()
        columns = (*initial_columns(faulted, peak), *decayed)
        return map(IecBreakingBus, names, *(column.tolist() for column in columns))

    return _study(network, fault, fault_ohm, buses, case, edition, rows)


def iec60909_contributions(
    network: Network, bus: str, *, t_min_ms: float, case: Case = "max", edition: Edition = 2016
) -> dict[str, Contribution]:
    """What each source gives to a fault at `bus`. They add up only if their paths are separate."""

    def rows(_: list[str], faulted: Faulted) -> Iterator[dict[str, Contribution]]:
        columns = Breaking(faulted, t_min_ms, maximum=case == "max").contributions()
        parts = map(Contribution, faulted.layout.sources, *(c.ravel().tolist() for c in columns))
        yield {part.name: part for part in parts if part.ikss_ka > 0}

    return _study(network, FaultType.THREE_PHASE, 0, [bus], case, edition, rows).buses[bus]


def _study(
    network: Network,
    fault: str,
    fault_ohm: complex,
    buses: Iterable[str] | None,
    case: Case,
    edition: Edition,
    rows_of: Callable[[list[str], Faulted], Iterator[Row]],
) -> Study[Row]:
    fault = checked_fault(fault, fault_ohm)
    layout = Layout(network)
    live, dead = layout.choose(buses)
    rows: dict[str, Row] = {}
    unearthed: list[str] = []
    for inside, names in zones(layout, live).items():
        rule, nodes = IecImpedances(layout, case, edition, inside), layout.nodes(names)
        faulted = Faulted(layout, rule, nodes, rule.voltage_kv(nodes), fault, fault_ohm)
        rows.update(zip(names, rows_of(names, faulted), strict=True))
        unearthed += faulted.unearthed(names)
    warnings = study_warnings(dead, unearthed)
    return Study({bus: rows[bus] for bus in live}, tuple(dead), tuple(warnings))
