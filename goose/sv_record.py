"""What reading a capture tells about its Sampled Values."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from goose.errors import SignalError
from goose.findings import Finding

Unit = Literal["A", "V", ""]


@dataclass(frozen=True, eq=False)
class SvChannel:
    """One channel: instantaneous primary values, NaN where a sample is missing.

    Attributes:
        unit: `A` or `V`; empty if unknown, and the values are then plain counts.
        quality: each sample's quality word (see `quality_words`); invalid where it is missing.
    """

    name: str
    unit: Unit
    values: NDArray[np.float64] = field(repr=False)
    quality: NDArray[np.uint32] = field(repr=False)

    @property
    def good(self) -> NDArray[np.bool_]:
        """Where the sample is there and its validity is good."""
        good: NDArray[np.bool_] = self.quality & 3 == 0
        return good


@dataclass(frozen=True)
class SampleGap:
    """`missing` samples from index `start` on; the next one came in `frame_number`."""

    start: int
    missing: int
    frame_number: int


@dataclass(frozen=True, kw_only=True, eq=False)
class SampledValues:
    """One stream, evenly sampled: sample `i` lies `i / sample_rate_hz` after the start.

    Attributes:
        sample_rate_hz: None if nothing shows it; then pass it to `read_sampled_values`.
        rate_source: what showed it, in words.
        start_ns: the first sample on the capture's clock, taken from the promptest frame. It is
            late by the merging unit's and the network's delay, which the capture cannot show.
        utc_start_ns: the first sample on the merging unit's clock, free of that delay; None unless
            it is synchronized to a global clock. The whole second is taken from `start_ns`.
        jump_frames: the frames at which smpCnt jumped. Do not trust an interval that spans one.
        warnings: gaps, bad quality, assumptions and whatever else a user of the arrays must know.
    """

    sv_id: str
    src: str
    app_id: int
    simulated: bool
    conf_rev: int
    frames: int
    sample_rate_hz: float | None
    rate_source: str
    start_ns: int
    utc_start_ns: int | None
    channels: tuple[SvChannel, ...]
    gaps: tuple[SampleGap, ...]
    jump_frames: tuple[int, ...]
    warnings: tuple[str, ...]

    @property
    def samples(self) -> int:
        """The length of each channel, missing samples included."""
        return len(self.channels[0].values)

    @property
    def currents(self) -> tuple[SvChannel, ...]:
        """In amperes: Ia, Ib, Ic and In for 9-2LE."""
        return tuple(channel for channel in self.channels if channel.unit == "A")

    @property
    def voltages(self) -> tuple[SvChannel, ...]:
        """In volts: Va, Vb, Vc and Vn for 9-2LE."""
        return tuple(channel for channel in self.channels if channel.unit == "V")


@dataclass(frozen=True)
class SvCapture:
    """The Sampled Values in one capture file, its malformed frames, and warnings about it."""

    path: Path
    streams: tuple[SampledValues, ...]
    findings: tuple[Finding, ...]
    warnings: tuple[str, ...]

    def stream(
        self, sv_id: str | None = None, *, src: str | None = None, simulated: bool | None = None
    ) -> SampledValues:
        """The only stream, or the one named. Raises `SignalError` unless exactly one matches."""
        address = src and src.lower().replace("-", ":")
        named = [s for s in self.streams if sv_id in (None, s.sv_id)]
        found = [s for s in named if address in (None, s.src) and simulated in (None, s.simulated)]
        if len(found) == 1:
            return found[0]
        if not self.streams:
            cause = f" ({self.findings[0]})" if self.findings else ""
            raise SignalError(f"{self.path.name} holds no Sampled Values{cause}")
        listed = ", ".join(
            f"'{s.sv_id}' from {s.src}{' (simulated)' * s.simulated}" for s in self.streams
        )
        how = "sender" if len({s.sv_id for s in named}) == 1 else "svID"
        raise SignalError(f"{self.path.name} holds {listed}; choose one by its {how}")
