"""The DAT of a COMTRADE record, read in blocks that stay in the processor's cache."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from comtrade_io.errors import RecordError
from comtrade_io.formats.cfg import Config
from comtrade_io.formats.limits import check_size
from comtrade_io.formats.text import DASHES, wide_encoding
from comtrade_io.record import Damage, Flags, Floats

BINARY_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_BLOCK_BYTES = 2**18
_LONGEST_ROW = 2**20
_NO_TIMESTAMP = 0xFFFFFFFF
_PADDING = " \t\n\x1a\0"
# Some rows of an ASCII DAT: their numbers, timestamps and analog values, then their status.
_Block = tuple[NDArray[Any], Flags]


@dataclass(frozen=True)
class Table:
    """The columns of a DAT. `analog` and `status` have one row for each channel."""

    numbers: Floats
    timestamps: Floats
    analog: Floats
    status: Flags

    @classmethod
    def empty(cls, config: Config, rows: int) -> "Table":
        analog, status = config.parsed.analog_count, config.parsed.status_count
        check_size(rows, analog, status)
        return cls(
            np.empty(rows), np.empty(rows), np.empty((analog, rows)), np.empty((status, rows), bool)
        )

    def first(self, rows: int) -> "Table":
        return Table(
            self.numbers[:rows],
            self.timestamps[:rows],
            self.analog[:, :rows],
            self.status[:, :rows],
        )


def row_type(data_type: str, analog: int, status: int) -> np.dtype[np.void]:
    """The layout of one binary row."""
    return np.dtype(
        [
            ("number", "<u4"),
            ("timestamp", "<u4"),
            ("analog", BINARY_TYPES[data_type], (analog,)),
            ("status", "u1", (-(-status // 16) * 2,)),
        ]
    )


def read_dat(stream: IO[bytes], size: int, config: Config, warnings: list[str]) -> Table:
    """Read and scale the `size` bytes from the stream's position on."""
    read = _read_ascii if config.parsed.ft == "ASCII" else _read_binary
    with np.errstate(invalid="ignore", over="ignore"):
        table = read(stream, size, config, warnings)
        if not table.numbers.size:
            raise RecordError(f"the DAT holds no whole {config.parsed.ft} row; fetch it again")
        for values, channel in zip(table.analog, config.parsed.analog_channels, strict=True):
            values *= channel.a
            if channel.b:
                values += channel.b
            if not np.isfinite(values.sum()):
                values[np.isinf(values)] = np.nan
    return table


def _read_binary(stream: IO[bytes], size: int, config: Config, warnings: list[str]) -> Table:
    cfg = config.parsed
    layout = row_type(cfg.ft, cfg.analog_count, cfg.status_count)
    rows, spare = divmod(size, layout.itemsize)
    table = Table.empty(config, rows)
    block_rows = max(_BLOCK_BYTES // layout.itemsize, 1)
    for start in range(0, rows, block_rows):
        span = slice(start, min(start + block_rows, rows))
        block = np.frombuffer(stream.read((span.stop - start) * layout.itemsize), layout)
        table.numbers[span] = block["number"]
        table.timestamps[span] = block["timestamp"]
        raw = np.ascontiguousarray(block["analog"].T)
        table.analog[:, span] = raw
        if raw.size and raw.dtype.kind == "i" and raw.min() == np.iinfo(raw.dtype).min:
            table.analog[:, span][raw == raw.min()] = np.nan
        elif raw.dtype.kind == "f":
            table.analog[:, span][raw == np.finfo(np.float32).min] = np.nan
        octets = np.ascontiguousarray(block["status"].T)
        for bit in range(8):
            channels = table.status[bit::8, span]
            np.not_equal(octets[: len(channels)] & (1 << bit), 0, out=channels)
    table.timestamps[table.timestamps == _NO_TIMESTAMP] = np.nan
    table = _without_padding(table, warnings)
    _check_row_length(table.numbers, cfg, layout.itemsize, size)
    if spare and stream.read(spare).strip(b"\x1a"):
        warnings.append(f"the DAT ends with {spare} bytes that are not a whole row; ignored them")
    return table


def _without_padding(table: Table, warnings: list[str]) -> Table:
    """Drop filler after the last row: read as samples, it would look like a cleared fault."""
    numbers = table.numbers
    if numbers.size < 2 or numbers[-1] not in (0, 0x1A1A1A1A, 0xFFFFFFFF):
        return table
    real = np.flatnonzero(numbers != numbers[-1])
    if not real.size or numbers[-1] == numbers[-2] + 1 or numbers[-2] == 0xFFFF:
        return table
    rows = int(real[-1]) + 1
    warnings.append(f"the DAT ends with {numbers.size - rows} rows of filler; ignored them")
    return table.first(rows)


def _check_row_length(numbers: Floats, cfg: Any, row_bytes: int, size: int) -> None:
    """With the wrong row length every value is wrong, and the sample numbers show it."""
    steps = np.diff(numbers[:1000])
    counts_up = np.mean(steps == 1) >= 0.5 if steps.size else (numbers <= 1).all()
    if counts_up:
        return
    regular = steps.size and np.mean(steps == np.median(steps)) > 0.9
    if not (regular and size // row_bytes == cfg.sample_rates[-1][1]):
        raise RecordError(
            f"the DAT is not {cfg.ft} with {cfg.analog_count} analog and {cfg.status_count} "
            f"status channels: in rows of {row_bytes} bytes its sample numbers do not count up; "
            "check that the CFG and the DAT belong together"
        )


def _read_ascii(stream: IO[bytes], size: int, config: Config, warnings: list[str]) -> Table:
    cfg = config.parsed
    start = stream.tell()
    encoding = wide_encoding(stream.read(32)) or "utf-8-sig"
    stream.seek(start)
    width = 2 + cfg.analog_count + cfg.status_count
    lines = 1
    while raw := stream.read(_BLOCK_BYTES):
        lines += raw.count(b"\n") or raw.count(b"\r")
    stream.seek(start)
    table = Table.empty(config, min(lines, size // width + 1))
    parser = _RowParser(width, cfg.analog_count)
    rows = 0
    for block, status in parser.blocks(io.TextIOWrapper(stream, encoding, errors="replace")):
        span = slice(rows, rows + len(block))
        if span.stop > table.numbers.size:
            raise RecordError("the DAT mixes kinds of line end; save it again with one kind")
        table.numbers[span], table.timestamps[span] = block[:, 0], block[:, 1]
        table.analog[:, span] = block[:, 2:].T
        table.status[:, span] = status.T
        rows = span.stop
    warnings += parser.repairs
    if parser.unterminated and not cfg.status_count and 0 < rows < cfg.sample_rates[-1][1]:
        warnings.append(Damage("the last row of the DAT may be cut inside a number; ignored it"))
        rows -= 1
    table = table.first(rows)
    stamps = table.timestamps
    stamps[(stamps == _NO_TIMESTAMP) | (stamps > 2**63) | (stamps < -(2**63))] = np.nan
    marker = 999_999 if config.revision == 1991 else 99_999
    for values, channel in zip(table.analog, cfg.analog_channels, strict=True):
        marked = values == marker
        # Some programs scale a channel so that its peak is the marker itself.
        if marked.any() and not (channel.cmax >= marker and (values[~marked] > marker / 2).any()):
            values[marked] = np.nan
    return table


def _plain_status(lines: list[str], tail: int) -> Flags | None:
    """The status, with no parsing, if every line ends in `tail` characters such as `,0,1,0`."""
    text = "".join([line[-tail:] for line in lines]).encode()
    if len(text) != tail * len(lines) or len(lines[0]) == tail:
        return None
    pairs = np.frombuffer(text, "<u2").reshape(len(lines), -1)
    zero, one = np.frombuffer(b",0,1", "<u2")
    status: Flags = pairs == one
    return status if (status | (pairs == zero)).all() else None


class _RowParser:
    """Turns the text of a DAT into blocks of numbers, by the fastest way that each allows."""

    def __init__(self, width: int, analog: int) -> None:
        self._width = width
        self._first_status = 2 + analog
        self._line = 0
        self._types: list[type] = [np.int64, np.float64]
        self.repairs: dict[str, None] = {}
        self.unterminated = False

    def blocks(self, text: IO[str]) -> Iterator[_Block]:
        with text:
            while chunk := text.read(_BLOCK_BYTES):
                chunk += text.readline(_LONGEST_ROW)
                self.unterminated = not chunk.rstrip("\x1a\0 ").endswith("\n")
                lines = chunk.removesuffix("\n").split("\n")
                if chunk.strip(_PADDING):
                    yield self._parse(lines, chunk)
                self._line += len(lines)

    def _parse(self, lines: list[str], chunk: str) -> _Block:
        if "." in chunk:
            self._types = [np.float64]
        tail = 2 * (self._width - self._first_status)
        if tail and (status := _plain_status(lines, tail)) is not None:
            values = self._numbers([line[:-tail] for line in lines], self._first_status)
            if values is not None and len(values) == len(status):
                return values, status
        block = self._numbers(lines, self._width)
        if block is None or not np.isin(block[:, self._first_status :], (0, 1)).all():
            block = self._parse_with_repairs(lines)
        return block[:, : self._first_status], block[:, self._first_status :] == 1

    def _numbers(self, lines: list[str], width: int) -> NDArray[Any] | None:
        for dtype in self._types:
            try:
                block: NDArray[Any] = np.loadtxt(
                    lines, dtype, delimiter=",", comments=None, ndmin=2
                )
            except ValueError:
                continue
            return block if block.shape[1] == width else None
        return None

    def _parse_with_repairs(self, lines: list[str]) -> Floats:
        rows = []
        for number, line in enumerate(lines, self._line + 1):
            # A spreadsheet may have saved it with its own separator.
            fields = re.split("," if "," in line else "[;\t]", line.strip(_PADDING))
            if not any(fields):
                continue
            if len(fields) > self._width and not "".join(fields[self._width :]).strip():
                self.repairs["the rows of the DAT end with a comma; ignored it"] = None
                del fields[self._width :]
            cut = len(fields) < self._width or not fields[-1].strip("+-")
            if cut and self.unterminated and number == self._line + len(lines):
                self.repairs[Damage(f"DAT line {number} is cut short; ignored it")] = None
                self.unterminated = False
            else:
                rows.append(self._row(fields, number))
        return np.array(rows, dtype=np.float64).reshape(-1, self._width)

    def _row(self, fields: list[str], number: int) -> list[float]:
        if len(fields) != self._width:
            raise RecordError(
                f"DAT line {number} has {len(fields)} fields, but the CFG describes "
                f"{self._width} in ASCII; check that the two belong together"
            )
        try:
            row = [float(field or "nan") for field in fields]
        except ValueError:
            row = [self._value(field, number, column) for column, field in enumerate(fields, 1)]
        if not set(row[self._first_status :]) <= {0, 1}:
            raise RecordError(
                f"DAT line {number} has a status that is neither 0 nor 1; "
                "correct it, or the CFG's channel counts"
            )
        return row

    def _value(self, field: str, number: int, column: int) -> float:
        plain = field.translate(DASHES)
        if plain != field:
            self.repairs["read dashes in the DAT as minus signs"] = None
        try:
            return float(plain.strip() or "nan")
        except ValueError:
            raise RecordError(
                f"DAT line {number}, field {column}: '{field[:20]}' is not a number; correct it"
            ) from None
