"""An arc in one compartment in one operating mode, with the protection that acts there."""

from collections.abc import Iterable
from dataclasses import dataclass

from arcflash.checks import Checks
from arcflash.duration import Basis
from arcflash.energy import NOT_CLEARED, arcing_currents, incident_energy
from arcflash.errors import RangeError, Violation
from arcflash.location import Location
from arcflash.protection import Clearing, Protection, bases_of, first_to_clear
from arcflash.results import Current, Result


@dataclass(frozen=True)
class Infeed:
    """A path that feeds `share` of the current. Any one of its `protections` cuts it off."""

    name: str
    protections: tuple[Protection, ...]
    share: float = 1.0


@dataclass(frozen=True)
class Scenario:
    """The arc burns, at its whole current, until the last of its `infeeds` is cut off."""

    compartment: str
    mode: str
    location: Location
    infeeds: tuple[Infeed, ...]


@dataclass(frozen=True)
class ScenarioResult:
    """`full` and `reduced` say what ends each arc.

    `silent` names the protection that does not pick up at the reduced arcing current.
    `bases` are those of every infeed's time at both currents. The 2 s cap is a declared time.
    """

    scenario: Scenario
    result: Result
    full: Clearing
    reduced: Clearing
    silent: tuple[str, ...]
    bases: tuple[Basis, ...]

    @property
    def governing(self) -> Clearing:
        return self.reduced if self.result.governs == "reduced" else self.full


def study_scenario(scenario: Scenario, *, cap_2s: bool = False) -> ScenarioResult:
    """Read each relay at its share of each arcing current. Raises `RangeError`."""
    checks = Checks()
    for infeed in scenario.infeeds:
        checks.positive(f"{infeed.name}.share", infeed.share, 1)
    total = sum(infeed.share for infeed in scenario.infeeds)
    checks.refuse("infeeds", total, abs(total - 1) > 1e-6, "shares that add up to 1")
    checks.finish()

    currents = arcing_currents(scenario.location)
    at_full = _clearings(scenario, currents.full_ka, "full", cap_2s)
    at_reduced = _clearings(scenario, currents.reduced_ka, "reduced", cap_2s)
    full, reduced = (max(some, key=lambda clearing: clearing.ms) for some in (at_full, at_reduced))
    silent = dict.fromkeys(
        protection.name
        for infeed in scenario.infeeds
        for protection in infeed.protections
        if protection.duration(currents.reduced_ka * infeed.share, "reduced").ms == NOT_CLEARED
    )
    result = incident_energy(scenario.location, full.ms, reduced.ms, cap_2s=cap_2s)
    bases = bases_of((*at_full, *at_reduced), result.capped)
    return ScenarioResult(scenario, result, full, reduced, tuple(silent), bases)


def worst_scenario(results: Iterable[ScenarioResult]) -> ScenarioResult:
    """The one with the highest energy."""
    return max(results, key=lambda one: one.result.e_cal_cm2)


def _clearings(
    scenario: Scenario, iarc_ka: float, current: Current, cap_2s: bool
) -> list[Clearing]:
    clearings = []
    for infeed in scenario.infeeds:
        share_ka = iarc_ka * infeed.share
        chains = ((each.name, each.duration(share_ka, current)) for each in infeed.protections)
        clearings.append(first_to_clear(chains))
        if clearings[-1].protection is None and not cap_2s:
            limit = (
                f"cleared by some protection at its {share_ka:.4g} kA of the {current} arcing "
                "current, or else the 2 s cap must be chosen"
            )
            raise RangeError([Violation(f"infeed {infeed.name}", "not cleared", limit)])
    return clearings
