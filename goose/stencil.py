"""Telling, without decoding it, that a frame's tail differs from a known one only in its values.

The tail is what follows sqNum: the flags, confRev and allData.
"""

from typing import NamedTuple

from goose.ber import read_element

_ALL_DATA, _ARRAY, _STRUCTURE, _BIT_STRING = 0xAB, 0xA1, 0xA2, 0x84
# By tag, how many bytes at the start of the content can make it malformed. Any others are free.
_FIXED_BYTES = {0x83: 0, _BIT_STRING: 1, 0x85: 0, 0x86: 0, 0x87: 1, 0x89: 0, 0x8A: 0, 0x91: 0}
_QUALITY_TEST_MASK = 0x10


class Stencil(NamedTuple):
    """A tail of the same size fits if, read as a number and masked, it gives `pattern`."""

    mask: int
    pattern: int

    @classmethod
    def of(cls, tail: bytes) -> "Stencil":
        """The stencil of the tail of a frame that has been decoded."""
        mask, at, tag = bytearray(b"\xff" * len(tail)), 0, 0
        while tag != _ALL_DATA:
            tag, start, at = read_element(tail, at, len(tail))
        at, end = start, at
        while at < end:
            tag, start, at = read_element(tail, at, end)
            if tag in (_ARRAY, _STRUCTURE):
                at = start
            elif tag in _FIXED_BYTES:
                free = start + _FIXED_BYTES[tag]
                mask[free:at] = bytes(at - free)
                if tag == _BIT_STRING and at - start == 3:
                    mask[at - 1] = _QUALITY_TEST_MASK
        return cls(int.from_bytes(mask), int.from_bytes(mask) & int.from_bytes(tail))
