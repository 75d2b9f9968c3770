"""Decoding the text of a record, which never says what code page it is in."""

import codecs
import re
from typing import IO

from comtrade_io.errors import RecordError
from comtrade_io.formats.limits import MAX_TEXT_BYTES

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp866", "gbk")
_SAMPLE_BYTES = 65536
_WORD = re.compile(r"[^\W\d_]+")
_RUSSIAN = re.compile(r"[А-яЁёІіЇїЄє]+")
DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212\u00a0", "------ ")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes of a text show one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:32]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None


def read_text(stream: IO[bytes], encoding: str | None, warnings: list[str]) -> str:
    """The whole of `stream`, as `decode` gives it."""
    raw = stream.read(MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise RecordError(f"more than {MAX_TEXT_BYTES >> 20} MiB of text; export a shorter span")
    return decode(raw, encoding, warnings)


def decode(raw: bytes, encoding: str | None, warnings: list[str]) -> str:
    """Text with LF line ends, and without a byte-order mark or a DOS end mark."""
    try:
        text = raw.decode(encoding or wide_encoding(raw) or _narrow_encoding(raw, warnings))
    except LookupError as error:
        raise RecordError(f"unknown encoding '{encoding}'; try utf-8, cp1251 or gbk") from error
    except UnicodeError as error:
        raise RecordError(f"the text cannot be decoded ({error}); name another encoding") from error
    text = text.removeprefix("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        # Some relays pad names with NUL bytes, but none starts a file with many control bytes.
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 2:
            raise RecordError("this is not text; check that it is the right file")
        text = text.replace("\0", "")
    if not text.strip():
        raise RecordError("the file is empty; fetch or export it again")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _narrow_encoding(raw: bytes, warnings: list[str]) -> str:
    if _decodes(raw, "utf-8"):
        return "utf-8"
    sample = b"\n".join(line for line in raw[:_SAMPLE_BYTES].splitlines() if not line.isascii())
    guess = max(
        (page for page in _CODE_PAGES if _decodes(raw, page)),
        key=lambda page: _plausibility(sample.decode(page, "ignore"), page),
    )
    warnings.append(f"the text is not UTF-8 and was read as {guess}; name the encoding if wrong")
    return guess


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _plausibility(text: str, code_page: str) -> float:
    """How many of the bytes above 127 make words of the script that `code_page` is for."""
    if code_page == "gbk":
        # The first level of GB 2312 holds the characters of everyday use.
        pairs = (character.encode("gbk") for character in text if not character.isascii())
        return sum(
            1.9 if pair[-1] > 0xA0 and (0xB0 <= pair[0] <= 0xD7 or 0xA1 <= pair[0] <= 0xA3) else 0.4
            for pair in pairs
        )
    score = 0.9 * len(re.findall(r"(?<![^\0-\x7f])[°µ²³±№–](?![^\0-\x7f])", text))
    for word in _WORD.findall(text):
        foreign = sum(not letter.isascii() for letter in word)
        regular = word.islower() or word.isupper() or word.istitle()
        if code_page == "cp1252":
            score += foreign * (foreign <= len(word) / 2) * (1 if regular else 0.5)
        elif _RUSSIAN.fullmatch(word):
            score += foreign * (1 if regular else 0.6)
        else:
            score += 0.3 * sum(map(len, _RUSSIAN.findall(word)))
    return score
