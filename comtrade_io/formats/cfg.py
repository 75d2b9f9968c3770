"""The CFG of a COMTRADE record: repaired line by line, then parsed by the `comtrade` package."""

import math
import re
from dataclasses import dataclass
from typing import Any

from comtrade_io.errors import RecordError
from comtrade_io.formats.dates import has_nanoseconds, parse_stamp, parse_zone
from comtrade_io.formats.limits import check_size
from comtrade_io.formats.text import DASHES

DATA_TYPES = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
_DAY_NS = 86_400 * 10**9
_ANY_DATE = "01/01/2000,00:00:00.000000"


@dataclass(frozen=True)
class Clock:
    start_ns: int | None
    trigger_ns: int | None
    utc_offset_s: int | None
    time_quality: int | None
    leap_second: int | None


@dataclass(frozen=True)
class Config:
    """`parsed` is a `comtrade.Cfg`. It has no place for nanoseconds or zones, so `clock` does."""

    parsed: Any
    revision: int
    clock: Clock
    timestamp_unit_s: float


class _Lines:
    """Hands out the lines of a CFG, and words errors and repairs by line number."""

    def __init__(self, text: str, first_line: int) -> None:
        self._rest = list(enumerate(text.rstrip().split("\n"), first_line))[::-1]
        self.line = first_line
        self._repairs: dict[str, list[int]] = {}

    def take(self, what: str) -> list[str]:
        while self._rest:
            self.line, text = self._rest.pop()
            if text.strip():
                return [field.strip() for field in text.split(",")]
            self.repair("skipped a blank line")
        raise self.error(f"the CFG ends before {what}; it was cut short, so fetch it again")

    def peek(self) -> str:
        return next((text.strip() for _, text in reversed(self._rest) if text.strip()), "")

    def error(self, message: str) -> RecordError:
        return RecordError(f"line {self.line}: {message}")

    def repair(self, message: str) -> None:
        self._repairs.setdefault(message, []).append(self.line)

    def warnings(self) -> list[str]:
        return [
            f"CFG line {lines[0]}{f' and {len(lines) - 1} more' * (len(lines) > 1)}: {message}"
            for message, lines in self._repairs.items()
        ]

    def number(self, field: str, what: str, blank: float | None = None) -> float:
        if not field and blank is not None:
            return blank
        plain = field.translate(DASHES)
        if plain != field:
            self.repair("read a dash as a minus sign")
        try:
            value = float(plain)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{what} should be a number, not '{field[:40]}'; correct the line")
        return value

    def count(self, field: str, what: str) -> int:
        value = self.number(field, what)
        if value < 0 or value != int(value):
            raise self.error(f"{what} should be a whole number, not '{field}'; correct the line")
        return int(value)


def parse_cfg(text: str, warnings: list[str], first_line: int = 1) -> Config:
    import comtrade  # Here, because it imports pandas if that is installed.

    lines = _Lines(text, first_line)
    station, device, revision = _identity(lines)
    analog, status = _counts(lines)
    repaired = [f"{station},{device},1999", f"{analog + status},{analog}A,{status}D"]
    repaired += [_analog(lines, n, analog, revision) for n in range(1, analog + 1)]
    repaired += [_status(lines, n, status) for n in range(1, status + 1)]
    repaired += _rates(lines)
    start_ns, trigger_ns, tick_s = _stamps(lines, revision)
    repaired += [_ANY_DATE, _ANY_DATE, _data_type(lines), repr(_multiplier(lines))]
    clock = _clock(lines, start_ns, trigger_ns)
    parsed = comtrade.Cfg(ignore_warnings=True)
    parsed.read("\n".join(repaired))
    warnings += lines.warnings()
    return Config(parsed, revision, clock, tick_s * parsed.timemult)


def _trim(fields: list[str], least: int) -> list[str]:
    while len(fields) > least and not fields[-1]:
        fields = fields[:-1]
    return fields


def _identity(lines: _Lines) -> tuple[str, str, int]:
    fields = _trim(lines.take("the station name"), 2)
    revision = 1991
    if len(fields) > 2 and re.fullmatch(r"(19|20)\d\d", fields[-1]):
        revision = int(fields.pop())
        if revision not in (1991, 1999, 2001, 2013):
            lines.repair(f"there is no revision {revision}; read by the shape of its lines")
    if len(fields) != 2:
        lines.repair("expected a station, a device and a year; the names may be split wrongly")
    if len(fields) == 1:
        return fields[0], "", revision
    return " ".join(fields[:-1]), fields[-1], revision


def _counts(lines: _Lines) -> tuple[int, int]:
    text = ",".join(_trim(lines.take("the channel counts"), 1))
    match = re.fullmatch(r"(\w*),(\d{1,9}) *A(?:,(\d{1,9}) *D)?", text, re.IGNORECASE)
    if not match:
        raise lines.error(
            f"expected channel counts such as '12,4A,8D', not '{text[:40]}'; "
            "check that this is a COMTRADE CFG"
        )
    analog, status = int(match[2]), int(match[3] or 0)
    check_size(0, analog, status)
    if match[1].lstrip("0") != str(analog + status):
        lines.repair(f"the total '{match[1]}' is not {analog} + {status} channels; ignored it")
    return analog, status


def _analog(lines: _Lines, number: int, count: int, revision: int) -> str:
    fields = _trim(lines.take(f"analog channel {number}"), 10)
    if len(fields) > 13 and fields[-1].upper() in ("P", "S"):
        fields = _without_extra_fields(lines, fields)
    if not 10 <= len(fields) <= 13:
        raise lines.error(
            f"analog channel {number} of {count} has {len(fields)} fields, not 10 or 13; "
            "correct this line or the channel counts"
        )
    gain = lines.number(fields[5], "the multiplier")
    offset = lines.number(fields[6], "the offset", 0)
    skew = lines.number(fields[7], "the skew", 0)
    least = lines.number(fields[8], "the minimum", 0)
    most = lines.number(fields[9], "the maximum", 0)
    primary, secondary, side = (*fields[10:], "", "", "")[:3]
    if side.upper() not in ("P", "S"):
        side = ""
        if revision > 1991:
            lines.repair("does not say whether the values are primary or secondary")
    elif not (primary and secondary):
        lines.repair("the transformer ratio is blank")
    # A ratio of 0 makes `AnalogChannel.ratio` refuse, where 1 would give a wrong current.
    blank = 0 if side else 1
    ratio = (
        lines.number(primary, "the primary rating", blank),
        lines.number(secondary, "the secondary rating", blank),
    )
    numbers = map(repr, (gain, offset, skew, least, most, *ratio))
    return ",".join([str(number), *fields[1:5], *numbers, side.upper()])


def _without_extra_fields(lines: _Lines, fields: list[str]) -> list[str]:
    """The nine fields from the unit on are counted from the right, so only a label is in doubt."""
    labels, rest = fields[1:-9], fields[-9:]
    if re.fullmatch(r"[-+]?\d+", rest[0]):
        raise lines.error(f"{len(fields)} fields, not 13; write decimals with a point, not a comma")
    lines.repair("more than 13 fields; took the unit and scaling from the last nine")
    while len(labels) > 3 and not labels[-1]:
        labels.pop()
    return [fields[0], " ".join(labels[:-2]), *labels[-2:], *rest]


def _status(lines: _Lines, number: int, count: int) -> str:
    fields = lines.take(f"status channel {number}")
    if len(fields) < 2 or (len(fields) >= 10 and all(fields[5:7])):
        raise lines.error(
            f"this is not status channel {number} of {count}; correct it or the channel counts"
        )
    fields = _trim(fields, 5)
    if len(fields) > 5:
        lines.repair("more than 5 fields; took the extra ones as part of the name")
    name = " ".join(fields[1:-3]) if len(fields) > 5 else fields[1]
    return f"{number},{name},,,{int(len(fields) > 2 and fields[-1] == '1')}"


def _single(lines: _Lines, what: str) -> str:
    fields = _trim(lines.take(what), 1)
    if len(fields) > 1:
        raise lines.error(
            f"expected {what}, not '{','.join(fields)[:40]}'; "
            "correct this line, or the counts above it"
        )
    return fields[0]


def _rates(lines: _Lines) -> list[str]:
    field = _single(lines, "the line frequency")
    if "," in lines.peek().rstrip(", ") and re.fullmatch(r"\d{1,3}", field):
        lines.repair("the line frequency is missing")
        frequency_hz = 0.0
    else:
        frequency_hz = lines.number(re.sub(r"(?i) *Hz$", "", field), "the line frequency", 0)
        field = _single(lines, "the number of sample rates")
    count = lines.count(field, "the number of sample rates")
    repaired = [repr(max(frequency_hz, 0.0)), str(count)]
    if count == 0 and ":" in lines.peek():
        lines.repair("the line with the number of samples is missing")
        return [*repaired, "0,0"]
    for _ in range(max(count, 1)):
        fields = _trim(lines.take("a sample rate"), 2)
        if len(fields) != 2:
            raise lines.error("expected a rate and a last sample, as '1200,480'; correct the line")
        rate_hz = lines.number(fields[0], "the sample rate", 0)
        if rate_hz and not 1e-6 <= rate_hz <= 1e12:
            raise lines.error(f"{rate_hz:g} Hz cannot be a sample rate; correct the line")
        last = min(lines.count(fields[1], "the last sample number"), 2**62)
        repaired.append(f"{rate_hz!r},{last}")
    return repaired


def _stamps(lines: _Lines, revision: int) -> tuple[int | None, int | None, float]:
    month_first = revision == 1991
    stamps: list[int | None] = []
    tick_s = 1e-6
    for what in ("the time of the first sample", "the trigger time"):
        if lines.peek().upper() in DATA_TYPES:
            lines.repair(f"{what} is missing")
            stamps.append(None)
            continue
        text = ",".join(lines.take(what))
        if re.fullmatch(r"[\d.]+,\d+", text):
            raise lines.error(f"expected {what}, not '{text[:40]}'; correct the number of rates")
        stamp = parse_stamp(text, month_first=month_first)
        if stamp is None and (stamp := parse_stamp(text, month_first=not month_first)) is not None:
            month_first = not month_first
            lines.repair(f"the date has the {'month' if month_first else 'day'} first")
        if stamp is None:
            lines.repair(f"'{text[:40]}' is not a date and time, so {what} is unknown")
        elif stamps and stamps[0] is not None and abs(stamp - stamps[0]) > 30 * _DAY_NS:
            lines.repair(f"the trigger time '{text}' is far from the first sample; ignored it")
            stamp = None
        stamps.append(stamp)
        if revision >= 2013 and has_nanoseconds(text):
            tick_s = 1e-9
    return stamps[0], stamps[1], tick_s


def _data_type(lines: _Lines) -> str:
    name = _single(lines, "the data type").upper().replace("BINARY16", "BINARY")
    if name not in DATA_TYPES:
        raise lines.error(f"unknown data type '{name[:40]}'; use one of {', '.join(DATA_TYPES)}")
    return name


def _multiplier(lines: _Lines) -> float:
    if not lines.peek().strip("\x1a"):
        return 1.0
    value = lines.number(_single(lines, "the time multiplier"), "the time multiplier", 1)
    if value <= 0:
        lines.repair(f"the time multiplier is {value:g}; used 1")
        return 1.0
    if not 1e-9 <= value <= 1e12:
        raise lines.error(f"{value:g} cannot be a time multiplier; correct the line")
    return value


def _clock(lines: _Lines, start_ns: int | None, trigger_ns: int | None) -> Clock:
    offset_s = quality = leap = None
    if lines.peek():
        code = lines.take("the time zone")[0].translate(DASHES)
        if (offset_s := parse_zone(code)) is None and code.lower() not in ("", "x"):
            lines.repair(f"'{code[:40]}' is not a time zone; times are as the clock read")
    if lines.peek():
        text = ",".join(_trim(lines.take("the clock quality"), 1))
        if match := re.fullmatch(r"([0-9A-F])(?:,([0-3]))?", text, re.IGNORECASE):
            quality, leap = int(match[1], 16), int(match[2]) if match[2] else None
        elif text:
            lines.repair(f"'{text[:40]}' is not a clock quality; ignored it")
    shift_ns = (offset_s or 0) * 10**9
    start_ns, trigger_ns = (ns if ns is None else ns - shift_ns for ns in (start_ns, trigger_ns))
    return Clock(start_ns, trigger_ns, offset_s, quality, leap)
