"""The plot files of ATP, in the layout that `NEWPL4 = 2` gives."""

import re
import struct
from datetime import datetime
from typing import IO

import numpy as np

from comtrade_io.errors import RecordError
from comtrade_io.formats.dates import epoch_ns
from comtrade_io.formats.limits import check_size
from comtrade_io.formats.text import decode
from comtrade_io.record import AnalogChannel, Damage, Floats, Record

_HEADER = struct.Struct("<B19s24x4i20x")
_NAME_BYTES = 16
# The prefix of a channel's name and its unit, by ATP's type of variable.
_KINDS = {"4": ("V", "V"), "8": ("V", "V"), "9": ("I", "A"), "7": ("E", "J"), "2": ("T", "")}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_pl4(stream: IO[bytes], size: int, encoding: str | None) -> Record:
    """Channels are named `V:NODE`, `I:FROM-TO` and `T:SIGNAL`, and their values are primary."""
    warnings: list[str] = []
    mark, date, _, doubled, data_from, file_end = _HEADER.unpack(
        stream.read(_HEADER.size).ljust(_HEADER.size, b"\0")
    )
    count, offset = doubled // 2, data_from - 1
    if mark != 0x84 or count < 1 or offset < _HEADER.size + count * _NAME_BYTES:
        raise RecordError(
            "not a PL4 in the Pisa layout; set NEWPL4 = 2 in ATP's STARTUP file and run it again"
        )
    rows, spare = divmod(size - offset, 4 * (count + 1))
    if rows < 1:
        raise RecordError("the PL4 ends before its first row; check that ATP ran to the end")
    check_size(rows, count, 0)
    if spare or size < file_end - 1:
        warnings.append(Damage(f"the PL4 is cut short; read its {rows} whole rows"))
    labels = [stream.read(_NAME_BYTES) for _ in range(count)]
    stream.seek(offset)
    table = np.frombuffer(stream.read(rows * 4 * (count + 1)), "<f4").reshape(rows, count + 1)
    with np.errstate(invalid="ignore"):
        columns = np.array(table.T, dtype=np.float64, order="C")
    columns[np.isinf(columns)] = np.nan
    return Record(
        device="ATP",
        start_ns=_start_ns(date.decode("latin-1")),
        times_s=_times_s(columns[0], warnings),
        analog=tuple(
            _channel(label, values, encoding)
            for label, values in zip(labels, columns[1:], strict=True)
        ),
        warnings=tuple(warnings),
    )


def _channel(label: bytes, values: Floats, encoding: str | None) -> AnalogChannel:
    kind, start, end = (
        decode(field, encoding, []).strip() if field.strip(b" \0") else ""
        for field in (label[:4], label[4:10], label[10:])
    )
    prefix, unit = _KINDS.get(kind, ("X", ""))
    if start in ("TACS", "MODELS"):
        prefix, unit, start, end = "T", "", end, ""
    # A blank node is earth, which shows only where the order of the nodes gives the sign.
    name = f"{prefix}:{start}-{end}" if end else f"{prefix}:{start}"
    return AnalogChannel(name, unit, values, side="P")


def _times_s(stored: Floats, warnings: list[str]) -> Floats:
    """The file's times are float32, which jitter by a good part of a step late in a long run."""
    times_s: Floats = stored - stored[0]
    if stored[0]:
        warnings.append(f"the plot starts {stored[0]:g} s into the run; times count from there")
    if times_s.size > 1 and times_s[-1] > 0:
        even_s = np.arange(times_s.size) * float(f"{times_s[-1] / (times_s.size - 1):.7g}")
        if np.abs(even_s - times_s).max() <= 1e-6 * np.abs(stored).max():
            return np.asarray(even_s, dtype=np.float64)
    if not (np.diff(times_s) > 0).all():
        raise RecordError("its times do not rise; use the PL4 of a single time-domain run")
    return times_s


def _start_ns(text: str) -> int | None:
    match = re.fullmatch(r" *(\d+)-(\w{3})-(\d\d) +(\d+)[:.](\d+)[:.](\d+) *", text)
    if not match:
        return None
    day, year, hour, minute, second = (int(match[group]) for group in (1, 3, 4, 5, 6))
    try:
        month = _MONTHS.index(match[2].lower()) + 1
        year += 2000 if year < 70 else 1900
        return epoch_ns(datetime(year, month, day, hour, minute, second))
    except ValueError:
        return None
