"""Energy from sources that decay and are cleared one by one, after Sato's dissertation.

Energies of successive steps add up. Boundaries do not, nor do the energies of separate sources.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arcflash.checks import Array, Checks
from arcflash.duration import Basis
from arcflash.energy import CAP_MS, NOT_CLEARED, check, incident_energy
from arcflash.errors import RangeError, Violation
from arcflash.location import Location
from arcflash.methods import ieee1584_2018
from arcflash.methods.model import J_PER_CAL, Arc, Term
from arcflash.methods.prepare import checked_arcs
from arcflash.ppe import round_up
from arcflash.protection import Clearing, bases_of, first_to_clear
from arcflash.results import Current, Exposure, Result
from arcflash.sensitivity import varied
from arcflash.sources import Motor, Source

LONGEST_MS = 60_000.0
"""An arc that is still fed after this long counts as not cleared."""

DAS_BREAKS_MS = (10.0, 100.0)
_NOTABLE_EXCESS = 0.01


@dataclass(frozen=True)
class DynamicExposure:
    """The arc at one of the two arcing currents, step by step.

    Step n lasts from `edges_ms[n]` to `edges_ms[n + 1]`, at the currents of its start.
    `segments` are Das's: (mean bolted kA, ms), broken at every clearing.
    """

    edges_ms: Array
    sources_ka: Mapping[str, Array]
    ibf_ka: Array
    iarc_ka: Array
    e_j_cm2: Array
    clearings: Mapping[str, Clearing]
    segments: tuple[tuple[float, float], ...]
    exposure: Exposure[float]
    das: Exposure[float]

    @property
    def accumulated_cal_cm2(self) -> Array:
        """At each of `edges_ms`."""
        return np.append(0.0, np.cumsum(self.e_j_cm2 / J_PER_CAL))


@dataclass(frozen=True)
class DynamicResult:
    """`result` is the answer, with the initial arcing currents. The rest is for comparison.

    `constant` holds the initial current until the last clearing, as a plain study would.
    """

    result: Result
    full: DynamicExposure
    reduced: DynamicExposure
    constant: Result

    @property
    def governing(self) -> DynamicExposure:
        return self.reduced if self.result.governs == "reduced" else self.full

    @property
    def das_cal_cm2(self) -> float:
        return max(self.full.das.e_cal_cm2, self.reduced.das.e_cal_cm2)

    @property
    def bases(self) -> tuple[Basis, ...]:
        """Of all the clearing times. The 2 s cap is a declared time."""
        clearings = (*self.full.clearings.values(), *self.reduced.clearings.values())
        return bases_of(clearings, self.result.capped)


def dynamic_study(
    location: Location,
    sources: Sequence[Source],
    *,
    cap_2s: bool = False,
    step_ms: float = 1.0,
    das_breaks_ms: Sequence[float] = DAS_BREAKS_MS,
) -> DynamicResult:
    """Follow the arc until its last utility or generator is cleared, by IEEE 1584-2018.

    The sources' initial sum replaces `location.ibf_ka`. Each relay integrates its curve over its
    source's share of the arcing current, and the shares are found anew when a breaker opens.
    Raises `RangeError`.
    """
    initial_ka = sum(float(source.contribution.current_ka(np.zeros(1))[0]) for source in sources)
    location = replace(location, ibf_ka=initial_ka)
    _check(location, sources, step_ms)
    full = _run(location, sources, "full", cap_2s, step_ms, das_breaks_ms)
    reduced = _run(location, sources, "reduced", cap_2s, step_ms, das_breaks_ms)
    constant = incident_energy(
        location,
        _end_ms(sources, full.clearings),
        _end_ms(sources, reduced.clearings),
        cap_2s=cap_2s,
    )
    warnings = list(constant.warnings)
    least_ka = _least_ka(location)
    if min(full.ibf_ka.min(), reduced.ibf_ka.min()) < least_ka:
        warnings.append(f"the bolted current falls below the model's {least_ka:g} kA; held there")
    if not constant.capped:
        warnings += _motor_warnings(location, sources, full, reduced)
    result = Result(location, full.exposure, reduced.exposure, constant.capped, tuple(warnings))
    return DynamicResult(result, full, reduced, constant)


def segmented_energy(
    location: Location, segments: Sequence[tuple[float, float]], current: Current
) -> Exposure[float]:
    """The sum over `segments` of (bolted kA, ms), which replace `location.ibf_ka`: Das's method.

    The boundary is that of the summed energy, and `iarc_ka` is the first segment's.
    """
    if not segments:
        raise RangeError([Violation("segments", None, "at least one pair of kA and ms")])
    ibf_ka, lengths_ms = np.array(segments, dtype=float).T
    checks = Checks(lengths_ms.shape)
    checks.positive("t_ms", lengths_ms, LONGEST_MS, "ms")
    checks.finish()
    return _total(_arc(location, ibf_ka, current), lengths_ms)


def _motor_warnings(
    location: Location, sources: Sequence[Source], full: DynamicExposure, reduced: DynamicExposure
) -> list[str]:
    """The study ends with the last utility or generator, but large motors outlast a fast trip."""
    runs: dict[Current, DynamicExposure] = {"full": full, "reduced": reduced}
    totals_j_cm2 = []
    for current, run in runs.items():
        t_ms = run.exposure.t_ms + np.arange(CAP_MS)
        left_ka = np.sum(list(_bolted_ka(sources, run.clearings, t_ms).values()), axis=0)
        left_ka = left_ka[left_ka >= _least_ka(location)]
        more = _arc(location, left_ka, current).energy_j_cm2(1.0).sum() if len(left_ka) else 0
        totals_j_cm2.append(run.exposure.e_j_cm2 + float(more))
    excess = max(totals_j_cm2) / max(run.exposure.e_j_cm2 for run in runs.values()) - 1
    if excess < _NOTABLE_EXCESS:
        return []
    return [
        "motors still feed the arc when the last utility or generator is cleared; if it burns on, "
        f"the energy is {round_up(max(totals_j_cm2) / J_PER_CAL, 0.01):.2f} cal/cm², "
        f"{100 * excess:.0f} % more than this result"
    ]


def _check(location: Location, sources: Sequence[Source], step_ms: float) -> None:
    checks = Checks()
    checks.between("step_ms", step_ms, 0.1, 10, "ms")
    names = [source.name for source in sources]
    if len(set(names)) < len(names):
        checks.add("sources", names, "of different names")
    if not _sustaining(sources):
        checks.add("sources", None, "at least one utility or generator")
    elif location.method != "ieee1584_2018":
        checks.add("method", location.method, "ieee1584_2018 for a dynamic study, so up to 15 kV")
    else:
        checks.violations += check(location)
    checks.finish()


def _run(
    location: Location,
    sources: Sequence[Source],
    current: Current,
    cap_2s: bool,
    step_ms: float,
    das_breaks_ms: Sequence[float],
) -> DynamicExposure:
    clearings = _clearings(location, sources, current, step_ms, CAP_MS)
    if not cap_2s and _end_ms(sources, clearings) > CAP_MS:
        clearings = _clearings(location, sources, current, step_ms, LONGEST_MS)
        limit = f"cleared within 60 s at the {current} arcing current, or else the 2 s cap chosen"
        if late := [
            one.name for one in _sustaining(sources) if clearings[one.name].ms > LONGEST_MS
        ]:
            raise RangeError(Violation(f"source {name}", "not cleared", limit) for name in late)
    end_ms = min(_end_ms(sources, clearings), CAP_MS if cap_2s else LONGEST_MS)

    edges_ms = _edges_ms(clearings, step_ms, end_ms)
    sources_ka = _bolted_ka(sources, clearings, edges_ms[:-1])
    lengths_ms = np.diff(edges_ms)
    ibf_ka = np.sum(list(sources_ka.values()), axis=0)
    held_ka = np.maximum(ibf_ka, _least_ka(location))
    arc = _arc(location, held_ka, current)

    breaks_ms = {*das_breaks_ms, *(clearing.ms for clearing in clearings.values())}
    bounds_ms = np.array([0, *sorted(t for t in breaks_ms if 0 < t < end_ms), end_ms])
    charge = np.interp(bounds_ms, edges_ms, np.concatenate([[0], np.cumsum(held_ka * lengths_ms)]))
    means_ka = np.clip(np.diff(charge) / np.diff(bounds_ms), held_ka.min(), held_ka.max())
    segments = tuple(zip(means_ka.tolist(), np.diff(bounds_ms).tolist(), strict=True))
    return DynamicExposure(
        edges_ms,
        sources_ka,
        ibf_ka,
        arc.iarc_ka,
        arc.energy_j_cm2(lengths_ms),
        clearings,
        segments,
        replace(_total(arc, lengths_ms), t_ms=end_ms),
        segmented_energy(location, segments, current),
    )


def _clearings(
    location: Location, sources: Sequence[Source], current: Current, step_ms: float, end_ms: float
) -> dict[str, Clearing]:
    """Only the earliest clearing of each pass is final: it changes the others' currents."""
    settled: dict[str, Clearing] = {}
    while waiting := [source for source in sources if source.name not in settled]:
        edges_ms = _edges_ms(settled, step_ms, end_ms)
        # At mid-step: the current at the start, which errs high for energy, would trip too early.
        sources_ka = _bolted_ka(sources, settled, (edges_ms[:-1] + edges_ms[1:]) / 2)
        held_ka = np.maximum(np.sum(list(sources_ka.values()), axis=0), _least_ka(location))
        arcing_share = _arc(location, held_ka, current).iarc_ka / held_ka
        found = {
            source.name: _clearing(
                source, current, edges_ms, arcing_share * sources_ka[source.name]
            )
            for source in waiting
        }
        earliest_ms = min(clearing.ms for clearing in found.values())
        settled |= {name: one for name, one in found.items() if one.ms == earliest_ms}
    return {source.name: settled[source.name] for source in sources}


def _clearing(source: Source, current: Current, edges_ms: Array, share_ka: Array) -> Clearing:
    steps = list(
        zip(edges_ms.tolist(), np.diff(edges_ms).tolist(), share_ka.tolist(), strict=False)
    )
    return first_to_clear(
        (one.name, one.duration_after(relay.integrate_ms(steps) if relay else 0.0, current))
        for one in source.protections
        for relay in [one.overcurrent]
    )


def _edges_ms(clearings: Mapping[str, Clearing], step_ms: float, end_ms: float) -> Array:
    """Regular steps, split at each clearing."""
    opens_ms = [clearing.ms for clearing in clearings.values()]
    instants_ms = np.union1d(np.arange(0, end_ms, step_ms), opens_ms)
    return np.append(instants_ms[instants_ms < end_ms], end_ms)


def _bolted_ka(
    sources: Sequence[Source], clearings: Mapping[str, Clearing], t_ms: Array
) -> dict[str, Array]:
    opens_ms = {name: clearing.ms for name, clearing in clearings.items()}
    return {
        one.name: one.contribution.current_ka(t_ms) * (t_ms < opens_ms.get(one.name, NOT_CLEARED))
        for one in sources
    }


def _total(arc: Arc, lengths_ms: Array) -> Exposure[float]:
    # Summing each reference voltage's energy first keeps the standard's closed-form boundary.
    terms = tuple(Term(w, np.asarray(np.sum(e * lengths_ms)), x) for w, e, x in arc.terms)
    summed = replace(arc, terms=terms)
    return Exposure(
        float(arc.iarc_ka[0]),
        float(lengths_ms.sum()),
        float(summed.energy_j_cm2(1.0)),
        float(summed.boundary_mm(1.0)),
    )


def _arc(location: Location, ibf_ka: Array, current: Current) -> Arc:
    full, reduced = checked_arcs(varied(location, {"ibf_ka": ibf_ka}))
    return {"full": full, "reduced": reduced}[current]


def _sustaining(sources: Sequence[Source]) -> list[Source]:
    return [source for source in sources if not isinstance(source.contribution, Motor)]


def _end_ms(sources: Sequence[Source], clearings: Mapping[str, Clearing]) -> float:
    return max(clearings[source.name].ms for source in _sustaining(sources))


def _least_ka(location: Location) -> float:
    low = location.voc_kv <= ieee1584_2018.LOW_VOLTAGE_KV
    return (ieee1584_2018.LOW_VOLTAGE_IBF_KA if low else ieee1584_2018.MEDIUM_VOLTAGE_IBF_KA)[0]
