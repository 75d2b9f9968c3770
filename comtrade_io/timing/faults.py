"""Timing the faults of a record."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from comtrade_io.errors import ChannelError, RecordError
from comtrade_io.record import AnalogChannel, Record
from comtrade_io.timing.currents import current_sets, phase_currents
from comtrade_io.timing.envelope import HOPS, Envelope
from comtrade_io.timing.episodes import (
    NOTABLE_RISE,
    RECOVERING,
    RISE,
    Episode,
    is_at_line_frequency,
    is_dead,
    next_episode,
)
from comtrade_io.timing.inception import Onset, find_onset
from comtrade_io.timing.infeeds import beside_other_sets
from comtrade_io.timing.padding import true_samples
from comtrade_io.timing.poles import Scene, measure_fault
from comtrade_io.timing.results import Doubt, Fault, FaultTiming
from comtrade_io.timing.status import DEBOUNCE_MS, status_edges
from comtrade_io.timing.waveform import Stretch, line_frequency_hz, stretches
from comtrade_io.units import amperes_per_unit

# Changes under this share of the record's largest current are not faults.
_NEGLIGIBLE = 0.02
_NEW_HIGH = 1.1
# Relays keep so few samples a cycle only after their own filter, whatever the file says.
_FILTERED_PER_CYCLE, _FILTER_CYCLES = 4.5, 1.25


def time_faults(
    record: Record,
    *,
    currents: Sequence[str] | None = None,
    trip: str | None = None,
    pickup: float | None = None,
    debounce_ms: float = DEBOUNCE_MS,
) -> FaultTiming:
    """Find each fault in the phase currents, with its inception and each pole's interruption.

    Without `currents` they are found by unit and name. `trip` names a status channel, whose first
    change from its initial state after each inception is that fault's trip. A fault is a rise to
    1.6 times the load; `pickup`, an rms current as the channels store it, replaces that rule.
    """
    if pickup is not None and not 0 < pickup < np.inf:
        raise RecordError(f"the pickup must be a current above 0, not {pickup}")
    warnings: list[str] = []
    channels = _channels(record, currents, warnings)
    names = tuple(map(record.name_of, channels))
    frequency_hz = line_frequency_hz(record, channels, warnings)
    samples = true_samples(record, channels, 1 / frequency_hz, warnings)
    parts = stretches(record, channels, 1 / frequency_hz, samples)
    if not parts:
        raise RecordError(
            f"{', '.join(names)}: no waveform to time; that takes more than a cycle "
            "without missing values, at 4 or more samples a cycle"
        )
    lag_s = record.filter_window_s
    if not lag_s and all(part.samples_per_cycle < _FILTERED_PER_CYCLE for part in parts):
        lag_s = _FILTER_CYCLES / frequency_hz
    if lag_s:
        warnings.append(
            f"the values {'are' if record.filter_window_s else 'seem to be'} the relay's filter "
            f"output, which lags the current; times are uncertain by {lag_s * 1e3:.0f} ms more, "
            "so fetch the raw record"
        )
    search = _Search(channels, names, pickup, lag_s, warnings)
    faults = list(search.faults(parts))
    if currents is None:
        others = list(_faults_in_other_sets(record, channels, pickup))
        faults = beside_other_sets(faults, others, warnings)
    if trip is not None:
        faults = _with_trips(record, faults, trip, debounce_ms)
    return FaultTiming(names, frequency_hz, tuple(faults), tuple(warnings))


def _channels(
    record: Record, names: Sequence[str] | None, warnings: list[str]
) -> tuple[AnalogChannel, ...]:
    if names is None:
        return phase_currents(record, warnings)
    channels = tuple(map(record.analog_channel, [names] if isinstance(names, str) else names))
    if not channels or len(set(channels)) < len(channels):
        raise ChannelError("name each phase current once, such as IA, IB and IC")
    return channels


def _faults_in_other_sets(
    record: Record, taken: tuple[AnalogChannel, ...], pickup: float | None
) -> Iterator[Fault]:
    for phases in current_sets(record):
        if phases != taken:
            # A spare input may hold nothing that can be timed.
            with suppress(RecordError):
                names = [record.name_of(channel) for channel in phases]
                yield from time_faults(record, currents=names, pickup=pickup).faults


def _with_trips(record: Record, faults: list[Fault], name: str, debounce_ms: float) -> list[Fault]:
    rising = not record.status_channel(name).values[0]
    edges = status_edges(record, name, debounce_ms=debounce_ms)
    trips = [edge.time for edge in edges if edge.rising == rising]
    starts_ms = [*(fault.inception.earliest_ms for fault in faults), np.inf]
    return [
        replace(fault, trip=next((t for t in trips if start_ms <= t.latest_ms < stop_ms), None))
        for fault, start_ms, stop_ms in zip(faults, starts_ms, starts_ms[1:], strict=False)
    ]


@dataclass
class _Search:
    """Goes through a record in order, remembering the highest load so far."""

    channels: tuple[AnalogChannel, ...]
    names: tuple[str, ...]
    pickup: float | None
    lag_s: float
    warnings: list[str]
    load_rms: float = 0.0

    def faults(self, parts: list[Stretch]) -> Iterator[Fault]:
        envelopes = [Envelope.of(part) for part in parts]
        largest = max(envelope.rms.max() for envelope in envelopes)
        least_rms = max(_NEGLIGIBLE * largest, 2 * _resolution(parts[0]), 3 * parts[0].noise())
        self.load_rms = _opening_rms(parts[0], envelopes[0])
        found = False
        for stretch, envelope in zip(parts, envelopes, strict=True):
            for episode, onset in self._episodes(stretch, envelope, least_rms):
                scene, found = Scene(stretch, envelope, episode, onset, self.lag_s), True
                yield measure_fault(scene, self.channels, self.names, self.warnings)
        if not found and self.pickup is None:
            self.warnings += islice(_near_misses(envelopes, least_rms, _rated(self.channels[0])), 1)

    def _episodes(
        self, stretch: Stretch, envelope: Envelope, least_rms: float
    ) -> Iterator[tuple[Episode, Onset]]:
        start, quiet_from_s, recovering_rms = 0, float(stretch.times_s[0]), 0.0
        while start < envelope.size and (
            episode := self._next(envelope, start, least_rms, recovering_rms)
        ):
            self.load_rms = episode.load_rms
            from_s = float(envelope.starts_s[episode.first])
            onset = find_onset(stretch, episode.faulted, quiet_from_s, from_s + stretch.period_s)
            if onset and (load_rms := self._switched_on_load(envelope, episode, onset)):
                self.warnings.append(
                    f"took the current that starts at {onset.latest_s * 1e3:.1f} ms for load "
                    "being switched on; state a pickup if it is a fault"
                )
                self.load_rms, start = load_rms, episode.first + HOPS
                quiet_from_s = onset.latest_s
                continue
            if not is_at_line_frequency(envelope, episode):
                self.warnings.append(
                    f"the high current from {from_s * 1e3:.1f} ms on is not at the line "
                    "frequency, so it is not timed"
                )
            elif onset is None or onset.prefault_rms.max() > (
                self.pickup or max(RECOVERING * episode.load_rms, least_rms)
            ):
                self.warnings.append(
                    Doubt(
                        f"a high current flows at {from_s * 1e3:.1f} ms with too little before it "
                        "to show its start, so it is not timed"
                    )
                )
            elif onset.is_wave:
                yield episode, onset
                # Healthy phases carry more while a pole is open, and so does the recovering load.
                peak_rms = float(envelope.rms[:, episode.first : episode.quiet].max())
                recovering_rms = max(
                    recovering_rms, min(RECOVERING * episode.load_rms, 0.35 * peak_rms)
                )
            else:
                # Step over it alone, since a true fault may follow closely.
                start = episode.first + HOPS + 1
                quiet_from_s = from_s + stretch.period_s
                continue
            if episode.quiet is None:
                return
            # What was too little to keep this fault going cannot start another.
            recovering_rms = max(recovering_rms, float(episode.dropout_rms.max()))
            # Nor can a lesser phase whose pole opens up to half a cycle later.
            start = episode.quiet + HOPS // 2
            quiet_from_s = float(envelope.starts_s[episode.quiet]) + stretch.period_s / 2
        if start < envelope.size:
            self.load_rms = max(
                self.load_rms, float(np.median(envelope.rms[:, start:].max(axis=0)))
            )

    def _next(
        self, envelope: Envelope, start: int, least_rms: float, recovering_rms: float
    ) -> Episode | None:
        """Up to `recovering_rms`, a current is a fault only if a breaker closes and opens on it."""
        find = partial(next_episode, envelope, start, load_rms=self.load_rms, pickup=self.pickup)
        one = find(least_rms=least_rms)
        if one is None or recovering_rms <= least_rms:
            return one
        ends = (max(one.first - 2 * HOPS, 0), one.quiet)
        if all(at is not None and is_dead(envelope, one.faulted, at, one.load_rms) for at in ends):
            return one
        return find(least_rms=recovering_rms)

    def _switched_on_load(self, envelope: Envelope, episode: Episode, onset: Onset) -> float | None:
        """The rms of a balanced current that starts from nothing, if it is evidently load.

        Within the CT's rating, it is if it stays on or a larger current follows. With no rating,
        only if a far larger one does: an arc that becomes bolted may double its current.
        """
        rms = envelope.rms[:, episode.first + HOPS : episode.quiet]
        if self.pickup is not None or rms.shape[1] < 2 * HOPS:
            return None
        early = rms[:, :HOPS]
        level = float(early.max())
        if early.min() < 0.8 * level or onset.prefault_rms.max() > 0.05 * level:
            return None
        if rated := _rated(self.channels[0]):
            is_load = level < 1.05 * rated and (episode.quiet is None or rms.max() > RISE * level)
        else:
            is_load = rms.max() > 3 * level
        return level if is_load else None


def _near_misses(envelopes: list[Envelope], least_rms: float, rated: float) -> Iterator[str]:
    """What might have been a fault, in a record where none was found."""
    for envelope in envelopes:
        highest = np.maximum(envelope.fundamental_rms.max(axis=0), least_rms + 1e-300)
        before, after = highest[: -2 * HOPS], highest[2 * HOPS :]
        rose = (after > NOTABLE_RISE * before) | (after > RISE * highest[0])
        # Load that only comes back after a dip is nothing new.
        rose &= (before > least_rms + 1e-300) & (after > _NEW_HIGH * np.maximum.accumulate(before))
        if rose.any():
            at = int(np.argmax(rose))
            yield (
                f"the current rises to {after[at:].max() / before[: at + 1].min():.2f} times the "
                f"load near {envelope.starts_s[at + 2 * HOPS] * 1e3:.0f} ms, but not suddenly to "
                f"{RISE} times its highest so far; state a pickup if it is a fault"
            )
        elif highest[0] > max(RECOVERING * highest[-1], rated):
            yield Doubt(
                "the current is highest from the first sample; if that is a fault, "
                "fetch a record that holds its start"
            )


def _rated(channel: AnalogChannel) -> float:
    """The CT's rated current as the channel stores it, or 0 if the record does not give one."""
    if channel.secondary not in (1, 5) or channel.primary <= channel.secondary or not channel.side:
        return 0.0
    rated_a = channel.primary if channel.side == "P" else channel.secondary
    return rated_a / (amperes_per_unit(channel.unit) or np.inf)


def _opening_rms(stretch: Stretch, envelope: Envelope) -> float:
    """The load at the start: over half a cycle, if a fault already shows in the first whole one."""
    whole = float(envelope.rms[:, 0].max())
    values = stretch.values[:, : stretch.index(stretch.times_s[0] + stretch.period_s / 2)]
    half = float(np.sqrt((values**2).mean(axis=1)).max())
    return half if half < 0.6 * whole else whole


def _resolution(stretch: Stretch) -> float:
    """One count of the converter, near enough: the least step between two values."""
    steps = np.abs(np.diff(stretch.values[:, :20_000]))
    return float(steps[steps > 0].min()) if steps.any() else 0.0
