"""Setting the simulation flag in a frame that is already encoded."""

from dataclasses import replace

from goose.ber import read_element
from goose.decoder import decode
from goose.encoder import encode
from goose.ethernet import GOOSE_ETHERTYPE, HEADER_BYTES, ethertype_of, unwrap

_SIMULATION_TAG = 0x87
_RESERVED_AT = 4


def mark_simulated(wire: bytes) -> bytes:
    """A GOOSE or Sampled Values frame with its flags set, and every other byte as it was.

    Only GOOSE that lacks the field is encoded anew. Raises `DecodeError` for a malformed frame.
    """
    ethertype = ethertype_of(wire)
    _, at, end = unwrap(wire, ethertype)
    marked = bytearray(wire)
    marked[at - HEADER_BYTES + _RESERVED_AT] |= 0x80
    if ethertype != GOOSE_ETHERTYPE:
        return bytes(marked)
    _, at, end = read_element(wire, at, end)
    while at < end:
        tag, start, at = read_element(wire, at, end)
        if tag == _SIMULATION_TAG and at - start == 1:
            marked[start] = marked[start] or 1
            return bytes(marked)
    return encode(replace(decode(wire), simulation=True, header_simulation=None))
