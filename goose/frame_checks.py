"""Checks that need no history: what one frame, or a pair, says about its publisher."""

from collections.abc import Iterator
from operator import attrgetter

from goose.findings import FindingKind
from goose.frame import GooseFrame
from goose.values import NS_PER_S, BitString, Value
from goose.words import (
    CLOCK_FAILURE,
    CLOCK_NOT_SYNCHRONIZED,
    QUALITY_BITS,
    QUALITY_TEST_BIT,
    time_words,
)

# Far beyond any transfer time, and beyond what a capturing PC on NTP is off by.
CLOCK_OFFSET_NS = NS_PER_S
_SETTINGS = {
    "conf_rev": "confRev",
    "dat_set": "datSet",
    "go_id": "goID",
    "app_id": "APPID",
    "dst": "the destination",
}
settings_of = attrgetter(*_SETTINGS)


def raised_flags(frame: GooseFrame) -> Iterator[tuple[FindingKind, str]]:
    """The lasting conditions that the header of `frame` shows."""
    if frame.nds_com:
        yield FindingKind.NEEDS_COMMISSIONING, "ndsCom is set: subscribers ignore this stream"
    if frame.simulated:
        yield FindingKind.SIMULATION, "the simulation (test) flag is set"
    if frame.header_simulation is not None:
        where = "PDU but not in the header" if frame.simulation else "header but not in the PDU"
        yield FindingKind.SIMULATION_FLAGS_DIFFER, f"the simulation flag is set in the {where}"
    if frame.time_quality & CLOCK_FAILURE:
        yield FindingKind.CLOCK_FAILURE, "the publisher reports a clock failure"
    if frame.time_quality & CLOCK_NOT_SYNCHRONIZED:
        yield FindingKind.CLOCK_NOT_SYNCHRONIZED, "the publisher's clock is not synchronized"
    if frame.st_num == 0:
        yield FindingKind.ST_NUM_ZERO, "stNum is 0, but it should count from 1"
    if frame.declared_entries is not None:
        yield (
            FindingKind.ENTRY_COUNT,
            f"numDatSetEntries is {frame.declared_entries}, but allData has {len(frame.data)}",
        )


def has_test_quality(data: tuple[Value, ...]) -> bool:
    """Whether a bit string of a Quality's size has its test bit set."""
    for value in data:
        if type(value) is BitString:
            if len(value.bits) == QUALITY_BITS and value.bits[QUALITY_TEST_BIT] == "1":
                return True
        elif isinstance(value, tuple) and has_test_quality(value):
            return True
    return False


def clock_offset(frame: GooseFrame, earliest_ns: int, captured_ns: int) -> str | None:
    """A remark if the t of a new state is far from when it was captured."""
    if earliest_ns - CLOCK_OFFSET_NS <= frame.t_ns <= captured_ns + CLOCK_OFFSET_NS:
        return None
    return (
        f"t is {time_words(frame.t_ns)} in a change captured at {time_words(captured_ns)}; "
        "the publisher's clock and the capture's differ"
    )


def changed_settings(old: GooseFrame, new: GooseFrame) -> str:
    """The settings that differ between two frames, in words."""
    return "; ".join(
        f"{name} changes from {before} to {after}"
        for name, before, after in zip(
            _SETTINGS.values(), settings_of(old), settings_of(new), strict=True
        )
        if before != after
    )
