"""One shot as 9-2LE samples, which change as breakers trip."""

import math

import numpy as np
from numpy.typing import NDArray

from bench.drivers.protocols import Setup
from bench.drivers.sampled_values.options import SAMPLES_A_CYCLE, SampledValuesOptions
from bench.errors import BenchError
from bench.shots import Shot
from bench.waveforms.circuit import Floats
from comtrade_io import Record

# Sample × stream × channel × (value, quality), big-endian as on the wire.
Samples = NDArray[np.int32]

_COUNTS_PER_A, _COUNTS_PER_V = 1000, 100
_DERIVED = 0x2000
_NEUTRALS = [3, 7]


def at_rest(count: int, streams: int) -> Samples:
    """No current and no voltage, of good quality."""
    samples = np.zeros((count, streams, 8, 2), ">i4")
    samples[:, :, _NEUTRALS, 1] = _DERIVED
    return samples


class Waveform:
    """Samples are numbered from the inception, and flow from `first` up to `stop`.

    Those from `judged[0]` up to `judged[1]` are the shot proper; the rest let the relay settle.
    `breaker` is the one that cleared the fault, if any has.
    """

    def __init__(self, setup: Setup, options: SampledValuesOptions, shot: Shot) -> None:
        self._setup, self._lab, self._shot = setup, setup.lab, shot
        self._relays = list(options.streams)
        self.rate_hz = SAMPLES_A_CYCLE * self._lab.frequency_hz
        self._settle = self._count(options.settle_ms)
        self._most = math.floor(
            (shot.max_fault_ms or self._lab.plan.max_fault_ms) / 1e3 * self.rate_hz
        )
        self._failed = self._lab.cases[shot.case].failed_breakers if shot.case else ()
        self._opens_s: dict[str, float] = {}
        self._stimulus = setup.stimuli.of(shot)
        self.breaker: str | None = None
        self.judged = (-self._count(self._lab.plan.prefault_ms), self._most)
        self.first, self.stop = self.judged[0] - self._settle, self._most

    def trip(self, breaker: str, time_s: float) -> int | None:
        """Open a breaker its declared time later. Returns the first sample that this changes.

        Its current stops at that instant, as a test set's does, and does not wait for a zero.
        """
        opens_s = max(time_s + self._lab.breakers[breaker].interrupting_ms / 1000, 0)
        if breaker in (*self._failed, *self._opens_s) or opens_s * self.rate_hz >= self.stop:
            return None
        self._opens_s[breaker] = opens_s
        # A quick breaker can overtake a slow one, and a stimulus takes its openings in order.
        self._stimulus, self.breaker = self._setup.stimuli.of(self._shot), None
        for name, at_s in sorted(self._opens_s.items(), key=lambda opening: opening[1]):
            for pole in self._stimulus.poles(self._lab.breakers[name].point):
                self._stimulus.open(pole, at_s)
            in_time = at_s * self.rate_hz < self._most
            if self._shot.fault and in_time and not self.breaker and not self._stimulus.is_fed:
                self.breaker = name
                end = self._count(at_s * 1000 + self._lab.plan.postfault_ms)
                self.judged, self.stop = (self.judged[0], end), end + self._settle
        return math.floor(opens_s * self.rate_hz)

    def samples(self, first: int, stop: int) -> Samples:
        samples = at_rest(stop - first, len(self._relays))
        times_s = self._times_s(first, stop)
        for stream, name in enumerate(self._relays):
            relay = self._lab.relays[name]
            currents_a = self._stimulus.currents_a(relay.ct.point, times_s)
            if relay.ct.saturation:
                # Such a CT remembers, so it is always worked out from a cycle before the fault.
                seen_a = self._stimulus.seen_a(name, self._times_s(-SAMPLES_A_CYCLE, stop))
                count = min(len(times_s), seen_a.shape[1])
                currents_a[:, -count:] = seen_a[:, -count:]
            voltages_v = self._stimulus.voltages_v(relay.ct.at, times_s) if relay.vt else None
            for at, rows, scale in ((0, currents_a, _COUNTS_PER_A), (4, voltages_v, _COUNTS_PER_V)):
                if rows is None:
                    continue
                counts = np.rint(rows * scale)
                counts = np.vstack([counts, counts.sum(axis=0)])
                if np.abs(counts).max() >= 2**31:
                    raise BenchError(f"{name}: the shot exceeds 9-2LE's 2147 kA; lower the current")
                samples[:, stream, at : at + 4, 0] = counts.T
        return samples

    def record(self) -> Record:
        """What the relays were given, in the form that every test set saves."""
        return self._stimulus.record(self.rate_hz, self.judged[1] / self.rate_hz)

    def _times_s(self, first: int, stop: int) -> Floats:
        return np.arange(first, stop, dtype=np.float64) / self.rate_hz

    def _count(self, ms: float) -> int:
        return math.ceil(ms / 1000 * self.rate_hz)
