"""The time of each sample, from a CFG's rates checked against the DAT's timestamps."""

import numpy as np

from comtrade_io.errors import RecordError
from comtrade_io.formats.cfg import Config
from comtrade_io.formats.dat import Table
from comtrade_io.record import Damage, Floats

_Rates = list[tuple[float, int]]
_BLOCK_ROWS = 8192


def sample_times_s(config: Config, table: Table, warnings: list[str]) -> Floats:
    """Seconds from the first sample. Rates rule, but timestamps alone can show a gap."""
    rows = table.numbers.size
    rates = _rates(config, rows, warnings)
    if len(rates) == 1 and _keeps_step(table.timestamps, config.timestamp_unit_s * rates[0][0]):
        return _even_times_s(rows, rates[0][0])
    ticks = _unwrapped(table.timestamps, warnings)
    if not rates:
        return _from_timestamps(ticks, config.timestamp_unit_s)
    steps = np.empty(rows - 1)
    first = 0
    for rate_hz, last in rates:
        steps[first : last - 1] = 1 / rate_hz
        first = last - 1
    stamped = ticks * config.timestamp_unit_s
    usable = rows > 1 and bool(np.isfinite(stamped).all()) and stamped[-1] > 0
    if usable:
        changed = _follow_timestamps(steps, np.diff(stamped), rates, warnings)
    else:
        changed = _follow_numbers(steps, table.numbers, warnings)
    if len(rates) == 1 and not changed:
        times = _even_times_s(rows, rates[0][0])
    else:
        times = np.concatenate(([0.0], np.cumsum(steps)))
    if usable:
        stamped -= times
        apart_s = max(stamped.max(), -stamped.min())
        if apart_s > max(steps.min(), 1.5 * config.timestamp_unit_s):
            warnings.append(
                f"the DAT's timestamps differ from the CFG's sample rates by up to "
                f"{apart_s * 1e3:.4g} ms; times are from the rates"
            )
    return times


def _keeps_step(timestamps: Floats, rows_per_tick: float) -> bool:
    """The usual case, checked in blocks: on a long record, fresh memory is the main cost."""
    for start in range(0, timestamps.size, _BLOCK_ROWS):
        rows = (timestamps[start : start + _BLOCK_ROWS] - timestamps[0]) * rows_per_tick
        if not np.abs(rows - np.arange(start, start + rows.size)).max() < 0.25:
            return False
    return True


def _even_times_s(rows: int, rate_hz: float) -> Floats:
    times_s = np.arange(rows, dtype=np.float64)
    times_s /= rate_hz
    return times_s


def _rates(config: Config, rows: int, warnings: list[str]) -> _Rates:
    """Each rate with the count of rows up to its end; none if the timestamps rule."""
    stated = config.parsed.sample_rates
    rates_hz, ends = [rate for rate, _ in stated], [last for _, last in stated]
    if len(ends) > 1 and ends[-1] != rows == sum(ends):
        warnings.append("the CFG counts the samples of each rate, not from the start; added them")
        ends = np.cumsum(ends).tolist()
    if ends != sorted(ends):
        raise RecordError("the last-sample numbers of the CFG's rates do not rise; correct them")
    if rows < ends[-1]:
        warnings.append(
            Damage(f"the DAT has only {rows} of the CFG's {ends[-1]} rows; it may be cut")
        )
    elif rows > ends[-1]:
        warnings.append(f"the DAT has {rows} rows where the CFG declares {ends[-1]}; read them all")
    if config.parsed.timestamp_critical or not all(rates_hz):
        return []
    ends[-1] = rows
    return [(hz, min(end, rows)) for hz, end in zip(rates_hz, ends, strict=True) if end > 0]


def _unwrapped(timestamps: Floats, warnings: list[str]) -> Floats:
    """Ticks from the first sample, carried across the overflow of a 16- or 32-bit counter."""
    ticks: Floats = timestamps - timestamps[0]
    falls = np.flatnonzero(ticks[1:] < ticks[:-1])
    if not falls.size:
        return ticks
    drops = ticks[falls] - ticks[falls + 1]
    for bits in (16, 31, 32):
        if ((drops > 0.6 * 2**bits) & (drops < 2**bits)).all():
            warnings.append(f"the DAT's timestamps overflow at 2^{bits}; carried them on")
            carry = np.zeros(ticks.size)
            carry[falls + 1] = 2**bits
            return ticks + np.cumsum(carry)
    return ticks


def _from_timestamps(ticks: Floats, unit_s: float) -> Floats:
    wrong = np.flatnonzero(~(np.diff(ticks) > 1e-15))
    if wrong.size:
        raise RecordError(
            f"the CFG gives no sample rate, and the timestamp of DAT row {wrong[0] + 2} is "
            "missing or does not rise; put the rate into the CFG"
        )
    return np.nan_to_num(ticks) * unit_s


def _follow_timestamps(steps: Floats, stamped: Floats, rates: _Rates, warnings: list[str]) -> bool:
    """Mend `steps` where timestamps that otherwise agree with them show a different step."""
    odd = np.flatnonzero(np.abs(stamped - steps) > 0.5 * steps)
    if not odd.size or odd.size > len(rates) + 0.05 * steps.size:
        return False
    # Recorders differ on which of two rates spans the step between them.
    for old_hz, last in rates[:-1]:
        if last <= steps.size and abs(stamped[last - 1] * old_hz - 1) < 0.1:
            steps[last - 1] = 1 / old_hz
    # A stray timestamp jumps and comes back; after a gap they stay ahead.
    if (stamped > 0).all() and (gaps := odd[stamped[odd] > 1.9 * steps[odd]]).size:
        lost_ms = (stamped[gaps] - steps[gaps]).sum() * 1e3
        steps[gaps] = stamped[gaps]
        warnings.append(
            f"the DAT's timestamps show {gaps.size} gap(s) that the CFG's rates do not, "
            f"{lost_ms:.6g} ms in all, the first after row {gaps[0] + 1}; times include them"
        )
    return True


def _follow_numbers(steps: Floats, numbers: Floats, warnings: list[str]) -> bool:
    """Lengthen `steps` where the sample numbers show that rows were lost."""
    counted = np.diff(numbers)
    gaps = np.flatnonzero(counted != 1)
    if not gaps.size or gaps.size > 0.05 * steps.size or not (counted[gaps] > 1).all():
        return False
    steps[gaps] *= counted[gaps]
    warnings.append(f"the DAT's sample numbers skip after row {gaps[0] + 1}; times include the gap")
    return True
