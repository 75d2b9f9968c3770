"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from bench.errors import InputError, Problem

MAX_TEXT_BYTES = 256 * 2**20

_NOT_TEXT = "not a text file; check that it is the right file"
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Bytes that are not UTF-8, as the surrogateescape handler marks them.
_STRAYS = re.compile(r"[\udc80-\udcff]+")
_STRAY_IN_A_RUN = re.compile(
    r"[\udc80-\udcff]{3}|[\udc80-\udcff][\x80-\ud7ff]|[\x80-\ud7ff][\udc80-\udcff]"
)
_WESTERN_LETTER = re.compile(r"[A-Za-z][À-ÿ]|[À-ÿ][A-Za-z]")
_WORD = re.compile(r"[^\0-@]+")
_QUOTES = "\xa0‘’‚“”„«»‹›¿¡•"
_RARE_IN_WORDS = re.compile(r"[‚ƒ„†‡ˆ‰‹›“”•˜¡¢¤¥¦¨«¬¯¶¸¹»¼½¾¿÷]|[À-ÿ]{4}")


def read_text(path: Path, encoding: str | None = None) -> str:
    """Read `path` with LF line ends.

    Without `encoding`: what a byte-order mark says, else UTF-16 if it looks so, else UTF-8
    (a stray byte in it is Windows-1252), else Windows-1252. Text that is plainly in some other
    code page is refused.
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
        text = raw.decode(encoding) if encoding else _decode(raw)
    except LookupError as error:
        raise refuse(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from error
    except UnicodeDecodeError as error:
        if b"\0\0\0" in raw:
            raise refuse(_NOT_TEXT) from error
        line = raw.count(b"\n", 0, error.start) + 1
        raise refuse(
            f"line {line} is not {encoding or 'Unicode or Western European'} text; save the file "
            "as UTF-8, or for a table give its encoding, such as cp1251, gbk or shift_jis"
        ) from error
    if "\0" in text:
        raise refuse(_NOT_TEXT)
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    if not text.strip():
        raise refuse("the file is empty; check that it was saved")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str:
    """Raises `UnicodeDecodeError` at the first byte that would have to be guessed."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        escaped = raw.decode("utf-8", "surrogateescape")
        if _is_utf8_with_strays(escaped):
            return _STRAYS.sub(lambda run: _stray_text(run[0]), escaped)
    text = raw.decode("cp1252")
    if "\0" in text:
        return text  # not text at all, which the caller says
    foreign = [word for word in _WORD.finditer(text) if _is_foreign(word[0])]
    if 2 * sum(_non_ascii(word[0]) for word in foreign) > _non_ascii(text):
        raise UnicodeDecodeError("cp1252", raw, *foreign[0].span(), "another code page")
    return text


def _is_utf8_with_strays(escaped: str) -> bool:
    """Other code pages hold valid UTF-8 by chance too, but amid runs of bytes that are not."""
    if escaped.startswith("\ufeff"):
        return True
    sound, runs = _STRAYS.subn("", escaped)
    if _STRAY_IN_A_RUN.search(escaped):
        return _non_ascii(sound) > 10 * runs
    return _non_ascii(sound) > runs or bool(_WESTERN_LETTER.search(sound))


def _stray_text(escaped: str) -> str:
    return escaped.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _is_foreign(word: str) -> bool:
    """Whether `word` is what Cyrillic, Greek or CJK text turns into in Windows-1252."""
    word = word.strip(_QUOTES)
    if _non_ascii(word) < 2:
        return False
    if not any(letter.isascii() for letter in word):
        return any(letter >= "À" and letter.isalpha() for letter in word)
    return bool(_RARE_IN_WORDS.search(word))


def _non_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def xml_text(text: str) -> str:
    """`text` with the characters that XML cannot hold replaced."""
    return _NOT_IN_XML.sub("\ufffd", text)
