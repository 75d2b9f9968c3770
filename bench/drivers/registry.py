"""Finding a driver by the name in the config, and checking its options."""

from collections.abc import Iterator, Mapping
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points

from pydantic import ValidationError

from bench.config import Lab
from bench.config.checks import Absence, Check
from bench.config.devices import FILES_DRIVER, Device, Role
from bench.drivers.protocols import Driver
from bench.errors import BenchError, Problem
from bench.inputs.names import suggest
from bench.inputs.toml import explain

ENTRY_POINT_GROUP = "relaybench.drivers"

# Each names a mapping from role to Driver, as another package's entry point does.
_BUILT_IN = {
    "virtual": "bench.virtual.drivers:DRIVERS",
    FILES_DRIVER: "bench.drivers.files:DRIVERS",
    "ethernet": "bench.drivers.ethernet:DRIVERS",
    "sampled_values": "bench.drivers.sampled_values:DRIVERS",
    "operator": "bench.drivers.operator:DRIVERS",
    "omicron_engine": "bench.drivers.omicron_engine:DRIVERS",
    "omicron_transplay": "bench.drivers.omicron_transplay:DRIVERS",
    "sel": "bench.drivers.sel:DRIVERS",
    "mms": "bench.drivers.mms:DRIVERS",
    "ftp": "bench.drivers.ftp:DRIVERS",
    "folder": "bench.drivers.folder:DRIVERS",
    "serial_flash": "bench.drivers.serial_flash:DRIVERS",
}


def driver_for(device: Device) -> Driver:
    known = _entry_points()
    if device.driver not in known:
        raise BenchError(f"there is no driver '{device.driver}'; {suggest(device.driver, known)}")
    by_role: Mapping[Role, Driver] = known[device.driver].load()
    if device.role not in by_role:
        raise BenchError(f"'{device.driver}' drives a {' or '.join(by_role)}, not a {device.role}")
    return by_role[device.role]


def device_checks(lab: Lab) -> Iterator[Check]:
    """The checks that a config needs before it is run, for `load_lab`."""
    yield partial(_one_player, lab)
    yield partial(_all_virtual_or_none, lab)
    for name in lab.devices:
        yield partial(_device, lab, name)


@cache
def _entry_points() -> dict[str, EntryPoint]:
    added = {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}
    return added | {name: EntryPoint(name, at, ENTRY_POINT_GROUP) for name, at in _BUILT_IN.items()}


def _one_player(lab: Lab) -> Iterator[Problem]:
    players = [name for name, device in lab.devices.items() if device.role == "test_set"]
    if lab.plays_shots and len(players) != 1:
        message = f'one device with role = "test_set" plays the shots, but there are {len(players)}'
        yield Absence("devices", message)


def _all_virtual_or_none(lab: Lab) -> Iterator[Problem]:
    drivers = {name: device.driver for name, device in lab.devices.items()}
    real = [name for name, one in drivers.items() if one != "virtual" and one in _entry_points()]
    if real and "virtual" in drivers.values():
        message = f"a virtual device cannot work with a real one ({', '.join(real)}); use one kind"
        yield Problem("devices", message)


def _device(lab: Lab, name: str) -> Iterator[Problem]:
    try:
        driver = driver_for(lab.devices[name])
    except BenchError as error:
        yield Problem(f"devices.{name}.driver", str(error))
        return
    try:
        driver.options.model_validate(lab.devices[name].options)
    except ValidationError as error:
        yield from explain(error, driver.options, under=("devices", name, "options"))
    else:
        yield from driver.check(lab, name)
