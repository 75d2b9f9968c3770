"""What the channels of a Sampled Values stream are, and their values in amperes and volts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goose.block import Ints
from goose.errors import SignalError
from goose.scl_model import ControlBlock, Member, walk
from goose.sv_gather import Gathered
from goose.sv_record import SvChannel, Unit

_COUNTS_A_UNIT: dict[Unit, int] = {"A": 1000, "V": 100, "": 1}
_SCL_UNITS: dict[str, Unit] = {"Amp": "A", "Vol": "V"}
_LE_CHANNELS = 8
_INVALID = 2


class ChannelKind(NamedTuple):
    """How to read one channel's 32 bits: as a float, or as counts with an offset."""

    name: str
    unit: Unit
    counts_a_unit: float
    offset: float = 0
    is_float: bool = False


def channel_kinds(
    gathered: Gathered, block: ControlBlock | None, currents: int | None, warnings: list[str]
) -> list[ChannelKind]:
    """From the number of `currents` if given, else from the SCL, else as in 9-2LE."""
    total = len(gathered.first.values)
    if currents is None and block:
        members = [member for member in block.members if not member.name.endswith(".q")]
        if len(members) == total:
            return [_described(member, warnings) for member in members]
        warnings.append(f"the SCL has {len(members)} channels, but the frames have {total}")
    if currents is None and total == _LE_CHANNELS:
        currents = _LE_CHANNELS // 2
        if gathered.asdus_a_frame not in (1, 8):
            warnings.append("not 9-2LE, but taken to hold its four currents and four voltages")
    if currents is None:
        warnings.append(f"{total} channels of unknown kind; give the SCL or the number of currents")
        return [ChannelKind(f"Ch{number}", "", 1) for number in range(1, total + 1)]
    if not 0 <= currents <= total:
        raise SignalError(
            f"'{gathered.first.sv_id}' has {total} channels, so not {currents} currents"
        )
    return _phases("I", currents, "A") + _phases("V", total - currents, "V")


def _described(member: Member, warnings: list[str]) -> ChannelKind:
    node, _, rest = member.name.partition(".")
    unit = _SCL_UNITS.get(rest[:3], "")
    types = {part.type for _, part in walk((member,))}
    if rest.endswith(".f") or ("FLOAT32" in types and "INT32" not in types):
        return ChannelKind(node, unit, 1, is_float=True)
    usual = _COUNTS_A_UNIT[unit]
    scale, offset = member.scale_factor or 1 / usual, member.offset or 0
    if not unit or (math.isclose(scale * usual, 1, rel_tol=1e-6) and not offset):
        return ChannelKind(node, unit, usual)
    warnings.append(
        f"{node}: a count is {scale:g} {unit} from {offset:g} {unit} by the SCL, "
        f"not the usual {1 / usual:g} {unit} from 0"
    )
    return ChannelKind(node, unit, 1 / scale, offset)


def _phases(letter: str, count: int, unit: Unit) -> list[ChannelKind]:
    suffixes = "abcn" if count == 4 else range(1, count + 1)
    return [ChannelKind(f"{letter}{suffix}", unit, _COUNTS_A_UNIT[unit]) for suffix in suffixes]


def read_channels(
    kinds: list[ChannelKind], words: NDArray[np.int32], present: Ints, size: int
) -> tuple[SvChannel, ...]:
    """Channels of `size` samples. Row `i` of `words`, values and qualities, is `present[i]`."""
    channels = []
    for index, kind in enumerate(kinds):
        values, quality = np.full(size, np.nan), np.full(size, _INVALID, np.uint32)
        sent = words[:, 2 * index].view(np.float32 if kind.is_float else np.int32)
        with np.errstate(all="ignore"):
            values[present] = sent / kind.counts_a_unit + kind.offset
        quality[present] = words[:, 2 * index + 1].view(np.uint32)
        no_number = ~np.isfinite(values)
        values[no_number], quality[no_number] = np.nan, _INVALID
        channels.append(SvChannel(kind.name, kind.unit, values, quality))
    return tuple(channels)
