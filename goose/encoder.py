"""From a `GooseFrame` to bytes.

pyasn1 encodes each field and member. A publisher repeats nearly all of them from frame to frame,
so they are kept, and a retransmission costs little more than joining them.
"""

from functools import lru_cache

from goose.ber import element, read_element
from goose.decoder import PDU_TAG
from goose.errors import EncodeError
from goose.ethernet import GOOSE_ETHERTYPE, Envelope, checked, wrap
from goose.frame import MAX_COUNTER, GooseFrame
from goose.values import MAX_NESTING, UtcTime, Value

_ALL_DATA, _ARRAY, _STRUCTURE, _INTEGER, _UNSIGNED = 0xAB, 0xA1, 0xA2, 0x85, 0x86


def encode(frame: GooseFrame, *, fixed_length: bool = False) -> bytes:
    """The Ethernet frame, without check sequence. Raises `EncodeError` for a value out of range.

    With `fixed_length`, integers take 5 bytes (9 beyond 32 bits), so that no offset moves.
    """

    def number(name: str, value: int) -> bytes:
        field = _field(name, checked(name, value, MAX_COUNTER))
        return _padded(field) if fixed_length else field

    members = b"".join(_member(member, repr(member), _types(member)) for member in frame.data)
    entries = len(frame.data) if frame.declared_entries is None else frame.declared_entries
    fields = (
        _field("gocbRef", text_bytes("gocb_ref", frame.gocb_ref)),
        number("timeAllowedToLive", frame.time_allowed_to_live_ms),
        _field("datSet", text_bytes("dat_set", frame.dat_set)),
        b"" if frame.go_id is None else _field("goID", text_bytes("go_id", frame.go_id)),
        _field("t", UtcTime(int(frame.t_ns), frame.time_quality).to_bytes()),
        number("stNum", frame.st_num),
        number("sqNum", frame.sq_num),
        _field("simulation", bool(frame.simulation)),
        number("confRev", frame.conf_rev),
        _field("ndsCom", bool(frame.nds_com)),
        number("numDatSetEntries", entries),
        element(_ALL_DATA, _padded_members(members) if fixed_length else members),
    )
    envelope = Envelope(
        frame.dst,
        frame.src,
        frame.vlan_id,
        frame.vlan_priority,
        frame.redundancy,
        frame.app_id,
        frame.simulated_bit,
    )
    return wrap(envelope, GOOSE_ETHERTYPE, element(PDU_TAG, b"".join(fields)))


def text_bytes(name: str, text: str) -> bytes:
    """A visible string's bytes."""
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError as error:
        raise EncodeError(f"{name} is {text!r}; a visible string takes ASCII only") from error


@lru_cache(maxsize=8192)
def _field(name: str, value: int | bytes) -> bytes:
    from goose import schema

    return schema.encode_field(schema.GOOSE_PDU, name, value)


def _types(value: Value, depth_left: int = MAX_NESTING) -> object:
    if not isinstance(value, tuple):
        if type(value).__hash__ is None:
            raise EncodeError(f"{value!r} cannot be a member; write a structure as a tuple")
        return type(value)
    if not depth_left:
        raise EncodeError(f"data nested more than {MAX_NESTING} deep")
    return type(value), *(_types(member, depth_left - 1) for member in value)


@lru_cache(maxsize=8192)
def _member(value: Value, *_told_apart_by: object) -> bytes:
    # True equals 1 and 0.0 equals -0.0, but not on the wire: the cache needs more than the value.
    from goose import schema

    return schema.encode_member(value)


def _padded(integer: bytes) -> bytes:
    value = int.from_bytes(integer[2:], signed=True)
    width = 5 if integer[1] <= 5 else max(9, integer[1])
    return element(integer[0], value.to_bytes(width, signed=True))


def _padded_members(members: bytes) -> bytes:
    padded, at = [], 0
    while at < len(members):
        tag, start, stop = read_element(members, at, len(members))
        if tag in (_ARRAY, _STRUCTURE):
            padded.append(element(tag, _padded_members(members[start:stop])))
        else:
            member = members[at:stop]
            padded.append(_padded(member) if tag in (_INTEGER, _UNSIGNED) else member)
        at = stop
    return b"".join(padded)
