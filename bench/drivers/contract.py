"""The tests that every driver must pass, ours and other packages' alike. Run by pytest.

Inherit from the contracts that apply, and give the class a `rig` fixture:

    class TestMyRelay(WitnessContract, LinkContract):
        @pytest.fixture
        def rig(self, lab_file, stand_in):
            return Rig(lab_file, "IED_B", after_play=stand_in.record, cut_link=..., stall=...)
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp
from threading import Event

import pytest
from pydantic import ValidationError

from bench.config import Lab, load_lab
from bench.contacts import read_contacts
from bench.drivers import Driver, Flash, Identified, Player, Setup, Witness
from bench.drivers.registry import device_checks, driver_for
from bench.errors import BenchError
from bench.operator import Operator
from bench.shots import Shot, shots_of
from bench.stimuli import Stimuli
from comtrade_io import read_record
from goose import open_capture

__all__ = [
    "DriverContract",
    "FlashContract",
    "LinkContract",
    "PlayerContract",
    "Rig",
    "WitnessContract",
]

# Far above the time limits that a rig should set, and far below "for ever".
_PATIENCE_S = 60


class _Willing:
    def tell(self, text: str) -> None:
        """Heard."""

    def confirm(self, text: str) -> None:
        """It is so."""


@dataclass(frozen=True)
class Take:
    """What the device under test made of one shot, in a `folder` of its own."""

    folder: Path
    cues: int
    breaker: str | None
    evidence: Path | None


@dataclass
class Rig:
    """A lab of two shots or more, the device in it to test, and a hand on its stand-in.

    `after_play` lets a stand-in see a shot that no device of the lab gives it. `is_energised` is
    whether any output is on. `cut_link` breaks the link; `stall` leaves it up, but silent.
    Each shot is given `light`, which a flash needs. For a test set that gives no cue,
    `during_play` has its stand-in call a function while it plays.
    """

    config: Path
    device: str
    after_play: Callable[[Shot], object] = lambda shot: None
    is_energised: Callable[[], bool] = lambda: False
    cut_link: Callable[[], object] | None = None
    stall: Callable[[], object] | None = None
    during_play: Callable[[Callable[[], object]], None] | None = None
    light: tuple[str, ...] = ()
    operator: Operator = field(default_factory=_Willing)

    @property
    def lab(self) -> Lab:
        return load_lab(self.config, device_checks)

    @property
    def driver(self) -> Driver:
        return driver_for(self.lab.devices[self.device])

    @property
    def shots(self) -> list[Shot]:
        return [shot.model_copy(update={"light": self.light}) for shot in shots_of(self.lab)]

    @contextmanager
    def opened(self, *, to_run: bool = True) -> Iterator[dict[str, object]]:
        """Every device of the lab, opened and tried, for a run or for a mere check."""
        lab, home = self.lab, self.config.parent
        run_folder = Path(mkdtemp(dir=home)) if to_run else None
        setup = Setup(lab, home, run_folder, 1, self.shots, Stimuli(lab, home), self.operator)
        with ExitStack() as stack:
            devices = {}
            for name, table in lab.devices.items():
                devices[name] = device = stack.enter_context(driver_for(table).open(setup, name))
                if isinstance(device, Identified):
                    device.identify()
            yield devices

    def shoot(
        self, devices: Mapping[str, object], shot: Shot, mid_shot: Callable[[], object] = tuple
    ) -> Take:
        """One shot as a run makes it. `mid_shot` is called at the cue, or else after the play."""
        folder, own = Path(mkdtemp(dir=self.config.parent)), devices[self.device]
        cues, breaker = 0, None

        def cue() -> None:
            nonlocal cues
            cues += 1
            if isinstance(own, Flash):
                own.fire(shot)
            mid_shot()

        for device in devices.values():
            if isinstance(device, Witness):
                device.watch(shot)
        for device in devices.values():
            if isinstance(device, Player):
                place = folder if device is own else Path(mkdtemp(dir=self.config.parent))
                breaker = device.play(shot, place / "played", cue)
        self.after_play(shot)
        if not cues:
            if isinstance(own, Flash):
                own.fire(shot)
            mid_shot()
        evidence = own.collect(shot, folder / "evidence") if isinstance(own, Witness) else None
        return Take(folder, cues, breaker, evidence)


class DriverContract:
    """For every driver."""

    def test_refuses_an_unknown_option(self, rig: Rig) -> None:
        options = rig.lab.devices[rig.device].options
        with pytest.raises(ValidationError, match="no_such_option"):
            rig.driver.options.model_validate(options | {"no_such_option": 1})

    def test_a_check_energises_nothing_and_writes_nothing(self, rig: Rig) -> None:
        before = set(rig.config.parent.rglob("*"))
        with rig.opened(to_run=False) as devices:
            device = devices[rig.device]
            assert not isinstance(device, Identified) or device.identify().strip()
            assert not rig.is_energised()
        assert set(rig.config.parent.rglob("*")) == before

    def test_can_be_opened_again(self, rig: Rig) -> None:
        for _ in range(2):
            with rig.opened():
                assert not rig.is_energised()


class WitnessContract(DriverContract):
    """For a driver that hands over evidence."""

    def test_gives_each_shot_its_own_readable_evidence(self, rig: Rig) -> None:
        with rig.opened() as devices:
            takes = [rig.shoot(devices, shot) for shot in rig.shots[:2]]
        contents = []
        for take in takes:
            assert take.evidence is not None, "the shot left no evidence"
            assert take.evidence.resolve().is_relative_to(take.folder.resolve())
            assert take.evidence.relative_to(take.folder).parts[0].split(".")[0] == "evidence"
            _require_readable(rig, take.evidence)
            files = sorted(take.evidence.parent.glob(f"{take.evidence.stem}.*"))
            contents.append([file.read_bytes() for file in files])
        assert contents[0] != contents[1], "two shots have the same evidence"


class PlayerContract(DriverContract):
    """For a test set."""

    def test_must_be_armed_and_has_a_notice_unless_simulated(self, rig: Rig) -> None:
        assert rig.driver.simulated or (rig.driver.energises and rig.driver.notice)

    def test_saves_what_it_played_and_ends_with_outputs_off(self, rig: Rig) -> None:
        lab = rig.lab
        with rig.opened() as devices:
            for shot in (rig.shots[0], rig.shots[-1]):
                take = rig.shoot(devices, shot)
                assert not rig.is_energised()
                assert list(take.folder.glob("played.*")), "nothing shows what was played"
                assert take.cues <= 1, "the flash was cued twice"
                assert take.cues or rig.driver.simulated or not shot.light, "no cue for the flash"
                failed = lab.cases[shot.case or ""].failed_breakers
                assert take.breaker in (None, *(lab.breakers.keys() - failed))

    def test_ctrl_c_mid_shot_leaves_outputs_off(self, rig: Rig) -> None:
        with pytest.raises(KeyboardInterrupt), rig.opened() as devices:
            rig.shoot(devices, rig.shots[0], _interrupt)
        assert not rig.is_energised()


class FlashContract(DriverContract):
    """For a flash. Its rig has `light`."""

    def test_must_be_armed(self, rig: Rig) -> None:
        assert rig.driver.simulated or rig.driver.energises

    def test_is_dark_after_each_shot(self, rig: Rig) -> None:
        with rig.opened() as devices:
            assert isinstance(devices[rig.device], Flash)
            for shot in rig.shots[:2]:
                rig.shoot(devices, shot)
                assert not rig.is_energised()

    def test_ctrl_c_mid_flash_leaves_it_dark(self, rig: Rig) -> None:
        with pytest.raises(KeyboardInterrupt), rig.opened() as devices:
            rig.shoot(devices, rig.shots[0], _interrupt)
        assert not rig.is_energised()


class LinkContract(DriverContract):
    """For a driver that talks to its device. Its rig has `cut_link` and `stall`."""

    @pytest.fixture(params=["cut_link", "stall"])
    def mishap(self, rig: Rig, request: pytest.FixtureRequest) -> Callable[[], object]:
        action: Callable[[], object] | None = getattr(rig, request.param)
        assert action is not None, f"the rig needs {request.param}"
        return action

    def test_a_check_explains_a_dead_link(self, rig: Rig, mishap: Callable[[], object]) -> None:
        # A mistake in the config or the rig must not pass for the dead link.
        with rig.opened(to_run=False):
            pass
        mishap()
        with _bench_error_in_time(), rig.opened(to_run=False):
            pass

    def test_a_link_lost_mid_shot_is_an_error_and_outputs_go_off(
        self, rig: Rig, mishap: Callable[[], object]
    ) -> None:
        lost = Event()

        def lose_the_link() -> None:
            lost.set()
            mishap()

        with _bench_error_in_time() as raised, rig.opened() as devices:
            if rig.during_play:
                rig.during_play(lose_the_link)
            rig.shoot(devices, rig.shots[0], lose_the_link)
        assert lost.is_set(), f"the error came before the link was lost: {raised.value}"
        until_s = time.monotonic() + _PATIENCE_S
        while rig.is_energised():
            assert time.monotonic() < until_s, "the outputs did not go off by themselves"
            time.sleep(0.05)


@contextmanager
def _bench_error_in_time() -> Iterator[pytest.ExceptionInfo[BenchError]]:
    began_s = time.monotonic()
    with pytest.raises(BenchError, match=r"\w") as raised:
        yield raised
    assert time.monotonic() - began_s < _PATIENCE_S, "the driver waited too long"


def _interrupt() -> None:
    raise KeyboardInterrupt


def _require_readable(rig: Rig, evidence: Path) -> None:
    device = rig.lab.devices[rig.device]
    if device.role == "relay":
        assert read_record(evidence, encoding=device.encoding).samples > 1
    elif device.role == "lan":
        with open_capture(evidence) as frames:
            assert list(frames), "the capture is empty"
    elif device.table:
        assert evidence.read_bytes(), "the table of times is empty"
    else:
        log = read_contacts(evidence)
        assert log.start_ns <= log.inception_ns < log.end_ns
