"""The dates and time zones of a CFG, to the nanosecond."""

import re
from datetime import datetime, timedelta

EPOCH = datetime(1970, 1, 1)
_STAMP = re.compile(
    r"(\d{1,4})[/.-] *(\d{1,2})[/.-] *(\d{1,4})[ ,T]+"
    r"(\d{1,2}): *(\d{1,2}): *(\d{1,2})(?:[.,:](\d*))?[ ,]*"
)
_ZONE = re.compile(r"([+-]?)(\d{1,2})(?:[ht:](\d{1,2})?)?", re.IGNORECASE)


def epoch_ns(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def has_nanoseconds(line: str) -> bool:
    match = _STAMP.fullmatch(line)
    return match is not None and len(match[7] or "") > 6


def parse_stamp(line: str, *, month_first: bool) -> int | None:
    """Nanoseconds since 1970 as the clock read, or None if there is no such moment."""
    match = _STAMP.fullmatch(line)
    if not match:
        return None
    day, month, year, hour, minute, second = map(int, match.groups()[:6])
    if len(match[1]) == 4:
        day, year = year, day
    elif month_first:
        day, month = month, day
    if year < 100:
        year += 2000 if year < 70 else 1900
    if second > 60 or not 1900 <= year <= 2200:
        return None
    try:
        minute_ns = epoch_ns(datetime(year, month, day, hour, minute))
    except ValueError:
        return None
    return minute_ns + second * 10**9 + int((match[7] or "")[:9].ljust(9, "0"))


def parse_zone(code: str) -> int | None:
    """Seconds ahead of UTC for a code such as `-5h30`, or None."""
    if code.upper() in ("Z", "UTC"):
        return 0
    match = _ZONE.fullmatch(code)
    if not match or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    seconds = int(match[2]) * 3600 + int(match[3] or 0) * 60
    return -seconds if match[1] == "-" else seconds
