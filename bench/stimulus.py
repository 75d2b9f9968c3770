"""What the relays are given in a shot, on the virtual bench and through any test set."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from bench.config import Lab
from bench.config.protection import Relay
from bench.waveforms.circuit import Floats
from bench.waveforms.ct import saturate
from bench.waveforms.plant import FaultedPlant, Point
from comtrade_io import AnalogChannel, Record

# A fault is out when the sources can drive less than this share of its first current.
_EXTINCT = 0.01


class Stimulus(ABC):
    """One shot's waveforms, in primary values, at ascending times in seconds from the inception.

    Left alone, the fault flows for ever. For a closed loop, ask for the `poles` of a breaker that
    parts, and `open` each at its `next_zero_s`, earliest first, asking again after every one.
    """

    def __init__(self, lab: Lab, faulted: FaultedPlant, angle_deg: float, *, strikes: bool) -> None:
        self.lab, self.faulted, self.strikes = lab, faulted, strikes
        self._transient = faulted.strike(angle_deg)
        self._first_a = self._driven_a(self._transient.open_wires)
        if not strikes:
            self._transient.switch(0.0, opening=faulted.fault_wires)

    @abstractmethod
    def currents_a(self, point: Point, times_s: Floats) -> Floats:
        """The true currents at a CT or breaker, phase × time."""

    @abstractmethod
    def poles(self, breaker: Point) -> Sequence[int]:
        """What stops when this breaker's contacts part."""

    @abstractmethod
    def next_zero_s(self, pole: int, after_s: float, until_s: float) -> float | None: ...

    @abstractmethod
    def open(self, pole: int, time_s: float) -> None: ...

    @property
    @abstractmethod
    def is_fed(self) -> bool:
        """Whether fault current still flows, after all that has been opened."""

    @abstractmethod
    def short(self, bus: str, time_s: float) -> None:
        """A quenching device shorts the bus."""

    def voltages_v(self, bus: str, times_s: Floats) -> Floats | None:
        """The voltages to earth, phase × time; None if the waveform has only currents."""
        return None

    def seen_a(self, relay: str, times_s: Floats) -> Floats:
        """A relay's currents, through its CT. The times are even, and begin before the fault."""
        ct = self.lab.relays[relay].ct
        currents_a = self.currents_a(ct.point, times_s)
        if ct.saturation is None:
            return currents_a
        return saturate(ct.saturation, currents_a, times_s, self.lab.frequency_hz)

    def record(self, rate_hz: float, end_s: float) -> Record:
        """Channels such as `IED_B IA`, in secondary values. The trigger is the inception."""
        before = round(self.lab.plan.prefault_ms / 1000 * rate_hz)
        times_s = np.arange(-before, round(end_s * rate_hz), dtype=np.float64) / rate_hz
        channels = [
            channel
            for name, relay in self.lab.relays.items()
            for channel in secondary_channels(
                relay,
                self.seen_a(name, times_s),
                self.voltages_v(relay.ct.at, times_s) if relay.vt else None,
                prefix=f"{name} ",
            )
        ]
        return Record(
            frequency_hz=self.lab.frequency_hz,
            start_ns=0,
            trigger_ns=round(before / rate_hz * 1e9),
            times_s=times_s - times_s[0],
            analog=tuple(channels),
        )

    def _driven_a(self, open_wires: frozenset[int]) -> float:
        """The fault current that the lasting sources drive; a motor's fades by itself."""
        phasors_a = self.faulted.circuit.phasors_a(open_wires)
        shorts = [wire for wires in self.faulted.shorting_wires.values() for wire in wires]
        return float(abs(phasors_a[[*self.faulted.fault_wires, *shorts]]).max())


class CircuitStimulus(Stimulus):
    """Solved from the lab's circuit, so that every switching changes the currents as it would."""

    def currents_a(self, point: Point, times_s: Floats) -> Floats:
        return self._transient.currents_a(self.faulted.plant.points[point], times_s)

    def voltages_v(self, bus: str, times_s: Floats) -> Floats:
        return self._transient.voltages_v(self.faulted.plant.buses[bus], times_s)

    def poles(self, breaker: Point) -> Sequence[int]:
        return self.faulted.plant.points[breaker]

    def next_zero_s(self, pole: int, after_s: float, until_s: float) -> float | None:
        return self._transient.next_zero_s(pole, after_s, until_s)

    def open(self, pole: int, time_s: float) -> None:
        self._transient.switch(max(time_s, 0.0), opening=[pole])

    def short(self, bus: str, time_s: float) -> None:
        self._transient.switch(max(time_s, 0.0), closing=self.faulted.shorting_wires[bus])

    @property
    def is_fed(self) -> bool:
        return self._driven_a(self._transient.open_wires) > _EXTINCT * self._first_a


class SampledStimulus(Stimulus):
    """Currents from a file or from ATP.

    Samples cannot answer a breaker. So, as on a test set, they all stop at their next zeros once
    the breakers that have parted would cut the fault off.
    """

    def __init__(
        self, lab: Lab, faulted: FaultedPlant, times_s: Floats, currents_a: Mapping[Point, Floats]
    ) -> None:
        super().__init__(lab, faulted, 0.0, strikes=True)
        self._times_s, self._points = times_s, list(currents_a)
        self._samples_a = np.vstack(list(currents_a.values()))
        self._stops_s = np.full(len(self._samples_a), np.inf)
        self._parted = self._transient.open_wires
        before, after = self._samples_a[:, times_s < 0], self._samples_a[:, times_s >= 0]
        self._faulted = np.abs(after).max(axis=1) >= 1.5 * np.abs(before).max(axis=1)

    def currents_a(self, point: Point, times_s: Floats) -> Floats:
        first = 3 * self._points.index(point)
        return np.array(
            [
                np.interp(times_s, self._times_s, self._samples_a[row]) * (times_s < stop_s)
                for row, stop_s in enumerate(self._stops_s[first : first + 3], first)
            ]
        )

    def poles(self, breaker: Point) -> Sequence[int]:
        was_fed = self._driven_a(self._parted) > _EXTINCT * self._first_a
        self._parted = self._parted.union(self.faulted.plant.points[breaker])
        cut_off = was_fed and self._driven_a(self._parted) <= _EXTINCT * self._first_a
        return range(len(self._samples_a) if cut_off else 0)

    def next_zero_s(self, pole: int, after_s: float, until_s: float) -> float | None:
        span = slice(*np.searchsorted(self._times_s, [after_s, until_s]))
        times_s, values_a = self._times_s[span], self._samples_a[pole, span]
        for at in np.flatnonzero(values_a[:-1] * values_a[1:] <= 0)[:1]:
            share = values_a[at] / (values_a[at] - values_a[at + 1]) if values_a[at] else 0
            return float(times_s[at] + share * (times_s[at + 1] - times_s[at]))
        return None

    def open(self, pole: int, time_s: float) -> None:
        self._stops_s[pole] = time_s

    def short(self, bus: str, time_s: float) -> None:
        """The samples go on as they are."""

    @property
    def is_fed(self) -> bool:
        return bool(np.isinf(self._stops_s[self._faulted]).any())


def secondary_channels(
    relay: Relay, currents_a: Floats, voltages_v: Floats | None, prefix: str = ""
) -> list[AnalogChannel]:
    """Primary values as channels IA to IC, and VA to VC, at the relay's terminals."""
    quantities = [("I", "A", currents_a, relay.ct.windings)]
    if voltages_v is not None and relay.vt_windings:
        quantities.append(("V", "V", voltages_v, relay.vt_windings))
    return [
        AnalogChannel(f"{prefix}{symbol}{phase}", unit, row * low / high, phase, high, low, "S")
        for symbol, unit, rows, (high, low) in quantities
        for phase, row in zip("ABC", rows, strict=True)
    ]
