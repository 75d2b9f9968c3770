"""The `options` of a CMC that CM Engine drives: which set, its limits and its wiring."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from bench.config import Lab
from bench.config.checks import Absence
from bench.config.names import Positive
from bench.drivers.links import Seconds, Text
from bench.drivers.playback import check_one_ct
from bench.errors import Problem
from bench.inputs.names import suggest
from bench.inputs.toml import Table

INPUTS = range(1, 11)

Number = Annotated[int, Field(strict=True, ge=1, le=16)]
Input = Annotated[int, Field(strict=True, ge=INPUTS[0], le=INPUTS[-1])]


class EngineOptions(Table):
    """`currents` and `voltages` give each relay's triple, and `trip_inputs` each breaker's input.

    `unfed` names the relays that are knowingly given no current.
    `input_groups` sets a group of inputs to "dry" contacts, or to a threshold in volts.
    """

    serial: Text
    max_rms_a: Positive
    max_rms_v: Positive | None = None
    currents: Annotated[dict[str, Number], Field(min_length=1)]
    unfed: tuple[str, ...] = ()
    voltages: dict[str, Number] = {}
    trip_inputs: dict[str, Input] = {}
    input_groups: dict[Annotated[int, Field(ge=1, le=10)], Literal["dry"] | Positive] = {}
    flash_output: Number | None = None
    timeout_s: Seconds = 10


def check_wiring(lab: Lab, name: str) -> Iterator[Problem]:
    device, place = lab.devices[name], f"devices.{name}"
    options = EngineOptions.model_validate(device.options)
    yield from check_one_ct(lab, name)
    with_vt = [relay for relay, table in lab.relays.items() if table.vt]
    for key, wired, known, what in (
        ("currents", options.currents, list(lab.relays), "relay"),
        ("voltages", options.voltages, with_vt, "relay with a vt called"),
        ("trip_inputs", options.trip_inputs, list(lab.breakers), "breaker"),
    ):
        for stray in (one for one in wired if one not in known):
            message = f"there is no {what} '{stray}'; {suggest(stray, known)}"
            yield Absence(f"{place}.options.{key}", message)
        if len(set(wired.values())) < len(wired):
            yield Problem(f"{place}.options.{key}", "two have the same number; give each its own")
    # A relay with no current never overtrips, and would pass for selective.
    for relay in (one for one in lab.relays if one not in (*options.currents, *options.unfed)):
        message = f"relay {relay} gets no current; give it a triple, or name it in options.unfed"
        yield Problem(f"{place}.options.currents", message)
    if options.voltages and options.max_rms_v is None:
        yield Problem(f"{place}.options.max_rms_v", "missing; give the voltage outputs' limit")
    # The instant at which the set starts a sequence is known to the host only roughly.
    for key in ("clock_error_ms", "sntp"):
        if getattr(device, key) is not None:
            message = "nothing ties this set's times to the host's clock; remove it"
            yield Problem(f"{place}.{key}", message)
    if device.table:
        yield Problem(f"{place}.table", "this driver reads the times from the set; remove it")
    inputs = [str(number) for number in INPUTS]
    for signal, sightings in lab.signals.items():
        if any(one.device == name and one.channel not in inputs for one in sightings):
            message = f"give the number of a binary input of {name}, from 1 to {INPUTS[-1]}"
            yield Problem(f"signals.{signal}.channel", message)
