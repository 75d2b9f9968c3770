"""Two runs side by side: what moved, beyond tolerance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from bench.analysis.pairs import paired
from bench.errors import InputError, Problem
from bench.results import RESULTS_FORMAT, Energy, Results, ShotResult, Verdict
from bench.runfolder import RunFolder, read_json

_Groups = dict[str, list[ShotResult]]
_Shots = Sequence[ShotResult]


@dataclass(frozen=True)
class Move:
    """`where` is the scheme and the like shots, or the bus; `what` an interval, or a word."""

    where: str
    what: str
    base: str
    new: str


@dataclass(frozen=True)
class Comparison:
    """`compared` counts the verdicts, intervals and energies that both runs have."""

    compared: int
    moved: list[Move]

    @property
    def passed(self) -> bool:
        return self.compared > 0 and not self.moved


def load_results(run: Path) -> Results:
    """The stored results of a run folder."""
    folder = RunFolder(run)
    folder.read_manifest()
    if not folder.results.is_file():
        raise InputError(run, [Problem("", "has no results.json; run `relaybench analyze` on it")])
    results = read_json(folder.results, Results)
    if results.format != RESULTS_FORMAT:
        raise InputError(folder.results, [Problem("format", "is of a later release; upgrade")])
    return results


def compare(
    base: Results, new: Results, *, tolerance_ms: float = 1.0, tolerance_percent: float = 5.0
) -> Comparison:
    """A time has moved if it is further off than the tolerance plus what either run can resolve."""
    found: list[Move | None] = []
    # Two bench errors are no proof that nothing moved.
    if base.verdict != new.verdict or new.verdict == Verdict.ERROR:
        found.append(Move("run", "verdict", base.verdict, new.verdict))
    old_groups, new_groups = _groups(base), _groups(new)
    for where in old_groups | new_groups:
        found += _shots(where, old_groups.get(where, []), new_groups.get(where, []), tolerance_ms)
    old_rows, new_rows = (
        {f"{r.scheme}, bus {r.bus}": r for r in run.energy} for run in (base, new)
    )
    for where in old_rows | new_rows:
        found.append(_energy(where, old_rows.get(where), new_rows.get(where), tolerance_percent))
    return Comparison(len(found), [move for move in found if move])


def _groups(results: Results) -> _Groups:
    groups: _Groups = defaultdict(list)
    for shot in results.shots:
        groups[", ".join(filter(None, (shot.scheme, shot.case, shot.fault)))].append(shot)
    return groups


def _shots(where: str, old: _Shots, new: _Shots, tolerance_ms: float) -> Iterator[Move | None]:
    if not (old and new):
        yield Move(where, "shots", str(len(old)), str(len(new)))
        return
    was, now = (Verdict.worst(shot.verdict for shot in shots) for shots in (old, new))
    yield Move(where, "verdict", was, now) if was != now else None
    for name in dict.fromkeys(name for shot in (*old, *new) for name in shot.intervals):
        before, after = ([s for s in shots if name in s.intervals] for shots in (old, new))
        if not (before and after) or (len(before) == len(old)) != (len(after) == len(new)):
            yield Move(
                where, name, f"in {len(before)} of {len(old)}", f"in {len(after)} of {len(new)}"
            )
        else:
            moves = (
                _interval(where + level, name, its_old, its_new, tolerance_ms)
                for level, its_old, its_new in [("", before, after), *_by_current(before, after)]
            )
            yield next(filter(None, moves), None)


def _by_current(old: _Shots, new: _Shots) -> Iterator[tuple[str, _Shots, _Shots]]:
    """The shots at each current. A curve's spread over currents would hide any move in it."""

    def level(shot: ShotResult) -> str:
        if shot.current or shot.current_ka is None:
            return f", at {shot.current or 'no stated'} current"
        return f", at {shot.current_ka:g} kA"

    for label in dict.fromkeys(map(level, old)):
        if alike := [shot for shot in new if level(shot) == label]:
            yield label, [shot for shot in old if level(shot) == label], alike


def _interval(where: str, name: str, old: _Shots, new: _Shots, tolerance_ms: float) -> Move | None:
    was_ms, now_ms = ([shot.intervals[name].ms for shot in shots] for shots in (old, new))
    mean = paired(name, new, old)
    if mean and abs(mean.ms) > mean.uncertainty_ms + tolerance_ms:
        return Move(where, f"{name}, mean", f"{fmean(was_ms):.1f} ms", f"{fmean(now_ms):.1f} ms")
    # One odd shot hides in a mean, and runs at other angles have no pairs at all.
    allowed_ms = tolerance_ms + max(was_ms) - min(was_ms)
    for word, extreme in (("slowest", max), ("fastest", min)):
        was, now = (
            extreme((s.intervals[name] for s in shots), key=lambda t: t.ms) for shots in (old, new)
        )
        if abs(now.ms - was.ms) > allowed_ms + was.uncertainty_ms + now.uncertainty_ms:
            return Move(where, f"{name}, {word}", str(was), str(now))
    return None


def _energy(where: str, old: Energy | None, new: Energy | None, percent: float) -> Move | None:
    def shown(row: Energy | None) -> str:
        if row is None or row.e_cal_cm2 is None:
            return row.status if row else "absent"
        return f"{row.e_cal_cm2:.2f} cal/cm²"

    if old and new and old.e_cal_cm2 and new.e_cal_cm2:
        same = abs(new.e_cal_cm2 / old.e_cal_cm2 - 1) <= percent / 100
    else:
        same = shown(old) == shown(new)
    return None if same else Move(where, "energy", shown(old), shown(new))
