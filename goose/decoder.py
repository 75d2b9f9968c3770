"""From the bytes of an Ethernet frame to a `GooseFrame`."""

from goose.ber import MAX_INTEGER_BYTES, read_element
from goose.data_decoder import decode_data
from goose.errors import DecodeError
from goose.ethernet import GOOSE_ETHERTYPE, unwrap
from goose.frame import MAX_COUNTER, GooseFrame
from goose.values import NS_PER_S

PDU_TAG = 0x61

# Tag, name and whether it must be there, in the order of the wire.
_FIELDS = (
    (0x80, "gocbRef", True),
    (0x81, "timeAllowedToLive", True),
    (0x82, "datSet", True),
    (0x83, "goID", False),
    (0x84, "t", True),
    (0x85, "stNum", True),
    (0x86, "sqNum", True),
    (0x87, "simulation", False),
    (0x88, "confRev", True),
    (0x89, "ndsCom", False),
    (0x8A, "numDatSetEntries", True),
    (0xAB, "allData", True),
)
_NUMBERS = frozenset((0x81, 0x85, 0x86, 0x88, 0x8A))


def decode(wire: bytes) -> GooseFrame:
    """Decode one Ethernet frame, or raise `DecodeError` with the reason and the byte offset."""
    wire = bytes(wire)
    envelope, at, end = unwrap(wire, GOOSE_ETHERTYPE)
    tag, start, end = read_element(wire, at, end)
    if tag != PDU_TAG:
        raise DecodeError(f"the PDU has tag {tag:02x}, not {PDU_TAG:02x}", at)
    contents, numbers, data_end = _read_fields(wire, start, end)
    gocb_ref, dat_set, go_id, t, simulation_flag, nds_com, all_data = contents
    time_allowed_to_live_ms, st_num, sq_num, conf_rev, entries = numbers
    try:
        data = decode_data(all_data)
    except DecodeError as error:
        raise DecodeError(error.reason, data_end - len(all_data) + error.offset) from None
    simulation = any(simulation_flag)
    # A frozen dataclass sets its fields one slow call at a time: a fifth of the whole decoding.
    frame = object.__new__(GooseFrame)
    vars(frame).update(
        dst=envelope.dst,
        src=envelope.src,
        vlan_id=envelope.vlan_id,
        vlan_priority=envelope.vlan_priority,
        redundancy=envelope.redundancy,
        app_id=envelope.app_id,
        gocb_ref=gocb_ref.decode("latin-1"),
        time_allowed_to_live_ms=time_allowed_to_live_ms,
        dat_set=dat_set.decode("latin-1"),
        go_id=go_id.decode("latin-1") or None,
        t_ns=int.from_bytes(t[:7]) * NS_PER_S >> 24,
        time_quality=t[7],
        st_num=st_num,
        sq_num=sq_num,
        simulation=simulation,
        header_simulation=None if envelope.simulated_bit == simulation else not simulation,
        conf_rev=conf_rev,
        nds_com=any(nds_com),
        declared_entries=None if entries == len(data) else entries,
        data=data,
    )
    return frame


def _read_fields(wire: bytes, at: int, end: int) -> tuple[list[bytes], list[int], int]:
    """The numbers, the contents of the other fields (empty if absent), and where allData ends."""
    contents, numbers = [], []
    for tag, name, required in _FIELDS:
        if at >= end or wire[at] != tag:
            if required:
                raise DecodeError(f"{name} is missing", at)
            contents.append(b"")
            continue
        start = at + 2
        if start > end or (size := wire[at + 1]) & 0x80 or (stop := start + size) > end:
            _, start, stop = read_element(wire, at, end)
        if tag in _NUMBERS:
            number = int.from_bytes(wire[start:stop])
            if number > MAX_COUNTER or not 0 < stop - start <= MAX_INTEGER_BYTES:
                raise DecodeError(f"{name} is not a 32-bit number", at)
            numbers.append(number)
        elif tag == 0x84 and stop - start != 8:
            raise DecodeError(f"t has {stop - start} bytes, not 8", at)
        else:
            contents.append(wire[start:stop])
        at = stop
    return contents, numbers, at
