"""What an SCL file says about the streams of a station."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from goose.values import Position


@dataclass(frozen=True)
class Member:
    """A member of a data set, or a part of one.

    Attributes:
        name: such as `IED1PROT/PTOC1.Op.general`.
        type: the SCL basic type (`BOOLEAN`, `Dbpos`, …), `Struct` or `Array`; empty if the
            file's templates do not tell.
        enum: the words of an enumeration, by number.
        scale_factor: with `offset`, turns an analogue value's counts into its unit (`sVC`).
    """

    name: str
    fc: str = ""
    type: str = ""
    description: str = ""
    enum: Mapping[int, str] = field(default_factory=dict)
    children: tuple["Member", ...] = ()
    scale_factor: float | None = None
    offset: float | None = None


@dataclass(frozen=True, kw_only=True)
class ControlBlock:
    """A GOOSE or Sampled Values control block. What the file does not give is None.

    Attributes:
        reference: the gocbRef, or its like for Sampled Values.
        stream_id: the goID or svID.
        subscribers: the IEDs that the file names as taking this stream.
        smp_rate: with `smp_mod`, the sample rate of Sampled Values.
    """

    reference: str
    ied: str
    description: str = ""
    stream_id: str | None = None
    dat_set: str | None = None
    conf_rev: int | None = None
    dst: str | None = None
    app_id: int | None = None
    vlan_id: int | None = None
    vlan_priority: int | None = None
    min_time_ms: float | None = None
    max_time_ms: float | None = None
    fixed_length: bool = False
    smp_rate: int | None = None
    smp_mod: str = "SmpPerPeriod"
    subscribers: tuple[str, ...] = ()
    members: tuple[Member, ...] = ()


@dataclass(frozen=True)
class Scl:
    """The control blocks of an SCL file, and warnings about what in it could not be followed."""

    path: Path
    edition: str
    goose: tuple[ControlBlock, ...]
    sampled_values: tuple[ControlBlock, ...]
    warnings: tuple[str, ...]

    def control_block(self, gocb_ref: str) -> ControlBlock | None:
        """The GOOSE control block of that name, written with `$GO$` or with a dot."""
        return self._by_reference.get(plain_reference(gocb_ref))

    @cached_property
    def _by_reference(self) -> dict[str, ControlBlock]:
        return {plain_reference(block.reference): block for block in self.goose}


def plain_reference(reference: str) -> str:
    """`LD/LLN0$GO$gcb` as `LD/LLN0.gcb`, which some devices send."""
    return reference.replace("$GO$", ".").replace("$", ".")


def walk(members: tuple[Member, ...], under: Position = ()) -> Iterator[tuple[Position, Member]]:
    """Every member and every part of one, with its position."""
    for index, member in enumerate(members):
        yield (*under, index), member
        yield from walk(member.children, (*under, index))


def member_at(members: tuple[Member, ...], position: Position) -> Member | None:
    """The member or part at `position`, if the SCL describes one."""
    found = None
    for index in position:
        if index >= len(members):
            return None
        found = members[index]
        members = found.children
    return found
