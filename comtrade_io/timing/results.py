"""What timing a record gives."""

from dataclasses import dataclass


class Doubt(str):
    """A warning that fault current may have flowed for longer than the times say."""


@dataclass(frozen=True)
class Instant:
    """A time from the record's first sample. The true one lies within `ms ± uncertainty_ms`."""

    ms: float
    uncertainty_ms: float

    @classmethod
    def between(cls, earliest_s: float, latest_s: float) -> "Instant":
        return cls(float(earliest_s + latest_s) * 500, float(abs(latest_s - earliest_s)) * 500)

    @property
    def earliest_ms(self) -> float:
        return self.ms - self.uncertainty_ms

    @property
    def latest_ms(self) -> float:
        return self.ms + self.uncertainty_ms


@dataclass(frozen=True)
class Edge:
    """A change of a status channel."""

    time: Instant
    rising: bool


@dataclass(frozen=True)
class Pole:
    """One phase current during one fault. Currents are in the channel's `unit`, as stored.

    `rms` is the symmetrical current, without its DC offset; for a fault shorter than a cycle it is
    the plain rms. `interruption` is when the current stopped, and None if it flowed on, as load or
    as fault, or if there was none to stop.
    """

    channel: str
    unit: str
    faulted: bool
    prefault_rms: float
    rms: float
    rms_uncertainty: float
    interruption: Instant | None


@dataclass(frozen=True)
class Fault:
    """One fault. A reclosure onto it is another.

    `cleared` is when the last faulted phase stopped or went back to load. It is None when the
    record ends, or its data go missing, first: the fault then lasted at least to `seen_until_ms`.
    `last_interruption` is the last of the poles that opened, faulted or not.

    `outlasted_by` is the same fault in the set of currents where it flows longest, if that is
    another. It is looked for only when the currents were not named.
    """

    inception: Instant
    cleared: Instant | None
    last_interruption: Instant | None
    trip: Instant | None
    poles: tuple[Pole, ...]
    seen_until_ms: float
    outlasted_by: "Fault | None" = None

    @property
    def faulted_phases(self) -> tuple[str, ...]:
        return tuple(pole.channel for pole in self.poles if pole.faulted)


@dataclass(frozen=True)
class FaultTiming:
    """The faults of a record, with the currents and the line frequency that were taken."""

    currents: tuple[str, ...]
    frequency_hz: float
    faults: tuple[Fault, ...]
    warnings: tuple[str, ...]

    @property
    def doubts(self) -> tuple[str, ...]:
        """Those of the `warnings` by which fault current may have flowed for longer."""
        return tuple(text for text in self.warnings if isinstance(text, Doubt))


@dataclass(frozen=True)
class Alignment:
    """An instant lies `offset_ms ± uncertainty_ms` further into record B than into record A.

    Clocks drift, so this holds at the event `at_ms` into A. `misfit` is the rms of what the two
    do not share there, as a fraction of the event.
    """

    offset_ms: float
    uncertainty_ms: float
    at_ms: float
    misfit: float
    channels_a: tuple[str, ...]
    channels_b: tuple[str, ...]
    warnings: tuple[str, ...] = ()
