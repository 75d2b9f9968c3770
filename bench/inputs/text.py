"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from bench.errors import InputError, Problem

MAX_TEXT_BYTES = 256 * 2**20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """Read `path` with LF line ends.

    Without `encoding`: what a byte-order mark says, else UTF-16 if it looks so, else UTF-8,
    else Windows-1252.
    """

    def refuse(message: str) -> InputError:
        return InputError(path, [Problem("", message)])

    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise refuse(f"larger than {MAX_TEXT_BYTES >> 20} MiB; check that it is the right file")
        raw = path.read_bytes()
    except OSError as error:
        raise refuse(f"cannot be read ({error.strerror}); check the path") from error
    try:
        text = raw.decode(encoding or _detect_encoding(raw))
    except LookupError as error:
        raise refuse(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from error
    except UnicodeDecodeError as error:
        raise refuse(f"byte {error.start} is not {error.encoding} text; save as UTF-8") from error
    if "\0" in text:
        raise refuse("not a text file; check that it is the right file")
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    if not text.strip():
        raise refuse("the file is empty; check that it was saved")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
