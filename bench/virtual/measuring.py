"""A relay's analog side: sampling its CTs, and the one-cycle filter."""

import math
from typing import Protocol

import numpy as np
from numpy.random import Generator

from bench.virtual.events import Scheduler
from bench.virtual.options import RelayOptions
from bench.virtual.primary import PowerSystem
from bench.waveforms.circuit import Complexes, Floats

# Samples are worked out this far ahead, and again after anything switches.
_LOOK_AHEAD_S = 0.1


class Measured(Protocol):
    """The currents that a relay works on, in primary amperes. Its own CT comes first."""

    def latest_a(self, count: int) -> Floats:
        """The newest samples, phase × time, three rows to a CT."""

    def phasors_a(self) -> Complexes:
        """The rms fundamental of each row, over the last cycle."""


class CurrentInput:
    """A relay's CTs in a simulation, sampled at the relay's own rate and phase."""

    def __init__(
        self,
        scheduler: Scheduler,
        system: PowerSystem,
        relay: str,
        options: RelayOptions,
        *,
        start_s: float,
        rate_hz: float,
        rng: Generator,
    ) -> None:
        self._scheduler, self._stimulus, self._rng = scheduler, system.stimulus, rng
        lab = system.stimulus.lab
        self._name, self._relay = relay, lab.relays[relay]
        self._rate_hz, self._delay_s = rate_hz, lab.devices[relay].filter_delay_ms / 1000
        self._noise_a = options.noise_percent / 100 * self._relay.ct.windings[0]
        self._window = round(rate_hz / lab.frequency_hz)
        # One cycle of samples comes before the record, so that the filter starts full.
        self._first_s = start_s + (rng.random() - self._window - 1) / rate_hz
        self._samples_a = np.empty((3 * len(self._relay.points), 0))
        self._kernel = fundamental(self._window, lab.frequency_hz / rate_hz)
        system.on_switching.append(self._forget_the_future)

    def latest_a(self, count: int) -> Floats:
        taken, known = self._taken(), self._samples_a.shape[1]
        if taken > known:
            # A CT that can saturate remembers, so it is worked out from the first sample.
            first = 0 if self._relay.ct.saturation else known
            times_s = self._times_s(first, taken + _LOOK_AHEAD_S * self._rate_hz) - self._delay_s
            others = (self._stimulus.currents_a(at, times_s) for at in self._relay.points[1:])
            fresh_a = np.vstack([self._stimulus.seen_a(self._name, times_s), *others])
            fresh_a = fresh_a[:, known - first :]
            fresh_a += self._rng.normal(0, self._noise_a, fresh_a.shape)
            self._samples_a = np.hstack([self._samples_a, fresh_a])
        return self._samples_a[:, taken - count : taken]

    def phasors_a(self) -> Complexes:
        return np.asarray(self.latest_a(self._window) @ self._kernel, dtype=np.complex128)

    def record(self) -> tuple[Floats, Floats]:
        """The true times and the values of all samples so far."""
        count = self._taken() - self._window
        return self._times_s(self._window, self._window + count), self.latest_a(count)[:3]

    def next_sample_s(self, after_s: float) -> float:
        """A moment after a sample has been taken, and well before the next."""
        taken = math.ceil((after_s - self._first_s) * self._rate_hz)
        return self._first_s + (taken + 0.2) / self._rate_hz

    def _taken(self) -> int:
        return math.floor((self._scheduler.now_s - self._first_s) * self._rate_hz) + 1

    def _times_s(self, first: int, stop: float) -> Floats:
        return self._first_s + np.arange(first, int(stop), dtype=np.float64) / self._rate_hz

    def _forget_the_future(self) -> None:
        self._samples_a = self._samples_a[:, : self._taken()]


def fundamental(samples: int, cycles_per_sample: float) -> Complexes:
    """Weights that give the rms phasor: the DFT, fitted so that any sample rate will do."""
    angles = 2 * np.pi * cycles_per_sample * np.arange(samples)
    fit = np.linalg.pinv(np.column_stack([np.cos(angles), np.sin(angles), np.ones(samples)]))
    return np.asarray((fit[0] - 1j * fit[1]) / math.sqrt(2), dtype=np.complex128)
