"""The ASN.1 schema of IEC 61850-8-1 and 9-2 in pyasn1, and our values put into it."""

import math
import struct
from typing import Any

import numpy as np
from pyasn1.codec.ber import encoder
from pyasn1.error import PyAsn1Error
from pyasn1.type import namedtype, tag, univ

from goose import values
from goose.ber import MAX_INTEGER_BYTES
from goose.errors import EncodeError
from goose.values import MAX_NESTING, Value


def _field(name: str, number: int, kind: Any, optional: bool = False) -> Any:
    label = tag.Tag(tag.tagClassContext, tag.tagFormatSimple, number)
    named = namedtype.OptionalNamedType if optional else namedtype.NamedType
    return named(name, kind.subtype(implicitTag=label))


def _sequence(*fields: Any, application: int | None = None) -> Any:
    sequence = univ.Sequence(componentType=namedtype.NamedTypes(*fields))
    if application is None:
        return sequence
    label = tag.Tag(tag.tagClassApplication, tag.tagFormatConstructed, application)
    return sequence.subtype(implicitTag=label)


def _data_type() -> Any:
    # Text is held as octets, because devices send more than the visible characters.
    simple = (
        _field("boolean", 3, univ.Boolean()),
        _field("bit-string", 4, univ.BitString()),
        _field("integer", 5, univ.Integer()),
        _field("unsigned", 6, univ.Integer()),
        _field("floating-point", 7, univ.OctetString()),
        _field("real", 8, univ.Real()),
        _field("octet-string", 9, univ.OctetString()),
        _field("visible-string", 10, univ.OctetString()),
        _field("generalized-time", 11, univ.OctetString()),
        _field("binary-time", 12, univ.OctetString()),
        _field("bcd", 13, univ.Integer()),
        _field("booleanArray", 14, univ.BitString()),
        _field("objId", 15, univ.ObjectIdentifier()),
        _field("mMSString", 16, univ.OctetString()),
        _field("utc-time", 17, univ.OctetString()),
    )
    # pyasn1 has no recursive types, so the two lists learn their member type afterwards.
    lists = (_field("array", 1, univ.SequenceOf()), _field("structure", 2, univ.SequenceOf()))
    data = univ.Choice(componentType=namedtype.NamedTypes(*lists, *simple))
    for named in lists:
        named.asn1Object.readOnly["componentType"] = vars(named.asn1Object)["componentType"] = data
    return data


DATA = _data_type()

GOOSE_PDU = _sequence(
    _field("gocbRef", 0, univ.OctetString()),
    _field("timeAllowedToLive", 1, univ.Integer()),
    _field("datSet", 2, univ.OctetString()),
    _field("goID", 3, univ.OctetString(), optional=True),
    _field("t", 4, univ.OctetString()),
    _field("stNum", 5, univ.Integer()),
    _field("sqNum", 6, univ.Integer()),
    _field("simulation", 7, univ.Boolean(), optional=True),
    _field("confRev", 8, univ.Integer()),
    _field("ndsCom", 9, univ.Boolean(), optional=True),
    _field("numDatSetEntries", 10, univ.Integer()),
    _field("allData", 11, univ.SequenceOf(componentType=DATA)),
    application=1,
)

# Every number in an ASDU has a fixed width, so the standard declares them as octets.
ASDU = _sequence(
    _field("svID", 0, univ.OctetString()),
    _field("datSet", 1, univ.OctetString(), optional=True),
    _field("smpCnt", 2, univ.OctetString()),
    _field("confRev", 3, univ.OctetString()),
    _field("refrTm", 4, univ.OctetString(), optional=True),
    _field("smpSynch", 5, univ.OctetString(), optional=True),
    _field("smpRate", 6, univ.OctetString(), optional=True),
    _field("sample", 7, univ.OctetString()),
    _field("smpMod", 8, univ.OctetString(), optional=True),
    _field("gmIdentity", 9, univ.OctetString(), optional=True),
)


def encode_field(sequence: Any, name: str, value: int | bytes) -> bytes:
    """One simple field of `sequence`, with its tag and length."""
    return bytes(encoder.encode(sequence.componentType[name].asn1Object.clone(value)))


def encode_member(value: Value) -> bytes:
    """One member of allData, with its tag and length."""
    try:
        return bytes(encoder.encode(_to_data(value, MAX_NESTING)))
    except (PyAsn1Error, OverflowError, ValueError, struct.error) as error:
        raise EncodeError(f"the member {value!r} does not fit its type: {error}") from error


def _to_data(value: Value, depth_left: int) -> Any:
    data = DATA.clone()
    if isinstance(value, tuple):
        if not depth_left:
            raise EncodeError(f"data nested more than {MAX_NESTING} deep")
        name = "array" if isinstance(value, values.Array) else "structure"
        members = DATA.componentType[name].asn1Object.clone().clear()
        members.extend(_to_data(member, depth_left - 1) for member in value)
        data[name] = members
    else:
        plain = value.item() if isinstance(value, np.generic) else value
        kind = next((kind for kind in type(plain).__mro__ if kind in _ALTERNATIVES), None)
        if kind is None:
            raise EncodeError(f"{value!r} cannot be a member: {type(value).__name__} is no Data")
        name, convert = _ALTERNATIVES[kind]
        data[name] = convert(plain)
    return data


def _integer(value: int, signed: bool = True) -> int:
    if value.bit_length() >= 8 * MAX_INTEGER_BYTES or (value < 0 and not signed):
        raise ValueError("out of range")
    return int(value)


def _real(value: float) -> float | tuple[int, int, int]:
    if math.isinf(value):
        return float(value)
    numerator, denominator = value.as_integer_ratio()
    return numerator, 2, 1 - denominator.bit_length()


def _bits(value: values.BitString) -> tuple[int, ...]:
    return tuple(map(int, value.bits))


def _binary_time(value: values.BinaryTime) -> bytes:
    return value.time_ms.to_bytes(4) + (b"" if value.days is None else value.days.to_bytes(2))


_ALTERNATIVES: dict[type, tuple[str, Any]] = {
    bool: ("boolean", bool),
    values.BitString: ("bit-string", _bits),
    int: ("integer", _integer),
    values.Unsigned: ("unsigned", lambda value: _integer(value, signed=False)),
    float: ("floating-point", lambda value: struct.pack(">Bf", 8, value)),
    values.Float64: ("floating-point", lambda value: struct.pack(">Bd", 11, value)),
    values.Real: ("real", _real),
    bytes: ("octet-string", bytes),
    str: ("visible-string", lambda value: value.encode("latin-1")),
    values.GeneralizedTime: ("generalized-time", lambda value: value.encode("latin-1")),
    values.BinaryTime: ("binary-time", _binary_time),
    values.Bcd: ("bcd", _integer),
    values.BooleanArray: ("booleanArray", _bits),
    values.ObjectId: ("objId", str),
    values.MmsString: ("mMSString", str.encode),
    values.UtcTime: ("utc-time", values.UtcTime.to_bytes),
}
