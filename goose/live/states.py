"""A data set as people type it, or as an SCL file describes it."""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from goose.errors import EncodeError, SclError, SignalError
from goose.frame import GooseFrame
from goose.names import nearest
from goose.scl_model import Member, Scl, walk
from goose.values import (
    DBPOS_INTERMEDIATE,
    GOOD_QUALITY,
    MAX_NESTING,
    Array,
    BitString,
    Float64,
    MmsString,
    Position,
    Unsigned,
    UtcTime,
    Value,
    leaves,
    position_text,
)
from goose.words import DBPOS_WORDS

Data = tuple[Value, ...]

_TOKEN = re.compile(r'"[^"]*"|[{}]|[^\s,{}]+')
_WORDS: dict[str, Value] = {
    "true": True,
    "false": False,
    "good": GOOD_QUALITY,
    "invalid": BitString("01".ljust(13, "0")),
    "questionable": BitString("11".ljust(13, "0")),
    **{word: BitString(bits) for bits, word in DBPOS_WORDS.items()},
}
_FORMS: dict[str, Callable[[str], Value]] = {
    r"now": lambda _: UtcTime(time.time_ns()),
    r"[-+]?\d{1,19}": int,
    r"\d{1,19}u": lambda text: Unsigned(text[:-1]),
    r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?": float,
    r"0b[01]+": lambda text: BitString(text[2:]),
    r"0x([0-9a-f]{2})+": lambda text: bytes.fromhex(text[2:]),
}
_AT_REST: dict[str, Value] = {
    "BOOLEAN": False,
    "Quality": GOOD_QUALITY,
    "Dbpos|Tcmd|Check": DBPOS_INTERMEDIATE,
    r"Enum|INT\d+": 0,
    r"INT\d+U": Unsigned(0),
    "FLOAT32": 0.0,
    "FLOAT64": Float64(0),
    "Timestamp": UtcTime(0),
    r"VisString\d+|ObjRef": "",
    r"Unicode\d+": MmsString(),
    r"Octet\d+": b"",
}


def parse_data(text: str) -> Data:
    """Members parted by commas, as in `false, good, {on, now}, 12, 7u, 1.5, 0b101, 0xff, "a"`."""
    return _members(iter(_TOKEN.findall(text)), 0)


def frame_from_scl(scl: Scl, gocb_ref: str) -> GooseFrame:
    """The frame of a control block: its addresses, and members that are false, zero and good."""
    if (block := scl.control_block(gocb_ref)) is None:
        remedy = nearest(gocb_ref, (one.reference for one in scl.goose))
        raise SclError(f"{scl.path}: has no GOOSE control block '{gocb_ref}'; {remedy}")
    frame = GooseFrame(
        gocb_ref=block.reference,
        dat_set=block.dat_set or "",
        go_id=block.stream_id,
        vlan_id=block.vlan_id,
        data=tuple(_at_rest(scl, member) for member in block.members),
    )
    return replace(
        frame,
        dst=block.dst or frame.dst,
        app_id=block.app_id or 0,
        conf_rev=frame.conf_rev if block.conf_rev is None else block.conf_rev,
        vlan_priority=frame.vlan_priority if block.vlan_priority is None else block.vlan_priority,
    )


def find_member(data: Data, member: str, described: tuple[Member, ...] = ()) -> Position:
    """Where a member lies, given its position (`3`, `3.0`) or the end of its SCL name."""
    positions = {position_text(position): position for position, _ in leaves(data)}
    if member in positions:
        return positions[member]
    names = {part.name: at for at, part in walk(described) if at in positions.values()}
    found = [name for name in names if f"/{name}".endswith(f"/{member.replace('$', '.')}")]
    if len(found) == 1:
        return names[found[0]]
    if found:
        raise SignalError(f"'{member}' is ambiguous; write {' or '.join(found)}")
    raise SignalError(f"there is no member '{member}'; {nearest(member, [*positions, *names])}")


def with_value(data: Data, position: Position, value: Value) -> Data:
    """`data` with one value replaced. The type stays, since a subscriber relies on it."""
    index, *deeper = position
    old = data[index]
    if isinstance(old, tuple):
        value = with_value(old, tuple(deeper), value)
    elif not _fits(value, old):
        raise EncodeError(f"{value!r} cannot take the place of {old!r}; give a value of that type")
    elif isinstance(old, int | float | str) and isinstance(value, int | float | str):
        value = type(old)(value)
    return type(data)((*data[:index], value, *data[index + 1 :]))


def _fits(new: Value, old: Value) -> bool:
    if isinstance(old, BitString):
        return isinstance(new, BitString) and len(new.bits) == len(old.bits)
    if isinstance(new, bool) or isinstance(old, bool):
        return type(new) is type(old)
    return isinstance(old, type(new)) or (isinstance(new, int) and isinstance(old, int | float))


def _members(tokens: Iterator[str], depth: int) -> Data:
    if depth > MAX_NESTING:
        raise EncodeError(f"data nested more than {MAX_NESTING} deep")
    members: list[Value] = []
    for token in tokens:
        if token == "}" and depth:
            return tuple(members)
        members.append(_members(tokens, depth + 1) if token == "{" else _value(token))
    if depth:
        raise EncodeError("a structure is not closed; add a }")
    return tuple(members)


def _value(token: str) -> Value:
    if len(token) > 1 and token[0] == token[-1] == '"':
        return token[1:-1]
    word = token.lower()
    if word in _WORDS:
        return _WORDS[word]
    for pattern, make in _FORMS.items():
        if re.fullmatch(pattern, word, re.ASCII):
            return make(word)
    raise EncodeError(
        f"'{token}' is no value; write one of {', '.join(_WORDS)}, now, a number (7u if unsigned), "
        'bits as 0b101, octets as 0xff or "text"'
    )


def _at_rest(scl: Scl, member: Member) -> Value:
    if member.children:
        parts = tuple(_at_rest(scl, child) for child in member.children)
        return Array(parts) if member.type == "Array" else parts
    for pattern, value in _AT_REST.items():
        if re.fullmatch(pattern, member.type):
            return value
    raise SclError(
        f"{scl.path}: the type of {member.name} is {member.type or 'not given'}, which cannot be "
        "published from SCL; give the addresses and data without it"
    )
