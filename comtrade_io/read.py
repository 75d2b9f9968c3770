"""Opening a record: which files make it up, and which reader they need."""

import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, TypeVar

from comtrade_io.errors import RecordError
from comtrade_io.formats.c37111 import read_cff, read_pair
from comtrade_io.formats.cev import read_cev
from comtrade_io.formats.limits import MAX_FILE_BYTES
from comtrade_io.formats.pl4 import read_pl4
from comtrade_io.formats.table import read_csv
from comtrade_io.record import Record

_SINGLE_FILE_READERS: dict[str, Callable[[IO[bytes], int, str | None], Record]] = {
    ".cff": read_cff,
    ".pl4": read_pl4,
    ".cev": read_cev,
    ".csv": read_csv,
    ".tsv": read_csv,
    ".txt": read_csv,
}
_COMTRADE_PARTS = (".cfg", ".dat", ".hdr", ".inf")
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    ValueError,
)
_Name = TypeVar("_Name", bound=PurePath)


def read_record(path: str | os.PathLike[str], *, encoding: str | None = None) -> Record:
    """Read COMTRADE (.cfg, .dat or .cff), ATP .pl4, SEL .cev, CSV, or a zip that holds one.

    `encoding` overrides the detection of the text's code page. Whatever had to be repaired is in
    the record's `warnings`; what cannot be is a `RecordError` that names the file and the place.
    """
    files = record_files(path)
    try:
        if files[0].suffix.lower() == ".zip":
            return _read_zip(files[0], encoding)
        return _read(files, lambda file: file.open("rb"), lambda f: f.stat().st_size, encoding)
    except RecordError as error:
        raise RecordError(f"{files[0]}: {error}") from error
    except OSError as error:
        raise _unreadable(error.filename or path, error) from error


def record_files(path: str | os.PathLike[str]) -> list[Path]:
    """Every file that makes up the record at `path`, the main one (the CFG) first."""
    path = Path(path)
    try:
        if path.is_dir():
            raise RecordError(f"{path}: this is a folder; name a record in it, such as its .cfg")
        if not path.is_file():
            raise RecordError(f"{path}: there is no such file; check the path")
        if path.suffix.lower() in _COMTRADE_PARTS:
            return _comtrade_parts(path, path.parent.iterdir())
    except OSError as error:
        raise _unreadable(path, error) from error
    if path.suffix.lower() not in (*_SINGLE_FILE_READERS, ".zip"):
        kinds = ", ".join((".cfg", *_SINGLE_FILE_READERS, ".zip"))
        raise RecordError(f"{path}: not a kind of record that can be read; use one of {kinds}")
    return [path]


def _unreadable(path: object, error: OSError) -> RecordError:
    return RecordError(
        f"{path}: cannot be read ({error.strerror or error}); check the path and permissions"
    )


def _comtrade_parts(path: _Name, neighbours: Iterable[_Name]) -> list[_Name]:
    """Files that passed through Windows may differ in case; the nearest spelling wins."""
    stem = path.stem.casefold()
    namesakes = sorted(
        (other for other in neighbours if other.stem.casefold() == stem),
        key=lambda other: (
            other.stem != path.stem,
            other.suffix.isupper() != path.suffix.isupper(),
        ),
    )
    parts = []
    for suffix in _COMTRADE_PARTS:
        found = [other for other in namesakes if other.suffix.lower() == suffix]
        if not found and suffix in (".cfg", ".dat"):
            raise RecordError(
                f"{path}: there is no {path.stem}{suffix} beside it; "
                "a COMTRADE record needs both its CFG and its DAT"
            )
        parts += found[:1]
    return parts


def _read(
    files: list[_Name],
    open_file: Callable[[_Name], IO[bytes]],
    size_of: Callable[[_Name], int],
    encoding: str | None,
) -> Record:
    for file in files[:2]:
        if size_of(file) > MAX_FILE_BYTES:
            raise RecordError(
                f"{file.name} is above the limit of {MAX_FILE_BYTES >> 30} GiB; export less"
            )
        if not size_of(file):
            raise RecordError(f"{file.name} is empty; fetch or export it again")
    with open_file(files[0]) as main:
        if len(files) == 1:
            return _SINGLE_FILE_READERS[files[0].suffix.lower()](main, size_of(files[0]), encoding)
        with open_file(files[1]) as dat:
            return read_pair(main, dat, size_of(files[1]), encoding)


def _read_zip(path: Path, encoding: str | None) -> Record:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {
                PurePosixPath(member.filename.replace("\\", "/")): member
                for member in archive.infolist()
                if member.filename and not member.is_dir()
            }
            files = _record_among([name for name in members if not name.name.startswith("._")])
            if any(members[file].flag_bits & 1 for file in files):
                raise RecordError("the zip has a password; unpack it first")
            return _read(
                files, lambda f: archive.open(members[f]), lambda f: members[f].file_size, encoding
            )
    except _ZIP_ERRORS as error:
        raise RecordError(f"the zip cannot be unpacked ({error}); fetch it again") from error


def _record_among(names: list[PurePosixPath]) -> list[PurePosixPath]:
    # Notes and settings often travel with a record as text, so those count last.
    for suffixes in ((".cfg", ".cff"), (".cev", ".pl4"), (".csv",)):
        mains = [name for name in names if name.suffix.lower() in suffixes]
        if len(mains) > 1:
            listed = ", ".join(map(str, mains[:5]))
            raise RecordError(f"the zip holds {len(mains)} records ({listed}); unpack it, name one")
        if mains and mains[0].suffix.lower() == ".cfg":
            return _comtrade_parts(mains[0], (n for n in names if n.parent == mains[0].parent))
        if mains:
            return mains
    raise RecordError("the zip holds no record; check that it is the right file")
