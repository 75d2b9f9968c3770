"""One member of a stream, read as a binary signal."""

import re
from dataclasses import dataclass

from goose.errors import SignalError
from goose.findings import FindingKind
from goose.names import nearest
from goose.scl_check import wire_type
from goose.scl_model import Member, member_at, walk
from goose.stream import BlindSpot, Stream
from goose.values import BitString, Position, Value, leaves, position_text, shape_of
from goose.words import DBPOS_WORDS

_POSITION = re.compile(r"\d{1,9}(\.\d{1,9})*", re.ASCII)
_DBPOS_BITS = {word: bits for bits, word in DBPOS_WORDS.items()} | {"open": "01", "closed": "10"}
_STALE_SCL = (
    FindingKind.SCL_UNEXPECTED_STREAM,
    FindingKind.SCL_CONF_REV,
    FindingKind.SCL_DAT_SET,
    FindingKind.SCL_SHAPE,
)


@dataclass(frozen=True)
class Edge:
    """A signal's change to `level` (True: asserted).

    It reached the wire between `earliest_ns` and `latest_ns` of capture time. The two are equal
    unless the state's first frame, or a whole state, was lost. `t_ns` is the publisher's own stamp.
    """

    level: bool
    earliest_ns: int
    latest_ns: int
    frame_number: int
    st_num: int
    t_ns: int


@dataclass(frozen=True)
class Signal:
    """The history of one member as asserted or not.

    Attributes:
        name: its SCL name, or else the gocbRef and its position.
        initial: its level in the stream's first frame, captured at `first_ns`.
        last_ns: the capture time of the stream's last frame.
        alive_at_end: whether the capture ended within the stream's last timeAllowedToLive.
        blind_spots: lost states, restarts and a final silence. The lack of an edge proves nothing
            there, nor before `first_ns`.
    """

    name: str
    position: Position
    initial: bool
    edges: tuple[Edge, ...]
    first_ns: int
    last_ns: int
    alive_at_end: bool
    blind_spots: tuple[BlindSpot, ...]


def read_signal(stream: Stream, member: int | str, asserted: bool | int | str | None) -> Signal:
    """See `CaptureReport.signal`."""
    first = stream.first_frame
    position = _find(stream, str(member).strip())
    described = member_at(stream.members, position)
    name = described.name if described else f"{stream.gocb_ref} member {position_text(position)}"
    value = _value_at(first.data, position)
    target = _asserted_value(name, value, described, asserted)
    level = initial = value == target
    shape, edges = shape_of(first.data), []
    for change in stream.changes:
        frame = change.frame
        if frame.conf_rev != first.conf_rev or shape_of(frame.data) != shape:
            raise SignalError(
                f"{name}: the data set is another from frame {change.frame_number} on, so the "
                "member may be too; split the capture there"
            )
        if (_value_at(frame.data, position) == target) != level:
            level = not level
            times_ns = (change.earliest_ns, change.captured_ns)
            edges.append(Edge(level, *times_ns, change.frame_number, frame.st_num, frame.t_ns))
    return Signal(
        name,
        position,
        initial,
        tuple(edges),
        stream.first_ns,
        stream.last_ns,
        stream.alive_at_end,
        stream.blind_spots,
    )


def _value_at(data: Value, position: Position) -> Value:
    for index in position:
        assert isinstance(data, tuple)
        data = data[index]
    return data


def _find(stream: Stream, member: str) -> Position:
    positions = [position for position, _ in leaves(stream.first_frame.data)]
    if _POSITION.fullmatch(member):
        if (position := tuple(map(int, member.split(".")))) in positions:
            return position
        if inner := [position_text(p) for p in positions if p[: len(position)] == position]:
            raise SignalError(
                f"member {member} of {stream.gocb_ref} is a structure; "
                f"choose a part, from '{inner[0]}' to '{inner[-1]}'"
            )
        span = f"0 to {position_text(positions[-1])}" if positions else "none"
        raise SignalError(f"{stream.gocb_ref} has no member {member}; it has {span}")
    if not stream.members:
        stale = next((f.message for f in stream.findings if f.kind in _STALE_SCL), None)
        cause = f"the SCL does not match ({stale})" if stale else "names come from an SCL file"
        raise SignalError(
            f"{stream.gocb_ref} has no member '{member}': {cause}; "
            "give the station's current SCL, or the member's position, counting from 0"
        )
    names = {
        at: part.name for at, part in walk(stream.members) if not part.children and at in positions
    }
    wanted = member.replace("$", ".")
    found = {name: at for at, name in reversed(names.items()) if f"/{name}".endswith(f"/{wanted}")}
    if len(found) == 1:
        return next(iter(found.values()))
    if found:
        raise SignalError(f"'{member}' is ambiguous; write {' or '.join(sorted(found))}")
    known = (name if "/" in member else name.partition("/")[2] for name in names.values())
    raise SignalError(f"{stream.gocb_ref} has no member '{member}'; {nearest(member, known)}")


def _asserted_value(
    name: str, value: Value, member: Member | None, asserted: bool | int | str | None
) -> Value:
    if isinstance(value, bool):
        if asserted is None or asserted in (True, False):
            return asserted is None or bool(asserted)
        choices = "true or false"
    elif isinstance(value, BitString):
        is_dbpos = len(value.bits) == 2
        if is_dbpos and type(asserted) is int and asserted in range(4):
            return type(value)(f"{asserted:02b}")
        bits = _DBPOS_BITS.get(asserted.lower(), asserted) if isinstance(asserted, str) else "?"
        if len(bits) == len(value.bits) and not bits.strip("01"):
            return type(value)(bits)
        choices = (
            "'on', 'off', 'intermediate' or 'bad'" if is_dbpos else f"bits like '{value.bits}'"
        )
    elif isinstance(value, int):
        numbers = {word: number for number, word in member.enum.items()} if member else {}
        if type(asserted) is int:
            return asserted
        if isinstance(asserted, str) and asserted in numbers:
            return numbers[asserted]
        choices = " or ".join(["a whole number", *map(repr, numbers)])
    else:
        raise SignalError(
            f"{name} is a {wire_type(value)}; a signal needs a boolean, bit string or integer"
        )
    given = "" if asserted is None else f", not {asserted!r}"
    raise SignalError(f"{name} needs the value that counts as asserted: {choices}{given}")
