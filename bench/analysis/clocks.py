"""Tying the devices' clocks to each other: by the inception, the waveform, and SNTP."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import comtrade_io
from bench.analysis.bounds import Bounds, Constraints
from bench.analysis.testimony import Testimony
from bench.config.names import INCEPTION
from bench.results import ClockOffset
from bench.runfolder import ClockReading

LAB_TIME = "lab time"

# No filter delay or clock step explains more; the record is then of another event.
_ANOTHER_EVENT_MS = 100.0
# Inceptions this far apart may be two stages of a fault, which one inception would make short.
_LATER_STAGE_MS = (10.0, 2000.0)


@dataclass(frozen=True)
class Zero:
    """The instant from which a clock's milliseconds count. Lab time has the name None."""

    device: str | None


class Clocks:
    """Ties are added from the most trusted on; one that contradicts those before is a finding."""

    def __init__(
        self, facts: Constraints, testimonies: Sequence[Testimony], readings: Sequence[ClockReading]
    ) -> None:
        self._facts = facts
        self._dated = {one.name: one.zero_ns for one in testimonies if one.zero_ns is not None}
        self._lab_zero_ns = next(iter(self._dated.values()), 0)
        self._testimonies = testimonies
        self.ties: dict[str, list[str]] = defaultdict(list)
        self.findings: list[str] = []
        self.unaligned: list[str] = []
        self.unmatched: list[str] = []
        self.apart: list[str] = []
        self.errors: list[str] = []
        for testimony in testimonies:
            if testimony.inception:
                facts.add(Zero(testimony.name), INCEPTION, testimony.inception)
                self.ties[testimony.name].append("inception")
        self._tie_by_waveform([one for one in testimonies if one.fault])
        for testimony in testimonies:
            own = [reading for reading in readings if reading.device == testimony.name]
            self._tie_to_lab_time(testimony, own)

    def offsets(self) -> list[ClockOffset]:
        """Each clock against lab time, or else against the first clock that it is tied to."""
        offsets = []
        references = [(None, self._lab_zero_ns), *self._dated.items()]
        for testimony in self._testimonies:
            name = testimony.name
            for reference, zero_ns in references if name in self._dated else ():
                true = self._facts.between(Zero(reference), Zero(name))
                if reference != name and true.is_finite:
                    ahead = Bounds.around((self._dated[name] - zero_ns) / 1e6) - true
                    offsets.append(
                        ClockOffset(
                            **ahead.as_time().model_dump(),
                            device=name,
                            reference=reference or LAB_TIME,
                            ties=list(dict.fromkeys(self.ties[name])),
                        )
                    )
                    break
        return offsets

    def _tie_by_waveform(self, witnesses: Sequence[Testimony]) -> None:
        if len(witnesses) < 2:
            return
        finest = max(
            witnesses, key=lambda one: one.record.samples / one.end_ms if one.record else 0
        )
        for other in witnesses:
            if other is finest:
                continue
            pair = f"the records of {finest.name} and {other.name}"
            try:
                alignment = comtrade_io.align(_currents_alone(finest), _currents_alone(other))
            except comtrade_io.RecordError as error:
                self.unaligned.append(f"{pair} are tied by their inceptions only: {error}")
                self.unmatched.append(pair)
                continue
            self.unaligned += (f"{pair}: {warning}" for warning in alignment.warnings)
            # An instant lies further into the other record, so that one began earlier.
            later_ms = other.device.filter_delay_ms - finest.device.filter_delay_ms
            drift_ms = abs(alignment.at_ms - finest.anchor_ms) * (finest.drift + other.drift)
            lead = Bounds.around(
                alignment.offset_ms - later_ms, alignment.uncertainty_ms + drift_ms
            )
            if off_ms := self._facts.add(Zero(other.name), Zero(finest.name), lead):
                self.findings.append(
                    f"{pair} align {abs(off_ms):.2f} ms away from where their inceptions put them; "
                    "the alignment was not used"
                )
            else:
                self.ties[finest.name].append("waveform")
                self.ties[other.name].append("waveform")

    def _tie_to_lab_time(self, testimony: Testimony, readings: Sequence[ClockReading]) -> None:
        name, declared_ms = testimony.name, testimony.device.clock_error_ms
        if testimony.zero_ns is None:
            return
        if readings:
            # The hull of the readings, since the clock may have been stepped between them.
            ahead = reduce(Bounds.hull, (_ahead(testimony, reading) for reading in readings))
            tie = "SNTP" if any(reading.uncertainty_ns for reading in readings) else "host clock"
        elif declared_ms is not None:
            ahead, tie = Bounds.around(0, declared_ms), "declared clock error"
        else:
            return
        began = (
            Bounds.around((testimony.zero_ns - self._lab_zero_ns) / 1e6, testimony.date_step_ms)
            - ahead
        )
        off_ms = abs(self._facts.add(Zero(None), Zero(name), began))
        if not off_ms:
            self.ties[name].append(tie)
        elif readings and off_ms > _ANOTHER_EVENT_MS:
            self.errors.append(
                f"by its clock, the evidence of {name} is {off_ms / 1000:.3f} s away from this "
                "shot; it is of another event, or its time zone needs utc_offset_h"
            )
        else:
            self.findings.append(
                f"the clock of {name} is at least {off_ms:.2f} ms further off than its {tie} "
                "allows, so that tie was not used; check its clock and filter_delay_ms"
            )
            if testimony.fault and _LATER_STAGE_MS[0] < off_ms < _LATER_STAGE_MS[1]:
                self.apart.append(
                    f"by their clocks, the fault begins in {name} at least {off_ms:.0f} ms apart "
                    "from the other evidence; correct clock_error_ms or, if the fault did spread "
                    "in stages, declare its whole time"
                )


def _ahead(testimony: Testimony, reading: ClockReading) -> Bounds:
    read_ms = (reading.host_ns + reading.offset_ns - (testimony.zero_ns or 0)) / 1e6
    drift_ms = abs(read_ms - testimony.anchor_ms) * testimony.drift
    return Bounds.around(reading.offset_ns / 1e6, reading.uncertainty_ns / 1e6 + drift_ms)


def _currents_alone(testimony: Testimony) -> comtrade_io.Record:
    """The record with just the currents that were timed, under names that mark them as such."""
    record = testimony.record
    assert record is not None
    channels = tuple(
        replace(record.analog_channel(name), name=f"I{phase}", phase=phase, unit="A")
        for name, phase in zip(testimony.currents, "ABC", strict=False)
    )
    return replace(record, analog=channels, status=())
