"""scapy layers. Import this module, and `rdpcap` and `sniff` show GOOSE and Sampled Values.

    from goose.scapy_layers import GOOSE
    packet = Ether(dst="01:0c:cd:01:00:01") / GOOSE(gocb_ref="LD/LLN0$GO$gcb", data=[True])

Fields have the names and values of `GooseFrame` and `SvFrame`, with lists for `data` and `asdus`.
A malformed frame stays `Raw`.
"""

from dataclasses import fields
from typing import Any

from scapy.fields import Field, ShortField, XShortField
from scapy.layers.l2 import CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether
from scapy.packet import Packet, Padding, bind_layers

from goose.decoder import decode
from goose.encoder import encode
from goose.ethernet import GOOSE_ETHERTYPE, HSR_ETHERTYPE, SV_ETHERTYPE
from goose.frame import GooseFrame
from goose.sv_codec import SvFrame, decode_sv, encode_sv

__all__ = ["GOOSE", "HSR", "SV"]


_OF_LOWER_LAYERS = ("dst", "src", "vlan_id", "vlan_priority", "redundancy")
_ETHERNET_BYTES = 14
_HSR_FIELDS: list[Any] = [
    XShortField("path_and_size", 0),
    ShortField("sequence", 0),
    XShortField("type", 0),
]


class _Value(Field[Any, Any]):
    """A field that holds a Python value; the layer encodes all of them together."""

    islist = True  # Or scapy would make a packet of each item of a list.

    def any2i(self, pkt: Packet | None, x: Any) -> Any:
        # scapy reads a tuple of two numbers as a range.
        return list(x) if isinstance(x, tuple) else x

    def i2repr(self, pkt: Packet | None, x: Any) -> str:
        return repr(x)


def _fields_of(blank: GooseFrame | SvFrame) -> list[Any]:
    names = (field.name for field in fields(blank) if field.name not in _OF_LOWER_LAYERS)
    return [_Value(name, getattr(blank, name)) for name in names]


class _Layer(Packet):
    """Builds and dissects with this library's functions for whole frames."""

    def _encode(self, values: dict[str, Any]) -> bytes:
        raise NotImplementedError

    def _decode(self, payload: bytes) -> GooseFrame | SvFrame:
        raise NotImplementedError

    def _values(self, source: object) -> dict[str, Any]:
        values = {field.name: getattr(source, field.name) for field in self.fields_desc}
        return {name: tuple(v) if isinstance(v, list) else v for name, v in values.items()}

    def self_build(self) -> bytes:
        values, captured = self._values(self), self.raw_packet_cache
        if captured and self._values(self._decode(captured)) == values:
            return captured  # With its padded integers and whatever else encoding would tidy.
        payload = self._encode(values)[_ETHERNET_BYTES:]
        return payload[: int.from_bytes(payload[2:4])]

    def do_dissect(self, s: bytes) -> bytes:
        for name, value in self._values(self._decode(s)).items():
            self.setfieldval(name, value)
        length = int.from_bytes(s[2:4])
        self.raw_packet_cache, self.explicit = s[:length], 1
        return s[length:]

    def default_payload_class(self, payload: bytes) -> type[Packet]:
        return Padding


class GOOSE(_Layer):
    """The GOOSE header and PDU."""

    name = "GOOSE"
    fields_desc = _fields_of(GooseFrame(gocb_ref=""))

    def _encode(self, values: dict[str, Any]) -> bytes:
        return encode(GooseFrame(**values))

    def _decode(self, payload: bytes) -> GooseFrame:
        return decode(GOOSE_ETHERTYPE.to_bytes(_ETHERNET_BYTES) + payload)

    def mysummary(self) -> str:
        return f"GOOSE {self.gocb_ref} stNum {self.st_num} sqNum {self.sq_num}"


class SV(_Layer):
    """The Sampled Values header and PDU."""

    name = "SV"
    fields_desc = _fields_of(SvFrame(asdus=()))

    def _encode(self, values: dict[str, Any]) -> bytes:
        return encode_sv(SvFrame(**values))

    def _decode(self, payload: bytes) -> SvFrame:
        return decode_sv(SV_ETHERTYPE.to_bytes(_ETHERNET_BYTES) + payload)

    def mysummary(self) -> str:
        return "SV " + ", ".join(f"{asdu.sv_id} smpCnt {asdu.smp_cnt}" for asdu in self.asdus)


class HSR(Packet):
    """The HSR tag: path and size in one word, the sequence number, and the inner EtherType."""

    name = "HSR"
    fields_desc = _HSR_FIELDS


for _layer, _ethertype in ((GOOSE, GOOSE_ETHERTYPE), (SV, SV_ETHERTYPE), (HSR, HSR_ETHERTYPE)):
    for _lower in (Ether, Dot1Q, Dot1AD, HSR):
        bind_layers(_lower, _layer, type=_ethertype)
    for _cooked in (CookedLinux, CookedLinuxV2):
        bind_layers(_cooked, _layer, proto=_ethertype)
