"""The advice, in sentences."""

import math
from collections.abc import Iterator

from bench.report import words
from bench.results import Advice, Difference, Margin

_RACES = {
    "blocking": "blocking race",
    "grading": "grading",
    "breaker_failure": "50BF",
}
_SCOPE = (
    "A safe delay is the worst shot plus the spread between like shots. It covers only the faults "
    "played and the devices tested: add the makers' tolerances, and prove a new setting by a run."
)


def advice_in_words(advice: Advice) -> Iterator[tuple[str, list[str]]]:
    """Each heading that has something under it."""
    if advice.margins:
        yield "Timer settings", [*margins_in_words(advice), _SCOPE]
    if advice.differences:
        yield "Between schemes, on like faults", [_difference(one) for one in advice.differences]
    if advice.largest_parts:
        yield (
            "The largest part of each arc",
            [
                f"{part.scheme}, bus {part.bus}: {part.name}, {part} ({part.share:.0%})."
                for part in advice.largest_parts
            ],
        )


def margins_in_words(advice: Advice) -> list[str]:
    return [f"{one.scheme}: {_margin(one)}{_gain(one)}" for one in advice.margins]


def _margin(margin: Margin) -> str:
    if margin.safe_ms is None:
        return (
            f"no safe {_RACES[margin.kind]} delay can be given for {margin.relay}: {margin.doubt}."
        )
    margin_ms = math.floor(margin.margin_ms * 10) / 10
    said = (
        f"the {_RACES[margin.kind]} margin of {margin.relay} is {margin_ms:g} ms at its setting of "
        f"{margin.setting_ms:g} ms (worst of {margin.shots}, shot {margin.worst_shot})."
    )
    if margin.safe_ms > margin.setting_ms:
        return f"{said} That is too little: raise it to at least {margin.safe_ms:g} ms."
    return f"{said} The shortest safe delay is {margin.safe_ms:g} ms."


def _gain(margin: Margin) -> str:
    if not margin.energy:
        return (
            " It would change no energy here."
            if margin.safe_ms not in (None, margin.setting_ms)
            else ""
        )
    gains = (
        f"{words.energy(row.e_cal_cm2)} cal/cm² at bus {row.bus} ({words.ppe(row)})"
        for row in margin.energy
    )
    return f" That would give {'; '.join(gains)}."


def _difference(one: Difference) -> str:
    said = f"{one.case}: " if one.case else ""
    if one.significant:
        return f"{said}{one.faster} is faster than {one.slower} by {one} ({one.pairs} pairs)."
    return (
        f"{said}{one.faster} and {one.slower} cannot be told apart: "
        f"they differ by {one} ({one.pairs} pairs)."
    )
