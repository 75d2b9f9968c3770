"""What GOOSE and Sampled Values share: addresses, VLAN, HSR, PRP and the eight-byte header."""

import re
import struct
from dataclasses import dataclass
from typing import Literal, NamedTuple

from goose.errors import DecodeError, EncodeError

GOOSE_ETHERTYPE = 0x88B8
SV_ETHERTYPE = 0x88BA
VLAN_ETHERTYPES = (0x8100, 0x88A8, 0x9100)
HSR_ETHERTYPE = 0x892F
TAG_BYTES = {**dict.fromkeys(VLAN_ETHERTYPES, 4), HSR_ETHERTYPE: 6}
MAX_TAGS = 4
HEADER_BYTES = 8
PRP_TRAILER_BYTES = 6
DEFAULT_PRIORITY = 4
NO_ADDRESS = "00:00:00:00:00:00"

_PRP_SUFFIX = b"\x88\xfb"
_SIMULATED_BIT = 0x8000
_MIN_FRAME_BYTES = 60
_MAX_LSDU_BYTES = 0xFFF
_MAC = re.compile(r"[0-9a-fA-F]{2}([:-][0-9a-fA-F]{2}){5}")
_HEADER = struct.Struct(">HHH")


@dataclass(frozen=True, slots=True)
class Redundancy:
    """A PRP trailer or HSR tag. Both copies of a frame have the same `sequence`."""

    protocol: Literal["prp", "hsr"]
    lane: Literal["A", "B"]
    sequence: int


class Envelope(NamedTuple):
    """Everything in a frame but its PDU."""

    dst: str
    src: str
    vlan_id: int | None
    vlan_priority: int
    redundancy: Redundancy | None
    app_id: int
    simulated_bit: bool


def ethertype_of(wire: bytes) -> int:
    """The EtherType behind any VLAN and HSR tags."""
    at = 12
    for _ in range(MAX_TAGS + 1):
        found = int.from_bytes(wire[at : at + 2])
        if found not in TAG_BYTES:
            break
        at += TAG_BYTES[found]
    return found


def unwrap(wire: bytes, ethertype: int) -> tuple[Envelope, int, int]:
    """The envelope of a frame, and where its PDU starts and stops."""
    vlan_id, priority, redundancy = None, DEFAULT_PRIORITY, None
    at = 12
    for _ in range(MAX_TAGS + 1):
        if at + 2 + HEADER_BYTES > len(wire):
            raise DecodeError("the frame ends inside its headers", len(wire))
        found = wire[at] << 8 | wire[at + 1]
        if found == ethertype:
            break
        if found in VLAN_ETHERTYPES:
            vlan_id, priority = (wire[at + 2] & 0x0F) << 8 | wire[at + 3], wire[at + 2] >> 5
            at += 4
        elif found == HSR_ETHERTYPE:
            sequence = wire[at + 4] << 8 | wire[at + 5]
            redundancy = Redundancy("hsr", "B" if wire[at + 2] & 0x10 else "A", sequence)
            at += 6
        else:
            raise DecodeError(f"the EtherType is {found:04x}, not {ethertype:04x}", at)
    else:
        raise DecodeError(f"more than {MAX_TAGS} VLAN and HSR tags", at)
    at += 2
    app_id, length, reserved = _HEADER.unpack_from(wire, at)
    stop = at + length
    if length < HEADER_BYTES or stop > len(wire):
        raise DecodeError(f"Length is {length}, but the frame holds {len(wire) - at}", at + 2)
    if redundancy is None and len(wire) - stop >= PRP_TRAILER_BYTES:
        redundancy = _prp_trailer(wire, at, stop)
    dst, src, simulated = wire[:6].hex(":"), wire[6:12].hex(":"), reserved >= _SIMULATED_BIT
    envelope = Envelope(dst, src, vlan_id, priority, redundancy, app_id, simulated)
    return envelope, at + HEADER_BYTES, stop


def _prp_trailer(wire: bytes, payload: int, pdu_stop: int) -> Redundancy | None:
    for end in (len(wire), len(wire) - 4):  # The capture may have kept the frame check sequence.
        if end - PRP_TRAILER_BYTES >= pdu_stop and wire[end - 2 : end] == _PRP_SUFFIX:
            sequence, word = struct.unpack_from(">HH", wire, end - PRP_TRAILER_BYTES)
            if word >> 12 in (0xA, 0xB) and word & _MAX_LSDU_BYTES == end - payload:
                return Redundancy("prp", "A" if word >> 12 == 0xA else "B", sequence)
    return None


def wrap(envelope: Envelope, ethertype: int, pdu: bytes) -> bytes:
    """The frame that carries `pdu`, padded to Ethernet's least size."""
    head = _mac("dst", envelope.dst) + _mac("src", envelope.src)
    if envelope.vlan_id is not None:
        priority = checked("vlan_priority", envelope.vlan_priority, 7)
        tag = priority << 13 | checked("vlan_id", envelope.vlan_id, 0xFFF)
        head += struct.pack(">HH", VLAN_ETHERTYPES[0], tag)
    body = struct.pack(
        ">HHHHH",
        ethertype,
        checked("app_id", envelope.app_id, 0xFFFF),
        checked("the frame's Length", len(pdu) + HEADER_BYTES, 0xFFFF),
        _SIMULATED_BIT if envelope.simulated_bit else 0,
        0,
    )
    body = (body + pdu).ljust(_MIN_FRAME_BYTES - 12, b"\0")
    if (redundancy := envelope.redundancy) is None:
        return head + body
    sequence = checked("the redundancy sequence", redundancy.sequence, 0xFFFF)
    size = checked("the size of a PRP or HSR frame", len(body) + 4, _MAX_LSDU_BYTES)
    lane = int(redundancy.lane == "B")
    if redundancy.protocol == "hsr":
        return head + struct.pack(">HHH", HSR_ETHERTYPE, lane << 12 | size, sequence) + body
    return head + body + struct.pack(">HH", sequence, (0xA + lane) << 12 | size) + _PRP_SUFFIX


def checked(name: str, value: int, most: int) -> int:
    """`value`, if it is a whole number from 0 to `most`."""
    if not (hasattr(value, "__index__") and 0 <= value <= most):
        raise EncodeError(f"{name} is {value!r}; it must be a whole number from 0 to {most}")
    return int(value)


def _mac(name: str, address: str) -> bytes:
    if not _MAC.fullmatch(address):
        raise EncodeError(f"{name} is {address!r}; write an address as 01:0c:cd:01:00:01")
    return bytes.fromhex(address.replace(":", "").replace("-", ""))
