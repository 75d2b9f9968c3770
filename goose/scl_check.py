"""The wire against the SCL: each difference is a reason for a relay not to subscribe."""

from collections.abc import Iterator

from goose.ethernet import NO_ADDRESS
from goose.findings import FindingKind
from goose.frame import GooseFrame
from goose.names import nearest
from goose.scl_model import ControlBlock, Member, Scl, plain_reference
from goose.values import (
    BinaryTime,
    BitString,
    Position,
    Unsigned,
    UtcTime,
    Value,
    position_text,
)

_WIRE_TYPES: tuple[tuple[type, str], ...] = (
    (bool, "boolean"),
    (Unsigned, "unsigned"),
    (int, "integer"),
    (float, "floating point"),
    (BitString, "bit string"),
    (UtcTime, "time"),
    (BinaryTime, "binary time"),
    (bytes, "octet string"),
    (str, "string"),
    (tuple, "structure"),
)
# By the start of the SCL type's name. Stacks mix up signed and unsigned, which moves no member.
_EXPECTED = {
    "BOOLEAN": ("boolean",),
    "INT": ("integer", "unsigned"),
    "Enum": ("integer", "unsigned"),
    "FLOAT": ("floating point",),
    "Dbpos": ("bit string",),
    "Tcmd": ("bit string",),
    "Check": ("bit string",),
    "Quality": ("bit string",),
    "Timestamp": ("time",),
    "EntryTime": ("binary time",),
    "Octet": ("octet string",),
    "VisString": ("string",),
    "Unicode": ("string",),
    "ObjRef": ("string",),
    "Struct": ("structure",),
    "Array": ("structure",),
}


def trusted_members(frame: GooseFrame, scl: Scl | None) -> tuple[Member, ...]:
    """The SCL's members for `frame`; none if confRev, data set or shape show them to be stale."""
    block = scl.control_block(frame.gocb_ref) if scl else None
    if block is None or any(_data_differences(frame, block)):
        return ()
    return block.members


def differences(frame: GooseFrame, scl: Scl) -> Iterator[tuple[FindingKind, str]]:
    """Every way in which `frame` is not what `scl` describes."""
    block = scl.control_block(frame.gocb_ref)
    if block is None:
        remedy = nearest(frame.gocb_ref, (known.reference for known in scl.goose))
        yield FindingKind.SCL_UNEXPECTED_STREAM, f"the SCL has no such control block; {remedy}"
        return
    yield from _data_differences(frame, block)
    if block.app_id not in (None, frame.app_id):
        yield (
            FindingKind.SCL_APP_ID,
            _versus("APPID", f"0x{frame.app_id:04x}", f"0x{block.app_id:04x}"),
        )
    if block.dst not in (None, frame.dst) and frame.dst != NO_ADDRESS:
        yield FindingKind.SCL_MAC, _versus("the destination", frame.dst, block.dst)
    if frame.go_id is not None and block.stream_id not in (None, frame.go_id):
        yield FindingKind.SCL_GO_ID, _versus("goID", frame.go_id, block.stream_id)
    if frame.vlan_id is None:
        if block.vlan_id:
            yield (
                FindingKind.SCL_NO_VLAN_TAG,
                f"untagged, but in VLAN {block.vlan_id} by the SCL; "
                "a switch or the capturing card may have removed the tag",
            )
    elif block.vlan_id not in (None, frame.vlan_id):
        yield FindingKind.SCL_VLAN, _versus("the VLAN (in decimal)", frame.vlan_id, block.vlan_id)
    # Some relays raise the priority during a burst, so only a lower one is wrong.
    elif frame.vlan_priority < (block.vlan_priority or 0):
        yield (
            FindingKind.SCL_VLAN,
            _versus("the priority", frame.vlan_priority, block.vlan_priority),
        )


def _data_differences(frame: GooseFrame, block: ControlBlock) -> Iterator[tuple[FindingKind, str]]:
    if block.conf_rev not in (None, frame.conf_rev):
        yield FindingKind.SCL_CONF_REV, _versus("confRev", frame.conf_rev, block.conf_rev)
    if block.dat_set and plain_reference(block.dat_set) != plain_reference(frame.dat_set):
        yield FindingKind.SCL_DAT_SET, _versus("datSet", frame.dat_set, block.dat_set)
    if mismatch := next(_shape_differences(frame.data, block.members, ()), None):
        yield FindingKind.SCL_SHAPE, mismatch


def _shape_differences(
    data: tuple[Value, ...], members: tuple[Member, ...], under: Position
) -> Iterator[str]:
    if len(data) != len(members):
        whole = f"member {position_text(under)}" if under else "the data set"
        yield _versus(f"the size of {whole}", len(data), len(members))
        return
    for index, (value, member) in enumerate(zip(data, members, strict=True)):
        found = wire_type(value)
        expected = next((v for k, v in _EXPECTED.items() if member.type.startswith(k)), None)
        if expected is None:
            continue
        if member.type == "Dbpos" and isinstance(value, BitString) and len(value.bits) > 8:
            found = f"a string of {len(value.bits)} bits"  # Such as a quality in its place.
        if found not in expected:
            what = f"member {position_text((*under, index))} ({member.name})"
            yield _versus(what, found, member.type)
        elif isinstance(value, tuple):
            yield from _shape_differences(value, member.children, (*under, index))


def wire_type(value: Value) -> str:
    """The type of `value` in words."""
    return next(word for kind, word in _WIRE_TYPES if isinstance(value, kind))


def _versus(what: str, on_wire: object, in_scl: object) -> str:
    return f"{what} is {on_wire} on the wire, but {in_scl} in the SCL"
