"""The ANSI/IEEE method (C37.010, C37.5, C37.13 and IEEE 551)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from arcflash.shortcircuit import asymmetry
from arcflash.shortcircuit.comprehensive_method import (
    PREFAULT_RANGE_PU,
    ratio_warnings,
    transient_warnings,
)
from arcflash.shortcircuit.errors import check_choice, check_range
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
from arcflash.shortcircuit.solver import OPEN, Floats, Indices, Solver, blocks
from arcflash.shortcircuit.sources import LOW_VOLTAGE_KV, Generator, Motor, MotorClass
from arcflash.shortcircuit.zero_sequence import ZeroSequence

FirstCycle = Literal["separate", "combined"]
Weighting = Literal["interpolated", "all_remote", "predominant"]
RatedOn = Literal["symmetrical", "total"]
InterruptingCycles = Literal[2, 3, 5, 8]

# What multiplies a motor's impedance in each network. A class that is absent is left out.
_MULTIPLIERS: dict[str, dict[MotorClass, float]] = {
    "low_voltage": {"synchronous": 1, "large": 1, "medium": 1, "small": 1, "drive": 1},
    "high_voltage": {"synchronous": 1, "large": 1, "medium": 1.2, "drive": 1},
    "combined": {"synchronous": 1, "large": 1, "medium": 1.2, "small": 1.67, "drive": 1},
    "interrupting": {"synchronous": 1.5, "large": 1.5, "medium": 3},
}
# By rated interrupting cycles: contact parting in cycles, the factor S, and St. Pierre's cubic
# in X/R for the AC decay of local generators.
_INTERRUPTING = {
    2: (1, 1.4, (0.9922, -0.003087, 1.758e-5, -3.2101e-8)),
    3: (2, 1.2, (1.0035, -0.00461, 2.3036e-5, -4.8874e-8)),
    5: (3, 1.1, (1.0034, -0.00659, 4.7513e-5, -1.5705e-7)),
    8: (4, 1.0, (0.9994, -0.006365, 3.6843e-5, -1.2899e-7)),
}
# The cubic runs away beyond this; holding it there errs high.
_CUBIC_LIMIT_X_OVER_R = 100
_LOCAL_SHARE = 0.4
# An arm with no R, or no X, has this share of its impedance in that part's network.
_LEAST_PART = 1e-5


@dataclass(frozen=True)
class AnsiBus:
    """The first four values are of the first cycle; `ik_ka` is the 30-cycle current.

    Each X/R is from separate X and R networks. `nacd` is the share of the interrupting current
    that has no AC decay.
    """

    name: str
    ikss_ka: float
    ip_ka: float
    x_over_r: float
    asym_ka: float
    interrupting_ka: float
    interrupting_x_over_r: float
    nacd: float
    ik_ka: float
    earth_ka: float


class AnsiImpedances(Nameplate):
    """One of the first-cycle networks, or the interrupting network."""

    def __init__(self, network: Network, duty: str) -> None:
        super().__init__(network)
        self._multipliers = _MULTIPLIERS[duty]

    def generator_factor(self, generator: Generator) -> float | None:
        if generator.kind == "hydro_without_dampers" and generator.xd_transient_pu:
            return 0.75 * generator.xd_transient_pu / generator.xd_subtransient_pu
        return 1.0

    def motor_factor(self, motor: Motor) -> float | None:
        return self._multipliers.get(motor.duty_class)


def first_cycle_duty(bus_kv: float, first_cycle: FirstCycle) -> str:
    if first_cycle == "combined":
        return "combined"
    return "low_voltage" if bus_kv <= LOW_VOLTAGE_KV else "high_voltage"


def ansi(
    network: Network,
    fault: FaultType | str = FaultType.THREE_PHASE,
    *,
    fault_ohm: complex = 0,
    buses: Iterable[str] | None = None,
    prefault_pu: float = 1.0,
    first_cycle: FirstCycle = "separate",
    peak: asymmetry.PeakFormula = "ieee551",
) -> Study[AnsiBus]:
    """The currents of a fault at each of `buses`, or at all.

    `first_cycle` is "separate" for C37.13's network up to 1 kV and C37.010's above, or
    "combined" for the one network that serves both.
    """
    fault = checked_fault(fault, fault_ohm)
    check_range("prefault_pu", prefault_pu, *PREFAULT_RANGE_PU)
    check_choice("first_cycle", first_cycle, FirstCycle)
    check_choice("peak", peak, asymmetry.PeakFormula)
    layout = Layout(network)
    live, dead = layout.choose(buses)
    nodes = layout.nodes(live)

    def faulted(rule: Nameplate, at: Indices) -> Faulted:
        return Faulted(layout, rule, at, prefault_pu * layout.kv[at], fault, fault_ohm)

    ikss_ka, x_over_r, earth_ka = np.zeros((3, len(nodes)))
    duties = np.array([first_cycle_duty(kv, first_cycle) for kv in layout.kv[nodes].tolist()])
    for duty in set(duties.tolist()):
        here = duties == duty
        first = faulted(AnsiImpedances(network, duty), nodes[here])
        ikss_ka[here], earth_ka[here] = first.largest_ka, first.earth_ka
        x_over_r[here] = _separate_x_over_r(first)
    parting = faulted(AnsiImpedances(network, "interrupting"), nodes)
    columns = (
        ikss_ka,
        ikss_ka * asymmetry.peak_factor(x_over_r, peak),
        x_over_r,
        ikss_ka * asymmetry.rms_factor(asymmetry.dc_at_peak(x_over_r, peak)),
        parting.largest_ka,
        _separate_x_over_r(parting),
        _nacd(parting),
        faulted(Sustained(network), nodes).largest_ka,
        earth_ka,
    )
    rows = map(AnsiBus, live, *(column.tolist() for column in columns))
    warnings = study_warnings(dead, parting.unearthed(live)) + transient_warnings(layout)
    warnings += ratio_warnings(layout, live, prefault_pu)
    return Study(dict(zip(live, rows, strict=True)), tuple(dead), tuple(warnings))


def interrupting_factor(
    x_over_r: float,
    nacd: float,
    *,
    cycles: InterruptingCycles,
    rated_on: RatedOn = "symmetrical",
    weighting: Weighting = "interpolated",
) -> float:
    """What multiplies the interrupting current for a breaker with this rated interrupting time."""
    check_choice("cycles", cycles, InterruptingCycles)
    check_choice("rated_on", rated_on, RatedOn)
    check_choice("weighting", weighting, Weighting)
    check_range("nacd", nacd, 0, 1)
    check_range("x_over_r", x_over_r, 1e-9, 1e9)
    parting_cycles, s, cubic = _INTERRUPTING[cycles]
    dc = 2**0.5 * float(asymmetry.dc_share(x_over_r, parting_cycles))
    decayed = sum(a * min(x_over_r, _CUBIC_LIMIT_X_OVER_R) ** n for n, a in enumerate(cubic))
    local, remote = (
        max(1.0, abs(complex(ac, dc)) / (s if rated_on == "symmetrical" else 1))
        for ac in (decayed, 1)
    )
    weight = {"interpolated": nacd, "all_remote": 1, "predominant": nacd >= 0.5}[weighting]
    return local + weight * (remote - local)


def _separately(solver: Solver, nodes: Indices) -> Floats:
    """Rows R and X, each from a network of that part alone. Both are infinite with no path."""
    present = np.isfinite(solver.ohm)
    least = _LEAST_PART * np.abs(solver.ohm)
    parts = (np.where(abs(p) < least, least, p) for p in (solver.ohm.real, solver.ohm.imag))
    networks = (solver.with_ohms(np.where(present, part, OPEN)) for part in parts)
    return np.array([each.driving_point(nodes).real for each in networks])


def _separate_x_over_r(faulted: Faulted) -> Floats:
    nodes, zf = faulted.nodes, np.array([[faulted.fault_ohm.real], [faulted.fault_ohm.imag]])
    z1 = _separately(faulted.positive, nodes)

    def ratio(parts: Floats) -> Floats:
        return asymmetry.x_over_r_of(parts[0] + 1j * parts[1])

    if faulted.fault == FaultType.THREE_PHASE:
        return ratio(z1 + zf)
    if faulted.fault == FaultType.PHASE_PHASE:
        return ratio(2 * z1 + zf)
    zero = ZeroSequence(faulted.layout, faulted.rule, capacitance=False).solver(nodes)
    z0 = _separately(zero, nodes)
    earth = ratio(2 * z1 + np.where(np.isfinite(z0), z0 + 3 * zf, 0))
    # Two phases to earth make both loops at once, and the slower one governs.
    return earth if faulted.fault == FaultType.PHASE_EARTH else np.maximum(earth, ratio(z1))


def _nacd(faulted: Faulted) -> Floats:
    """There are no curves for AC decay in unbalanced faults, so those count as all remote."""
    layout, nodes = faulted.layout, faulted.nodes
    if faulted.fault != FaultType.THREE_PHASE:
        return np.ones(len(nodes))
    sources = list(layout.sources.values())
    supplies = np.flatnonzero([not isinstance(source, Motor) for source in sources])
    remote = np.zeros(len(nodes))
    for block in blocks(len(supplies), layout.size):
        some = supplies[block]
        shares = np.abs(faulted.source_shares(faulted.positive, some, nodes))
        referral = faulted.referral(some, nodes)
        # The current over that of a fault at the machine's own terminals.
        own_ohm = np.abs(faulted.positive.ohm[len(layout.branches) + some])[:, None]
        loading = shares * own_ohm * faulted.largest_ka / (faulted.emf_kv * referral)
        is_generator = np.array([[isinstance(sources[index], Generator)] for index in some])
        remote += np.where(is_generator & (loading >= _LOCAL_SHARE), 0, shares * referral).sum(
            axis=0
        )
    return np.minimum(remote, 1)
