"""A relay's analog side: sampling its CTs, and the one-cycle filter."""

import math

import numpy as np
from numpy.random import Generator

from bench.config.protection import CurrentTransformer
from bench.virtual.events import Scheduler
from bench.virtual.options import RelayOptions
from bench.virtual.primary import PowerSystem
from bench.waveforms.circuit import Floats

# Samples are worked out this far ahead, and again after anything switches.
_LOOK_AHEAD_S = 0.1


class CurrentInput:
    """Three phases in primary amperes, sampled at the relay's own rate and phase."""

    def __init__(
        self,
        scheduler: Scheduler,
        system: PowerSystem,
        ct: CurrentTransformer,
        options: RelayOptions,
        *,
        start_s: float,
        rate_hz: float,
        filter_delay_ms: float,
        rng: Generator,
    ) -> None:
        self._scheduler, self._system, self._rng = scheduler, system, rng
        self._wires = system.plant.points[ct.point]
        self._rate_hz, self._delay_s = rate_hz, filter_delay_ms / 1000
        self._noise_a = options.noise_percent / 100 * ct.primary_a
        self._window = round(rate_hz / system.plant.frequency_hz)
        # One cycle of samples comes before the record, so that the filter starts full.
        self._first_s = start_s + (rng.random() - self._window - 1) / rate_hz
        self._samples_a = np.empty((3, 0))
        self._kernel = _fundamental(self._window, system.plant.frequency_hz / rate_hz)
        system.on_switching.append(self._forget_the_future)

    def latest_a(self, count: int) -> Floats:
        """The newest samples, phase × time."""
        taken = self._taken()
        if taken > self._samples_a.shape[1]:
            times_s = self._times_s(self._samples_a.shape[1], taken + _LOOK_AHEAD_S * self._rate_hz)
            fresh_a = self._system.transient.currents_a(self._wires, times_s - self._delay_s)
            fresh_a += self._rng.normal(0, self._noise_a, fresh_a.shape)
            self._samples_a = np.hstack([self._samples_a, fresh_a])
        return self._samples_a[:, taken - count : taken]

    def rms_a(self) -> float:
        """The fundamental of the largest phase, over the last cycle."""
        return float(np.abs(self.latest_a(self._window) @ self._kernel).max())

    def record(self) -> tuple[Floats, Floats]:
        """The true times and the values of all samples so far."""
        count = self._taken() - self._window
        return self._times_s(self._window, self._window + count), self.latest_a(count)

    def _taken(self) -> int:
        return math.floor((self._scheduler.now_s - self._first_s) * self._rate_hz) + 1

    def _times_s(self, first: int, stop: float) -> Floats:
        return self._first_s + np.arange(first, int(stop), dtype=np.float64) / self._rate_hz

    def _forget_the_future(self) -> None:
        self._samples_a = self._samples_a[:, : self._taken()]


def _fundamental(samples: int, cycles_per_sample: float) -> np.typing.NDArray[np.complex128]:
    """Weights that give the rms phasor: the DFT, fitted so that any sample rate will do."""
    angles = 2 * np.pi * cycles_per_sample * np.arange(samples)
    fit = np.linalg.pinv(np.column_stack([np.cos(angles), np.sin(angles), np.ones(samples)]))
    return np.asarray((fit[0] - 1j * fit[1]) / math.sqrt(2), dtype=np.complex128)
