"""Fault currents of an R-L circuit, solved exactly, with the true time of every event."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.signal import butter, group_delay, lfilter

from comtrade_io import AnalogChannel, Record

NAMES = ("IA", "IB", "IC")
EMF = np.exp(-2j * np.pi / 3 * np.arange(3))
DELTA_WYE = np.array([[1, -1, 0], [0, 1, -1], [-1, 0, 1]]) / np.sqrt(3)
KINDS = {"abc": (0, 1, 2), "bc": (1, 2), "ag": (0,), "bcg": (1, 2), "abcg": (0, 1, 2)}


@dataclass(frozen=True)
class Stage:
    """Steady phasors (peak) from `start_s` on, and the DC that keeps the currents continuous."""

    start_s: float
    phasors: np.ndarray
    dc: np.ndarray
    x_over_r: np.ndarray


@dataclass(frozen=True)
class Shot:
    """`ending` is `breaker` (our poles open), `downstream` (back to load), `cut` or `never`."""

    kind: str = "abc"
    frequency_hz: float = 60.0
    fault_a: float = 10_000.0
    load_a: float = 600.0
    x_over_r: float = 10.0
    angle_deg: float = 90.0
    inception_s: float = 0.1
    parting_s: float = 0.06
    ending: str = "breaker"

    def __post_init__(self):
        object.__setattr__(self, "stages", [])
        object.__setattr__(self, "stops_s", {})
        self._solve()

    @property
    def faulted(self):
        return KINDS[self.kind]

    @property
    def cleared_s(self):
        return max(self.stops_s[phase] for phase in self.faulted)

    def currents(self, times_s):
        times_s = np.atleast_1d(times_s)
        values = np.zeros((3, times_s.size))
        for stage in self.stages:
            now = times_s >= stage.start_s
            values[:, now] = self._of(stage, times_s[now])
        return values

    def _of(self, stage, times_s):
        omega = 2 * np.pi * self.frequency_hz
        turn = np.exp(1j * (omega * (times_s - self.inception_s) + np.radians(self.angle_deg)))
        decay = np.exp(-np.outer(omega / stage.x_over_r, times_s - stage.start_s))
        return np.outer(stage.phasors, turn).imag + stage.dc[:, None] * decay

    def _fault_phasors(self, closed):
        live = np.array([phase in self.faulted and phase in closed for phase in range(3)])
        emf = EMF * live
        if not self.kind.endswith("g") and live.any():
            emf = (emf - emf.sum() / live.sum()) * live
        return emf * np.sqrt(2) * self.fault_a * np.exp(-1j * np.arctan(self.x_over_r))

    def _add(self, start_s, phasors, continuous=True):
        at_fault = np.abs(phasors) > 1.01 * np.sqrt(2) * self.load_a
        bare = Stage(start_s, phasors, np.zeros(3), np.where(at_fault, self.x_over_r, 0.5))
        dc = (self.currents(start_s) - self._of(bare, np.array([start_s])))[:, 0]
        self.stages.append(replace(bare, dc=dc * continuous))

    def _solve(self):
        load = EMF * np.sqrt(2) * self.load_a * np.exp(-0.45j)
        self._add(-100.0, load, continuous=False)
        closed = {0, 1, 2}
        self._add(self.inception_s, load + self._fault_phasors(closed))
        now_s = self.inception_s + self.parting_s
        if self.ending == "cut":
            self.stops_s.update(dict.fromkeys(self.faulted, now_s))
            self._add(now_s, load, continuous=False)
        if self.ending in ("cut", "never"):
            return
        beyond = Stage(0.0, load * (self.ending == "downstream"), np.zeros(3), np.ones(3))

        def through_breaker(times_s):
            times_s = np.atleast_1d(times_s)
            return self.currents(times_s) - self._of(beyond, times_s)

        while closed:
            grid_s = now_s + np.arange(1, 800) / 400 / self.frequency_hz
            values = through_breaker(grid_s)
            idle = {phase for phase in closed if np.abs(values[phase]).max() < 1e-3}
            if not idle:
                zeros_s = {}
                for phase in closed:
                    k = np.argmax(values[phase, 1:] * values[phase, :-1] <= 0)
                    zeros_s[phase] = brentq(
                        lambda t, p=phase: through_breaker(t)[p, 0], *grid_s[k : k + 2], xtol=1e-14
                    )
                now_s = min(zeros_s.values())
                idle = {min(zeros_s, key=zeros_s.get)}
            closed -= idle
            self.stops_s.update(dict.fromkeys(idle, now_s))
            kept = np.array([phase in closed or self.ending == "downstream" for phase in range(3)])
            self._add(now_s, load * kept + self._fault_phasors(closed))

    def record(self, rate_hz, *, start_s=0.0, after_s=0.1, noise=1e-3, mix=None, seed=0):
        """Sampled from `start_s`, with white noise of `noise` times the fault's rms current."""
        stop_s = max(self.stops_s.values(), default=self.inception_s + self.parting_s) + after_s
        times_s = np.arange(int((stop_s - start_s) * rate_hz)) / rate_hz
        values = self.currents(times_s + start_s)
        values += np.random.default_rng(seed).normal(0, noise * self.fault_a, values.shape)
        return as_record(times_s, values if mix is None else mix @ values, self.frequency_hz)


def as_record(times_s, values, frequency_hz):
    analog = tuple(AnalogChannel(name, "A", row) for name, row in zip(NAMES, values, strict=False))
    return Record(times_s=times_s, analog=analog, frequency_hz=frequency_hz)


def random_shot(rng, **fixed):
    ending = rng.choice(["breaker", "downstream", "cut"], p=[0.6, 0.3, 0.1])
    ending = fixed.get("ending", ending)
    drawn = {
        "kind": rng.choice(["abc", "bc", "ag", "bcg"]),
        "frequency_hz": rng.choice([50.0, 60.0]),
        "load_a": rng.choice([0.0, 10_000 / rng.uniform(8, 40), 10_000 / rng.uniform(3, 8)]),
        "x_over_r": rng.uniform(2, 30),
        "angle_deg": rng.uniform(0, 360),
        "inception_s": rng.uniform(0.09, 0.11),
        "parting_s": rng.uniform(0.004, 0.008) if ending == "cut" else rng.uniform(0.03, 0.3),
        "ending": ending,
    }
    if ending == "cut":
        drawn["load_a"] = min(drawn["load_a"], 1000.0)
    return Shot(**drawn | fixed)


def through_input_filter(shot, rate_hz, *, order, cutoff_hz, seed=0):
    """A record behind a Butterworth anti-aliasing filter, with the filter's delay taken out."""
    fine, lead_s = 16, 0.05
    coefficients = butter(order, cutoff_hz, fs=rate_hz * fine)
    delay = group_delay(coefficients, [shot.frequency_hz], fs=rate_hz * fine)[1][0]
    lead = round(lead_s * rate_hz) * fine
    times_s = np.arange(-lead, int((shot.cleared_s + 0.1) * rate_hz) * fine) / (rate_hz * fine)
    values = lfilter(*coefficients, shot.currents(times_s + delay / (rate_hz * fine)))[
        :, lead::fine
    ]
    values += np.random.default_rng(seed).normal(0, 1e-3 * shot.fault_a, values.shape)
    return as_record(times_s[lead::fine], values, shot.frequency_hz)


def through_saturating_ct(shot, rate_hz, *, knee_v, remanence=0.0, seed=0):
    """A record behind 1200:5 CTs on 4 Ω, by the IEEE PSRC saturation calculator's equations."""
    slope, turns, ohms, fine = 22, 240, 4.0, 16
    times_s = np.arange(int((shot.cleared_s + 0.15) * rate_hz) * fine) / (rate_hz * fine)
    ideal = shot.currents(times_s) / turns
    knee_flux = np.sqrt(2) * knee_v / (2 * np.pi * shot.frequency_hz)
    at_knee_a = 10 / np.sqrt(np.mean(np.sin(np.linspace(0, np.pi, 999)) ** (2 * slope)))
    gain = ohms * times_s[1] / knee_flux
    output = np.empty_like(ideal)
    for phase, row in enumerate(ideal):
        flux = remanence
        for k, current in enumerate(row.tolist()):
            stiffness = at_knee_a * abs(flux) ** (slope - 1)
            output[phase, k] = current - stiffness * flux
            flux += gain * (current - stiffness * flux) / (1 + gain * slope * stiffness)
    values = output[:, ::fine] * turns
    values += np.random.default_rng(seed).normal(0, 1e-3 * shot.fault_a, values.shape)
    return as_record(times_s[::fine], values, shot.frequency_hz)
