"""The little of BER that GOOSE and Sampled Values need: one-byte tags and definite lengths."""

from goose.errors import DecodeError

MAX_INTEGER_BYTES = 16


def read_element(wire: bytes, at: int, end: int) -> tuple[int, int, int]:
    """The tag of the element at `at`, and where its content starts and stops."""
    start = at + 2
    if start > end:
        raise DecodeError("an element is cut off before its length", at)
    tag, size = wire[at], wire[at + 1]
    if size & 0x80:
        if size == 0x80:
            raise DecodeError(f"element {tag:02x} has an indefinite length", at + 1)
        start += size & 0x7F
        if start > end:
            raise DecodeError(f"element {tag:02x} is cut off inside its length", at + 1)
        size = int.from_bytes(wire[at + 2 : start])
    if start + size > end:
        raise DecodeError(f"element {tag:02x} claims {size} bytes, but {end - start} remain", at)
    return tag, start, start + size


def element(tag: int, content: bytes) -> bytes:
    """One element, with the shortest length."""
    size = len(content)
    if size < 0x80:
        return bytes((tag, size)) + content
    width = (size.bit_length() + 7) // 8
    return bytes((tag, 0x80 | width)) + size.to_bytes(width) + content
