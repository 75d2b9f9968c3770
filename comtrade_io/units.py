"""The spellings of amperes and volts that records use."""

import re

_PREFIXES = {"": 1.0, "k": 1e3, "к": 1e3, "m": 1e-3, "м": 1e-3}
_SUFFIX = r"(?:[ _.]?(?:rms|peak|pk|pri\w*|sec\w*))?\.?"
_AMPERES = re.compile(rf"([kкmм]?)(?:[aа]|amps?|amp[eè]res?|安){_SUFFIX}")
# Some relays write V/kV, for values in secondary volts with a primary rating in kV.
_VOLTS = re.compile(rf"([kкmм]?)(?:[vв](?:/[kк][vв])?|volts?|伏){_SUFFIX}")


def amperes_per_unit(unit: str) -> float | None:
    """1000 for `kA`; None if `unit` is not a current."""
    match = _AMPERES.fullmatch(unit.strip().casefold())
    return _PREFIXES[match[1]] if match else None


def volts_per_unit(unit: str) -> float | None:
    """1000 for `kV`; None if `unit` is not a voltage."""
    match = _VOLTS.fullmatch(unit.strip().casefold())
    return _PREFIXES[match[1]] if match else None
