"""A scenario study: each compartment of a board in each operating mode."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import Field, PositiveFloat

from arcflash import (
    Infeed,
    Protection,
    Scenario,
    ScenarioResult,
    arcing_currents,
    study_scenario,
    worst_scenario,
)
from bench.inputs.toml import Table
from bench.studies.equipment import Equipment
from bench.studies.files import Problems, ProtectionTable, StudyFile, build_protections, load_study
from bench.studies.labels import Label


class Mode(Table):
    infeeds_ka: dict[str, PositiveFloat] = Field(min_length=1)
    out_of_service: tuple[str, ...] = ()


class BoardProtection(ProtectionTable):
    ct: str | None = None
    clears: tuple[str, ...] | None = None


class Compartment(Equipment):
    protections: tuple[str, ...]
    upstream_of_cts: tuple[str, ...] = ()
    modes: tuple[str, ...] | None = Field(default=None, min_length=1)
    cap_2s: bool = False


class ScenarioFile(StudyFile):
    voc_kv: PositiveFloat
    modes: dict[str, Mode] = Field(min_length=1)
    protections: dict[str, BoardProtection] = {}
    compartments: dict[str, Compartment] = Field(min_length=1)


@dataclass(frozen=True)
class ScenarioStudy:
    name: str
    results: tuple[ScenarioResult, ...]

    def labels(self) -> list[Label]:
        """One for each compartment: its worst energy, and its largest boundary in any mode."""
        modes: dict[str, list[ScenarioResult]] = {}
        for one in self.results:
            modes.setdefault(one.scenario.compartment, []).append(one)
        labels = []
        for compartment, results in modes.items():
            worst = worst_scenario(results)
            # Every mode's time had a say in which is the worst.
            bases = {basis for one in results for basis in one.bases}
            name = f"{self.name}: {compartment}" if self.name else compartment
            label = Label.of(worst.result, name, bases, scenario=worst.scenario.mode)
            # A mode may be the lesser only because the cap cut it short.
            capped = any(one.result.capped for one in results)
            afb_mm = max(one.result.afb_mm for one in results)
            labels.append(replace(label, afb_mm=afb_mm, capped=capped))
        return labels


def run_scenarios(path: Path) -> ScenarioStudy:
    """Calculate the study in `path`, or raise `InputError` with all its problems."""
    file = load_study(path, "scenarios", ScenarioFile)
    problems = Problems(path)
    protections = build_protections(file.protections, file.voc_kv, problems)
    _check_names(file, problems)
    pairs = [
        (name, mode)
        for name, compartment in file.compartments.items()
        for mode in file.modes
        if mode in (compartment.modes or file.modes)
    ]
    for name, mode in pairs:
        elsewhere = {"voc_kv": "voc_kv", "ibf_ka": f"modes.{mode}.infeeds_ka (the sum)"}
        with problems.under(f"compartments.{name}", elsewhere):
            arcing_currents(_scenario(file, name, mode, {}).location)
    problems.finish()

    results = []
    for name, mode in pairs:
        scenario = _scenario(file, name, mode, protections)
        with problems.under(f"compartments.{name} in modes.{mode}"):
            results.append(study_scenario(scenario, cap_2s=file.compartments[name].cap_2s))
    problems.finish()
    return ScenarioStudy(file.name, tuple(results))


def _check_names(file: ScenarioFile, problems: Problems) -> None:
    infeeds = dict.fromkeys(name for mode in file.modes.values() for name in mode.infeeds_ka)
    paralleled = any(len(mode.infeeds_ka) > 1 for mode in file.modes.values())
    cts = dict.fromkeys(table.ct for table in file.protections.values() if table.ct)
    for name, mode in file.modes.items():
        problems.check_names(f"modes.{name}.out_of_service", mode.out_of_service, file.protections)
    for name, table in file.protections.items():
        key = f"protections.{name}"
        problems.check_names(f"{key}.clears", table.clears or (), infeeds)
        if paralleled and table.clears is None:
            problems.add(f"{key}.clears", "missing; a mode has several infeeds, so list its own")
        if table.ct and not table.overcurrent:
            problems.add(f"{key}.overcurrent", "missing; give the pickup that its ct must see")
    for name, compartment in file.compartments.items():
        key = f"compartments.{name}"
        problems.check_names(f"{key}.protections", compartment.protections, file.protections)
        problems.check_names(f"{key}.upstream_of_cts", compartment.upstream_of_cts, cts)
        problems.check_names(f"{key}.modes", compartment.modes or (), file.modes)


def _scenario(
    file: ScenarioFile, name: str, mode_name: str, protections: Mapping[str, Protection]
) -> Scenario:
    compartment, mode = file.compartments[name], file.modes[mode_name]
    acting = []
    for protection in protections.values():
        if (
            protection.name in compartment.protections
            and protection.name not in mode.out_of_service
        ):
            table = file.protections[protection.name]
            if protection.overcurrent and table.ct in compartment.upstream_of_cts:
                blind = replace(protection.overcurrent, ratio=0)
                protection = replace(protection, overcurrent=blind)
            acting.append((protection, mode.infeeds_ka if table.clears is None else table.clears))
    total_ka = sum(mode.infeeds_ka.values())
    infeeds = tuple(
        Infeed(infeed, tuple(one for one, clears in acting if infeed in clears), ka / total_ka)
        for infeed, ka in mode.infeeds_ka.items()
    )
    return Scenario(
        name, mode_name, compartment.location(voc_kv=file.voc_kv, ibf_ka=total_ka), infeeds
    )
