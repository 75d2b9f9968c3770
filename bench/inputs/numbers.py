"""Numbers as people type them: decimal points or commas, thousands marks and a unit."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Literal

DecimalMark = Literal[".", ","]

_NUMBER = re.compile(
    r"(?P<sign>[-+−]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]))*)"
    r"(?P<exponent>[eE][-+]?[0-9]+)? ?(?P<unit>[^\W\d]\S*)?"
)
# One mark before exactly three digits: 1,143 is 1143 in London and 1.143 in Lisbon.
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+)(?:\.[0-9]*)?"),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+)(?:,[0-9]*)?"),
}
# Nearly every cell, and several times quicker to read than the general form.
_PLAIN = re.compile(rf"(?!{_AMBIGUOUS.pattern}$)[0-9]{{1,20}}(?:[.,][0-9]{{1,20}})?")
_MAX_LENGTH = 64


def parse_number(text: str, mark: DecimalMark | None, units: Mapping[str, float]) -> float:
    """Read `text`, or raise `ValueError` with the cause and the remedy.

    `mark` is the file's decimal mark, if known; it settles only what could be read both ways.
    `units` maps each unit that may follow the number to its factor.
    """
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    match = _match(text)
    marks = _possible_marks(match) if match else []
    if not match or not marks:
        raise ValueError(f"{text[:_MAX_LENGTH]!r} is not a number")
    digits = match["digits"]
    if _is_ambiguous(match):
        if mark is None:
            whole = digits.replace(",", "").replace(".", "")
            raise ValueError(
                f"{text!r} could have a decimal mark or a thousands mark; "
                f"write {whole} or {digits}0, whichever you mean"
            )
        marks = [mark]
    plain = re.sub(f"[^0-9{marks[0]}]", "", digits).replace(",", ".")
    value = float(match["sign"].replace("−", "-") + plain + (match["exponent"] or ""))
    if unit := match["unit"]:
        factors = {name.casefold(): factor for name, factor in units.items()}
        if unit.casefold() not in factors:
            wanted = f"be in {' or '.join(units)}" if units else "have no unit"
            raise ValueError(f"{text!r} should {wanted}")
        value *= factors[unit.casefold()]
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is too large a number")
    return value


def decimal_marks(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks shown by those of `texts` that can be read in one way only."""
    found: set[DecimalMark] = set()
    for text in texts:
        if "." not in text and "," not in text:
            continue
        if _PLAIN.fullmatch(text):
            found.add("." if "." in text else ",")
        elif (match := _match(text)) and not _is_ambiguous(match):
            marks = _possible_marks(match)
            if len(marks) == 1:
                found.update(marks)
    return found


def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(" ".join(text.split())) if len(text) <= _MAX_LENGTH else None


def _is_ambiguous(match: re.Match[str]) -> bool:
    return not match["exponent"] and bool(_AMBIGUOUS.fullmatch(match["digits"]))


def _possible_marks(match: re.Match[str]) -> list[DecimalMark]:
    digits = match["digits"]
    marks = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
    # 1,143E+03 has a decimal comma: nobody groups the digits before an exponent.
    return [mark for mark in marks if mark in digits] or marks
