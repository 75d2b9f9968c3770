"""A record that some program filled up to its stated length, which looks like a cleared fault."""

from collections.abc import Sequence

import numpy as np

from comtrade_io.record import AnalogChannel, Record
from comtrade_io.timing.currents import is_current
from comtrade_io.timing.results import Doubt

# A current above this share of its last cycle's peak is in mid-wave.
_MID_WAVE = 0.2


def true_samples(
    record: Record, currents: Sequence[AnalogChannel], period_s: float, warnings: list[str]
) -> int:
    """How many samples come before every channel freezes, all on one sample and in mid-wave."""
    frozen = max(map(_frozen_from, currents))
    frozen_s = record.times_s[frozen]
    cycle = slice(int(np.searchsorted(record.times_s, frozen_s - period_s)), frozen)
    if frozen - cycle.start < 4 or record.times_s[-1] - frozen_s < period_s / 2:
        return record.samples
    live = [one for one in record.analog if np.ptp(one.values[cycle]) > 0]
    peak = max(np.abs(one.values[cycle]).max() for one in currents)
    last, held = (max(abs(one.values[at]) for one in currents) for at in (frozen - 1, frozen))
    together = all(abs(_frozen_from(one) - frozen) <= 1 for one in live)
    # One current alone, sampled coarsely, may well stop at a zero from so high.
    step = 2 * np.pi / (frozen - cycle.start)
    if not (together and max(last, held) > (_MID_WAVE + step) * peak):
        return record.samples
    # No breaker holds a current steady, or stops the voltages along with it.
    if held > _MID_WAVE * peak or not all(one in currents or is_current(one) for one in live):
        warnings.append(
            f"every channel freezes at {frozen_s * 1e3:.1f} ms, as in a short file that was "
            "padded; the rest is not used, so fetch the original"
        )
        return frozen
    warnings.append(
        Doubt(
            f"the currents drop from mid-wave to exactly nothing at {frozen_s * 1e3:.1f} ms; "
            "a test set can do that, but if the file was padded, the fault lasted longer"
        )
    )
    return record.samples


def _frozen_from(channel: AnalogChannel) -> int:
    """The first sample of the final run of equal values."""
    moving = np.flatnonzero(channel.values != channel.values[-1])
    return min(int(moving[-1]) + 1, channel.values.size - 1) if moving.size else 0
