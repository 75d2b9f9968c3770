"""COMTRADE (IEEE C37.111), as a CFG with its DAT or as one CFF."""

import io
import re
from dataclasses import asdict
from typing import IO

import numpy as np

from comtrade_io.errors import RecordError
from comtrade_io.formats.cfg import Config, parse_cfg
from comtrade_io.formats.dat import read_dat
from comtrade_io.formats.limits import MAX_TEXT_BYTES
from comtrade_io.formats.text import decode, read_text, wide_encoding
from comtrade_io.formats.timebase import sample_times_s
from comtrade_io.record import AnalogChannel, Record, StatusChannel

_SECTION = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*-+ *file type *: *([a-z]+) *([a-z0-9]*) *(?:: *(\d{1,18}))? *-+\s*",
    re.IGNORECASE,
)


def read_pair(cfg: IO[bytes], dat: IO[bytes], dat_size: int, encoding: str | None) -> Record:
    warnings: list[str] = []
    config = parse_cfg(read_text(cfg, encoding, warnings), warnings)
    return _record(config, dat, dat_size, warnings)


def read_cff(stream: IO[bytes], size: int, encoding: str | None) -> Record:
    warnings: list[str] = []
    head = stream.read(4096)
    stream.seek(0)
    if wide_encoding(head) or (b"\r" in head and b"\n" not in head):
        # An editor saved it, so it is text throughout.
        raw = read_text(stream, encoding, warnings).encode()
        stream, size, encoding = io.BytesIO(raw), len(raw), "utf-8"
    cfg_lines, first_line, header = _split_cff(stream)
    config = parse_cfg(decode(b"".join(cfg_lines), encoding, warnings), warnings, first_line)
    data_type = header[2].decode().upper()
    if data_type and (data_type == "ASCII") != (config.parsed.ft == "ASCII"):
        raise RecordError(
            f"the CFG section says {config.parsed.ft} but the DAT section {data_type}; "
            "correct the wrong one"
        )
    size -= stream.tell()
    if header[3] and data_type != "ASCII":
        if size > int(header[3]) + 2:
            warnings.append(f"{size - int(header[3])} bytes follow the DAT section; ignored them")
        size = min(size, int(header[3]))
    return _record(config, stream, size, warnings)


def _split_cff(stream: IO[bytes]) -> tuple[list[bytes], int, re.Match[bytes]]:
    """The CFG's lines, the number of its first, and the DAT's header; stops just after that."""
    cfg_lines: list[bytes] = []
    section, number, first_line = b"", 0, 1
    while stream.tell() < MAX_TEXT_BYTES and (line := stream.readline(MAX_TEXT_BYTES)):
        number += 1
        if header := _SECTION.fullmatch(line):
            section = header[1].upper()
            if section == b"CFG":
                first_line = number + 1
            elif section == b"DAT" and cfg_lines:
                return cfg_lines, first_line, header
        elif section == b"CFG":
            cfg_lines.append(line)
    missing = "DAT" if cfg_lines else "CFG"
    raise RecordError(f"no '--- file type: {missing} ---' section; this is not a whole CFF")


def _record(config: Config, dat: IO[bytes], size: int, warnings: list[str]) -> Record:
    cfg = config.parsed
    table = read_dat(dat, size, config, warnings)
    times_s = sample_times_s(config, table, warnings)
    missing = [int(np.count_nonzero(np.isnan(values))) for values in table.analog]
    if any(missing):
        first = cfg.analog_channels[int(np.flatnonzero(missing)[0])].name
        warnings.append(f"{sum(missing)} analog values are missing, among them in '{first}'")
    analog = tuple(
        AnalogChannel(
            name=channel.name,
            unit=channel.uu,
            values=values,
            phase=channel.ph,
            primary=channel.primary,
            secondary=channel.secondary,
            side=channel.pors or None,
            skew_us=channel.skew,
            circuit=channel.ccbm,
        )
        for channel, values in zip(cfg.analog_channels, table.analog, strict=True)
    )
    status = tuple(
        StatusChannel(channel.name, values, bool(channel.y))
        for channel, values in zip(cfg.status_channels, table.status, strict=True)
    )
    return Record(
        station=cfg.station_name,
        device=cfg.rec_dev_id,
        frequency_hz=cfg.frequency,
        times_s=times_s,
        analog=analog,
        status=status,
        warnings=tuple(warnings),
        **asdict(config.clock),
    )
