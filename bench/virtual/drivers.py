"""The virtual bench as a set of drivers, which share one simulation of each shot."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from bench.atomic import write_atomically
from bench.drivers import Driver, Setup
from bench.runfolder import ClockReading, RunFolder
from bench.shots import Shot
from bench.virtual import checks, evidence
from bench.virtual.clock import Clock
from bench.virtual.options import (
    ClockOptions,
    LanOptions,
    QuencherOptions,
    RelayOptions,
    TestSetOptions,
)
from bench.virtual.simulation import Simulation
from bench.virtual.truth import true_intervals_ms

# 2025-01-01 UTC. Simulated time has a fixed start, so that a seed always gives the same files.
_EPOCH_NS = 1_735_689_600 * 10**9
_PAUSE_MS = 3000
_CLOCKS, _SHOTS, _SNTP = range(3)

Writer = Callable[[Simulation, str, Path], Path]


class VirtualBench:
    """Each shot has a random stream of its own, so a resumed run equals an unbroken one."""

    def __init__(self, setup: Setup) -> None:
        self._setup, lab = setup, setup.lab
        self._truth: dict[str, dict[str, float]] = {}
        self._clocks, self._silent = {}, set()
        for number, (name, device) in enumerate(lab.devices.items()):
            keys = ClockOptions.model_fields.keys() & device.options.keys()
            options = ClockOptions.model_validate({key: device.options[key] for key in keys})
            wandering = Clock.within(options.clock_offset_ms, self._rng(_CLOCKS, number))
            # The capture is made on the host, whose clock is the lab's time.
            self._clocks[name] = Clock() if device.role == "lan" else wandering
            if not options.answers_sntp:
                self._silent.add(name)
        self._fired_before = _firings(setup)
        self.now_ns = _EPOCH_NS
        self.simulation: Simulation | None = None

    def get_ready(self, shot: Shot) -> None:
        self.now_ns = self._inception_ns(shot) - round(
            (self._setup.lab.plan.prefault_ms + 100) * 1e6
        )

    def play(self, shot: Shot) -> Simulation:
        self.simulation = Simulation(
            self._setup.lab,
            shot,
            self._setup.stimuli.of(shot),
            clocks=self._clocks,
            inception_ns=self._inception_ns(shot),
            fired_before=self._fired_before[shot.number],
            rng=self._rng(_SHOTS, shot.number),
        )
        self.now_ns = self.simulation.inception_ns + round((self.simulation.end_s + 0.1) * 1e9)
        self._truth[shot.id] = true_intervals_ms(self.simulation)
        return self.simulation

    def read_clock(self, name: str) -> ClockReading | None:
        if name in self._silent:
            return None
        if self._setup.lab.devices[name].role == "lan":
            return ClockReading(device=name, host_ns=self.now_ns, offset_ns=0, uncertainty_ns=0)
        rng = self._rng(_SNTP, self.now_ns, list(self._clocks).index(name))
        return self._clocks[name].exchange(name, self.now_ns, rng)

    def write_truth(self, folder: RunFolder) -> None:
        for shot in self._setup.shots:
            if shot.id not in self._truth:
                self.play(shot)  # It was made before the run was resumed.
        truth = {shot.id: self._truth[shot.id] for shot in self._setup.shots}
        write_atomically(folder.root / "truth.json", json.dumps(truth, indent=1) + "\n")

    def _inception_ns(self, shot: Shot) -> int:
        plan = self._setup.lab.plan
        longest_ms = max(
            case.max_fault_ms or plan.max_fault_ms for case in self._setup.lab.cases.values()
        )
        period_ms = plan.prefault_ms + longest_ms + plan.postfault_ms + _PAUSE_MS
        # A real shot does not start on a tick of the test set's timer.
        return _EPOCH_NS + round(shot.number * (period_ms * 1e6 + 37_013))

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self._setup.seed, *stream])


def _firings(setup: Setup) -> dict[int, Counter[str]]:
    """For each shot, how many before it should have fired each quencher."""
    lab, before = setup.lab, {}
    so_far: Counter[str] = Counter()
    for shot in setup.shots:
        before[shot.number] = so_far.copy()
        if shot.fault and shot.case and lab.cases[shot.case].opens != ():
            fired = {quencher for sensor in shot.light for quencher in lab.fired_by(sensor)}
            so_far.update(fired.intersection(lab.schemes[shot.scheme].quenchers))
    return before


@dataclass(frozen=True)
class _Witness:
    bench: VirtualBench
    name: str
    write: Writer

    def watch(self, shot: Shot) -> None:
        self.bench.get_ready(shot)

    def collect(self, shot: Shot, stem: Path) -> Path:
        assert self.bench.simulation is not None
        return self.write(self.bench.simulation, self.name, stem)

    def read_clock(self) -> ClockReading | None:
        return self.bench.read_clock(self.name)


class _TestSet(_Witness):
    def play(self, shot: Shot, stem: Path, cue: Callable[[], None]) -> None:
        evidence.write_played(self.bench.play(shot), self.name, stem)


def _bench(setup: Setup) -> VirtualBench:
    if VirtualBench not in setup.shared:
        setup.shared[VirtualBench] = VirtualBench(setup)
    bench: VirtualBench = setup.shared[VirtualBench]
    return bench


@contextmanager
def _open_witness(write: Writer, setup: Setup, name: str) -> Iterator[_Witness]:
    yield _Witness(_bench(setup), name, write)


@contextmanager
def _open_test_set(setup: Setup, name: str) -> Iterator[_TestSet]:
    yield _TestSet(_bench(setup), name, evidence.write_contact_times)
    if setup.run_folder:
        _bench(setup).write_truth(RunFolder(setup.run_folder))


DRIVERS = {
    "relay": Driver(
        RelayOptions,
        partial(_open_witness, evidence.write_record),
        checks.check_relay,
        simulated=True,
    ),
    "lan": Driver(
        LanOptions, partial(_open_witness, evidence.write_capture), checks.check_lan, simulated=True
    ),
    "quencher": Driver(
        QuencherOptions, lambda *_: nullcontext(), checks.check_quencher, simulated=True
    ),
    "test_set": Driver(TestSetOptions, _open_test_set, checks.check_test_set, simulated=True),
}
