"""Sampled Values as arrays of amperes and volts."""

import os

import numpy as np

from goose import sv_clock
from goose.block import Ints
from goose.capture import open_capture
from goose.errors import CaptureError, SignalError
from goose.names import nearest
from goose.scl_model import ControlBlock, Scl
from goose.sv_channels import channel_kinds, read_channels
from goose.sv_codec import Asdu
from goose.sv_gather import (
    CONF_REV,
    MAX_SV_VALUES,
    NUMBER,
    SMP_CNT,
    SMP_SYNCH,
    TIME_NS,
    TOO_MANY_VALUES,
    Gathered,
    Gatherer,
)
from goose.sv_record import SampledValues, SampleGap, SvCapture, SvChannel
from goose.values import NS_PER_S
from goose.words import quality_words

MAX_RATE_HZ = 10_000_000
_DERIVED = 0x2000
_GLOBAL_CLOCK = 2


def read_sampled_values(
    path: str | os.PathLike[str],
    scl: Scl | None = None,
    *,
    sv_id: str | None = None,
    sample_rate_hz: float | None = None,
    currents: int | None = None,
) -> SvCapture:
    """Read the 9-2LE and IEC 61869-9 streams of a capture file into arrays.

    Args:
        scl: tells the channels and the rate of streams that it describes.
        sv_id: keep only this stream; `SignalError` if there is none such.
        sample_rate_hz: overrides what the frames, the SCL and the capture times show.
        currents: how many of the channels, from the first, are currents; the rest are voltages.
            Without it or SCL, eight channels are read as 9-2LE, and any other number as counts.
    """
    if sample_rate_hz is not None and not 1 <= sample_rate_hz <= MAX_RATE_HZ:
        raise SignalError(
            f"the sample rate is {sample_rate_hz}; give 1 to {MAX_RATE_HZ:,} samples a second"
        )
    gatherer = Gatherer(sv_id)
    blocks = {block.stream_id: block for block in (scl.sampled_values if scl else ())}
    with open_capture(path) as capture:
        try:
            for block in capture.blocks():
                gatherer.take(block)
            room, streams = MAX_SV_VALUES, []
            for key, gathered in gatherer.streams.items():
                streams.append(
                    _assemble(gathered, blocks.get(key[0]), sample_rate_hz, currents, room)
                )
                room -= streams[-1].samples * len(streams[-1].channels)
        except CaptureError as error:
            raise CaptureError(f"{capture.path}: {error}") from error
    if sv_id is not None and sv_id not in gatherer.sv_ids:
        remedy = nearest(sv_id, gatherer.sv_ids)
        raise SignalError(f"{capture.path.name} has no Sampled Values stream '{sv_id}'; {remedy}")
    return SvCapture(capture.path, tuple(streams), gatherer.log.in_order(), tuple(capture.warnings))


def _assemble(
    gathered: Gathered,
    block: ControlBlock | None,
    given_hz: float | None,
    currents: int | None,
    room: int,
) -> SampledValues:
    headers = np.concatenate(gathered.headers)
    order = np.argsort(headers[:, NUMBER], kind="stable")
    headers, words = headers[order], np.concatenate(gathered.words)[order]
    counts, times_ns, numbers = headers[:, SMP_CNT], headers[:, TIME_NS], headers[:, NUMBER]
    first, warnings = gathered.first, list[str]()
    if block and block.conf_rev not in (None, first.conf_rev):
        warnings.append(
            f"the SCL is not used: its confRev is {block.conf_rev}, not {first.conf_rev}"
        )
        block = None

    measured_hz = sv_clock.measured_rate_hz(counts, times_ns)
    rate_hz, rate_source = _rate(
        first, block, given_hz, sv_clock.infer_rate_hz(counts, measured_hz)
    )
    in_real_time = rate_hz is not None and sv_clock.is_near(rate_hz, measured_hz or rate_hz)
    if rate_hz is None:
        warnings.append("neither the frames nor their times show the sample rate; state it")
    elif not in_real_time:
        warnings.append(f"captured at {measured_hz:.0f} samples a second, not at {rate_hz:g}")
    modulus = sv_clock.modulus_of(counts, times_ns, rate_hz)
    pace_hz = rate_hz if in_real_time else None
    indexes, jumps = sv_clock.sample_indexes(counts, times_ns, modulus, pace_hz)
    if len(jumps):
        warnings.append(
            f"smpCnt jumps at frame {numbers[jumps[0]]}; capture time was used to go on, "
            "so do not trust an interval that spans it"
        )
    size = int(indexes.max()) + 1
    if size * len(first.values) > room:
        raise CaptureError(TOO_MANY_VALUES)

    present, kept = np.unique(indexes, return_index=True)
    if (differ := (words != words[kept[np.searchsorted(present, indexes)]]).any(axis=1)).any():
        warnings.append(f"frame {numbers[differ.argmax()]} repeats an smpCnt with other values")
    kinds = channel_kinds(gathered, block, currents, warnings)
    channels = read_channels(kinds, words[kept], present, size)
    gaps = tuple(
        SampleGap(
            int(present[i]) + 1, int(present[i + 1] - present[i]) - 1, int(numbers[kept[i + 1]])
        )
        for i in np.flatnonzero(np.diff(present) > 1)
    )
    warnings += _remarks(headers, channels, gaps, present)
    if gathered.envelope.simulated_bit:
        warnings.append("the stream is simulated: its frames have the simulation flag set")
    start_ns = _start_ns(times_ns, indexes, pace_hz)
    utc_start_ns = None
    if modulus == pace_hz and not len(jumps) and (headers[:, SMP_SYNCH] == _GLOBAL_CLOCK).all():
        within_ns = int(counts[kept[0]]) * NS_PER_S // modulus
        utc_start_ns = (start_ns - within_ns + NS_PER_S // 2) // NS_PER_S * NS_PER_S + within_ns
    return SampledValues(
        sv_id=first.sv_id,
        src=gathered.envelope.src,
        app_id=gathered.envelope.app_id,
        simulated=gathered.envelope.simulated_bit,
        conf_rev=first.conf_rev,
        frames=int(np.count_nonzero(np.diff(numbers))) + 1,
        sample_rate_hz=rate_hz,
        rate_source=rate_source,
        start_ns=start_ns,
        utc_start_ns=utc_start_ns,
        channels=channels,
        gaps=gaps,
        jump_frames=tuple(numbers[jumps].tolist()),
        warnings=tuple(warnings),
    )


def _rate(
    asdu: Asdu, block: ControlBlock | None, given_hz: float | None, inferred: tuple[int, str] | None
) -> tuple[float | None, str]:
    # A rate for each period is of no use here, since no frame tells the mains frequency.
    if given_hz:
        return float(given_hz), "given"
    if asdu.smp_rate and asdu.smp_mod == 1:
        return float(asdu.smp_rate), "smpRate in the frames"
    if inferred:
        return float(inferred[0]), inferred[1]
    if block and 0 < (block.smp_rate or 0) <= MAX_RATE_HZ and block.smp_mod == "SmpPerSec":
        return float(block.smp_rate or 0), "the SCL"
    return None, "unknown"


def _start_ns(times_ns: Ints, indexes: Ints, pace_hz: float | None) -> int:
    if pace_hz is None:
        return int(times_ns[0])
    early = indexes < pace_hz  # Only the first second, before the two clocks drift apart.
    return int((times_ns[early] - (indexes[early] * NS_PER_S / pace_hz).astype(np.int64)).min())


def _remarks(
    headers: Ints, channels: tuple[SvChannel, ...], gaps: tuple[SampleGap, ...], present: Ints
) -> list[str]:
    remarks = []
    if gaps:
        missing = sum(gap.missing for gap in gaps)
        remarks.append(
            f"{missing} samples are missing, the first before frame {gaps[0].frame_number}"
        )
    for channel in channels:
        flags = channel.quality[present] & ~np.uint32(_DERIVED)
        if flagged := np.count_nonzero(flags):
            words = dict.fromkeys(
                quality_words(int(word)) for word in np.unique(flags[flags > 0])[:8]
            )
            remarks.append(f"{channel.name}: {flagged} samples are flagged {', '.join(words)}")
    for column, name in ((CONF_REV, "confRev"), (SMP_SYNCH, "smpSynch")):
        if (changed := headers[:, column] != headers[0, column]).any():
            remarks.append(f"{name} changes at frame {headers[changed.argmax(), NUMBER]}")
    return remarks
