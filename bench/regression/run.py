"""Finding files of expectations, and running them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bench.errors import BenchError, InputError, Problem
from bench.regression.expectations import SUFFIX, Expectations, load_expectations
from bench.regression.judge import Outcome, Verdict, judge, worst
from goose import CaptureReport, GooseError, load_scl, read_capture


@dataclass(frozen=True)
class FileResult:
    """The outcomes of one file, or the `error` that kept it from being run."""

    path: Path
    outcomes: tuple[Outcome, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = None

    @property
    def verdict(self) -> Verdict:
        return "error" if self.error else worst(outcome.verdict for outcome in self.outcomes)


def find_expectation_files(paths: Iterable[Path]) -> list[Path]:
    """The files given, and those in and below the folders given. A folder must hold one."""
    found = []
    for path in paths:
        if not path.is_dir():
            if path.exists() and path.suffix.lower() != ".toml":
                message = f"is no *{SUFFIX} file; to judge a capture by one, add --capture"
                raise InputError(path, [Problem("", message)])
            found.append(path)
        elif inside := [
            file
            for file in sorted(path.rglob("*"))
            if file.name.lower().endswith(SUFFIX)
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
        ]:
            found += inside
        else:
            message = f"holds no *{SUFFIX} file; write one with `relaybench goose expect CAPTURE`"
            raise InputError(path, [Problem("", message)])
    return list(dict.fromkeys(found))


def read_evidence(
    path: Path, expectations: Expectations, capture: Path | None = None
) -> CaptureReport:
    """Read the capture that the file at `path` names, or `capture` in its place."""

    def beside(name: str) -> Path:
        return path.parent / name.replace("\\", "/")

    scl = load_scl(beside(expectations.scl)) if expectations.scl else None
    return read_capture(capture or beside(expectations.capture), scl)


def run_file(path: Path, capture: Path | None = None) -> FileResult:
    """Judge all expectations in `path`. A file that cannot be used gives a result with `error`."""
    try:
        expectations = load_expectations(path)
        report = read_evidence(path, expectations, capture)
    except BenchError as error:
        return FileResult(path, error=str(error))
    except GooseError as error:
        return FileResult(path, error=f"{path}: {error}")
    outcomes = (
        judge(name, expectation, expectations.signals, report)
        for name, expectation in expectations.by_name().items()
    )
    return FileResult(path, tuple(outcomes), report.warnings)
