"""Making a record into what a test set can play. Each step returns a new record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from comtrade_io.errors import ChannelError, RecordError
from comtrade_io.formats.limits import check_size
from comtrade_io.record import AnalogChannel, Floats, Record
from comtrade_io.timing.steady import Terms, fit
from comtrade_io.timing.waveform import Stretch, line_frequency_hz
from comtrade_io.units import amperes_per_unit, volts_per_unit

# The anti-aliasing filter passes up to 0.35 of the new rate, and stops 70 dB from 0.5 on.
_PASS, _STOP, _STOP_DB = 0.35, 0.5, 70.0
# To be played again, the first cycle must repeat within this share of its own peak. An idle
# channel is judged against a small share of its peak in the whole record instead.
_SEAM, _IDLE = 0.1, 0.03


def select_channels(record: Record, names: Sequence[tuple[str, str]]) -> Record:
    """Keep these channels, analog or status, in this order. Each pair is a name and its new one."""
    analog, status = [], []
    for name, new_name in names:
        # A channel that is not renamed keeps its own name, however it was looked up.
        renamed = new_name if new_name != name else None
        try:
            channel = record.analog_channel(name)
            analog.append(replace(channel, name=renamed or channel.name))
        except ChannelError as error:
            try:
                signal = record.status_channel(name)
            except ChannelError:
                raise error from None
            status.append(replace(signal, name=renamed or signal.name))
    if len({new_name for _, new_name in names}) < len(names):
        raise ChannelError("two channels would get the same name; give each its own")
    return replace(record, analog=tuple(analog), status=tuple(status))


def to_secondary(
    record: Record,
    *,
    ct: tuple[float, float] | None = None,
    vt: tuple[float, float] | None = None,
) -> Record:
    """Give currents and voltages in secondary A and V.

    `ct` and `vt` are the ratings (primary, secondary) of the relay under test; the record's own
    ratios serve where one is None. Values that do not state their side are taken as primary.
    """
    for ratio in (ct, vt):
        if ratio and not all(0 < rating < np.inf for rating in ratio):
            raise RecordError(f"the ratio {ratio[0]:g}:{ratio[1]:g} must be two numbers above 0")
    analog, warnings = [], list(record.warnings)
    for channel in record.analog:
        if amperes := amperes_per_unit(channel.unit):
            analog.append(_secondary(channel, amperes, "A", ct))
        elif volts := volts_per_unit(channel.unit):
            analog.append(_secondary(channel, volts, "V", vt))
        else:
            analog.append(channel)
            warnings.append(f"'{channel.name}' is not in amperes or volts; applied no ratio to it")
    return replace(record, analog=tuple(analog), warnings=tuple(warnings))


def _secondary(
    channel: AnalogChannel, per_unit: float, unit: str, ratio: tuple[float, float] | None
) -> AnalogChannel:
    kind = "CT" if unit == "A" else "VT"
    uses_own_ratio = (channel.side == "S") == (ratio is not None)
    if uses_own_ratio and unit == "V" and 1 < channel.ratio < 20 and channel.secondary >= 50:
        raise ChannelError(
            f"'{channel.name}' states the ratio {channel.primary:g}:{channel.secondary:g}, which "
            "may mix kV with V; correct it in the CFG, so that both are in volts"
        )
    if ratio is None:
        if channel.side != "S" and channel.ratio == 1:
            raise ChannelError(
                f"'{channel.name}' is primary or does not say, and has no ratio of its own; "
                f"state the {kind} ratio (1:1 to keep the values), or leave the channel out"
            )
        return replace(channel, values=channel.secondary_values() * per_unit, unit=unit, side="S")
    values = channel.primary_values() * (per_unit * ratio[1] / ratio[0])
    return replace(
        channel, values=values, unit=unit, primary=ratio[0], secondary=ratio[1], side="S"
    )


def check_peaks(record: Record, *, max_a: float | None = None, max_v: float | None = None) -> None:
    """Refuse currents and voltages whose peaks, as stored, are above a test set's limits."""
    over = []
    for limit, per_unit, unit in ((max_a, amperes_per_unit, "A"), (max_v, volts_per_unit, "V")):
        if limit is None:
            continue
        if not limit > 0:
            raise RecordError(f"the peak limit must be above 0 {unit}, not {limit:g}")
        scaled = [(channel, per_unit(channel.unit)) for channel in record.analog]
        peaks = [(c.name, _peak(c.values) * factor) for c, factor in scaled if factor]
        if not peaks and (unknown := [c.name for c in record.analog if not c.unit]):
            raise RecordError(f"'{unknown[0]}' has no unit, so its peak cannot be checked")
        over += [
            f"'{name}' peaks at {peak:.6g} {unit}, above the limit of {limit:g} {unit}"
            for name, peak in peaks
            if peak > limit
        ]
    if over:
        raise RecordError(f"{'; '.join(over)}; use a higher ratio, or a stronger output")


def _peak(values: Floats) -> float:
    return float(np.nanmax(np.abs(values), initial=0))


def resample(record: Record, rate_hz: float) -> Record:
    """Sample evenly at `rate_hz`, with no delay, no skew, and nothing aliased."""
    from scipy.interpolate import make_interp_spline

    if not 0 < rate_hz <= 1e9:
        raise RecordError(f"the sample rate must be above 0 Hz and at most 1 GHz, not {rate_hz:g}")
    old_s = record.times_s
    count = int(old_s[-1] * rate_hz + 1e-6) + 1
    check_size(count, len(record.analog), len(record.status))
    _require_waveform(record)
    times_s = np.arange(count) / rate_hz
    fine_hz = max(1 / np.diff(old_s).min(), rate_hz)
    check_size(int(old_s[-1] * fine_hz), 4, 0)
    analog = []
    for channel in record.analog:
        own_s, values = old_s + channel.skew_us / 1e6, channel.values
        if fine_hz > 1.001 * rate_hz:
            even_s = own_s[0] + np.arange(round(old_s[-1] * fine_hz) + 1) / fine_hz
            values = _low_pass(make_interp_spline(own_s, values)(even_s), fine_hz, rate_hz)
            own_s = even_s
        values = make_interp_spline(own_s, values)(np.clip(times_s, own_s[0], own_s[-1]))
        analog.append(replace(channel, values=values, skew_us=0.0))
    held = np.searchsorted(old_s, times_s + 1e-10, side="right") - 1
    status = tuple(replace(channel, values=channel.values[held]) for channel in record.status)
    return replace(record, times_s=times_s, analog=tuple(analog), status=status)


def _require_waveform(record: Record) -> None:
    """What lies between slow samples, or in place of missing ones, cannot be made up."""
    if record.samples < 4:
        raise RecordError(f"{record.samples} samples are too few to resample")
    steps_s = np.diff(record.times_s)
    slow = (steps_s > 1 / 3.5 / (record.frequency_hz or 60)) & (steps_s > 2 * steps_s.min())
    if slow.any():
        raise RecordError(
            f"the record has a gap, or too few samples for a waveform, from "
            f"{record.times_s[np.argmax(slow)] * 1e3:.1f} ms on; cut it there"
        )
    for channel in record.analog:
        if (missing := np.isnan(channel.values)).any():
            raise RecordError(
                f"'{channel.name}' has a missing value at "
                f"{record.times_s[np.argmax(missing)] * 1e3:.1f} ms; leave it out, or cut there"
            )


def _low_pass(values: Floats, from_hz: float, to_hz: float) -> Floats:
    from scipy.signal import firwin, kaiserord, oaconvolve

    count, beta = kaiserord(_STOP_DB, 2 * (_STOP - _PASS) * to_hz / from_hz)
    check_size(count, 4, 0)
    taps = firwin(count | 1, (_PASS + _STOP) / 2 * to_hz, window=("kaiser", beta), fs=from_hz)
    padded = np.pad(values, len(taps) // 2, mode="reflect", reflect_type="odd")
    return np.asarray(oaconvolve(padded, taps, mode="valid"), dtype=np.float64)


def crop(record: Record, from_ms: float = 0.0, to_ms: float = np.inf) -> Record:
    """The samples from `from_ms` to `to_ms` after the first."""
    times_ms = record.times_s * 1e3
    kept = (times_ms >= from_ms - 1e-7) & (times_ms <= to_ms + 1e-7)
    if not kept.any():
        raise RecordError(
            f"no sample lies from {from_ms:g} to {to_ms:g} ms; "
            f"the record runs from 0 to {record.duration_ms:g} ms"
        )
    first_s = float(record.times_s[kept][0])
    return replace(
        record,
        times_s=record.times_s[kept] - first_s,
        analog=tuple(replace(channel, values=channel.values[kept]) for channel in record.analog),
        status=tuple(replace(channel, values=channel.values[kept]) for channel in record.status),
        start_ns=None if record.start_ns is None else record.start_ns + round(first_s * 1e9),
    )


def with_line_frequency(record: Record) -> Record:
    """State the waveform's line frequency, where the record has none or a wrong one."""
    if not record.analog:
        return record
    warnings = list(record.warnings)
    frequency_hz = line_frequency_hz(record, record.analog, warnings)
    return replace(record, frequency_hz=frequency_hz, warnings=tuple(warnings))


def extend_prefault(record: Record, cycles: int) -> Record:
    """Put `cycles` more cycles of the opening steady state in front, to the nearest sample.

    The harmonics of the first two cycles are continued backwards at the measured frequency, so
    there is no seam even when a cycle is not a whole number of samples.
    """
    if cycles < 0:
        raise RecordError(f"the prefault cannot be extended by {cycles} cycles; use 0 or more")
    if not cycles:
        return record
    record = with_line_frequency(record)
    if not record.analog or record.times_s[-1] * record.frequency_hz < 2:
        raise RecordError("the record needs two cycles of steady analog values to extend")
    opening = crop(record, 0, 2e3 / record.frequency_hz)
    _require_waveform(opening)
    values = np.array([channel.values for channel in opening.analog])
    peaks = np.array([_peak(channel.values) or 1.0 for channel in record.analog])[:, None]
    period_s = _period_s(Stretch(opening.times_s, values / peaks, 1 / record.frequency_hz))
    step_s = float(opening.times_s[-1]) / (opening.samples - 1)
    terms = Terms(tuple(range(1, min(max(int(0.45 * period_s / step_s), 1), 25) + 1)))
    stretch = Stretch(opening.times_s, values, period_s)
    steady = fit(stretch, slice(None), terms)
    # A channel that is all noise has no steady state to miss.
    sizes = np.maximum(np.abs(values).max(axis=1), _IDLE * peaks[:, 0])
    misfits = np.abs(steady.residual(stretch, slice(None))).max(axis=1) / sizes
    misfits *= steady.noise > 2 * np.median(np.abs(stretch.roughness()), axis=1)
    if misfits.max() > _SEAM:
        raise RecordError(
            f"'{record.analog[int(np.argmax(misfits))].name}' is not steady over its first two "
            "cycles, so they cannot be repeated; cut off the start, or leave the channel out"
        )
    count = round(cycles * period_s / step_s)
    check_size(count + record.samples, len(record.analog), len(record.status))
    before_s = np.arange(-count, 0) * step_s
    added = steady.weights @ terms.columns(before_s / period_s)
    return replace(
        record,
        times_s=np.append(before_s, record.times_s) - before_s[0],
        analog=tuple(
            replace(channel, values=np.append(row, channel.values))
            for channel, row in zip(record.analog, added, strict=True)
        ),
        status=tuple(
            replace(channel, values=np.pad(channel.values, (count, 0), mode="edge"))
            for channel in record.status
        ),
        start_ns=None if record.start_ns is None else record.start_ns + round(before_s[0] * 1e9),
    )


def _period_s(stretch: Stretch) -> float:
    """The period, from how fast the fundamental's phase slides; the nominal one if unclear."""
    orders = (1, 3, 5) if stretch.samples_per_cycle > 12 else (1,)
    weights = fit(stretch, slice(None), Terms(orders, drift=True)).weights
    phasors = weights[:, 1] + 1j * weights[:, 1 + len(orders)]
    slides = weights[:, -2] + 1j * weights[:, -1]
    middle = phasors + slides
    turns = (slides * middle.conj()).imag.sum() / (2 * np.pi * (np.abs(middle) ** 2).sum() + 1e-12)
    return stretch.period_s / (1 + float(turns)) if 2e-3 < abs(turns) < 0.05 else stretch.period_s
