"""The comprehensive method: nameplate impedances, with no factor from any standard."""

from collections.abc import Iterable
from dataclasses import dataclass

from arcflash.shortcircuit import asymmetry
from arcflash.shortcircuit.errors import check_choice, check_range, listed
from arcflash.shortcircuit.faults import (
    Faulted,
    FaultType,
    Study,
    checked_fault,
    study_warnings,
)
from arcflash.shortcircuit.impedances import Nameplate, Sustained
from arcflash.shortcircuit.layout import Layout
from arcflash.shortcircuit.network import Network
from arcflash.shortcircuit.solver import Floats
from arcflash.shortcircuit.sources import Generator

PREFAULT_RANGE_PU = (0.5, 1.5)
_RAISED_PU = 0.03


@dataclass(frozen=True)
class ComprehensiveBus:
    """`asym_ka` is the total rms of the first cycle, and the next three of later ones."""

    name: str
    ikss_ka: float
    ip_ka: float
    x_over_r: float
    asym_ka: float
    asym_2_cycles_ka: float
    asym_3_cycles_ka: float
    asym_5_cycles_ka: float
    ik_ka: float
    earth_ka: float


def comprehensive(
    network: Network,
    fault: FaultType | str = FaultType.THREE_PHASE,
    *,
    fault_ohm: complex = 0,
    buses: Iterable[str] | None = None,
    prefault_pu: float = 1.0,
    peak: asymmetry.PeakFormula = "half_cycle",
) -> Study[ComprehensiveBus]:
    """The currents of a fault at each of `buses`, or at all."""
    fault = checked_fault(fault, fault_ohm)
    check_range("prefault_pu", prefault_pu, *PREFAULT_RANGE_PU)
    check_choice("peak", peak, asymmetry.PeakFormula)
    layout = Layout(network)
    live, dead = layout.choose(buses)
    nodes = layout.nodes(live)
    initial, steady = (
        Faulted(layout, rule, nodes, prefault_pu * layout.kv[nodes], fault, fault_ohm)
        for rule in (Nameplate(network), Sustained(network))
    )
    ikss_ka, x_over_r = initial.largest_ka, _loop_x_over_r(initial)
    columns = (
        ikss_ka,
        ikss_ka * asymmetry.peak_factor(x_over_r, peak),
        x_over_r,
        ikss_ka * asymmetry.rms_factor(asymmetry.dc_at_peak(x_over_r, peak)),
        *(ikss_ka * asymmetry.rms_factor(asymmetry.dc_share(x_over_r, c)) for c in (2, 3, 5)),
        steady.largest_ka,
        initial.earth_ka,
    )
    rows = map(ComprehensiveBus, live, *(column.tolist() for column in columns))
    warnings = study_warnings(dead, initial.unearthed(live)) + transient_warnings(layout)
    warnings += ratio_warnings(layout, live, prefault_pu)
    return Study(dict(zip(live, rows, strict=True)), tuple(dead), tuple(warnings))


def transient_warnings(layout: Layout) -> list[str]:
    """A warning if a generator's sustained current has to be taken as its initial one."""
    names = [
        name
        for name, source in layout.sources.items()
        if isinstance(source, Generator)
        and source.kind != "condenser"
        and source.xd_transient_pu is None
    ]
    text = f"no xd_transient_pu for {listed(names)}, so the 30-cycle current is an upper bound"
    return [text] if names else []


def ratio_warnings(layout: Layout, buses: list[str], prefault_pu: float) -> list[str]:
    """A warning where the transformers give more than `prefault_pu`, as 11/0.433 kV does at 0.4."""
    no_load_pu = (layout.no_load[0] / layout.kv)[layout.nodes(buses)]
    raised = [
        bus for bus, pu in zip(buses, no_load_pu, strict=True) if pu > prefault_pu + _RAISED_PU
    ]
    text = (
        f"at no load the transformers raise {listed(raised)} to as much as {no_load_pu.max():.3f} "
        "pu; the currents there are low unless prefault_pu is as high"
    )
    return [text] if raised else []


def _loop_x_over_r(faulted: Faulted) -> Floats:
    """From the angle of the positive-sequence current, which is that of the whole fault loop."""
    return asymmetry.x_over_r_of(faulted.sequence_ka[1].conj())
