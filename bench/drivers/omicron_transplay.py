"""The `omicron_transplay` driver: true waveforms on a CMC, through Control Center."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from bench.drivers.com import ComServer
from bench.drivers.links import LinkError, Seconds, Text
from bench.drivers.playback import Playback, PlaybackOptions, check_playback, longest_fault_ms
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError
from bench.inputs.paths import resolve
from bench.shots import Shot

_STATES = ("idle", "testing", "paused", "pause requested", "stopped", "finished", "error")
_UNICODE_TEXT = 3


class TransPlayOptions(PlaybackOptions):
    """`document` is the operator's own, and its test `module` routes the channels."""

    document: Text
    module: Annotated[int, Field(strict=True, ge=1)] = 1
    timeout_s: Seconds = 120


class _TransPlay(Playback):
    def __init__(self, setup: Setup, options: TransPlayOptions, com: ComServer) -> None:
        super().__init__(setup, options)
        self._own, self._com = options, com
        self._template = resolve(setup.config_folder, options.document).absolute()
        self._document: Any = None
        self._started = self._confirmed = False

    def identify(self) -> str:
        if not self._template.is_file():
            raise BenchError(f"{self._template}: there is no such file; check options.document")
        try:
            self._load(self._template)
        finally:
            self.quit()
        return f"OMICRON Control Center with {self._template.name}"

    def play(self, shot: Shot, stem: Path, cue: Callable[[], None]) -> None:
        if not self._confirmed:
            # If it did, the current would stop with no breaker's time, and pass for a quick one.
            self._setup.operator.confirm(
                f"{self._template.name} plays a file to its end: no trip stops it."
            )
            self._confirmed = True
        stem, lab = stem.absolute(), self._setup.lab
        waveform = self.write(shot, stem)
        # A copy, so that the operator's document is never changed.
        self._load(Path(shutil.copyfile(self._template, stem.with_suffix(".tmp.occ"))))
        self._on_module("import the waveform", lambda module: _import(module, waveform))
        lasts_ms = lab.plan.prefault_ms + longest_fault_ms(lab, shot) + lab.plan.postfault_ms
        self._test(lasts_ms / 1000)
        self._com.call("save the results", lambda _: _save(self._document, stem))
        self.quit()
        with suppress(OSError):  # Control Center may hold it a little longer.
            stem.with_suffix(".tmp.occ").unlink()

    def quit(self) -> None:
        """No call that closes one document is known, so each shot has a program of its own."""
        if self._started:
            self._started = False
            with suppress(LinkError):
                self._com.release(self._quit)

    def _quit(self, application: Any) -> None:
        self._document = None
        application.Quit()

    def _load(self, path: Path) -> None:
        def load(application: Any) -> int:
            self._document = application.Documents.Open(str(path))
            return int(self._document.TestModules.Count)

        self._started = True
        count = self._com.call(f"open {path.name}", load)
        if count < self._own.module:
            raise BenchError(
                f"{self._template} has {count} test modules; "
                "set options.module to the number of its Advanced TransPlay module"
            )

    def _test(self, lasts_s: float) -> None:
        if not self._on_module("check the hardware", lambda module: module.SufficientHardware):
            raise BenchError(
                "the test set lacks outputs that the document needs; "
                "check its hardware configuration"
            )
        try:
            state, offline = self._on_module("play the shot", _run, self._own.timeout_s + lasts_s)
        except BaseException:
            self._setup.operator.tell(
                f"The test set may still be playing, for {lasts_s:.1f} s at most. "
                "See that its outputs are off before you touch the wiring."
            )
            raise
        if offline:
            raise BenchError("the module ran offline, and played nothing; connect the test set")
        if state != _STATES.index("finished"):
            ending = _STATES[state] if state in range(len(_STATES)) else state
            raise BenchError(
                f"the module ended in the state '{ending}'; see Control Center's messages, "
                "and check the link to the test set"
            )

    def _on_module(
        self, doing: str, action: Callable[[Any], Any], timeout_s: float | None = None
    ) -> Any:
        number = self._own.module
        return self._com.call(
            doing, lambda _: action(self._document.TestModules.Item(number)), timeout_s
        )


def _import(module: Any, waveform: Path) -> None:
    module.Clear()
    module.Specific.Document.Import(str(waveform), False)
    module.Specific.Quit()


def _run(module: Any) -> tuple[int, bool]:
    module.Test(True)
    return int(module.State), bool(module.Offline)


def _save(document: Any, stem: Path) -> None:
    """Kept as evidence, but not read: their layouts are not known."""
    document.ExportResults(str(stem.with_suffix(".txt")), _UNICODE_TEXT)
    document.ExportDataXML(str(stem.with_suffix(".xml")), 1)
    document.SaveAs(str(stem.with_suffix(".occ")))


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[_TransPlay]:
    options = TransPlayOptions.model_validate(setup.lab.devices[name].options)
    if any(shot.light for shot in setup.shots):
        raise BenchError(
            "Control Center does not say when the fault begins, so no flash can be cued; "
            "play shots with light by omicron_engine, or by operator"
        )
    with closing(ComServer("OCCenter.Application", options.timeout_s)) as com:
        player = _TransPlay(setup, options, com)
        try:
            yield player
        finally:
            player.quit()


DRIVERS = {
    "test_set": Driver(
        TransPlayOptions,
        _open,
        check_playback,
        energises=True,
        notice="The omicron_transplay driver has met no hardware and no OMICRON software, only a "
        "stand-in for the documented calls. It plays each fault to its end, whatever trips.",
    )
}
