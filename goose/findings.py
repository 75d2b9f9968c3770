"""What a check found, and a list of such findings that cannot grow without bound."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import StrEnum

from goose.errors import DecodeError

MAX_FINDINGS_OF_A_KIND = 20


class FindingKind(StrEnum):
    """The kinds of finding. All are faults but those for which `is_fault` says otherwise."""

    MALFORMED = "malformed"
    LOST_FRAMES = "lost_frames"
    LOST_STATES = "lost_states"
    LATE = "late"
    DUPLICATE = "duplicate"
    RESTART = "restart"
    COUNTER_WRAP = "counter_wrap"
    ST_NUM_ZERO = "st_num_zero"
    TIME_ALLOWED_OVERRUN = "time_allowed_overrun"
    SILENT_AT_END = "silent_at_end"
    DATA_CHANGED_WITHOUT_ST_NUM = "data_changed_without_st_num"
    T_CHANGED_WITHOUT_ST_NUM = "t_changed_without_st_num"
    SHAPE_CHANGED = "shape_changed"
    CONFIGURATION_CHANGED = "configuration_changed"
    ENTRY_COUNT = "entry_count"
    TWO_SOURCES = "two_sources"
    SHARED_APP_ID = "shared_app_id"
    NEEDS_COMMISSIONING = "needs_commissioning"
    SIMULATION = "simulation"
    SIMULATION_FLAGS_DIFFER = "simulation_flags_differ"
    TEST_QUALITY = "test_quality"
    CLOCK_FAILURE = "clock_failure"
    CLOCK_NOT_SYNCHRONIZED = "clock_not_synchronized"
    CLOCK_OFFSET = "clock_offset"
    SCL_MISSING_STREAM = "scl_missing_stream"
    SCL_UNEXPECTED_STREAM = "scl_unexpected_stream"
    SCL_CONF_REV = "scl_conf_rev"
    SCL_APP_ID = "scl_app_id"
    SCL_MAC = "scl_mac"
    SCL_VLAN = "scl_vlan"
    SCL_NO_VLAN_TAG = "scl_no_vlan_tag"
    SCL_GO_ID = "scl_go_id"
    SCL_DAT_SET = "scl_dat_set"
    SCL_SHAPE = "scl_shape"

    @property
    def is_fault(self) -> bool:
        """False for a note: something worth knowing that a sound installation also shows."""
        return self not in _NOTES


_NOTES = {
    FindingKind.COUNTER_WRAP,
    FindingKind.SHARED_APP_ID,
    FindingKind.CLOCK_OFFSET,
    FindingKind.SCL_NO_VLAN_TAG,
}


@dataclass(frozen=True)
class Finding:
    """One thing that a check found.

    Attributes:
        frame_number: where it shows in the capture; None if in no frame.
        count: 1, but the twentieth of a kind stands for itself and all later ones.
        offset: for a malformed frame, the byte at fault.
    """

    kind: FindingKind
    message: str
    frame_number: int | None = None
    time_ns: int | None = None
    count: int = 1
    offset: int | None = None

    def __str__(self) -> str:
        place = "" if self.frame_number is None else f"frame {self.frame_number}: "
        more = f" (and {self.count - 1} more of this kind)" if self.count > 1 else ""
        return f"{place}{self.message}{more}"


def malformed(number: int, time_ns: int, error: DecodeError) -> Finding:
    """The finding for a frame that cannot be decoded."""
    message = f"malformed at byte {error.offset}: {error.reason}"
    return Finding(FindingKind.MALFORMED, message, number, time_ns, offset=error.offset)


class FindingLog:
    """Keeps the first findings of each kind, and counts the rest."""

    def __init__(self) -> None:
        self._kept: dict[FindingKind, list[Finding]] = {}
        self.counts: Counter[FindingKind] = Counter()

    def add(self, finding: Finding) -> None:
        self.counts[finding.kind] += 1
        if self.counts[finding.kind] <= MAX_FINDINGS_OF_A_KIND:
            self._kept.setdefault(finding.kind, []).append(finding)

    def in_order(self) -> tuple[Finding, ...]:
        findings = []
        for kind, (*others, last) in self._kept.items():
            findings += [*others, replace(last, count=self.counts[kind] - len(others))]
        return tuple(sorted(findings, key=lambda finding: finding.frame_number or 0))
