"""Keys that name another table of the config.

They are checked against the names in the raw file, so that a misspelt name is reported together
with the mistakes in the table it meant.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field, ValidationInfo

from bench.inputs.names import suggest

INCEPTION = "inception"
CLEARED = "cleared"
FALLS = ":falls"
DEFAULT_SCHEME = "default"

# The terminals of every relay, and those that some have besides.
OUTPUTS = ("pickup", "trip", "breaker_failure")
INPUTS = ("block", "transfer_trip")
FAST_OVERCURRENT, CLOSE_BLOCK, ALARM = "fast_overcurrent", "close_block", "alarm"
MAINTENANCE, REMOTE_CURRENT = "maintenance", "remote_current"

_NAMED_SECTIONS = (
    "buses",
    "breakers",
    "relays",
    "schemes",
    "cases",
    "signals",
    "intervals",
    "devices",
    "zones",
    "sensors",
    "quenchers",
)


def outputs_of(
    sensors: Collection[str], breakers: Collection[str], quenchers: Collection[str]
) -> list[str]:
    """The further outputs of an arc relay that has these sensors and acts on these devices."""
    return [
        *(FAST_OVERCURRENT, CLOSE_BLOCK, ALARM),
        *(f"{kind}_{sensor}" for sensor in sensors for kind in ("light", ALARM)),
        *(f"trip_{breaker}" for breaker in breakers),
        *(f"fire_{quencher}" for quencher in quenchers),
    ]


def declared_names(raw: Mapping[str, Any]) -> dict[str, list[str]]:
    """The validation context: for each kind of thing, the names that the file declares."""
    names = {
        section: list(raw[section]) if isinstance(raw.get(section), dict) else []
        for section in _NAMED_SECTIONS
    }
    names["schemes"] = names["schemes"] or [DEFAULT_SCHEME]
    arc_outputs = outputs_of(names["sensors"], names["breakers"], names["quenchers"])
    names["outputs"] = [*OUTPUTS, *arc_outputs, MAINTENANCE]
    names["inputs"] = [*INPUTS, REMOTE_CURRENT]
    names["events"] = [
        INCEPTION,
        CLEARED,
        *names["signals"],
        *(signal + FALLS for signal in names["signals"]),
        *(f"{device}.{CLEARED}" for device in names["devices"]),
    ]
    return names


def require(name: str, known: Collection[str], what: str) -> str:
    if name not in known:
        raise ValueError(f"there is no {what} '{name}'; {suggest(name, known)}")
    return name


def declared(section: str, what: str) -> Callable[[str, ValidationInfo], str]:
    def check(name: str, info: ValidationInfo) -> str:
        return require(name, info.context[section], what) if info.context else name

    return check


BusName = Annotated[str, AfterValidator(declared("buses", "bus"))]
BreakerName = Annotated[str, AfterValidator(declared("breakers", "breaker"))]
RelayName = Annotated[str, AfterValidator(declared("relays", "relay"))]
SchemeName = Annotated[str, AfterValidator(declared("schemes", "scheme"))]
CaseName = Annotated[str, AfterValidator(declared("cases", "case"))]
SignalName = Annotated[str, AfterValidator(declared("signals", "signal"))]
IntervalName = Annotated[str, AfterValidator(declared("intervals", "interval"))]
DeviceName = Annotated[str, AfterValidator(declared("devices", "device"))]
ZoneName = Annotated[str, AfterValidator(declared("zones", "zone"))]
SensorName = Annotated[str, AfterValidator(declared("sensors", "sensor"))]
QuencherName = Annotated[str, AfterValidator(declared("quenchers", "quencher"))]
EventName = Annotated[str, AfterValidator(declared("events", "signal or event"))]

# Strict, so that `true` or "1,5" is never taken for a number.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NotNegative = Annotated[float, Field(strict=True, ge=0)]
