"""Writing pcapng: one Ethernet interface with nanosecond time stamps."""

import os
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from goose.block import MAX_FRAME_BYTES
from goose.ethernet import checked

_SECTION, _INTERFACE, _STATISTICS, _PACKET = 0x0A0D0D0A, 1, 5, 6
_IF_NAME, _SHB_USERAPPL, _ISB_IFDROP, _IF_TSRESOL = 2, 4, 5, 9


class PcapngWriter:
    """Appends frames to a binary file that the caller opens, flushes and closes.

    Each frame is one `write`, so on an unbuffered file a kill loses no frame already written.
    """

    def __init__(self, file: BinaryIO, *, interface: str = "") -> None:
        self._file = file
        section = struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)
        description = struct.pack("<HHI", 1, 0, MAX_FRAME_BYTES)
        file.write(
            _block(_SECTION, section + _options({_SHB_USERAPPL: b"relaybench"}))
            + _block(
                _INTERFACE,
                description + _options({_IF_NAME: interface.encode(), _IF_TSRESOL: b"\x09"}),
            )
        )

    def write(self, time_ns: int, frame: bytes) -> None:
        """Append an Ethernet frame captured at `time_ns` since 1970."""
        size = checked("a frame's size", len(frame), MAX_FRAME_BYTES)
        self._file.write(_block(_PACKET, _stamp(time_ns) + struct.pack("<II", size, size) + frame))

    def write_drops(self, time_ns: int, dropped: int) -> None:
        """Record how many frames the capture has lost so far; a reader then warns of them."""
        options = _options({_ISB_IFDROP: struct.pack("<Q", dropped)})
        self._file.write(_block(_STATISTICS, _stamp(time_ns) + options))


def write_pcapng(path: str | os.PathLike[str], frames: Iterable[tuple[int, bytes]]) -> None:
    """Write `(time_ns, Ethernet frame)` pairs. `path` is replaced only once all are on disk."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            writer = PcapngWriter(file)
            for time_ns, frame in frames:
                writer.write(time_ns, frame)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def _stamp(time_ns: int) -> bytes:
    return struct.pack("<III", 0, *divmod(checked("time_ns", time_ns, 2**63 - 1), 2**32))


def _block(kind: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size


def _options(options: dict[int, bytes]) -> bytes:
    parts = (
        struct.pack("<HH", code, len(value)) + value + bytes(-len(value) % 4)
        for code, value in options.items()
        if value
    )
    return b"".join(parts) + bytes(4)
