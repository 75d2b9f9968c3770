"""SEL's compressed ASCII event reports."""

import csv
import math
import re
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import IO

import numpy as np

from comtrade_io.errors import RecordError
from comtrade_io.formats.dates import epoch_ns
from comtrade_io.formats.limits import check_size
from comtrade_io.formats.text import read_text
from comtrade_io.record import AnalogChannel, Damage, Flags, Floats, Record, Side, StatusChannel

_CHECKSUM = re.compile(r'(.*,)\s*"([0-9A-Fa-f]{4})"[\s,]*')
_LABEL = re.compile(r"(.*?)\s*\((.*)\)")
_CLOCK = ("YEAR", "MONTH", "DAY", "HOUR", "MIN", "SEC")


@dataclass(frozen=True)
class _Line:
    number: int
    fields: list[str]
    intact: bool

    def error(self, message: str) -> RecordError:
        return RecordError(f"line {self.number}: {message}; fetch the report again")


def read_cev(stream: IO[bytes], size: int, encoding: str | None) -> Record:
    warnings: list[str] = []
    lines = _lines(read_text(stream, encoding, warnings))
    heading = next((k for k, line in enumerate(lines) if "TRIG" in line.fields), None)
    if heading is None:
        raise RecordError("no line of channel names with TRIG; this is not a whole SEL CEV report")
    summary = _summary(lines[:heading])
    labels, rows = lines[heading].fields, lines[heading + 1 :]
    mark = labels.index("TRIG")
    if rows and not rows[-1].intact and len(rows[-1].fields) <= len(labels):
        warnings.append(Damage(f"line {rows.pop().number} is cut short; ignored it"))
    if not rows:
        raise RecordError("the report has no rows of samples; fetch it again")
    if damaged := [line.number for line in lines[: heading + 1 + len(rows)] if not line.intact]:
        warnings.append(
            Damage(
                f"{len(damaged)} line(s) fail their checksum, the first being line {damaged[0]}; "
                "the report was edited or damaged"
            )
        )
    bit_names = " ".join(labels[mark + 1 :]).split()
    check_size(len(rows), mark, len(bit_names))

    per_cycle, tracked_hz = _number(summary, "SAM/CYC_A"), _number(summary, "FREQ", "NFREQ")
    if not (1 <= per_cycle <= 1e5 and 1 <= tracked_hz <= 1e3):
        raise RecordError("the summary lacks SAM/CYC_A or FREQ, so the rows have no times")
    declared = per_cycle * _number(summary, "NUM_OF_CYC")
    if declared and declared != len(rows):
        text = f"the report has {len(rows)} rows where its summary declares {declared:g}"
        warnings.append(Damage(text) if len(rows) < declared else text)
    if filtered := per_cycle <= 4:
        warnings.append("a filtered report: values are scaled to rms, and lag the true waveform")
    times_s = np.arange(len(rows)) / (per_cycle * tracked_hz)
    analog = _analog_values(rows, mark)
    bits = _bits(rows, mark + 1, len(bit_names))
    trigger_ns = _trigger_ns(summary, warnings)
    marks = [row.fields[mark] for row in rows]
    # Where both fall on one row, the mark of the summary's row hides the trigger's.
    trigger = next((marks.index(sign) for sign in ">*" if sign in marks), None)
    dated = trigger_ns is not None and trigger is not None
    return Record(
        device=summary.get("FID", "").removeprefix("FID="),
        frequency_hz=_number(summary, "NFREQ", "FREQ"),
        start_ns=(trigger_ns or 0) - round(times_s[trigger or 0] * 1e9) if dated else None,
        trigger_ns=trigger_ns,
        times_s=times_s,
        analog=tuple(_channel(labels[k], analog[k], summary) for k in range(mark)),
        status=tuple(
            StatusChannel(name, values)
            for name, values in zip(bit_names, bits, strict=True)
            if name != "*"
        ),
        filter_window_s=1.25 / tracked_hz if filtered else 0.0,
        warnings=tuple(warnings),
    )


def _lines(text: str) -> list[_Line]:
    """The lines up to the settings, without the prompts and framing of a terminal session."""
    lines: list[_Line] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip("\x02\x03")
        if "," not in line or not line.strip(", \t"):
            continue
        summed = _CHECKSUM.fullmatch(line)
        try:
            fields = next(csv.reader([summed[1][:-1] if summed else line], skipinitialspace=True))
        except csv.Error as error:
            raise RecordError(f"line {number}: {error}; this is not a SEL CEV report") from error
        if fields[:1] == ["SETTINGS"]:
            break
        intact = bool(summed and sum(map(ord, summed[1])) & 0xFFFF == int(summed[2], 16))
        lines.append(_Line(number, [field.strip() for field in fields] or [""], intact))
    return lines


def _summary(lines: list[_Line]) -> dict[str, str]:
    """Lines of labels, each followed by its line of values."""
    summary: dict[str, str] = {}
    for labels, values in pairwise(lines):
        if {"FID", "MONTH", "SAM/CYC_A"} & set(labels.fields):
            summary |= zip(labels.fields, values.fields, strict=False)
    return summary


def _number(summary: dict[str, str], *labels: str) -> float:
    """The value of the first of `labels` that has one above 0; else 0."""
    for label in labels:
        try:
            if 0 < (value := float(summary[label])) < math.inf:
                return value
        except (KeyError, ValueError):
            continue
    return 0.0


def _trigger_ns(summary: dict[str, str], warnings: list[str]) -> int | None:
    try:
        year, month, day, hour, minute, second = (int(summary[label]) for label in _CLOCK)
        moment = datetime(year + 2000 * (year < 100), month, day, hour, minute, second)
    except (KeyError, ValueError, OverflowError):
        warnings.append("the report has no valid date and time")
        return None
    return epoch_ns(moment) + round(min(_number(summary, "MSEC"), 1000) * 1e6)


def _analog_values(rows: list[_Line], count: int) -> Floats:
    values = np.empty((count, len(rows)))
    for column, row in enumerate(rows):
        if len(row.fields) <= count:
            raise row.error(f"{len(row.fields)} fields, but {count} analog channels are named")
        try:
            values[:, column] = [float(field or "nan") for field in row.fields[:count]]
        except ValueError as error:
            raise row.error("an analog value is not a number") from error
    values[np.isinf(values)] = np.nan
    return values


def _bits(rows: list[_Line], place: int, count: int) -> Flags:
    """A row for each name, the first being the highest bit. Blank rows repeat the one before."""
    words = ["".join(row.fields[place : place + 1]) for row in rows]
    word = next((word for word in words if word), "0" * count)
    octets = []
    for row, found in zip(rows, words, strict=True):
        word = found or word
        if len(word) * 4 < count or not re.fullmatch("[0-9A-Fa-f]*", word):
            raise row.error(f"the status word does not hold the {count} bits that are named")
        octets.append(bytes.fromhex((word + "0")[: -(-count // 8) * 2]))
    packed = np.frombuffer(b"".join(octets), np.uint8).reshape(len(rows), -(-count // 8))
    return np.ascontiguousarray(np.unpackbits(packed, axis=1, count=count).T, dtype=np.bool_)


def _channel(label: str, values: Floats, summary: dict[str, str]) -> AnalogChannel:
    parts = _LABEL.fullmatch(label)
    name, unit = parts.groups() if parts else (label, "")
    # Older models print "IA" and "VAkV".
    if not unit and name.endswith("kV"):
        name, unit = name[:-2], "kV"
    elif not unit and re.fullmatch(r"I[ABCNGPR]\w{0,2}", name):
        unit = "A"
    ratio = _number(summary, f"CTR_{name}", f"PTR_{name}")
    side: Side = "S" if summary.get("PRIM_VAL") == "NO" else "P"
    if name == "FREQ":
        return AnalogChannel(name, unit or "Hz", values)
    return AnalogChannel(name, unit, values, primary=ratio or 1, side=side)
