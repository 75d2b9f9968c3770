"""From smpCnt and capture times to a sample rate, and to each sample's place in the record."""

import numpy as np
from numpy.typing import NDArray

from goose.block import Ints
from goose.values import NS_PER_S

# 9-2LE at 50 and 60 Hz, and the rates of IEC 61869-9.
STANDARD_RATES_HZ = (4000, 4800, 5760, 12800, 14400, 15360)
_RATE_TOLERANCE = 0.02
_SHORTEST_MEASURED_S = 0.02
# A gap in capture time beyond this may hide a wrap of smpCnt.
_LONGEST_STEP_S = 0.2
# How far capture time may stray from smpCnt in one step, as when the capturing PC stalls.
_STALL_S = 0.05
# How far it may stray for good. Beyond this the merging unit has set its counter anew.
_SLIP_S = 0.002


def measured_rate_hz(counts: Ints, times_ns: Ints) -> float | None:
    """Counts in a second of capture time, if the capture is long enough to tell."""
    # A frame's ASDUs share one time stamp, so only the last of each is used.
    last = np.r_[np.diff(times_ns) != 0, True]
    steps, gaps_s = np.diff(counts[last]), np.diff(times_ns[last]) / NS_PER_S
    steady = (np.abs(gaps_s) < _LONGEST_STEP_S) & (np.abs(steps) <= _usual(steps) * 8)
    span_s = gaps_s[steady].sum()
    return float(steps[steady].sum() / span_s) if span_s >= _SHORTEST_MEASURED_S else None


def _usual(steps: Ints) -> float:
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0


def is_near(rate_hz: float, other_hz: float | None) -> bool:
    return other_hz is not None and abs(other_hz - rate_hz) <= _RATE_TOLERANCE * rate_hz


def _wraps(counts: Ints) -> Ints:
    return np.flatnonzero(np.diff(counts) < -(int(counts.max()) + 1) / 2)


def infer_rate_hz(counts: Ints, measured_hz: float | None) -> tuple[int, str] | None:
    """The rate that the wrap of smpCnt or else the pace of the frames shows, and which it was."""
    top = int(counts.max()) + 1
    paced = next((rate for rate in STANDARD_RATES_HZ if is_near(rate, measured_hz)), None)
    if len(_wraps(counts)):
        # The last few samples before the wrap may be lost.
        standard = next((r for r in STANDARD_RATES_HZ if r >= top and is_near(r, top)), None)
        if standard and paced in (None, standard):
            return standard, "the wrap of smpCnt"
        if not paced and is_near(top, measured_hz):
            return top, "the wrap of smpCnt"
    return (paced, "the capture times") if paced else None


def modulus_of(counts: Ints, times_ns: Ints, rate_hz: float | None) -> int:
    """The count at which smpCnt starts again: as a rule, the samples in a second."""
    top, wraps = int(counts.max()) + 1, _wraps(counts)
    if rate_hz is None or top > rate_hz:
        return top if len(wraps) and not is_near(2**16, top) else max(top, 2**16)
    if len(wraps) and not is_near(rate_hz, top):
        # Either the end of each second is lost, which takes time, or it counts by the cycle.
        wrap_s = np.median(np.diff(times_ns)[wraps]) / NS_PER_S
        if wrap_s < (rate_hz - top) / rate_hz / 2:
            return top
    return round(rate_hz)


def sample_indexes(
    counts: Ints, times_ns: Ints, modulus: int, pace_hz: float | None
) -> tuple[Ints, Ints]:
    """Each ASDU's place in the record, and the ASDUs at which smpCnt jumped but time did not.

    `pace_hz` is the rate if the frames came in real time; capture time then bridges long gaps.
    """
    steps = np.diff(counts)
    expected = np.diff(times_ns) / NS_PER_S * pace_hz if pace_hz else np.ones(len(steps))
    jumps = np.zeros(len(steps), np.bool_)
    direct = steps % modulus
    steps = steps + modulus * np.rint((expected - steps) / modulus).astype(np.int64)
    if pace_hz:
        # Successive counts are successive samples, however the capturing PC stalled.
        stalled = (direct == 1) & (np.abs(expected) < 0.9 * max(modulus, pace_hz))
        jumps = ~stalled & (np.abs(steps - expected) > _STALL_S * pace_hz)
        steps = np.where(jumps, np.maximum(np.rint(expected), 1).astype(np.int64), steps)
        steps[stalled] = 1
        jumps[_mend_slips(steps, expected, pace_hz)] = True
    indexes = np.r_[0, np.cumsum(steps)]
    return indexes - indexes.min(), np.flatnonzero(jumps) + 1


def _mend_slips(steps: Ints, expected: NDArray[np.float64], pace_hz: float) -> list[int]:
    """Correct the steps after which the frames stay early or late, and give their places.

    A stall delays only some frames, so the promptest of the second on either side are compared.
    """
    lags = np.r_[0, np.cumsum(expected - steps)]
    second, slip, mended = round(pace_hz), max(_SLIP_S * pace_hz, 1), []
    leaps = np.flatnonzero(np.abs(steps - 1) > slip)
    # Leaps close together are two LANs out of step, and near an end there is too little to compare.
    apart = np.diff(leaps, prepend=0, append=len(steps)) > 2 * _STALL_S * pace_hz
    for at in leaps[apart[:-1] & apart[1:]].tolist():
        before, after = lags[max(at - second, 0) : at + 1], lags[at + 1 : at + 1 + second]
        shift = after.min() - before.min()
        if abs(shift) > slip and abs(shift - (expected[at] - steps[at])) < abs(shift) / 2:
            change = max(round(shift), 1 - steps[at])
            steps[at] += change
            lags[at + 1 :] -= change
            mended.append(at)
    return mended
