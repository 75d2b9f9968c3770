"""Finding, among a relay's records, the one of this shot. Every record driver is built on it."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol, TypeVar

from bench.atomic import write_atomically
from bench.drivers.links import LinkError, Seconds, Text
from bench.drivers.protocols import Setup
from bench.drivers.window import ShotClock, Window
from bench.errors import BenchError
from bench.inputs.toml import Table
from bench.runfolder import file_name
from bench.shots import Shot
from comtrade_io import Record, RecordError, read_record

MAX_FILE_BYTES = 256 << 20
MAX_LISTED = 100_000

_MAIN = (".cfg", ".cff", ".zip", ".cev")
_BESIDE_CFG = (".dat", ".hdr", ".inf")
_MOST_FETCHES = 3

_Result = TypeVar("_Result")
# The files of one record, the main one first, each with what changes when it is written to.
_Parts = tuple[tuple[str, object], ...]


class Store(Protocol):
    """Where a relay keeps its records. After a `LinkError`, the next call connects afresh."""

    def describe(self) -> str: ...

    def listing(self) -> Mapping[str, object]:
        """Each file's name, with whatever shows that it changed, such as its size and time."""

    def fetch(self, name: str) -> bytes: ...


class CollectorOptions(Table):
    wait_s: Seconds = 30
    settle_s: Seconds = 0.5
    match_by_time: bool = True


class FileOptions(CollectorOptions):
    pattern: Text = "*"


@dataclass
class _Fetched:
    """A record as it came, and either what it holds or what is wrong with it."""

    files: dict[str, bytes]
    record: Record | None
    flaw: str
    fetches: int


class Collector:
    """A record is the shot's if it is new since `watch`, whole, and triggered during the shot."""

    def __init__(self, setup: Setup, name: str, options: CollectorOptions, store: Store) -> None:
        self._setup, self._name, self._options, self._store = setup, name, options, store
        self._device = setup.lab.devices[name]
        self._pattern = options.pattern.casefold() if isinstance(options, FileOptions) else "*"
        self._clock = ShotClock(name, self._device)
        self._before: set[_Parts] = set()

    def identify(self) -> str:
        count = len(self._records())
        return f"{self._store.describe()}, holding {count} record{'s' * (count != 1)}"

    def watch(self, shot: Shot) -> None:
        if self._options.match_by_time:
            self._clock.begin()
        try:
            self._before = self._records()
        except BenchError as error:
            raise BenchError(f"{self._name}: {error}") from error

    def collect(self, shot: Shot, stem: Path) -> Path | None:
        window, until_s = self._clock.end(), time.monotonic() + self._options.wait_s
        fetched: dict[_Parts, _Fetched] = {}
        new = self._records() - self._before
        while True:
            late = time.monotonic() > until_s
            time.sleep(self._options.settle_s)
            earlier, new = new, self._records() - self._before
            fetched = {parts: self._fetch(parts, fetched.get(parts)) for parts in new & earlier}
            flaws = [one.flaw for one in fetched.values() if one.flaw]
            flaws += (f"{parts[0][0]} is still being written" for parts in new - earlier)
            misses = {parts: self._miss(one.record, window) for parts, one in fetched.items()}
            # Any record that is not whole may be the first of this shot, so none is taken yet.
            if not flaws and (ours := [fetched[parts] for parts in fetched if not misses[parts]]):
                return _keep(ours, stem)
            if late:
                self._explain(shot, flaws, [f"{p[0][0]} {miss}" for p, miss in misses.items()])
                return None

    def _records(self) -> set[_Parts]:
        listing = again_if_cut_off(self._store.listing)
        if len(listing) > MAX_LISTED:
            raise BenchError(f"there are over {MAX_LISTED:,} files; name the records' own folder")
        by_stem = defaultdict(list)
        for name in sorted(listing):
            by_stem[name.casefold().removesuffix(_suffix(name))].append(name)
        return {
            tuple((part, listing[part]) for part in (name, *_beside(name, namesakes)))
            for namesakes in by_stem.values()
            for name in namesakes
            if _suffix(name) in _MAIN and fnmatchcase(_last_part(name).casefold(), self._pattern)
        }

    def _fetch(self, parts: _Parts, earlier: _Fetched | None) -> _Fetched:
        if earlier and (earlier.record or earlier.fetches == _MOST_FETCHES):
            return earlier
        main, fetches = parts[0][0], earlier.fetches + 1 if earlier else 1
        # A name from a device is never a path here: only its letters and digits are kept.
        stem = file_name(_last_part(main)[:-4])
        files = {
            stem + _suffix(name): again_if_cut_off(self._store.fetch, name) for name, _ in parts
        }
        try:
            return _Fetched(files, _read_whole(files, self._device.encoding), "", fetches)
        except RecordError as error:
            return _Fetched(files, None, f"{main} is not whole: {error}", fetches)

    def _miss(self, record: Record | None, window: Window) -> str:
        if record is None or not self._options.match_by_time:
            return ""
        if (stamp_ns := _trigger_ns(record)) is None:
            return "has no date"
        zone_h = self._device.utc_offset_h if record.utc_offset_s is None else 0
        miss = window.miss(stamp_ns - round(zone_h * 3600e9))
        return miss and f"was triggered {miss}"

    def _explain(self, shot: Shot, flaws: list[str], misses: list[str]) -> None:
        within = f"within {self._options.wait_s:g} s"
        if flaws:
            raise BenchError(f"no whole record came {within}: {min(flaws)}")
        if misses:
            raise BenchError(
                f"no record of this shot came {within}: {min(misses)}. If it is this shot's, set "
                "the relay's clock, or this device's utc_offset_h, sntp or clock_error_ms"
            )
        if shot.fault and self._setup.lab.commissioning is None:
            raise BenchError(
                f"no new record came {within}; check what triggers the relay's recorder, "
                "or raise options.wait_s"
            )
        # Load alone, and the commissioning shots that must trip nothing, need trigger nothing.
        self._setup.operator.tell(f"{self._name} made no record of shot {shot.id}")


def again_if_cut_off(action: Callable[..., _Result], *arguments: object) -> _Result:
    """Relays drop a connection that lay idle, so one loss is not yet a dead link."""
    try:
        return action(*arguments)
    except LinkError:
        return action(*arguments)


def require_small(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise BenchError(
            f"{name} is above the limit of {MAX_FILE_BYTES >> 20} MiB; shorten the relay's records"
        )


def _last_part(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def _suffix(name: str) -> str:
    return name[-4:].casefold()


def _beside(name: str, namesakes: list[str]) -> list[str]:
    if _suffix(name) != ".cfg":
        return []
    return [other for other in namesakes if _suffix(other) in _BESIDE_CFG]


def _trigger_ns(record: Record) -> int | None:
    return record.start_ns if record.trigger_ns is None else record.trigger_ns


def _read_whole(files: dict[str, bytes], encoding: str | None) -> Record:
    with TemporaryDirectory() as scratch:
        main = _write(files, Path(scratch), 1)
        try:
            record = read_record(main, encoding=encoding)
        except RecordError as error:
            raise RecordError(str(error).removeprefix(f"{main}: ")) from error
        if main.suffix == ".cev" and b"SETTINGS" not in main.read_bytes():
            raise RecordError("it stops before the line that ends its samples")
    # The reader only warns of damage; here it means that the file is not all there.
    if record.damage:
        raise RecordError(record.damage[0])
    return record


def _write(files: dict[str, bytes], folder: Path, number: int) -> Path:
    # The number also keeps a name such as CON from meaning a device to Windows.
    paths = [folder / f"{number}-{name}" for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        write_atomically(path, content)
    return paths[0]


def _keep(ours: list[_Fetched], stem: Path) -> Path:
    """Save them all. The main one is the first triggered, and COMTRADE if there is a choice."""
    records = [(next(iter(one.files)), one.record, one.files) for one in ours if one.record]
    recorders = {f"{r.station} {r.device}" for name, r, _ in records if _suffix(name) != ".cev"}
    if len(recorders) > 1:
        raise BenchError(
            f"records came from {' and from '.join(sorted(recorders))}; "
            "set options.pattern to match this relay's files alone"
        )
    records.sort(key=lambda one: (_suffix(one[0]) == ".cev", _trigger_ns(one[1]) or 0, one[0]))
    stem.mkdir(exist_ok=True)
    mains = [_write(files, stem, number) for number, (_, _, files) in enumerate(records, 1)]
    return mains[0]
