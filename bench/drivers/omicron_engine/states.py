"""A shot as two sine states, and the sequence that plays them inside the test set."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bench.drivers.omicron_engine.options import EngineOptions
from bench.drivers.playback import clearing_breakers, longest_fault_ms
from bench.drivers.protocols import Setup
from bench.errors import BenchError
from bench.shots import Shot
from bench.stimulus import secondary_channels
from bench.waveforms.circuit import Floats
from comtrade_io import AnalogChannel, Record

_FITTED_CYCLES = 3
_PER_CYCLE = 64


@dataclass(frozen=True)
class Output:
    """One generator, such as `i(1:2)`. Phasors are rms, against a sine that starts at inception."""

    address: str
    channel: AnalogChannel
    prefault: complex
    fault: complex


@dataclass(frozen=True)
class States:
    """The fault ends `breaker_s` after any of `trip_inputs` closes, and by `longest_s` at last."""

    frequency_hz: float
    outputs: list[Output]
    prefault_s: float
    longest_s: float
    postfault_s: float
    trip_inputs: dict[str, int]
    breaker_s: float

    def sequence(self, flash_output: int | None) -> Iterator[str]:
        """It switches off by itself, so that nothing depends on this program or the link."""
        flash = [f"out:bin(1):{{}}({flash_output})"] if flash_output else []
        yield from ("seq:clr", "inp:buf:clr", "seq:begin")
        yield from (self._setting(output.address, output.prefault) for output in self.outputs)
        yield from ("out:on", f"seq:wait({self.prefault_s:.6f},1)")
        yield from (self._setting(output.address, output.fault) for output in self.outputs)
        yield from ("out:on", "inp:buf:sam(bin,on)", *(one.format("on") for one in flash))
        if self.trip_inputs:
            tripped = " or ".join(f"bin({number})" for number in self.trip_inputs.values())
            yield f"seq:wait({tripped},1,{self.longest_s - self.breaker_s:.6f},1)"
            yield f"seq:wait({self.breaker_s:.6f},1)"
        else:
            yield f"seq:wait({self.longest_s:.6f},1)"
        yield from ("out:off", *(one.format("off") for one in flash))
        yield from (f"seq:wait({self.postfault_s:.6f},1)", "inp:buf:sam(bin,off)", "seq:end")

    def record(self, fault_s: float, inception_ns: int) -> Record:
        """What the set was told to give, for a fault that lasted so long."""
        rate_hz = _PER_CYCLE * self.frequency_hz
        before = round(self.prefault_s * rate_hz)
        times_s = np.arange(-before, round((fault_s + self.postfault_s) * rate_hz)) / rate_hz
        turning = math.sqrt(2) * np.exp(2j * np.pi * self.frequency_hz * times_s)
        turning[times_s >= fault_s] = 0
        return Record(
            station="relaybench sine states",
            frequency_hz=self.frequency_hz,
            start_ns=inception_ns - round(self.prefault_s * 1e9),
            trigger_ns=inception_ns,
            times_s=times_s - times_s[0],
            analog=tuple(
                replace(
                    o.channel, values=(np.where(times_s < 0, o.prefault, o.fault) * turning).imag
                )
                for o in self.outputs
            ),
        )

    def _setting(self, address: str, phasor: complex) -> str:
        angle_deg = math.degrees(cmath.phase(phasor))
        return f"out:ana:{address}:a({abs(phasor):.4f});f({self.frequency_hz:g});p({angle_deg:.2f})"


def states_of(setup: Setup, options: EngineOptions, shot: Shot) -> States:
    lab, hz = setup.lab, setup.lab.frequency_hz
    longest_s = longest_fault_ms(lab, shot) / 1000
    wired = [name for name in clearing_breakers(setup, shot) if name in options.trip_inputs]
    expected = lab.cases[shot.case].opens if shot.case in lab.cases else None
    if shot.fault and expected and not wired:
        raise BenchError(
            f"shot {shot.id} could never be cleared: options.trip_inputs has no working breaker "
            f"that ends its fault alone; wire the trip of {' or '.join(expected)} to an input"
        )
    # One wait follows whichever trips first, so it is the slowest breaker's: the long side.
    breaker_s = max((lab.breakers[name].interrupting_ms for name in wired), default=0) / 1000
    return States(
        frequency_hz=hz,
        outputs=list(_outputs(setup, options, shot)),
        # Whole cycles, so that the fault begins at the angle at which the load did.
        prefault_s=math.ceil(lab.plan.prefault_ms / 1000 * hz - 1e-9) / hz,
        longest_s=longest_s,
        postfault_s=lab.plan.postfault_ms / 1000,
        trip_inputs={name: options.trip_inputs[name] for name in wired if breaker_s < longest_s},
        breaker_s=breaker_s,
    )


def _outputs(setup: Setup, options: EngineOptions, shot: Shot) -> Iterator[Output]:
    lab, stimulus = setup.lab, setup.stimuli.of(shot)
    count = _FITTED_CYCLES * _PER_CYCLE
    cycles = (np.arange(-count, count) + 0.5) / _PER_CYCLE
    times_s = cycles / lab.frequency_hz
    for name, relay in lab.relays.items():
        voltages_v = stimulus.voltages_v(relay.ct.at, times_s) if name in options.voltages else None
        if name in options.voltages and voltages_v is None:
            raise BenchError(f"shot {shot.id} has only currents; remove options.voltages")
        currents_a = stimulus.currents_a(relay.ct.point, times_s)
        for channel in secondary_channels(relay, currents_a, voltages_v, prefix=f"{name} "):
            kind, triples, limit = {
                "A": ("i", options.currents, options.max_rms_a),
                "V": ("v", options.voltages, options.max_rms_v or 0),
            }[channel.unit]
            if name not in triples:
                continue
            prefault = _phasor(cycles[:count], channel.values[:count])
            fault = _phasor(cycles[count:], channel.values[count:])
            if (rms := max(abs(prefault), abs(fault))) > limit:
                raise BenchError(
                    f"shot {shot.id} is beyond the test set: '{channel.name}' needs {rms:.1f} "
                    f"{channel.unit} rms, above the limit of {limit:g} {channel.unit}; "
                    "use a higher ratio, or a stronger output"
                )
            address = f"{kind}({triples[name]}:{'ABC'.index(channel.phase) + 1})"
            yield Output(address, channel, prefault, fault)


def _phasor(cycles: Floats, values: Floats) -> complex:
    """The fundamental, with a cubic to take up the decaying offset."""
    turn = 2 * np.pi * cycles
    basis = np.column_stack([np.sin(turn), np.cos(turn), np.vander(cycles, 4)])
    in_phase, ahead, *_ = np.linalg.lstsq(basis, values)[0]
    return complex(in_phase, ahead) / math.sqrt(2)
