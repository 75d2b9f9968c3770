"""Making each shot's stimulus: from the lab's circuit, from the user's ATP, or from their file."""

from functools import cached_property
from pathlib import Path

import numpy as np

from arcflash.shortcircuit.devices import Point as Meter
from bench.atp.runner import Atp
from bench.atp.shots import play_in_atp, shot_from_pl4
from bench.config import Lab
from bench.config.plan import Waveform
from bench.errors import BenchError
from bench.inputs.paths import resolve
from bench.shots import Shot
from bench.stimulus import CircuitStimulus, SampledStimulus, Stimulus
from bench.waveforms.network import element_at
from bench.waveforms.plant import Fault, FaultedPlant, FaultType, Plant
from bench.waveforms.synth import Playing
from comtrade_io import Record, time_faults

_SAMPLED_RATE_HZ = 19_200
# Two cycles more than the record needs, for a relay's filter to start on.
_LEAD_MS = 40


class Stimuli:
    """What is costly to work out is kept for the next like shot."""

    def __init__(self, lab: Lab, config_folder: Path) -> None:
        self._lab, self._folder = lab, config_folder
        self._faulted: dict[object, FaultedPlant] = {}
        self._records: dict[object, Record] = {}

    def check(self, shots: list[Shot]) -> None:
        """Raise what playing them would, short of running ATP."""
        for shot in shots:
            self._faulted_plant(shot)
            if waveform := self._lab.cases[shot.case or ""].waveform:
                self._from_file(shot, waveform)

    def of(self, shot: Shot) -> Stimulus:
        """A fresh stimulus, in which nothing has opened yet."""
        lab, faulted = self._lab, self._faulted_plant(shot)
        if waveform := lab.cases[shot.case or ""].waveform:
            record = self._from_file(shot, waveform)
        elif lab.plan.atp and shot.fault:
            record = self._from_atp(shot, faulted.fault)
        else:
            return CircuitStimulus(lab, faulted, shot.angle_deg or 0.0, strikes=bool(shot.fault))
        times_s = record.times_s - ((record.trigger_ns or 0) - (record.start_ns or 0)) / 1e9
        currents_a = {
            relay.ct.point: np.array(
                [record.analog_channel(f"{name} I{phase}").primary_values() for phase in "ABC"]
            )
            for name, relay in lab.relays.items()
        }
        return SampledStimulus(lab, faulted, times_s, currents_a)

    @cached_property
    def plant(self) -> Plant:
        return self._lab.plant()

    def _faulted_plant(self, shot: Shot) -> FaultedPlant:
        lab, key = self._lab, (shot.bus, shot.fault, shot.current_ka)
        if key not in self._faulted:
            fault = lab.bolted_fault(
                self.plant, shot.bus or "", shot.fault or FaultType.THREE_PHASE
            )
            if shot.current_ka:
                fault = self.plant.fault_of_current(fault, shot.current_ka)
            shorted = list(dict.fromkeys(quencher.bus for quencher in lab.quenchers.values()))
            self._faulted[key] = FaultedPlant(self.plant, fault, shorted)
        if any(
            i.ends_with_current and i.applies_to(shot.scheme, shot.case)
            for i in lab.intervals.values()
        ):
            self._require_watched(self._faulted[key])
        return self._faulted[key]

    def _require_watched(self, faulted: FaultedPlant) -> None:
        """With a source that no CT sees, the records would show a fault cleared that burns on."""
        watched = {w for r in self._lab.relays.values() for w in self.plant.points[r.ct.point]}
        shorts = {wire for wires in faulted.shorting_wires.values() for wire in wires}
        unseen_a = faulted.circuit.phasors_a(frozenset(watched | shorts))[list(faulted.fault_wires)]
        if np.abs(unseen_a).max() > 1:
            raise BenchError(
                f"a source feeds bus {faulted.fault.bus} without passing any relay's CT, so no "
                "record could show that a fault there is cleared; give that source a relay"
            )

    def _from_file(self, shot: Shot, waveform: Waveform) -> Record:
        if shot.case not in self._records:
            lab, path = self._lab, resolve(self._folder, waveform.file)
            record = shot_from_pl4(
                path,
                {
                    f"{relay} I{phase}": variable
                    for relay, variables in waveform.currents.items()
                    for phase, variable in zip("ABC", variables, strict=True)
                },
                frequency_hz=lab.frequency_hz,
                inception_ms=waveform.inception_ms,
                rate_hz=_SAMPLED_RATE_HZ,
            )
            self._require_long_enough(path, record, waveform)
            self._records[shot.case] = record
        return self._records[shot.case]

    def _require_long_enough(self, path: Path, record: Record, waveform: Waveform) -> None:
        """A file whose fault stops by itself would pass for a quick breaker."""
        plan, ends_ms = self._lab.plan, []
        if waveform.inception_ms < plan.prefault_ms:
            raise BenchError(
                f"{path}: has less than {plan.prefault_ms:g} ms before the fault; "
                "lower plan.prefault_ms"
            )
        for relay in waveform.currents:
            timing = time_faults(record, currents=[f"{relay} I{phase}" for phase in "ABC"])
            for fault in timing.faults[:1]:
                if (
                    abs(fault.inception.ms - waveform.inception_ms)
                    > fault.inception.uncertainty_ms + 0.5
                ):
                    raise BenchError(
                        f"{path}: its fault begins at {fault.inception.ms:.1f} ms; "
                        "correct inception_ms"
                    )
                ends_ms.append(fault.cleared.earliest_ms if fault.cleared else record.duration_ms)
        if not ends_ms:
            raise BenchError(f"{path}: the currents named show no fault; check their names")
        if (lasts_ms := min(ends_ms) - waveform.inception_ms) < plan.max_fault_ms:
            raise BenchError(
                f"{path}: its fault lasts only {lasts_ms:.1f} ms; "
                "lengthen it, or lower plan.max_fault_ms to that"
            )

    def _from_atp(self, shot: Shot, fault: Fault) -> Record:
        lab, key = self._lab, (fault, shot.angle_deg)
        assert lab.plan.atp is not None
        if key not in self._records:
            network = lab.network_in_mode
            playing = Playing(
                angle_deg=shot.angle_deg or 0.0,
                prefault_ms=lab.plan.prefault_ms + _LEAD_MS,
                fault_ms=lab.plan.max_fault_ms + _LEAD_MS,
                rate_hz=_SAMPLED_RATE_HZ,
            )
            meters = {
                name: Meter(bus=relay.ct.at, element=element_at(network, relay.ct.point))
                for name, relay in lab.relays.items()
            }
            atp = Atp(lab.plan.atp.command, lab.plan.atp.timeout_s)
            self._records[key] = play_in_atp(atp, network, fault, playing, meters)
        return self._records[key]
