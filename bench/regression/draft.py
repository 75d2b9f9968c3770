"""Writing a first file of expectations from a capture that is known to be good."""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.atomic import write_atomically
from bench.errors import InputError, Problem
from bench.inputs.paths import protect_inputs
from bench.inputs.toml import Table
from bench.regression.expectations import (
    SUFFIX,
    Asserts,
    Clean,
    Expectation,
    Follows,
    Never,
    SignalSource,
)
from bench.regression.judge import NS_PER_MS, edges_of, judge
from goose import (
    BitString,
    CaptureReport,
    Signal,
    SignalError,
    Stream,
    describe,
    load_scl,
    read_capture,
)
from goose.scl_model import walk
from goose.values import leaves, position_text

MAX_SIGNALS = 500
# An edge that comes later than this after another is not taken to be its effect.
_LONGEST_DELAY_MS = 2000
# Room around a delay that was seen: a share of it, and a relay's scan cycle.
_MARGIN_SHARE, _MARGIN_MS = 0.1, 2

_INTRODUCTIONS = {
    Follows: (
        "Guessed from the order of the edges, with 10 % and 2 ms of room around each delay seen.",
        "Delete those that are chance, and put in the limits that your settings demand.",
    ),
    Asserts: ("How often each signal rose.",),
    Never: ("Signals that stayed clear.",),
    Clean: ("`allow` lists the faults that the capture already had.",),
}


@dataclass(frozen=True)
class Draft:
    path: Path
    expectations: int
    warnings: tuple[str, ...]


def write_draft(
    capture: Path, *, scl: Path | None = None, out: Path | None = None, overwrite: bool = False
) -> Draft:
    """Write expectations that `capture` meets, to `out` or to `NAME.expect.toml` beside it."""
    report = read_capture(capture, load_scl(scl) if scl else None)
    out = out or capture.with_name(Path(capture.name.removesuffix(".gz")).stem + SUFFIX)
    _check(report, out, [capture, *([scl] if scl else [])], overwrite)
    warnings = list(report.warnings)
    sources, signals = _signals(report, warnings)
    candidates: list[Expectation] = [*_guess_follows(signals), *_levels(signals), *_clean(report)]
    kept = [rule for rule in candidates if judge("", rule, sources, report).verdict == "pass"]
    if len(kept) < len(candidates):
        left_out = len(candidates) - len(kept)
        warnings.append(
            f"{left_out} expectations are left out, since the capture cannot prove them"
        )

    lines = [
        "# What this capture showed, as expectations. Check them, then run:",
        "#     relaybench goose regress THIS_FOLDER",
        "",
        f"capture = {_toml(_relative(capture, out))}",
        *([f"scl = {_toml(_relative(scl, out))}"] if scl else []),
        "",
        "[signals]",
        *(f"{name} = {{ {', '.join(_pairs(source))} }}" for name, source in sources.items()),
    ]
    for kind, introduction in _INTRODUCTIONS.items():
        for index, rule in enumerate(rule for rule in kept if isinstance(rule, kind)):
            comments = [] if index else [f"# {line}" for line in introduction]
            lines += ["", *comments, f"[[{kind.__name__.lower()}]]", *_pairs(rule)]
    write_atomically(out, "\n".join(lines) + "\n")
    return Draft(out, len(kept), tuple(warnings))


def _check(report: CaptureReport, out: Path, inputs: list[Path], overwrite: bool) -> None:
    def refuse(path: Path, message: str) -> InputError:
        return InputError(path, [Problem("", message)])

    if not report.streams:
        raise refuse(report.path, "holds no GOOSE, so there is nothing to expect")
    if report.damaged:
        raise refuse(report.path, f"{report.warnings[-1]}; open it in Wireshark and save it again")
    if not out.name.endswith(SUFFIX):
        raise refuse(out, f"the name must end in {SUFFIX}, or no run would find it")
    protect_inputs(out, inputs)
    if out.exists() and not overwrite:
        raise refuse(out, "exists; choose another name, or replace it with --force")


def _chooser(report: CaptureReport, stream: Stream) -> dict[str, object]:
    """The keys that pick out `stream`."""
    try:
        report.stream(stream.gocb_ref)
    except SignalError:
        return {"gocb_ref": stream.gocb_ref, "src": stream.src, "simulated": stream.simulated}
    return {"gocb_ref": stream.gocb_ref, "simulated": stream.simulated or None}


def _signals(
    report: CaptureReport, warnings: list[str]
) -> tuple[dict[str, SignalSource], dict[str, Signal]]:
    """Every boolean and double point, those that change first."""
    members = [
        (moves, stream, member, asserted)
        for stream in report.streams
        for moves, member, asserted in _binary_members(stream)
    ]
    members.sort(key=lambda entry: not entry[0])
    if len(members) > MAX_SIGNALS:
        warnings.append(f"only {MAX_SIGNALS} of its {len(members)} signals are written")
    sources, signals = dict[str, SignalSource](), dict[str, Signal]()
    for _, stream, member, asserted in members[:MAX_SIGNALS]:
        keys = _chooser(report, stream) | {"member": member}
        source = SignalSource.model_validate(
            keys if asserted is None else keys | {"asserted": asserted}
        )
        try:
            signal = report.signal(**dict(source))
        except SignalError as error:
            warnings.append(f"left out: {error}")
            continue
        words = re.sub(r"[/$.]LLN0|\$GO|\.(general|stVal)$|member ", "", signal.name)
        if asserted is not None:
            words += f" {asserted}".lower()
        name = re.sub(r"[^A-Za-z0-9]+", "_", words).strip("_")
        name += f"_{len(sources) + 1}" * (name in sources)
        sources[name], signals[name] = source, signal
    return sources, signals


def _binary_members(stream: Stream) -> Iterator[tuple[bool, int | str, bool | str | None]]:
    """Whether it changes, how to name it, and what to call asserted: the state it was not in."""
    moves = {changed.position for change in stream.changes for changed in change.changed}
    names = {position: member.name for position, member in walk(stream.members)}
    uses = Counter(names.values())
    for position, value in leaves(stream.first_frame.data):
        member: int | str = position[0] if len(position) == 1 else position_text(position)
        if uses[names.get(position, "")] == 1:
            member = names[position]
        if isinstance(value, bool):
            yield position in moves, member, False if value else None
        elif isinstance(value, BitString) and len(value.bits) == 2:
            # A switch passes through "intermediate"; where it arrives is what matters.
            yield position in moves, member, "on" if describe(value) == "off" else "off"


def _levels(signals: dict[str, Signal]) -> Iterator[Asserts | Never]:
    for name, signal in signals.items():
        if rises := len(edges_of(signal, "rise")):
            yield Asserts(signal=name, times=rises)
        else:
            yield Never(signal=name)


def _guess_follows(signals: dict[str, Signal]) -> Iterator[Follows]:
    """For each signal, the one that rose most closely before it every time."""
    rises = {name: edges for name, signal in signals.items() if (edges := edges_of(signal, "rise"))}
    for effect, answers in rises.items():
        options = []
        for cause, edges in rises.items():
            if len(edges) != len(answers):
                continue
            pairs = list(zip(edges, answers, strict=True))
            least_ms = (
                min(answer.earliest_ns - edge.latest_ns for edge, answer in pairs) / NS_PER_MS
            )
            most_ms = max(answer.latest_ns - edge.earliest_ns for edge, answer in pairs) / NS_PER_MS
            if least_ms > 0 and most_ms <= _LONGEST_DELAY_MS:
                options.append((most_ms, least_ms, cause))
        if options:
            most_ms, least_ms, cause = min(options, key=lambda option: option[0])
            yield Follows(
                cause=cause,
                effect=effect,
                within_ms=math.ceil(most_ms * (1 + _MARGIN_SHARE) + _MARGIN_MS),
                not_before_ms=max(math.floor(least_ms * (1 - _MARGIN_SHARE) - _MARGIN_MS), 0),
            )


def _clean(report: CaptureReport) -> Iterator[Clean]:
    for stream in report.streams:
        faults = sorted({finding.kind for finding in stream.findings if finding.kind.is_fault})
        yield Clean.model_validate(_chooser(report, stream) | {"allow": faults})


def _relative(path: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), out.resolve().parent)).as_posix()
    except ValueError:  # On another drive.
        return path.resolve().as_posix()


def _pairs(table: Table) -> list[str]:
    keys = table.model_dump(mode="json", exclude_defaults=True)
    return [f"{key} = {_toml(value)}" for key, value in keys.items()]


def _toml(value: object) -> str:
    # JSON spells these as TOML does, but leaves DEL unescaped.
    whole = int(value) if isinstance(value, float) and value.is_integer() else value
    return json.dumps(whole, ensure_ascii=False).replace("\x7f", "\\u007f")
