"""What reading a capture tells about one stream."""

from dataclasses import dataclass, field
from typing import Literal

from goose.findings import Finding
from goose.frame import GooseFrame
from goose.scl_model import Member, member_at
from goose.values import Position, Value, leaves, position_text
from goose.words import describe


@dataclass(frozen=True)
class MemberChange:
    """A value that changed. `old` is None if the data set gained it, and `new` if it lost it.

    `str()` gives a line such as `IED1CTRL/XCBR1.Pos.stVal: on -> off`.
    """

    position: Position
    old: Value | None
    new: Value | None
    member: Member | None

    @property
    def name(self) -> str | None:
        """The SCL name, if there is one to trust."""
        return self.member.name if self.member else None

    def __str__(self) -> str:
        old, new = (
            "absent" if v is None else describe(v, self.member) for v in (self.old, self.new)
        )
        return f"{self.name or f'member {position_text(self.position)}'}: {old} -> {new}"


@dataclass(frozen=True)
class StateChange:
    """A stream's move to a new state, as the first frame that showed it.

    Attributes:
        captured_ns: that frame's capture time: the latest that the change reached the wire.
        earliest_ns: the earliest; before `captured_ns` only if earlier frames may have been lost.
        cause: `new_state` if stNum rose; `restart`; or `data_only` if data changed under one stNum.
        previous: the data before.
        members: the SCL's members; empty without SCL, or if it does not match the frame.
    """

    frame_number: int
    captured_ns: int
    earliest_ns: int
    cause: Literal["new_state", "restart", "data_only"]
    frame: GooseFrame
    previous: tuple[Value, ...]
    members: tuple[Member, ...] = field(repr=False)

    @property
    def st_num(self) -> int:
        return self.frame.st_num

    @property
    def t_ns(self) -> int:
        """When the publisher says that it happened, on its own clock."""
        return self.frame.t_ns

    @property
    def changed(self) -> tuple[MemberChange, ...]:
        """The values that differ from the state before, structures taken apart."""
        old, new = dict(leaves(self.previous)), dict(leaves(self.frame.data))
        return tuple(
            MemberChange(at, old.get(at), new.get(at), member_at(self.members, at))
            for at in sorted(old.keys() | new.keys())
            # As tuples, because there a NaN equals itself.
            if (old.get(at), type(old.get(at))) != (new.get(at), type(new.get(at)))
        )


@dataclass(frozen=True)
class BlindSpot:
    """A time in which a member may have changed, and changed back, unseen."""

    start_ns: int
    end_ns: int
    frame_number: int
    reason: str


@dataclass(frozen=True)
class RetransmissionGap:
    """The measured gap before the frames of one sqNum. The last, 24, stands for all higher ones."""

    sq_num: int
    count: int
    min_ms: float
    mean_ms: float
    max_ms: float


@dataclass(frozen=True, kw_only=True)
class Stream:
    """The frames with one source address, gocbRef and simulation flag.

    Attributes:
        first_frame: gives the addresses, and the data at the start; it is no state change.
        first_ns: its capture time. Nothing is known of the stream before.
        last_ns: the capture time of the last frame that was neither late nor a duplicate.
        frames: all its frames, with duplicates and `redundant_frames` (second PRP or HSR copies).
        state_changes: how often stNum changed.
        changes: those changes, and data changes without one; empty unless they were kept.
        alive_at_end: whether the capture ended within its last timeAllowedToLive.
        members: the SCL's members; empty without SCL, or if it does not match the first frame.
    """

    gocb_ref: str
    src: str
    simulated: bool
    first_frame: GooseFrame
    first_frame_number: int
    first_ns: int
    last_ns: int
    frames: int
    redundant_frames: int
    state_changes: int
    changes: tuple[StateChange, ...] = field(repr=False)
    blind_spots: tuple[BlindSpot, ...]
    alive_at_end: bool
    findings: tuple[Finding, ...]
    retransmission: tuple[RetransmissionGap, ...] = field(repr=False)
    members: tuple[Member, ...] = field(repr=False)
