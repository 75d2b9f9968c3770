"""A PL4 as the record that a shot plays: from our own deck, or one that the user has."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from arcflash.shortcircuit import Network
from arcflash.shortcircuit.devices import Point as Meter
from bench.atp.deck import write_deck
from bench.atp.runner import Atp, AtpError
from bench.waveforms.circuit import Floats
from bench.waveforms.plant import Fault
from bench.waveforms.synth import Playing, metered_record
from comtrade_io import ChannelError, Record, read_record, resample


def play_in_atp(
    atp: Atp,
    network: Network,
    fault: Fault,
    playing: Playing,
    meters: Mapping[str, Meter],
    folder: Path | None = None,
) -> Record:
    """The record of `synthesize`, made by ATP. Its own files are kept only if `folder` is given."""
    times_s = playing.times_s(len(meters))
    deck = write_deck(network, fault, playing, meters)
    with TemporaryDirectory(prefix="atp", ignore_cleanup_errors=True) as scratch:
        plot = read_record(atp.run(deck.text, folder or Path(scratch)))
    if plot.times_s[-1] < times_s[-1]:
        raise AtpError(
            f"ATP's plot ends at {plot.duration_ms:g} ms of {1000 * times_s[-1]:g}; see its listing"
        )

    def sampled(names: Iterable[str]) -> Floats:
        # With no capacitance there is nothing to alias, and a filter would ring before the fault.
        return np.array([np.interp(times_s, plot.times_s, _values(plot, name)) for name in names])

    measured = {
        name: (
            sampled(f"I:{start}-{end}" for start, end in deck.currents[name]),
            sampled(f"V:{node}" for node in deck.voltages[name]),
        )
        for name in meters
    }
    record = metered_record(network, playing, meters, measured, device="simulated in ATP")
    return replace(record, warnings=(*deck.warnings, *plot.warnings))


def shot_from_pl4(
    path: Path,
    channels: Mapping[str, str],
    *,
    frequency_hz: float,
    inception_ms: float,
    rate_hz: float,
) -> Record:
    """A plot that the user has, resampled, with its trigger at the fault's inception.

    `channels` gives the plot's variable for each channel wanted: {"IED_B IA": "I:BUSA-LINA"}.
    """
    plot = read_record(path)
    if not 0 <= inception_ms < plot.duration_ms:
        raise AtpError(
            f"{path}: the inception at {inception_ms:g} ms lies outside its {plot.duration_ms:g} ms"
        )
    try:
        chosen = tuple(
            replace(plot.analog_channel(variable), name=name, values=_values(plot, variable))
            for name, variable in channels.items()
        )
    except (AtpError, ChannelError) as error:
        raise AtpError(f"{path}: {error}") from error
    record = replace(
        plot,
        analog=chosen,
        device="simulated in ATP",
        frequency_hz=frequency_hz,
        start_ns=0,
        trigger_ns=round(inception_ms * 1e6),
    )
    return resample(record, rate_hz)


def _values(plot: Record, name: str) -> Floats:
    values = plot.analog_channel(name).values
    if not np.isfinite(values).all():
        raise AtpError(f"{name} is not a number in places, so the run was unstable; check the deck")
    return values
