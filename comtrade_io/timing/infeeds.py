"""What a record's other sets of currents add to the faults of the one that was taken."""

from dataclasses import replace
from math import inf

from comtrade_io.timing.episodes import RECOVERING
from comtrade_io.timing.results import Doubt, Fault

_MOST_WARNINGS = 3


def beside_other_sets(faults: list[Fault], others: list[Fault], warnings: list[str]) -> list[Fault]:
    """Another infeed may go on feeding a fault, or be closed onto it later."""
    marked = [replace(fault, outlasted_by=_longest(fault, others)) for fault in faults]
    for fault in marked:
        if fault.outlasted_by:
            warnings.append(
                f"the fault at {fault.inception.ms:.1f} ms flows on in {_span(fault.outlasted_by)}"
            )
    spans_ms = [(one.inception.ms, _latest_ms(one.outlasted_by or one)) for one in marked]
    apart = [one for one in others if not any(a < _end_ms(one) <= b for a, b in spans_ms)]
    warnings += (
        Doubt(f"from {one.inception.ms:.1f} ms, a high current also flows in {_span(one)}")
        for one in apart[:_MOST_WARNINGS]
    )
    return marked


def _longest(fault: Fault, others: list[Fault]) -> Fault | None:
    longer = (
        one
        for one in others
        if one.inception.latest_ms < fault.seen_until_ms
        and _end_ms(one) > _latest_ms(fault)
        and not _may_be_load(one)
    )
    return max(longer, key=_end_ms, default=None)


def _may_be_load(fault: Fault) -> bool:
    """A neighbour takes over the load, and motors speed up again; no breaker opens on either."""
    faulted = [pole for pole in fault.poles if pole.faulted]
    return not any(one.interruption or one.rms > RECOVERING * one.prefault_rms for one in faulted)


def _end_ms(fault: Fault) -> float:
    return fault.cleared.ms if fault.cleared else inf


def _latest_ms(fault: Fault) -> float:
    return fault.cleared.latest_ms if fault.cleared else inf


def _span(fault: Fault) -> str:
    until = f"{fault.cleared.ms:.1f} ms" if fault.cleared else "the record ends"
    return f"{', '.join(fault.faulted_phases)} until {until}"
