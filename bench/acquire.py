"""Acquire: play each shot, and write the evidence of it. Nothing is judged here."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from bench.attendant import Attendant
from bench.config import Lab, load_lab
from bench.drivers import Identified, Setup, device_checks, driver_for
from bench.errors import BenchError, InputError, Problem
from bench.inputs.paths import resolve
from bench.operator import Nobody, Operator
from bench.progress import Progress, no_progress
from bench.runfolder import ClockReading, RunFolder, RunManifest, file_name
from bench.shooting import make_shot, read_clocks
from bench.shots import Shot, shots_of
from bench.stimuli import Stimuli
from comtrade_io import RecordError

DEFAULT_SEED = 1


@dataclass(frozen=True)
class Trial:
    """What `try_devices` found: each device's identity, and the clocks that answered."""

    lab: Lab
    shots: list[Shot]
    identities: dict[str, str]
    clocks: list[ClockReading]


def acquire(
    config: Path,
    out: Path,
    *,
    seed: int | None = None,
    shots: int | None = None,
    resume: bool = False,
    armed: bool = False,
    operator: Operator | None = None,
    progress: Progress = no_progress,
) -> None:
    """Run the lab of `config` into the new folder `out`, or with `resume` finish the run there.

    `shots` asks for at least that many, in place of the plan's inception angles. Nothing real is
    energised unless the run is `armed`.
    """
    lab = load_lab(config, device_checks)
    live = [name for name, device in lab.devices.items() if driver_for(device).energises]
    if live and not armed:
        raise BenchError(
            f"{config}: this run energises or sends through {', '.join(live)}; "
            "make the bench safe, then add --arm"
        )
    folder = RunFolder(out)
    earlier = _earlier_run(folder, config, seed) if resume else None
    if earlier is None:
        require_unused(out)
    else:
        seed = earlier.seed
        shots = earlier.shots_asked
    setup = Setup(
        lab,
        config.parent,
        out,
        DEFAULT_SEED if seed is None else seed,
        shots_of(lab, shots),
        Stimuli(lab, config.parent),
        operator or Nobody(),
    )
    with _opened(setup, config) as (devices, identities):
        if earlier is None:
            _begin(folder, config, setup, identities, shots)
        # Only now, with every port open: opening one can pulse a line that fires a flash.
        attendant = Attendant(lab, folder, setup.operator, needed=bool(live))
        attendant.begin()
        for shot in progress(setup.shots, "Playing" if lab.plays_shots else "Copying"):
            done = folder.read_shot(shot.number)
            if done is None or done.errors:
                attendant.prepare(shot)
                make_shot(lab, shot, devices, folder, setup.operator)
    attendant.end()


def try_devices(config: Path) -> Trial:
    """Validate the config and try each device, playing nothing. Raises what a run would."""
    lab = load_lab(config, device_checks)
    stimuli = Stimuli(lab, config.parent)
    setup = Setup(lab, config.parent, None, DEFAULT_SEED, shots_of(lab), stimuli, Nobody())
    with _opened(setup, config) as (devices, identities):
        return Trial(lab, setup.shots, identities, read_clocks(lab, devices))


@contextmanager
def _opened(setup: Setup, config: Path) -> Iterator[tuple[dict[str, object], dict[str, str]]]:
    """Every device, open and tried, and what each says it is."""
    problems = [
        Problem(key, f"{path}: there is no such file; check the path")
        for key, name in setup.lab.named_files().items()
        if not (path := resolve(config.parent, name)).is_file()
    ]
    try:
        setup.stimuli.check(setup.shots if setup.lab.plays_shots else [])
    except (BenchError, RecordError) as error:
        raise InputError(config, [*problems, Problem("cases", str(error))]) from error
    with ExitStack() as stack:
        devices, identities = {}, {}
        for name, table in setup.lab.devices.items():
            try:
                devices[name] = device = stack.enter_context(driver_for(table).open(setup, name))
                found = device.identify() if isinstance(device, Identified) else ""
                identities[name] = "; ".join(filter(None, (table.identity, found))) or table.driver
            except BenchError as error:
                problems.append(Problem(f"devices.{name}", str(error)))
        if problems:
            raise InputError(config, problems)
        yield devices, identities


def require_unused(out: Path) -> None:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        remedy = "name a new folder"
        if RunFolder(out).manifest.exists():
            remedy += ", or finish that run with `run --resume`"
        raise BenchError(f"{out}: is already in use, and a run never overwrites anything; {remedy}")


def _earlier_run(folder: RunFolder, config: Path, seed: int | None) -> RunManifest:
    if not folder.manifest.is_file():
        # Starting afresh would play every shot again for the sake of a mistyped name.
        raise BenchError(
            f"{folder.root}: has no run.json, so there is no run to finish; "
            "check the name, or leave --resume out"
        )
    manifest = folder.read_manifest()
    if config.read_bytes() != folder.config.read_bytes():
        raise BenchError(f"{config}: differs from {folder.config}; restore it, or start a new run")
    if seed not in (None, manifest.seed):
        raise BenchError(f"{folder.root}: was begun with seed {manifest.seed}; leave --seed out")
    return manifest


def _begin(
    folder: RunFolder, config: Path, setup: Setup, identities: dict[str, str], asked: int | None
) -> None:
    folder.root.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(config, folder.config)
    copies = {}
    for number, name in enumerate(dict.fromkeys(setup.lab.named_files().values()), 1):
        source = resolve(config.parent, name)
        folder.inputs.mkdir(exist_ok=True)
        copies[name] = folder.inputs / f"{number}-{file_name(source.stem)}{source.suffix}"
        shutil.copyfile(source, copies[name])
    drivers = [driver_for(device) for device in setup.lab.devices.values()]
    notices = [driver.notice for driver in drivers]
    notices += setup.stimuli.plant.warnings if setup.lab.plays_shots else ()
    folder.write_manifest(
        RunManifest(
            relaybench=version("relaybench"),
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            seed=setup.seed,
            simulated=any(driver.simulated for driver in drivers),
            shots=len(setup.shots),
            shots_asked=asked,
            identities=identities,
            inputs={name: folder.name_of(copy) for name, copy in copies.items()},
            notices=list(dict.fromkeys(filter(None, notices))),
            sha256=folder.hashes([folder.config, *copies.values()]),
        )
    )
