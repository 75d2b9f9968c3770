"""Making one shot with the open devices, and putting its evidence on disk."""

from collections.abc import Mapping
from pathlib import Path

from bench.config import Lab
from bench.drivers import Clocked, Flash, Player, Witness
from bench.errors import BenchError, SpoiltShotError
from bench.operator import Operator
from bench.runfolder import ClockReading, RunFolder, ShotManifest, file_name
from bench.shots import Shot
from bench.sntp import read_clock

_MOST_TRIES = 5


def make_shot(
    lab: Lab, shot: Shot, devices: Mapping[str, object], folder: RunFolder, operator: Operator
) -> None:
    """A shot that the bench spoils is played again; if it always does, the shot is an error."""
    for _ in range(_MOST_TRIES):
        try:
            folder.write_shot(_try(lab, shot, devices, folder))
            return
        except SpoiltShotError as error:
            cause = str(error)
            operator.tell(f"shot {shot.id} was spoilt by the bench: {cause}")
    errors = {"bench": f"spoilt {_MOST_TRIES} times: {cause}"}
    folder.write_shot(ShotManifest(shot=shot, errors=errors))


def read_clocks(lab: Lab, devices: Mapping[str, object]) -> list[ClockReading]:
    """Every clock that answers."""
    readings = [device.read_clock() for device in devices.values() if isinstance(device, Clocked)]
    readings += [read_clock(name, one.sntp) for name, one in lab.devices.items() if one.sntp]
    return [reading for reading in readings if reading]


def _try(lab: Lab, shot: Shot, devices: Mapping[str, object], folder: RunFolder) -> ShotManifest:
    place = folder.shot_folder(shot.number)
    if place.exists():
        _set_aside(place)
    place.mkdir(parents=True)
    stems = _stems(place, list(devices))
    manifest = ShotManifest(shot=shot)
    witnesses = {name: device for name, device in devices.items() if isinstance(device, Witness)}
    flashes = [device for device in devices.values() if isinstance(device, Flash) and shot.light]

    def cue() -> None:
        for flash in flashes:
            flash.fire(shot)

    for witness in witnesses.values():
        witness.watch(shot)
    manifest.clocks += read_clocks(lab, devices)
    for device in devices.values():
        if isinstance(device, Player):
            manifest.emulated_breaker = device.play(shot, place / "played", cue)
    manifest.clocks += read_clocks(lab, devices)
    for name, witness in witnesses.items():
        try:
            if main_file := witness.collect(shot, stems[name]):
                manifest.evidence[name] = folder.name_of(main_file)
        except SpoiltShotError:
            raise
        except BenchError as error:
            manifest.errors[name] = str(error)
    manifest.sha256 = folder.hashes(place.rglob("*"))
    return manifest


def _set_aside(place: Path) -> None:
    """Keep what an unfinished try left, out of the analysis's way."""
    tries = len(list(place.parent.glob(f"{place.name}-try*")))
    place.rename(place.with_name(f"{place.name}-try{tries + 1}"))


def _stems(place: Path, devices: list[str]) -> dict[str, Path]:
    """A file name for each device, distinct even where letter case does not count."""
    stems, taken = {}, {"shot", "played", "con", "aux", "nul", "prn"}
    for device in devices:
        stem = file_name(device)
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        stems[device] = place / stem
    return stems
