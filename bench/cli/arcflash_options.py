"""Options that several `arcflash` commands share."""

import datetime
import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bench.cli.output import tell

if TYPE_CHECKING:
    from arcflash import Duration, Location, Protection, Result
    from bench.studies.labels import Label


def _number(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar="N", show_default=False)


def _word(text: str) -> Any:
    return typer.Option(help=text, metavar="NAME")


MethodName = Annotated[
    Literal["ieee1584_2018", "ieee1584_2002", "lee", "doughty_neal"],
    typer.Option(help="The model. It is never switched for you.", case_sensitive=False),
]
BasisName = Annotated[
    Literal["measured", "declared", "simulated"], typer.Option(help="Where the time comes from.")
]
Cap = Annotated[
    bool, typer.Option("--cap-2s", help="Cap the arc at 2 s: only if the person can get away.")
]
Plot = Annotated[Path | None, typer.Option(help="Draw it in this .png, .svg or .pdf.")]
SheetOut = Annotated[Path | None, typer.Option(help="Write the results to this .csv or .xlsx.")]
LabelsOut = Annotated[Path | None, typer.Option(help="Write labels to this .pdf or .svg.")]
Distance = Annotated[float | None, _number("From the arc to the face and chest.")]
Gap = Annotated[float | None, _number("Between the electrodes.")]

PLOTS, SHEETS, LABELS = (".png", ".svg", ".pdf"), (".csv", ".xlsx"), (".pdf", ".svg")


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each dataclass parameter of `command` as the options that are its fields."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{key: values.pop(key) for key in group.__dataclass_fields__})
        command(**values)

    functools.update_wrapper(run, command, assigned=("__name__", "__doc__"))
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    vars(run)["__signature__"] = inspect.Signature(keywords)
    return run


@contextmanager
def named_as_options(**others: str) -> Iterator[None]:
    """Reword a `RangeError` with options for fields. `others` are those not named alike."""
    from arcflash import RangeError, Violation

    try:
        yield
    except RangeError as error:
        # Of a sweep's many points beyond one limit, the last will do.
        distinct = {(violation.field, violation.limit): violation for violation in error.violations}
        raise RangeError(
            Violation(others.get(v.field, "--" + v.field.replace("_", "-")), v.value, v.limit)
            for v in distinct.values()
        ) from error


def check_output(path: Path | None, suffixes: Sequence[str], source: Path | None = None) -> None:
    """Refuse, before any work, an output of the wrong kind or one that is the input."""
    from bench.errors import BenchError
    from bench.inputs.paths import protect_inputs

    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise BenchError(f"{path}: cannot write this kind of file; use {' or '.join(suffixes)}")
    protect_inputs(path, [source] if source else [])
    if not path.parent.is_dir():
        raise BenchError(f"{path}: there is no folder {path.parent}; make it first")


@dataclass(frozen=True)
class LocationOptions:
    voc_kv: Annotated[float | None, _number("Line-to-line voltage.")] = None
    ibf_ka: Annotated[float | None, _number("Bolted three-phase current, rms.")] = None
    config: Annotated[str | None, _word("Electrodes: VCB, VCBB, HCB, VOA or HOA.")] = None
    preset: Annotated[str | None, _word("Typical dimensions, such as switchgear_15kv.")] = None
    gap_mm: Gap = None
    distance_mm: Distance = None
    height_mm: Annotated[float | None, _number("Of the enclosure.")] = None
    width_mm: Annotated[float | None, _number("Of the enclosure.")] = None
    depth_mm: Annotated[float | None, _number("Of the enclosure.")] = None
    method: MethodName = "ieee1584_2018"
    equipment_class: Annotated[
        str | None, _word("2002: switchgear, mcc_panel, cable or open_air.")
    ] = None
    grounded: Annotated[bool, typer.Option("--grounded", help="2002: solidly grounded.")] = False
    with_85_percent: Annotated[
        bool, typer.Option("--with-85-percent/--no-85-percent", help="2002: the reduced case.")
    ] = True
    boundary_j_cm2: Annotated[float | None, _number("Older methods: the boundary's energy.")] = None

    def location(self) -> "Location":
        from arcflash import Location

        fields = asdict(self)
        fields["config"] = self.config and self.config.upper()
        return Location(**fields)


@dataclass(frozen=True)
class TimeOptions:
    t_ms: Annotated[float | None, _number("The arc's duration; inf if not cleared.")] = None
    t_reduced_ms: Annotated[float | None, _number("That at the reduced current.")] = None
    basis: BasisName = "declared"
    part: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=MS[:BASIS]",
            help="In place of --t-ms, a link of the chain, such as breaker=70. Repeat it.",
        ),
    ] = None
    pickup_a: Annotated[float | None, _number("A relay ahead of the parts: primary pickup.")] = None
    curve: Annotated[str | None, _word("Its curve, such as iec_very [default: definite].")] = None
    dial: Annotated[float | None, _number("Its time dial.")] = None
    delay_ms: Annotated[float | None, _number("Its definite time.")] = None
    ratio: Annotated[float | None, _number("Its amperes per ampere at the arc [default: 1].")] = (
        None
    )
    cap_2s: Cap = False

    def source(self) -> "tuple[float, float] | Protection | None":
        """The two times, or the protection that gives them; None if no option gives either."""
        from arcflash import Overcurrent, Protection, RangeError, Violation

        settings = ("pickup_a", "curve", "dial", "delay_ms", "ratio")
        relay = {name: value for name in settings if (value := getattr(self, name)) is not None}
        if not (relay or self.part):
            if self.t_ms is None and self.t_reduced_ms is not None:
                raise RangeError([Violation("t_ms", None, "given with --t-reduced-ms")])
            if self.t_ms is None:
                return None
            return self.t_ms, self.t_ms if self.t_reduced_ms is None else self.t_reduced_ms
        for name in ("t_ms", "t_reduced_ms"):
            if (value := getattr(self, name)) is not None:
                raise RangeError([Violation(name, value, "left out with --part or a relay")])
        element = Overcurrent(pickup_a=relay.pop("pickup_a", None), **relay) if relay else None
        return Protection("", tuple(map(self._part, self.part or ())), element)

    def calculate(self, location: "Location") -> "tuple[Result, Duration, Duration]":
        """The result, and the chains at the full and the reduced current."""
        import arcflash as af

        source = self.source()
        if source is None:
            missing = af.Violation("t_ms", None, "given, or else a chain of --part")
            raise af.RangeError([*af.check(location), missing])
        if isinstance(source, af.Protection):
            full, reduced = map(source.duration, af.arcing_currents(location))
            times = full.longest_ms, reduced.longest_ms
            parts_act = all(part.ms < af.NOT_CLEARED for part in source.parts)
            if parts_act and not self.cap_2s and af.NOT_CLEARED in times:
                seen_a = 1000 * af.arcing_currents(location).reduced_ka * (self.ratio or 1)
                limit = f"below the {seen_a:.0f} A that it sees, or the arc is not cleared"
                raise af.RangeError([af.Violation("pickup_a", self.pickup_a, limit)])
            return af.incident_energy(location, *times, cap_2s=self.cap_2s), full, reduced
        result = af.incident_energy(location, source[0], self.t_reduced_ms, cap_2s=self.cap_2s)
        full, reduced = (af.Duration((af.Part("arc", ms, af.Basis(self.basis)),)) for ms in source)
        return result, full, reduced

    def _part(self, text: str) -> Any:
        from arcflash import Basis, Part, RangeError, Violation

        name, _, rest = text.rpartition("=")
        ms, _, basis = rest.partition(":")
        try:
            return Part(name or "part", float(ms), Basis(basis or self.basis))
        except ValueError as error:
            limit = "written like breaker=70 or trip=21.5:measured, in ms"
            raise RangeError([Violation("part", text, limit)]) from error


@dataclass(frozen=True)
class LabelOptions:
    language: Annotated[Literal["en", "pt"], typer.Option(help="Of the labels.")] = "en"
    date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="On the labels [default: today]."),
    ] = None

    def write(self, path: Path, labels: "Sequence[Label]") -> None:
        from dataclasses import replace

        from bench.studies.labels import write_labels

        if self.date:
            labels = [replace(label, date=self.date.date()) for label in labels]
        write_labels(path, labels, self.language)
        tell(f"wrote {path}")
