"""Sampled Values frames (IEC 61850-9-2), to and from bytes."""

import struct
from dataclasses import dataclass
from functools import lru_cache

from goose.ber import element, read_element
from goose.encoder import text_bytes
from goose.errors import DecodeError, EncodeError
from goose.ethernet import (
    DEFAULT_PRIORITY,
    SV_ETHERTYPE,
    Envelope,
    Redundancy,
    checked,
    unwrap,
    wrap,
)
from goose.values import UtcTime

CHANNEL_BYTES = 8

_PDU, _NO_ASDU, _SECURITY, _ASDUS, _ASDU = 0x60, 0x80, 0x81, 0xA2, 0x30
_LEGACY_PDU = 0x80
_SMP_CNT, _SAMPLE = 0x82, 0x87
# By tag: the name, and the least and most bytes.
_FIELDS = {
    0x80: ("svID", 0, 0xFFFF),
    0x81: ("datSet", 0, 0xFFFF),
    _SMP_CNT: ("smpCnt", 1, 4),
    0x83: ("confRev", 1, 5),
    0x84: ("refrTm", 8, 8),
    0x85: ("smpSynch", 1, 4),
    0x86: ("smpRate", 1, 4),
    _SAMPLE: ("sample", 0, 0xFFFF),
    0x88: ("smpMod", 1, 4),
    0x89: ("gmIdentity", 8, 8),
}
_REQUIRED = ("svID", "smpCnt", "confRev", "sample")


@dataclass(frozen=True, kw_only=True)
class Asdu:
    """One sample of every channel.

    Attributes:
        values: in counts: 1 mA for a current, 10 mV for a voltage.
        qualities: one word for each value (see `quality_words`); leave it empty to send all good.
        smp_synch: 0 not synchronized, 1 to a local clock, 2 to a global one.
        smp_mod: the unit of `smp_rate`: 0 or None a period, 1 a second, 2 seconds a sample.
    """

    sv_id: str
    smp_cnt: int
    values: tuple[int, ...]
    qualities: tuple[int, ...] = ()
    conf_rev: int = 1
    smp_synch: int = 0
    dat_set: str | None = None
    refr_tm: UtcTime | None = None
    smp_rate: int | None = None
    smp_mod: int | None = None
    gm_identity: bytes | None = None


@dataclass(frozen=True, kw_only=True)
class SvFrame:
    """One Sampled Values frame. `vlan_id` is None for an untagged one."""

    dst: str = "01:0c:cd:04:00:00"
    src: str = "02:00:00:00:00:01"
    vlan_id: int | None = None
    vlan_priority: int = DEFAULT_PRIORITY
    redundancy: Redundancy | None = None
    app_id: int = 0x4000
    simulation: bool = False
    asdus: tuple[Asdu, ...]


def decode_sv(wire: bytes) -> SvFrame:
    """Decode one Ethernet frame, or raise `DecodeError` with the reason and the byte offset."""
    wire = bytes(wire)
    envelope, layouts = locate_fields(wire)
    return SvFrame(
        dst=envelope.dst,
        src=envelope.src,
        vlan_id=envelope.vlan_id,
        vlan_priority=envelope.vlan_priority,
        redundancy=envelope.redundancy,
        app_id=envelope.app_id,
        simulation=envelope.simulated_bit,
        asdus=tuple(read_asdu(wire, fields) for fields in layouts),
    )


def locate_fields(wire: bytes) -> tuple[Envelope, list[dict[str, slice]]]:
    """The envelope, and for each ASDU where the content of each field lies."""
    envelope, at, end = unwrap(wire, SV_ETHERTYPE)
    if wire[at : at + 1] == bytes([_LEGACY_PDU]):
        raise DecodeError("the withdrawn IEC 61850-9-1 format is not supported", at)
    at, end = _enter(wire, at, end, _PDU, "savPdu")
    count_at, at = _enter(wire, at, end, _NO_ASDU, "noASDU")
    declared = int.from_bytes(wire[count_at:at])
    if at < end and wire[at] & 0xDF == _SECURITY:
        at = read_element(wire, at, end)[2]
    at, end = _enter(wire, at, end, _ASDUS, "the list of ASDUs")
    layouts = []
    while at < end:
        start, at = _enter(wire, at, end, _ASDU, "an ASDU")
        layouts.append(_locate_asdu_fields(wire, start, at))
    if declared != len(layouts):
        raise DecodeError(f"noASDU does not match the {len(layouts)} ASDUs sent", count_at)
    return envelope, layouts


def _enter(wire: bytes, at: int, end: int, expected: int, name: str) -> tuple[int, int]:
    tag, start, stop = read_element(wire, at, end)
    if tag != expected:
        raise DecodeError(f"{name} has tag {tag:02x}, not {expected:02x}", at)
    return start, stop


def _locate_asdu_fields(wire: bytes, at: int, end: int) -> dict[str, slice]:
    fields = {}
    while at < end:
        tag, start, stop = read_element(wire, at, end)
        if tag in _FIELDS:
            name, least, most = _FIELDS[tag]
            if not least <= stop - start <= most:
                raise DecodeError(f"{name} cannot have {stop - start} bytes", at)
            if tag == _SAMPLE and (stop - start) % CHANNEL_BYTES:
                raise DecodeError("the samples are not pairs of a 32-bit value and a quality", at)
            fields[name] = slice(start, stop)
        at = stop
    for name in _REQUIRED:
        if name not in fields:
            raise DecodeError(f"{name} is missing", end)
    return fields


def read_asdu(wire: bytes, fields: dict[str, slice]) -> Asdu:
    """The ASDU whose fields `locate_fields` found."""
    content = {name: wire[place] for name, place in fields.items()}
    words = struct.unpack(">" + "iI" * (len(content["sample"]) // CHANNEL_BYTES), content["sample"])
    return Asdu(
        sv_id=content["svID"].decode("latin-1"),
        smp_cnt=int.from_bytes(content["smpCnt"]),
        values=words[::2],
        qualities=words[1::2],
        conf_rev=int.from_bytes(content["confRev"]),
        smp_synch=int.from_bytes(content.get("smpSynch", b"")),
        dat_set=content["datSet"].decode("latin-1") if "datSet" in content else None,
        refr_tm=UtcTime.from_bytes(content["refrTm"]) if "refrTm" in content else None,
        smp_rate=int.from_bytes(content["smpRate"]) if "smpRate" in content else None,
        smp_mod=int.from_bytes(content["smpMod"]) if "smpMod" in content else None,
        gm_identity=content.get("gmIdentity"),
    )


def encode_sv(frame: SvFrame) -> bytes:
    """The Ethernet frame, without check sequence. Raises `EncodeError` for a value out of range."""
    count = checked("the number of ASDUs", len(frame.asdus), 0x7F)
    asdus = b"".join(map(_encode_asdu, frame.asdus))
    pdu = element(_PDU, element(_NO_ASDU, bytes([count])) + element(_ASDUS, asdus))
    envelope = Envelope(
        frame.dst,
        frame.src,
        frame.vlan_id,
        frame.vlan_priority,
        frame.redundancy,
        frame.app_id,
        frame.simulation,
    )
    return wrap(envelope, SV_ETHERTYPE, pdu)


def _encode_asdu(asdu: Asdu) -> bytes:
    try:
        pairs = zip(asdu.values, asdu.qualities or [0] * len(asdu.values), strict=True)
        sample = b"".join(struct.pack(">iI", *pair) for pair in pairs)
    except (struct.error, ValueError) as error:
        raise EncodeError(
            f"smpCnt {asdu.smp_cnt}: values must be whole numbers of 32 bits, each with a quality"
        ) from error
    if asdu.gm_identity is not None and len(asdu.gm_identity) != 8:
        raise EncodeError(f"gm_identity has {len(asdu.gm_identity)} bytes, not 8")
    # The count and the samples are new in each frame, and would only churn the cache.
    fields = (
        _field("svID", text_bytes("sv_id", asdu.sv_id)),
        _field("datSet", None if asdu.dat_set is None else text_bytes("dat_set", asdu.dat_set)),
        element(_SMP_CNT, checked("smp_cnt", asdu.smp_cnt, 0xFFFF).to_bytes(2)),
        _number("confRev", asdu.conf_rev, 4),
        _field("refrTm", asdu.refr_tm.to_bytes() if asdu.refr_tm else None),
        _number("smpSynch", asdu.smp_synch, 1),
        _number("smpRate", asdu.smp_rate, 2),
        element(_SAMPLE, sample),
        _number("smpMod", asdu.smp_mod, 2),
        _field("gmIdentity", asdu.gm_identity),
    )
    return element(_ASDU, b"".join(fields))


def _number(name: str, value: int | None, size: int) -> bytes:
    return (
        b"" if value is None else _field(name, checked(name, value, 256**size - 1).to_bytes(size))
    )


@lru_cache(maxsize=1024)
def _field(name: str, content: bytes | None) -> bytes:
    from goose import schema

    return b"" if content is None else schema.encode_field(schema.ASDU, name, content)
