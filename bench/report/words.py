"""How results are put into words, alike on the page and in the terminal.

Durations, energies and boundaries are rounded up.
"""

from collections.abc import Iterable, Iterator

from arcflash import round_up
from bench.results import DIAGNOSIS, Energy, SchemeVerdict, ShotResult, Verdict

NONE = "–"


def rounded_up(value: float | None, step: float = 0.1) -> str:
    if value is None:
        return NONE
    return f"{round_up(value, step):,.{len(f'{step:g}'.partition('.')[2])}f}"


def with_variants(rows: Iterable[Energy]) -> Iterator[Energy]:
    """Each row, and after it the same scheme with its quenching device unavailable."""
    for row in rows:
        yield row
        if row.without_quencher:
            name = f"{row.scheme}, quencher unavailable"
            yield row.without_quencher.model_copy(update={"scheme": name})


def duration(row: Energy) -> str:
    if row.duration_ms is None:
        return row.status
    return rounded_up(row.duration_ms) + (" (2 s cap)" if row.capped else "")


def energy(e_cal_cm2: float | None) -> str:
    return rounded_up(e_cal_cm2, 0.01 if (e_cal_cm2 or 0) < 100 else 1)


def boundary(row: Energy) -> str:
    return rounded_up(row.afb_mm, 10)


def ppe(row: Energy) -> str:
    if row.ppe is None:
        return "unknown: no live work"
    return "above 40 cal/cm²: no live work" if row.ppe.no_live_work else row.ppe.summary


def basis(row: Energy) -> str:
    """Every basis in the sum."""
    return " + ".join(dict.fromkeys(part.basis for part in row.parts)) or NONE


def in_hand(row: Energy) -> str:
    if row.in_hand_ms is None or row.ppe is None:
        return ""
    return f"{int(row.in_hand_ms)} ms in hand before {row.ppe.next_step_cal_cm2:g} cal/cm²"


def tally(scheme: SchemeVerdict) -> str:
    counts = (f"{scheme.shots[one]} {one}" for one in reversed(Verdict) if scheme.shots.get(one))
    return ", ".join(counts) or "no shots"


def fault(name: str | None) -> str:
    return name.replace("_", "-") if name else NONE


def current(shot: ShotResult) -> str:
    value = f"{shot.current_ka:.2f} kA" if shot.current_ka else ""
    return " ".join(filter(None, (shot.current, value))) or NONE


def trouble(shot: ShotResult) -> str:
    """Why a shot did not pass: the likely defect if one is known, else every check unmet."""
    unmet = (check for check in shot.checks if check.verdict != Verdict.PASS)
    names = {check.message: check.name for check in unmet}
    diagnosed = [message for message, name in names.items() if name == DIAGNOSIS]
    return "; ".join(f"{names[message]}: {message}" for message in diagnosed or names)
