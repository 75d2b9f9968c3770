"""Writing COMTRADE 1999 and 2013."""

import os
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comtrade_io.errors import RecordError
from comtrade_io.formats.cfg import DATA_TYPES
from comtrade_io.formats.dat import row_type
from comtrade_io.formats.dates import EPOCH
from comtrade_io.record import AnalogChannel, Floats, Record

# The largest raw value of each type, and its mark for a missing one. ASCII stops short of 99999.
_FULL_SCALE = {"ASCII": 99_998, "BINARY": 32_767, "BINARY32": 2**31 - 1}
_MISSING = {"ASCII": 99_999, "BINARY": -(2**15), "BINARY32": -(2**31), "FLOAT32": np.nan}
_LAST_TIMESTAMP = 2**32 - 2
_ASCII_BLOCK_ROWS = 4096
_SEPARATORS = str.maketrans(",", ";") | dict.fromkeys([*range(32), 0x85, 0x2028, 0x2029], " ")


@dataclass(frozen=True)
class _Scaled:
    gain: float
    offset: float
    limit: float
    raw: Floats


def write_comtrade(
    record: Record,
    path: str | os.PathLike[str],
    *,
    revision: int = 2013,
    data_type: str = "BINARY",
) -> list[Path]:
    """Write `path` (a .cfg, with its .dat, or a .cff) and return the files, the main one first.

    `data_type` is ASCII or BINARY, and in 2013 also BINARY32 or FLOAT32. Each channel is scaled to
    its own peak, so nothing clips. Revision 1999 has no time zone and rounds times to 1 µs.
    """
    path, data_type = Path(path), data_type.upper()
    _check_format(path, revision, data_type)
    scaled = [_scale(channel, data_type) for channel in record.analog]
    stamps, tick_s = _stamps(record, revision)
    rate_hz = _rate_hz(record.times_s)
    multiplier = _multiplier(record.times_s, tick_s, exact=rate_hz is None)
    ticks = np.rint(record.times_s / (tick_s * multiplier))
    if rate_hz is None and not (np.diff(ticks) > 0).all():
        raise RecordError(f"{path}: the samples are too unevenly spaced for COMTRADE; resample")
    lines = [
        f"{_field(record.station)},{_field(record.device)},{revision}",
        *_channel_lines(record, scaled),
        f"{record.frequency_hz:.12g}",
        "0" if rate_hz is None else "1",
        f"{rate_hz or 0:.15g},{record.samples}",
        *stamps,
        data_type,
        f"{multiplier:g}",
        *(_clock_lines(record) if revision == 2013 else ()),
    ]
    cfg = "".join(line + "\r\n" for line in lines).encode()
    if data_type == "ASCII":
        dat = _ascii_rows(record, ticks, scaled)
    else:
        dat = _binary_rows(record, ticks, scaled, data_type)
    if path.suffix.lower() == ".cff":
        size = "" if data_type == "ASCII" else f": {len(dat)}"
        heads = [
            f"--- file type: {name} ---\r\n".encode()
            for name in ("CFG", "INF", "HDR", f"DAT {data_type}{size}")
        ]
        files = {path: b"".join([heads[0], cfg, *heads[1:], dat])}
    else:
        files = {path: cfg, path.with_suffix(".DAT" if path.suffix.isupper() else ".dat"): dat}
    _write_together(files)
    return list(files)


def _check_format(path: Path, revision: int, data_type: str) -> None:
    if path.suffix.lower() not in (".cfg", ".cff"):
        raise RecordError(f"{path}: end the name with .cfg, or with .cff for a single file")
    if revision not in (1999, 2013):
        raise RecordError(f"revision {revision} cannot be written; choose 1999 or 2013")
    if data_type not in DATA_TYPES:
        raise RecordError(f"unknown data type '{data_type}'; choose from {', '.join(DATA_TYPES)}")
    if revision == 1999 and (data_type.endswith("32") or path.suffix.lower() == ".cff"):
        raise RecordError("revision 1999 has no CFF, BINARY32 or FLOAT32; choose revision 2013")


def _field(text: str) -> str:
    return text.translate(_SEPARATORS).strip()


def _scale(channel: AnalogChannel, data_type: str) -> _Scaled:
    values = channel.values
    if np.isinf(values).any():
        raise RecordError(f"channel '{channel.name}' holds an infinite value; use NaN for missing")
    missing = np.isnan(values)
    least, most = (0.0, 0.0) if missing.all() else (np.nanmin(values), np.nanmax(values))
    # Zero stays exactly zero, unless the channel never comes near it (a frequency, say).
    offset = float(least / 2 + most / 2) if least > most / 2 > 0 or most < least / 2 < 0 else 0.0
    peak = float(max(most - offset, offset - least))
    if data_type == "FLOAT32":
        gain = 1.0 if peak < 1e38 else peak
        return _Scaled(gain, offset, float(np.ceil(peak / gain)), (values - offset) / gain)
    limit = _FULL_SCALE[data_type]
    gain = peak / limit if peak > 1e-290 else 1.0
    raw = np.rint((values - offset) / gain)
    raw[missing] = _MISSING[data_type]
    return _Scaled(gain, offset, limit, raw)


def _channel_lines(record: Record, scaled: list[_Scaled]) -> list[str]:
    analog, status = len(record.analog), len(record.status)
    lines = [f"{analog + status},{analog}A,{status}D"]
    for number, (channel, scale) in enumerate(zip(record.analog, scaled, strict=True), 1):
        labels = map(_field, (channel.name, channel.phase, channel.circuit, channel.unit))
        # The field cannot be blank. With a ratio of 1, either side gives the values as stored.
        primary, secondary = (channel.primary, channel.secondary) if channel.side else (1, 1)
        lines.append(
            f"{number},{','.join(labels)},{scale.gain!r},{scale.offset!r},{channel.skew_us:.12g},"
            f"{-scale.limit:.12g},{scale.limit:.12g},{primary:.12g},{secondary:.12g},"
            f"{channel.side or 'P'}"
        )
    for number, signal in enumerate(record.status, 1):
        lines.append(f"{number},{_field(signal.name)},,,{int(signal.normal)}")
    return lines


def _stamps(record: Record, revision: int) -> tuple[list[str], float]:
    """The two date lines, and the unit of the DAT's timestamps that their digits imply."""
    start_ns = record.start_ns or 0
    moments_ns = [start_ns, start_ns if record.trigger_ns is None else record.trigger_ns]
    digits = 9 if revision == 2013 and any(ns % 1000 for ns in moments_ns) else 6
    zone_s = (record.utc_offset_s or 0) if revision == 2013 else 0
    lines = []
    for ns in moments_ns:
        unit_ns = 10 ** (9 - digits)
        seconds, fraction = divmod((ns + unit_ns // 2) // unit_ns, 10**digits)
        moment = EPOCH + timedelta(seconds=int(seconds) + zone_s)
        lines.append(f"{moment:%d/%m/%Y,%H:%M:%S}.{fraction:0{digits}d}")
    return lines, 10.0**-digits


def _clock_lines(record: Record) -> list[str]:
    offset_s = record.utc_offset_s or 0
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    zone = f"{'-' if offset_s < 0 else '+'}{hours}{f'h{minutes:02d}' * bool(minutes)}"
    zone = zone if offset_s else "0"
    # 0 would claim a locked clock; F is the only code that claims nothing.
    quality = 0xF if record.time_quality is None else record.time_quality
    leap = 3 if record.leap_second is None else record.leap_second
    return [f"{zone},{zone}", f"{quality:X},{leap}"]


def _rate_hz(times_s: Floats) -> float | None:
    """The one sample rate, if there is one."""
    if times_s.size < 2:
        return None
    rate_hz = float(f"{(times_s.size - 1) / times_s[-1]:.13g}")
    return rate_hz if np.abs(times_s * rate_hz - np.arange(times_s.size)).max() < 1e-5 else None


def _multiplier(times_s: Floats, tick_s: float, *, exact: bool) -> float:
    """A power of ten that fits the last timestamp; the finest one if they alone give the time."""
    exponent = -3 if exact and tick_s > 1e-9 else 0
    while times_s[-1] / (tick_s * 10.0**exponent) > _LAST_TIMESTAMP:
        exponent += 1
    return 10.0**exponent


def _ascii_rows(record: Record, ticks: Floats, scaled: list[_Scaled]) -> bytes:
    columns: list[NDArray[Any]] = [
        np.arange(1, record.samples + 1),
        ticks,
        *(scale.raw for scale in scaled),
    ]
    columns += [channel.values for channel in record.status]
    row = b",".join([b"%d"] * len(columns)) + b"\r\n"
    blocks = []
    for start in range(0, record.samples, _ASCII_BLOCK_ROWS):
        block = np.column_stack([column[start : start + _ASCII_BLOCK_ROWS] for column in columns])
        blocks.append(row * len(block) % tuple(block.astype(np.int64).ravel().tolist()))
    return b"".join(blocks)


def _binary_rows(record: Record, ticks: Floats, scaled: list[_Scaled], data_type: str) -> bytes:
    rows = np.zeros(record.samples, row_type(data_type, len(scaled), len(record.status)))
    rows["number"] = np.arange(1, record.samples + 1)
    rows["timestamp"] = ticks
    for column, scale in enumerate(scaled):
        rows["analog"][:, column] = scale.raw
    for bit, channel in enumerate(record.status):
        rows["status"][:, bit // 8] |= channel.values.astype(np.uint8) << bit % 8
    return rows.tobytes()


def _write_together(files: dict[Path, bytes]) -> None:
    """No file is replaced until all are written, and the CFG, which readers look for, is last."""
    partials = {path: path.with_name(f".{path.name}.{os.getpid()}.partial") for path in files}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise RecordError(f"{path}: this is a folder; choose another name")
            with partials[path].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path in reversed(files):
            partials[path].replace(path)
    except OSError as error:
        raise RecordError(
            f"{path}: cannot be written ({error.strerror}); check the folder and its free space"
        ) from error
    finally:
        for partial in partials.values():
            if partial.exists():
                partial.unlink()
