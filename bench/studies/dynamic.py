"""A dynamic study: one location fed by utilities, generators and motors."""

from pathlib import Path

from pydantic import PositiveFloat

from arcflash import DynamicResult, Generator, Motor, Source, Utility, dynamic_study
from arcflash.dynamic import DAS_BREAKS_MS
from bench.inputs.toml import Table
from bench.studies.equipment import Equipment
from bench.studies.files import Problems, ProtectionTable, StudyFile, build_protections, load_study

_CURRENTS = ("subtransient_ka", "transient_ka", "steady_ka")
_NAMEPLATE = (
    *("rating_mva", "voltage_kv", "power_factor", "field_ratio"),
    *("xd_subtransient_pu", "xd_transient_pu", "xd_pu"),
)


class UtilityTable(Table):
    ibf_ka: float
    protections: tuple[str, ...]

    def contribution(self, key: str, problems: Problems) -> Utility | None:
        return Utility(self.ibf_ka)


class MotorTable(Table):
    ibf_ka: float
    x_over_r: float
    frequency_hz: float
    protections: tuple[str, ...] = ()

    def contribution(self, key: str, problems: Problems) -> Motor | None:
        return Motor(**self.model_dump(exclude={"protections"}))


class GeneratorTable(Table):
    protections: tuple[str, ...]
    td_subtransient_s: float
    td_transient_s: float
    subtransient_ka: float | None = None
    transient_ka: float | None = None
    steady_ka: float | None = None
    rating_mva: float | None = None
    voltage_kv: float | None = None
    power_factor: float | None = None
    field_ratio: float | None = None
    xd_subtransient_pu: float | None = None
    xd_transient_pu: float | None = None
    xd_pu: float | None = None
    ibf_ka: float | None = None

    def contribution(self, key: str, problems: Problems) -> Generator | None:
        given = self.model_dump(exclude={"protections"}, exclude_none=True)
        by_currents = any(name in given for name in _CURRENTS)
        missing = [name for name in (_CURRENTS if by_currents else _NAMEPLATE) if name not in given]
        extra = [name for name in (*_NAMEPLATE, "ibf_ka") if by_currents and name in given]
        for name in missing:
            problems.add(f"{key}.{name}", "missing; add this key")
        for name in extra:
            problems.add(f"{key}.{name}", "give either the nameplate or the three currents")
        if missing or extra:
            return None
        return Generator(**given) if by_currents else Generator.from_nameplate(**given)


class DynamicFile(StudyFile):
    voc_kv: PositiveFloat
    cap_2s: bool = False
    step_ms: float = 1.0
    das_breaks_ms: tuple[PositiveFloat, ...] = DAS_BREAKS_MS
    equipment: Equipment
    utilities: dict[str, UtilityTable] = {}
    generators: dict[str, GeneratorTable] = {}
    motors: dict[str, MotorTable] = {}
    protections: dict[str, ProtectionTable] = {}


def run_dynamic(path: Path) -> tuple[str, DynamicResult]:
    """The name and result of the study in `path`, or `InputError` with all its problems."""
    file = load_study(path, "dynamic", DynamicFile)
    problems = Problems(path)
    protections = build_protections(file.protections, file.voc_kv, problems)
    sources = []
    elsewhere = {name: name for name in ("voc_kv", "step_ms", "sources")}
    elsewhere["ibf_ka"] = "the sum of the sources' currents"
    for group in ("utilities", "generators", "motors"):
        for name, table in getattr(file, group).items():
            key = elsewhere[f"source {name}"] = f"{group}.{name}"
            problems.check_names(f"{key}.protections", table.protections, file.protections)
            own = tuple(protections[each] for each in table.protections if each in protections)
            with problems.under(key):
                if contribution := table.contribution(key, problems):
                    sources.append(Source(name, contribution, own))
    for name, machine in file.generators.items():
        if (
            machine.ibf_ka is None
            and abs((machine.voltage_kv or file.voc_kv) / file.voc_kv - 1) > 0.1
        ):
            message = "missing; the machine is at another voltage, so give its current at this bus"
            problems.add(f"generators.{name}.ibf_ka", message)
    problems.finish()

    with problems.under("equipment", elsewhere):
        outcome = dynamic_study(
            file.equipment.location(voc_kv=file.voc_kv, ibf_ka=0),  # the sources give the current
            sources,
            cap_2s=file.cap_2s,
            step_ms=file.step_ms,
            das_breaks_ms=file.das_breaks_ms,
        )
    problems.finish()
    return file.name or path.stem, outcome
