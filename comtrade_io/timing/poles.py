"""Measuring one fault, pole by pole."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from comtrade_io.record import AnalogChannel
from comtrade_io.timing.envelope import HOPS, Envelope
from comtrade_io.timing.episodes import RECOVERING, Episode
from comtrade_io.timing.inception import Onset
from comtrade_io.timing.interruption import Course, Ending, find_ending
from comtrade_io.timing.results import Doubt, Fault, Instant, Pole
from comtrade_io.timing.steady import Terms, fit
from comtrade_io.timing.waveform import Stretch

# A pole that opens later than this after the fault has ended did not open for it.
_LATE_POLE_CYCLES = 3
# No breaker is this quick: the current was diverted or cut, and not at a zero of its own.
_CUT_SHORT_CYCLES = 1.25
# The share of a fault current that is not sinusoidal, above which its CT is taken as saturated.
_DISTORTED = 0.15
_LINGER_S = 1e-3
_MAIN_STAGE = 0.6


@dataclass(frozen=True)
class Scene:
    """A fault that has been found. `lag_s` is the window of a filter that the values passed."""

    stretch: Stretch
    envelope: Envelope
    episode: Episode
    onset: Onset
    lag_s: float

    def instant(self, earliest_s: float, latest_s: float, skews_us: Sequence[float]) -> Instant:
        slack_s = self.stretch.blur_s + self.lag_s
        return Instant.between(
            earliest_s + min(skews_us) / 1e6 - slack_s, latest_s + max(skews_us) / 1e6 + slack_s
        )


def measure_fault(
    scene: Scene, channels: Sequence[AnalogChannel], names: Sequence[str], warnings: list[str]
) -> Fault:
    onset, faulted = scene.onset, scene.episode.faulted
    skews_us = [channel.skew_us for channel, hit in zip(channels, faulted, strict=True) if hit]
    inception = scene.instant(onset.earliest_s, onset.latest_s, skews_us)
    ends = {phase: _fault_end(scene, phase) for phase in np.flatnonzero(faulted).tolist()}
    ends = {phase: _lingering(end, ends.values()) for phase, end in ends.items()}
    data_end_s, period_s = float(scene.stretch.times_s[-1]), scene.stretch.period_s
    stops_s = [end.earliest_s if end else data_end_s for end in ends.values()]

    # Inrush never ends, and has faded by the end of the data.
    judged_s = min(stops_s if any(ends.values()) else (data_end_s, onset.latest_s + 3 * period_s))

    poles, clearings = [], []
    for phase, (channel, name) in enumerate(zip(channels, names, strict=True)):
        end = ends.get(phase)
        stop_s = end.earliest_s if end else max(stops_s)
        doubt_ms = 0.0
        if faulted[phase] and _is_distorted(scene, phase, judged_s):
            # The CT's output may collapse half a cycle before the primary current stops.
            doubt_ms = period_s * 1e3 * (1 / 40 if end and end.on_cusp else 1 / 2)
            warnings.append(
                f"'{name}' is distorted in the fault at {inception.ms:.1f} ms, as by CT "
                "saturation or inrush: its rms may read low, and its end is less certain"
            )
        if end:
            clearings.append(_instant(scene, end, channel, doubt_ms))
        opening = end if end and end.dead else _opening(scene, phase)
        poles.append(
            Pole(
                name,
                channel.unit,
                bool(faulted[phase]),
                float(onset.prefault_rms[phase]),
                *_rms(scene, phase, stop_s),
                _instant(scene, opening, channel, doubt_ms) if opening else None,
            )
        )
    cleared = _last(clearings) if len(clearings) == len(ends) else None
    if cleared is None:
        warnings.append(
            Doubt(
                f"the fault at {inception.ms:.1f} ms is not seen to clear: "
                f"the waveform ends at {data_end_s * 1e3:.1f} ms"
            )
        )
    else:
        warnings += _leftovers(scene, poles, cleared)
    last = _last(pole.interruption for pole in poles if pole.interruption) if cleared else None
    seen_until_ms = cleared.earliest_ms if cleared else _last_seen_s(scene) * 1e3
    return Fault(inception, cleared, last, None, tuple(poles), seen_until_ms)


def _leftovers(scene: Scene, poles: Sequence[Pole], cleared: Instant) -> Iterator[str]:
    """Warnings of currents, well above load, that outlast what was taken for the fault."""
    episode = scene.episode
    if episode.remnant_rms:
        yield Doubt(
            f"{episode.remnant_rms:.4g} {poles[0].unit} rms, well above the earlier load, flows on "
            f"after {cleared.ms:.1f} ms; state a pickup below that if it still feeds the fault"
        )
    elif episode.quiet is not None:
        least_rms = np.maximum(RECOVERING * episode.load_rms, episode.dropout_rms)
        for phase in np.flatnonzero(scene.envelope.rms[:, episode.quiet] > least_rms).tolist():
            yield Doubt(
                f"'{poles[phase].channel}' is not counted as faulted, but stays well above load "
                f"for part of a cycle after {cleared.ms:.1f} ms"
            )


def _lingering(end: Ending | None, ends: Iterable[Ending | None]) -> Ending | None:
    """Once another faulted pole has opened, this one may carry mere load to its own zero."""
    others = [other for other in ends if other and other is not end]
    if end is None or not any(other.earliest_s < end.latest_s for other in others):
        return end
    # A long margin only says that the load is lost in the noise, so it moves the time little.
    latest_s = min(end.lingers_to_s, end.latest_s + _LINGER_S)
    # And a small last loop is now more likely that load than a filter's echo.
    unlikely_s = max(end.ringing_s - _LINGER_S / 2, 0.0)
    doubt_s = end.doubt_s + max(end.lingers_to_s - latest_s, unlikely_s)
    return replace(end, earliest_s=end.earliest_s + unlikely_s, latest_s=latest_s, doubt_s=doubt_s)


def _instant(scene: Scene, end: Ending, channel: AnalogChannel, doubt_ms: float) -> Instant:
    instant = scene.instant(end.earliest_s, end.latest_s, [channel.skew_us])
    return Instant(instant.ms, instant.uncertainty_ms + float(max(doubt_ms, end.doubt_s * 1e3)))


def _last(instants: Iterable[Instant]) -> Instant | None:
    """Bounds on the latest of several instants."""
    found = list(instants)
    if not found:
        return None
    last = max(found, key=lambda instant: instant.ms)
    earliest_ms = max(instant.earliest_ms for instant in found)
    latest_ms = max(instant.latest_ms for instant in found)
    return Instant(last.ms, max(last.ms - earliest_ms, latest_ms - last.ms))


def _last_seen_s(scene: Scene) -> float:
    """The last sample at which a faulted phase is clearly above load."""
    faulted, stretch = scene.episode.faulted, scene.stretch
    high = np.abs(stretch.values[faulted]) > np.sqrt(2) * scene.episode.dropout_rms[faulted, None]
    return float(stretch.times_s[high.any(axis=0)].max(initial=scene.onset.latest_s))


def _fault_end(scene: Scene, phase: int) -> Ending | None:
    episode, rms = scene.episode, scene.envelope.rms[phase]
    stop = scene.envelope.size if episode.quiet is None else episode.quiet + 1
    high = np.flatnonzero(rms[episode.first : stop] > episode.dropout_rms[phase])
    quiet = episode.first + int(high[-1]) + 1 if high.size else stop - 1
    if quiet >= stop or (episode.quiet is None and not high.size):
        return None
    # If no edge can be made out, the end still lies near the first quiet cycle.
    quiet_s, period_s = float(scene.envelope.starts_s[quiet]), scene.stretch.period_s
    latest_s = quiet_s + period_s
    rough = Ending(max(quiet_s - period_s / 2, scene.onset.latest_s), latest_s, False, latest_s)
    return _ending(scene, phase, quiet) or rough


def _opening(scene: Scene, phase: int) -> Ending | None:
    """The interruption of a healthy phase, or of one that had already gone back to load."""
    episode, rms, onset = scene.episode, scene.envelope.rms[phase], scene.onset
    quiet = scene.envelope.size - 1 if episode.quiet is None else episode.quiet
    level = rms[episode.first : quiet + 1].max()
    dead_rms = max(0.25 * onset.prefault_rms[phase], 0.03 * level, 1.5 * onset.noise[phase])
    if episode.faulted[phase]:
        dead_rms = 0.25 * onset.prefault_rms[phase]
    low = rms[: quiet + _LATE_POLE_CYCLES * HOPS + 1] < dead_rms
    if level < 2 * dead_rms or not low[quiet:].any():
        return None
    dead = quiet + int(np.argmax(low[quiet:]))
    ending = _ending(scene, phase, int(np.flatnonzero(~low[:dead])[-1]) + 1)
    return ending if ending and ending.dead and ending.latest_s > onset.earliest_s else None


def _ending(scene: Scene, phase: int, quiet: int) -> Ending | None:
    envelope, onset, period_s = scene.envelope, scene.onset, scene.stretch.period_s
    quiet_s = float(envelope.starts_s[quiet])
    rms = envelope.rms[phase, quiet:]
    again = np.flatnonzero(rms > 1.5 * max(scene.episode.dropout_rms[phase], rms[0]))
    limit_s = envelope.starts_s[quiet + again[0]] + period_s / 2 if again.size else np.inf
    course = Course(
        inception_s=onset.latest_s,
        prefault_rms=float(onset.prefault_rms[phase]),
        noise=float(onset.noise[phase]),
        quiet_s=quiet_s,
        limit_s=float(limit_s),
    )
    may_jump = quiet_s - onset.latest_s < _CUT_SHORT_CYCLES * period_s
    return find_ending(scene.stretch.rows([phase]), course, may_jump=may_jump)


def _is_distorted(scene: Scene, phase: int, first_stop_s: float) -> bool:
    """Judged on the last cycle before any pole can have changed the current's shape."""
    stretch = scene.stretch.rows([phase])
    stop_s = first_stop_s - 0.35 * stretch.period_s
    # Over just one cycle, a collapse of the CT's output can fall on the ends and go unseen.
    span = stretch.span(max(stop_s - 1.25 * stretch.period_s, scene.onset.latest_s), stop_s)
    if span.stop - span.start < 10:
        return False
    steady = fit(stretch, span, Terms((1,), decay_cycles=1.0))
    noise = max(_DISTORTED * steady.fundamental_rms[0], 3 * scene.onset.noise[phase])
    return bool(steady.noise[0] > noise)


def _main_stage_s(scene: Scene, phase: int, stop_s: float) -> tuple[float, float]:
    """The fault, less any cycles at its start or end in which this phase carries far less."""
    start_s, period_s = scene.onset.latest_s, scene.stretch.period_s
    starts_s = scene.envelope.starts_s
    within = (starts_s >= start_s) & (starts_s + period_s <= stop_s)
    if not (scene.episode.faulted[phase] and within.any()):
        return start_s, stop_s
    rms, starts_s = scene.envelope.rms[phase, within], starts_s[within]
    if np.median(rms) > _MAIN_STAGE * rms.max():
        return start_s, stop_s
    main_s = starts_s[rms > _MAIN_STAGE * rms.max()]
    return float(main_s[0]), float(main_s[-1]) + period_s


def _rms(scene: Scene, phase: int, stop_s: float) -> tuple[float, float]:
    """The median of the fault's cycles, and how far the middle ones stray from it."""
    stretch, (start_s, stop_s) = scene.stretch.rows([phase]), _main_stage_s(scene, phase, stop_s)
    period_s, noise = stretch.period_s, float(scene.onset.noise[phase])
    room_s = stop_s - start_s - period_s
    if room_s < 0:
        first = stretch.index(start_s)
        values = stretch.values[0, first : max(stretch.index(stop_s), first + 1)]
        rms = float(np.sqrt((values**2).mean()))
        return rms, rms / values.size**0.5 + noise
    # The last half cycle is left out if it can be, since other poles open in it.
    room_s = max(room_s - period_s / 2, 0.0)
    starts_s = start_s + np.linspace(0, room_s, min(int(room_s / period_s * 2) + 1, 7))
    spans = [stretch.span(from_s, from_s + period_s) for from_s in starts_s]
    terms = Terms((1,), decay_cycles=2.0 if spans[0].stop - spans[0].start > 6 else None)
    fits = [fit(stretch, span, terms) for span in spans]
    levels = np.array([np.hypot(cycle.fundamental_rms[0], cycle.noise[0]) for cycle in fits])
    rms = float(np.median(levels))
    spread = np.sort(np.abs(levels - rms))[-2:][0]
    return rms, float(spread + np.median([cycle.noise[0] for cycle in fits]) + 0.002 * rms)
