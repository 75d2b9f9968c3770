"""Time-overcurrent curves: definite time, IEC 60255-151, IEEE C37.112 and SEL's U and C curves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from arcflash.errors import RangeError, Violation

FLAT_ABOVE = 30.0
"""The multiple of pickup beyond which a relay gets no faster. Some makers use 20."""


@dataclass(frozen=True, slots=True)
class Curve:
    """At M times pickup, operate in dial·(a/(M^p − 1) + b) s, and reset in dial·r/(1 − M^q) s.

    Both are plain float arithmetic. With a changing current, a relay trips when the sum of
    dt/operate_ms reaches 1, and that sum falls by dt/reset_ms while it is below pickup.
    """

    a: float
    b: float
    p: float
    r: float
    q: float = 2.0

    def operate_ms(self, multiple: float, dial: float, flat_above: float = FLAT_ABOVE) -> float:
        """The time to trip; infinite at or below pickup."""
        if not (multiple >= 0 and 0 <= dial < math.inf):
            raise _refusal(multiple, dial)
        if multiple <= 1:
            return math.inf
        excess = math.expm1(self.p * math.log(min(multiple, flat_above)))
        return 1000 * dial * (self.a / excess + self.b)

    def reset_ms(self, multiple: float, dial: float) -> float:
        """The time to reset from the point of tripping; infinite at or above pickup."""
        if not (multiple >= 0 and 0 <= dial < math.inf):
            raise _refusal(multiple, dial)
        if multiple >= 1:
            return math.inf
        return 1000 * dial * self.r / (1 - math.pow(multiple, self.q))


def _refusal(multiple: float, dial: float) -> RangeError:
    field, value = ("dial", dial) if multiple >= 0 else ("multiple", multiple)
    return RangeError([Violation(field, value, "a finite number, 0 or more")])


# IEC 60255-151 leaves the reset to the maker; these are SEL's constants.
_IEC = {
    "iec_standard": Curve(0.14, 0, 0.02, 13.5),
    "iec_very": Curve(13.5, 0, 1, 47.3),
    "iec_extremely": Curve(80, 0, 2, 80),
    "iec_long": Curve(120, 0, 1, 120, q=1),
    "iec_short": Curve(0.05, 0, 0.04, 4.85),
}

CURVES: Mapping[str, Curve] = MappingProxyType(
    {
        "definite": Curve(0, 1, 1, 0),
        **_IEC,
        "ieee_moderately": Curve(0.0515, 0.114, 0.02, 4.85),
        "ieee_very": Curve(19.61, 0.491, 2, 21.6),
        "ieee_extremely": Curve(28.2, 0.1217, 2, 29.1),
        "sel_u1": Curve(0.0104, 0.0226, 0.02, 1.08),
        "sel_u2": Curve(5.95, 0.180, 2, 5.95),
        "sel_u3": Curve(3.88, 0.0963, 2, 3.88),
        "sel_u4_751": Curve(5.67, 0.0352, 2, 5.67),
        "sel_u4_421": Curve(5.64, 0.02434, 2, 5.64),
        "sel_u5": Curve(0.00342, 0.00262, 0.02, 0.323),
        **{f"sel_c{number}": curve for number, curve in enumerate(_IEC.values(), 1)},
    }
)
"""By name. The dial of "definite" is its delay in seconds, and it resets at once (0 ms)."""


def restrained_pickup(voltage_pu: float, floor: float = 0.25) -> float:
    """The share of its set pickup that a voltage-restrained element (51V) has at this voltage.

    It follows the voltage from 1 down to `floor`, as is usual; check the relay's manual.
    """
    return min(max(voltage_pu, floor), 1.0)
