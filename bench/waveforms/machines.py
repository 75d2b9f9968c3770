"""Sources as circuits: an EMF behind a stator, and rotor windings whose flux fades.

A rotor loop for each time constant gives the decrement formula at the terminals,
I(t) = (I″ − I′)·exp(−t/T″) + (I′ − I)·exp(−t/T′) + I, and its true, slower form for a fault
further away or unbalanced. Rotors are round, and keep their speed and excitation.
"""

import math
from dataclasses import dataclass

import numpy as np

from arcflash.shortcircuit.sources import Feed, Generator, Motor, Source
from bench.waveforms.circuit import Complexes, Floats

_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
# Typical values: they set only an idle motor's current, and the slip of a loaded one.
_MAGNETISING_PU = {"induction": 3.5, "drive": 100.0}
_POWER_FACTOR = 0.85


@dataclass(frozen=True)
class Machine:
    """`stator_ohm` holds the synchronous reactance; each loop is (reactance, resistance)."""

    stator_ohm: complex
    loops: tuple[tuple[float, float], ...] = ()
    slip: float = 0.0

    @property
    def steady_ohm(self) -> complex:
        """What balanced currents meet once the rotor has settled."""
        if not self.slip:
            return self.stator_ohm
        rotor = sum(1 / complex(r_ohm / self.slip, x_ohm) for x_ohm, r_ohm in self.loops)
        return self.stator_ohm.real + 1 / (rotor - 1j / self.stator_ohm.imag)

    def matrices(self) -> tuple[Complexes, Floats]:
        """A branch's `impedance_ohm` and `rotor_ohm`: the stator's α and β, then each loop's."""
        own_x = np.array([0, *(x_ohm for x_ohm, _ in self.loops)])
        own_r = np.array([0, *(r_ohm for _, r_ohm in self.loops)])
        is_rotor = np.arange(len(own_x)) > 0
        sense = np.where(is_rotor, -1, 1)
        reactance = self.stator_ohm.imag * np.outer(sense, sense) + np.diag(own_x)
        impedance = np.diag(self.stator_ohm.real * ~is_rotor) + 1j * reactance
        speed = (1 - self.slip) * is_rotor[:, None] * reactance
        rotor = np.kron(np.diag(own_r), np.eye(2)) - np.kron(speed, _QUARTER_TURN)
        return np.kron(impedance, np.eye(2)).astype(np.complex128), rotor.astype(np.float64)


def machine_of(source: Source, bus_kv: float, frequency_hz: float) -> Machine:
    omega = 2 * math.pi * frequency_hz
    if isinstance(source, Feed):
        return Machine(source.ohm(bus_kv))
    if isinstance(source, Generator):
        return _generator(source, omega)
    if source.kind == "synchronous":
        return Machine(source.ohm)
    base_ohm = source.voltage_kv**2 / (source.count * source.mva)
    r_ohm, x_ohm = source.ohm.real, source.ohm.imag
    magnetising_ohm = max(_MAGNETISING_PU[source.kind] * base_ohm, 2 * x_ohm)
    # With no time constant given, the rotor's resistance is taken as equal to the stator's.
    decay_s = source.decay_s or x_ohm / (omega * max(r_ohm, x_ohm / 100))
    loop = _loop(x_ohm, magnetising_ohm, omega * decay_s)
    slip = source.load_pu * (source.power_factor or _POWER_FACTOR) * loop[1] / base_ohm
    return Machine(complex(r_ohm, magnetising_ohm), (loop,), slip)


def has_no_decrement(source: Source) -> bool:
    """Whether it is a synchronous machine that is held at its subtransient current."""
    if isinstance(source, Motor):
        return source.kind == "synchronous"
    return isinstance(source, Generator) and source.xd_pu is None


def _generator(generator: Generator, omega: float) -> Machine:
    x_pu = generator.xd_subtransient_pu, generator.xd_transient_pu or 0, generator.xd_pu or 0
    if not (generator.td_subtransient_s and generator.td_transient_s):
        return Machine(generator.ohm)
    subtransient, transient, synchronous = (x * generator.base_ohm for x in x_pu)
    steps = (
        (subtransient, transient, omega * generator.td_subtransient_s),
        (transient, synchronous, omega * generator.td_transient_s),
    )
    loops = tuple(_loop(*step) for step in steps if step[1] > step[0] * 1.0001)
    return Machine(complex(generator.ohm.real, synchronous), loops)


def _loop(early_ohm: float, late_ohm: float, decay_radians: float) -> tuple[float, float]:
    """The loop that, in parallel with `late_ohm`, makes `early_ohm` until its flux has faded."""
    x_ohm = 1 / (1 / early_ohm - 1 / late_ohm)
    return x_ohm, x_ohm / decay_radians
