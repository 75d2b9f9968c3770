"""Frames and capture files built by hand, without the code under test."""

import struct

START_NS = 1_700_000_000 * 10**9
MS = 10**6
NAME = "R1LD/LLN0$GO$g"
TRUE, FALSE = bytes.fromhex("830101"), bytes.fromhex("830100")


def tlv(tag, content):
    size = len(content)
    if size < 128:
        return bytes([tag, size]) + content
    return bytes([tag, 0x81, size] if size < 256 else [tag, 0x82, *size.to_bytes(2)]) + content


def number(tag, value):
    return tlv(
        tag, value if isinstance(value, bytes) else value.to_bytes(value.bit_length() // 8 + 1)
    )


def ethernet(
    pdu, *, ethertype="88b8", dst="010ccd010001", src="020000000001", tags="", app_id=1, reserved=0
):
    header = struct.pack(">HHHH", app_id, len(pdu) + 8, reserved, 0)
    return bytes.fromhex(dst + src + tags + ethertype) + header + pdu


def goose(
    st=1,
    sq=0,
    data=(FALSE,),
    *,
    name=NAME,
    dat_set="R1LD/LLN0$d",
    go_id="g",
    tal=2000,
    t_s=1_700_000_000,
    time_quality=0x8A,
    test=0,
    conf_rev=1,
    nds_com=0,
    entries=None,
    more=b"",
    **link,
):
    fields = [
        tlv(0x80, name.encode("latin-1")),
        number(0x81, tal),
        tlv(0x82, dat_set.encode()),
        b"" if go_id is None else tlv(0x83, go_id.encode()),
        tlv(0x84, struct.pack(">II", t_s, time_quality)),
        number(0x85, st),
        number(0x86, sq),
        b"" if test is None else tlv(0x87, bytes([test])),
        number(0x88, conf_rev),
        b"" if nds_com is None else tlv(0x89, bytes([nds_com])),
        number(0x8A, len(data) if entries is None else entries),
        tlv(0xAB, b"".join(data)),
        more,
    ]
    return ethernet(tlv(0x61, b"".join(fields)), **link)


def with_prp(frame, lane, sequence):
    """For an untagged frame."""
    return frame + struct.pack(">HHH", sequence, lane << 12 | len(frame) - 14 + 6, 0x88FB)


def with_hsr(frame, lane, sequence):
    tag = struct.pack(">HHH", 0x892F, lane << 12 | len(frame) - 12 + 4, sequence)
    return frame[:12] + tag + frame[12:]


def asdu(count, values=(0,) * 8, *, sv_id="MU01", quality=0, synch=1, rate=b"", mod=b""):
    samples = b"".join(struct.pack(">iI", value, quality) for value in values)
    fields = tlv(0x80, sv_id.encode()) + tlv(0x82, count.to_bytes(2)) + tlv(0x83, (1).to_bytes(4))
    return tlv(0x30, fields + tlv(0x85, bytes([synch])) + rate + tlv(0x87, samples) + mod)


def sv(*asdus, **link):
    pdu = tlv(0x60, tlv(0x80, bytes([len(asdus)])) + tlv(0xA2, b"".join(asdus)))
    return ethernet(pdu, ethertype="88ba", **link)


def timed(frames, gap_ms=10):
    """Frames, or (ms, frame) pairs, as (ns, frame) pairs."""
    pairs = (f if isinstance(f, tuple) else (i * gap_ms, f) for i, f in enumerate(frames))
    return [(START_NS + round(time_ms * MS), frame) for time_ms, frame in pairs]


def pcap(frames, *, order="<", magic=0xA1B23C4D, link_type=1):
    tick_ns, extra = (1 if magic == 0xA1B23C4D else 1000), bytes(8 * (magic == 0xA1B2CD34))
    parts = [struct.pack(f"{order}IHHiIII", magic, 2, 4, 0, 0, 65535, link_type)]
    for time_ns, frame in frames:
        seconds, rest_ns = divmod(time_ns, 10**9)
        header = struct.pack(f"{order}IIII", seconds, rest_ns // tick_ns, len(frame), len(frame))
        parts.append(header + extra + frame)
    return b"".join(parts)


class Pcapng:
    """The blocks of a pcapng file in one byte order."""

    def __init__(self, order="<"):
        self.order = order

    def block(self, kind, layout, *values, rest=b""):
        body = struct.pack(self.order + layout, *values) + rest + bytes(-len(rest) % 4)
        size = struct.pack(f"{self.order}I", len(body) + 12)
        return struct.pack(f"{self.order}I", kind) + size + body + size

    def section(self):
        return self.block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)

    def interface(self, link_type=1, resolution=9, offset_s=0):
        options = struct.pack(f"{self.order}HHB3xHHqI", 9, 1, resolution, 14, 8, offset_s, 0)
        return self.block(1, "HHI", link_type, 0, 0, rest=b"" if resolution == 6 else options)

    def packet(self, ticks, frame, interface=0):
        size = len(frame)
        return self.block(6, "IIIII", interface, *divmod(ticks, 2**32), size, size, rest=frame)
