"""What one device saw of one shot, in one form whatever its kind of file."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from bench.analysis.bounds import Bounds
from bench.config.devices import Device, Sighting
from comtrade_io import Record


class Edge(NamedTuple):
    time: Bounds
    asserted: bool


@dataclass(frozen=True)
class Trace:
    """A signal as one device saw it. `doubt` says why the lack of an edge would prove nothing."""

    initial: bool
    edges: list[Edge]
    doubt: str = ""

    def inverted(self) -> "Trace":
        edges = [Edge(time, not asserted) for time, asserted in self.edges]
        return Trace(not self.initial, edges, self.doubt)


@dataclass(frozen=True)
class FaultSeen:
    """A fault in a record's currents. If not `cleared`, it lasted at least to `seen_until_ms`."""

    cleared: Bounds | None
    seen_until_ms: float
    rms_a: float | None
    faulted_phases: int
    later_faults: int
    next_fault_ms: float


@dataclass
class Testimony:
    """Times are in ms on the device's clock, from the start of its evidence.

    `zero_ns` is what that clock read then, or None if it keeps no date; a file may round it
    to `date_step_ms`. `unreadable` says why a signal that it should have seen is not in its file.
    `cautions` are the findings that bear on an energy; so do `doubts`, of a fault that we did
    not play.
    """

    name: str
    device: Device
    zero_ns: int | None = None
    date_step_ms: float = 0.0
    end_ms: float = math.inf
    inception: Bounds | None = None
    fault: FaultSeen | None = None
    traces: dict[Sighting, Trace] = field(default_factory=dict)
    unreadable: dict[Sighting, str] = field(default_factory=dict)
    state_changes: list[tuple[Bounds, str, str]] = field(default_factory=list)
    record: Record | None = None
    currents: tuple[str, ...] = ()
    simulated: bool = False
    findings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    doubts: tuple[str, ...] = ()
    file_findings: list[str] = field(default_factory=list)
    timing_findings: list[str] = field(default_factory=list)
    goose_findings: list[str] = field(default_factory=list)

    def add_trace(self, sighting: Sighting, trace: Trace) -> None:
        self.traces[sighting] = trace.inverted() if sighting.inverted else trace

    @property
    def anchor_ms(self) -> float:
        """The instant at which this clock is tied to the others."""
        return self.inception.ms if self.inception else 0.0

    def with_drift(self, time: Bounds) -> Bounds:
        """`time`, widened by how far the clock can have drifted since the anchor."""
        return time + Bounds.around(0, abs(time.ms - self.anchor_ms) * self.drift)

    @property
    def drift(self) -> float:
        # The capturing host's clock is the lab's measure of time.
        return 0.0 if self.device.role == "lan" else self.device.drift_ppm * 1e-6
