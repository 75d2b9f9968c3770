"""The pytest plugin: regression tests on recorded captures and runs.

Every pytest run loads this module, so it imports the rest of relaybench only when it is needed.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pytest

if TYPE_CHECKING:
    from bench.regression import Outcome
    from bench.results import Results
    from goose import CaptureReport

_SUFFIX = ".expect.toml"


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> "ExpectationFile | None":
    if file_path.name.lower().endswith(_SUFFIX) and not file_path.name.startswith("."):
        return ExpectationFile.from_parent(parent, path=file_path)
    return None


class ExpectationFile(pytest.File):
    """A `NAME.expect.toml`. Its capture is read when the first of its tests runs."""

    _report: "CaptureReport | None" = None

    def collect(self) -> Iterator["ExpectationItem"]:
        from bench.errors import InputError
        from bench.regression import load_expectations

        try:
            self._expectations = load_expectations(self.path)
        except InputError as error:
            raise self.CollectError(_shown(str(error))) from error
        self._rules = self._expectations.by_name()
        for name in self._rules:
            yield ExpectationItem.from_parent(self, name=_shown(name), rule_name=name)

    def judge(self, name: str) -> "Outcome":
        from bench.regression import judge

        assert self._report is not None
        return judge(name, self._rules[name], self._expectations.signals, self._report)

    def setup(self) -> None:
        # Here, so that a capture that cannot be read is an error and not a failure of the relay.
        from bench.regression import read_evidence
        from goose import GooseError

        try:
            self._report = read_evidence(self.path, self._expectations)
        except GooseError as error:
            raise pytest.fail.Exception(_shown(str(error)), pytrace=False) from None
        for warning in self._report.warnings:
            self.warn(UserWarning(f"{self._report.path.name}: {warning}"))

    def teardown(self) -> None:
        self._report = None


class ExpectationItem(pytest.Item):
    """One expectation. An inconclusive one fails."""

    def __init__(self, *, rule_name: str, **node: Any) -> None:
        super().__init__(**node)
        self._rule_name = rule_name

    def runtest(self) -> None:
        assert isinstance(self.parent, ExpectationFile)
        outcome = self.parent.judge(self._rule_name)
        details = _shown("\n".join(outcome.details))
        self.user_properties += [("verdict", outcome.verdict), ("details", details)]
        if outcome.verdict != "pass":
            pytest.fail(f"{outcome.verdict}: {details}", pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name


def _shown(text: str) -> str:
    from bench.cli.output import printable

    return printable(text)


class ReadCapture(Protocol):
    """The type of the `goose_capture` fixture."""

    def __call__(
        self, capture: str | os.PathLike[str], scl: str | os.PathLike[str] | None = None
    ) -> "CaptureReport": ...


@pytest.fixture(scope="module")
def goose_capture(request: pytest.FixtureRequest) -> ReadCapture:
    """`goose_capture("trip.pcapng", scl="station.scd")` gives a `goose.CaptureReport`.

    Paths are relative to the test's file, and each capture is read once for that file.
    """
    from functools import cache

    from goose import load_scl, read_capture

    folder = request.path.parent

    @cache
    def read(capture: Path, scl: Path | None) -> "CaptureReport":
        return read_capture(capture, load_scl(scl) if scl else None)

    return lambda capture, scl=None: read(folder / capture, folder / scl if scl else None)


class ReadRun(Protocol):
    """The type of the `relaybench_run` fixture."""

    def __call__(self, path: str | os.PathLike[str], seed: int | None = None) -> "Results": ...


@pytest.fixture(scope="module")
def relaybench_run(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> ReadRun:
    """`relaybench_run("runs/good")` analyses a run folder; given a config, it runs it first.

    Either gives `bench.results.Results`, once for the test's file, to which paths are relative.
    The run is never armed, so nothing real is energised.
    """
    from functools import cache

    from bench.acquire import acquire
    from bench.analysis import analyze

    @cache
    def read(path: Path, seed: int | None) -> "Results":
        if path.is_dir():
            return analyze(path).results
        folder = tmp_path_factory.mktemp("run")
        acquire(path, folder, seed=seed)
        return analyze(folder).results

    return lambda path, seed=None: read(request.path.parent / path, seed)
