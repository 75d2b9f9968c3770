"""Acquire: play each shot, and write the evidence of it. Nothing is judged here."""

import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from bench.config import Lab, load_lab
from bench.drivers import Clocked, Player, Setup, Witness, device_checks, driver_for
from bench.errors import BenchError, InputError, Problem
from bench.inputs.paths import resolve
from bench.progress import Progress, no_progress
from bench.runfolder import ClockReading, RunFolder, RunManifest, ShotManifest
from bench.shots import Shot, shots_of

DEFAULT_SEED = 1


def acquire(
    config: Path,
    out: Path,
    *,
    seed: int | None = None,
    shots: int | None = None,
    resume: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Run the lab of `config` into the new folder `out`, or with `resume` finish the run there.

    `shots` asks for at least that many, in place of the plan's inception angles.
    """
    lab = load_lab(config, device_checks)
    folder = RunFolder(out)
    earlier = _earlier_run(folder, config, seed) if resume and folder.manifest.exists() else None
    if earlier is None:
        _require_unused(out)
        seed = DEFAULT_SEED if seed is None else seed
    else:
        seed = earlier.seed
        shots = earlier.shots if earlier.shots != len(shots_of(lab)) else None
    setup = Setup(lab, config.parent, out, seed, shots_of(lab, shots))
    with _opened(setup, config) as devices:
        if earlier is None:
            _begin(folder, config, setup)
        for shot in progress(setup.shots, "Playing" if lab.plays_shots else "Copying"):
            done = folder.read_shot(shot.number)
            if done is None or done.errors:
                _make(shot, devices, folder)


def try_devices(config: Path) -> tuple[Lab, list[Shot]]:
    """Validate the config and open each device, playing nothing. Raises what a run would."""
    lab = load_lab(config, device_checks)
    setup = Setup(lab, config.parent, None, DEFAULT_SEED, shots_of(lab))
    with _opened(setup, config):
        return lab, setup.shots


@contextmanager
def _opened(setup: Setup, config: Path) -> Iterator[dict[str, object]]:
    problems = [
        Problem(key, f"{path}: there is no such file; check the path")
        for key, name in setup.lab.named_files().items()
        if not (path := resolve(config.parent, name)).is_file()
    ]
    with ExitStack() as stack:
        devices = {}
        for name, device in setup.lab.devices.items():
            try:
                devices[name] = stack.enter_context(driver_for(device).open(setup, name))
            except BenchError as error:
                problems.append(Problem(f"devices.{name}", str(error)))
        if problems:
            raise InputError(config, problems)
        yield devices


def _require_unused(out: Path) -> None:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        remedy = "name a new folder"
        if RunFolder(out).manifest.exists():
            remedy += ", or finish that run with `run --resume`"
        raise BenchError(f"{out}: is already in use, and a run never overwrites anything; {remedy}")


def _earlier_run(folder: RunFolder, config: Path, seed: int | None) -> RunManifest:
    manifest = folder.read_manifest()
    if config.read_bytes() != folder.config.read_bytes():
        raise BenchError(f"{config}: differs from {folder.config}; restore it, or start a new run")
    if seed not in (None, manifest.seed):
        raise BenchError(f"{folder.root}: was begun with seed {manifest.seed}; leave --seed out")
    return manifest


def _begin(folder: RunFolder, config: Path, setup: Setup) -> None:
    folder.root.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(config, folder.config)
    copies = {}
    for number, name in enumerate(dict.fromkeys(setup.lab.named_files().values()), 1):
        source = resolve(config.parent, name)
        folder.inputs.mkdir(exist_ok=True)
        copies[name] = folder.inputs / f"{number}-{_file_name(source.stem)}{source.suffix}"
        shutil.copyfile(source, copies[name])
    drivers = [driver_for(device) for device in setup.lab.devices.values()]
    folder.write_manifest(
        RunManifest(
            relaybench=version("relaybench"),
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            seed=setup.seed,
            simulated=any(driver.simulated for driver in drivers),
            shots=len(setup.shots),
            inputs={name: folder.name_of(copy) for name, copy in copies.items()},
            notices=list(dict.fromkeys(driver.notice for driver in drivers if driver.notice)),
            sha256=folder.hashes([folder.config, *copies.values()]),
        )
    )


def _make(shot: Shot, devices: Mapping[str, object], folder: RunFolder) -> None:
    place = folder.shot_folder(shot.number)
    if place.exists():
        _set_aside(place)
    place.mkdir(parents=True)
    stems = _stems(place, list(devices))
    manifest = ShotManifest(shot=shot)
    witnesses = {name: device for name, device in devices.items() if isinstance(device, Witness)}

    for witness in witnesses.values():
        witness.watch(shot)
    manifest.clocks += _read_clocks(devices)
    for device in devices.values():
        if isinstance(device, Player):
            device.play(shot, place / "played")
    manifest.clocks += _read_clocks(devices)
    for name, witness in witnesses.items():
        try:
            if main_file := witness.collect(shot, stems[name]):
                manifest.evidence[name] = folder.name_of(main_file)
        except BenchError as error:
            manifest.errors[name] = str(error)
    manifest.sha256 = folder.hashes(place.rglob("*"))
    folder.write_shot(manifest)


def _set_aside(place: Path) -> None:
    """Keep what an unfinished try left, out of the analysis's way."""
    tries = len(list(place.parent.glob(f"{place.name}-try*")))
    place.rename(place.with_name(f"{place.name}-try{tries + 1}"))


def _read_clocks(devices: Mapping[str, object]) -> list[ClockReading]:
    clocks = (device for device in devices.values() if isinstance(device, Clocked))
    return [reading for clock in clocks if (reading := clock.read_clock())]


def _stems(place: Path, devices: list[str]) -> dict[str, Path]:
    """A file name for each device, distinct even where letter case does not count."""
    stems, taken = {}, {"shot", "played", "con", "aux", "nul", "prn"}
    for device in devices:
        stem = _file_name(device)
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        stems[device] = place / stem
    return stems


def _file_name(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)[:60] or "_"
