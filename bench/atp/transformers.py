"""A three-phase transformer as a bank of ATP's single-phase ones."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import permutations

from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.passive import ThreeWindingTransformer, Transformer, Winding
from bench.atp import cards
from bench.waveforms.plant import BALANCED

AnyTransformer = Transformer | ThreeWindingTransformer

# The core's loss resistance over the leakage: enough to hold an unearthed star point.
_MAGNETISING_RATIO = 1e6
_WORST_ROUNDING = 0.005


def obstacles(name: str, unit: AnyTransformer, rule: Nameplate, *, to_earth: bool) -> Iterator[str]:
    """Why a bank of single-phase transformers cannot stand for `unit`."""
    connections = [side.connection or "" for side in unit.windings]
    if any(connection.startswith("z") for connection in connections):
        yield "a zigzag winding"
        return
    pairs = unit.pairs if isinstance(unit, ThreeWindingTransformer) else (unit,)
    if to_earth and "yn" in connections:
        own_core = isinstance(unit, Transformer) and unit.core is not None
        lone_star = "d" not in connections and connections.count("yn") == 1
        if own_core or lone_star or any(abs(p.zero_pu / p.pu - 1) > 1e-6 for p in pairs):
            yield "a zero sequence that differs from the positive, in an earth fault"
    exact, written = _leakages(name, unit, rule)
    if any(ohm.real < 0 or ohm.imag <= 0 for ohm in exact):
        yield "a negative arm in its equivalent star, which makes ATP unstable"
    elif sum(abs(a - b) for a, b in zip(exact, written, strict=True)) > _WORST_ROUNDING * abs(
        sum(exact)
    ):
        yield "a leakage impedance too small for the six columns of a winding's card"


def bank(
    name: str,
    unit: AnyTransformer,
    rule: Nameplate,
    terminals: Sequence[Sequence[str]],
    stars: Sequence[str],
    inner: Sequence[str],
) -> list[str]:
    """`terminals` and `stars` are the nodes of each winding; `inner` has a node for each limb."""
    windings, written = unit.windings, _leakages(name, unit, rule)[1]
    ratings = [
        (ohm.real * scale, ohm.imag * scale, _coil_kv(side))
        for ohm, side in zip(written, windings, strict=True)
        for scale in [_coil_kv(side) ** 2]
    ]
    core_ohm = _MAGNETISING_RATIO * abs(sum(written)) * _coil_kv(windings[0]) ** 2
    lines = []
    for limb in range(3):
        copy_of = inner[0] if limb else ""
        lines += cards.transformer(inner[limb], copy_of=copy_of, magnetising_ohm=core_ohm)
        flux = BALANCED[limb] * (1 - BALANCED[1] if windings[0].connection == "d" else 1)
        for order, side in enumerate(windings):
            ends = _coil_ends(side, flux, terminals[order], stars[order])
            lines.append(cards.winding(order + 1, *ends, () if limb else ratings[order]))
    return lines


def _coil_kv(side: Winding) -> float:
    return side.kv if side.connection == "d" else side.kv / math.sqrt(3)


def _leakages(
    name: str, unit: AnyTransformer, rule: Nameplate
) -> tuple[list[complex], list[complex]]:
    """Each coil's ohms over its kV², exactly and as six columns will hold them."""
    if isinstance(unit, Transformer):
        arms = [unit.pu / unit.rating_mva / 2] * 2
    else:
        arms = [arm / unit.hv_kv**2 for arm in rule.star(name, unit)]
    exact = [3 * arm for arm in arms]

    def rounded(ohm: complex, side: Winding) -> complex:
        scale = _coil_kv(side) ** 2
        return complex(*(float(cards.number(x * scale, 6)) for x in (ohm.real, ohm.imag))) / scale

    if isinstance(unit, Transformer):
        # Only the sum matters, so the HV coil makes up what the LV coil's few digits lose.
        exact[1] = rounded(exact[1], unit.windings[1])
        exact[0] = 6 * arms[0] - exact[1]
    return exact, [rounded(ohm, side) for ohm, side in zip(exact, unit.windings, strict=True)]


def _coil_ends(side: Winding, flux: complex, phases: Sequence[str], star: str) -> tuple[str, str]:
    """The two nodes between which the voltage is in phase with the limb's."""
    lag = cmath.rect(1, -math.pi / 6 * (side.clock or 0))
    voltage = {node: lag * phasor for node, phasor in zip(phases, BALANCED, strict=True)}
    pairs = list(permutations(phases, 2))
    if side.connection != "d":
        voltage[star] = 0
        pairs = [pair for node in phases for pair in ((node, star), (star, node))]
    return min(
        pairs, key=lambda ends: abs(cmath.phase((voltage[ends[0]] - voltage[ends[1]]) / flux))
    )
