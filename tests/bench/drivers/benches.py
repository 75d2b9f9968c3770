"""A small lab for the drivers' tests, and the records that its relay makes."""

import time

import numpy as np

from bench.drivers.contract import Rig
from comtrade_io import AnalogChannel, Record, StatusChannel, write_comtrade

# 4 kA through a 1000:5 CT is 20 A, and the load of 400 A is 2 A.
LAB = """
frequency_hz = 60
[buses.S]
voltage_kv = 13.8
bolted_ka = 20
[buses.F]
fed_from = "S"
voltage_kv = 13.8
bolted_ka = 4
load_a = 400
[breakers.CB]
at = "S"
towards = "F"
interrupting_ms = 50
[relays.R]
ct = { at = "S", towards = "F", ratio = "1000:5" }
vt = "13800:115"
trips = "CB"
instantaneous = { pickup_a = 2000 }
[plan]
currents = ["bolted"]
angles_deg = [0, 90]
max_fault_ms = 300
[cases.feeder]
bus = "F"
"""
BY_HAND = """
[devices.set]
role = "test_set"
driver = "operator"
options = { max_peak_a = 90 }
"""
CMC = """
[devices.set]
role = "test_set"
driver = "omicron_engine"
[devices.set.options]
serial = "AB123C"
max_rms_a = 32
currents = { R = 1 }
trip_inputs = { CB = 1 }
timeout_s = 10
"""
TRIP_CONTACT = """
[signals]
trip = { device = "set", channel = "1" }
[intervals]
trip = { to = "trip" }
"""


class Person:
    """An operator who does what `act` does, and says yes."""

    def __init__(self, act=lambda text: None):
        self.heard, self._act = [], act

    def tell(self, text):
        self.heard.append(text)

    def confirm(self, text):
        self.heard.append(text)
        self._act(text)


def lab_file(folder, *parts, edits=()):
    text = "\n".join([LAB, *parts])
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new)
    (folder / "lab").mkdir(exist_ok=True)
    (folder / "lab" / "lab.toml").write_text(text, encoding="utf-8")
    return folder / "lab" / "lab.toml"


def relay(driver, options, keys="clock_error_ms = 5", *, name="R", wait_s=20):
    return f"""
[devices.{name}]
role = "relay"
driver = "{driver}"
options = {{ settle_s = 0.02, wait_s = {wait_s}, {options} }}
{keys}
"""


def record(*, ahead_s=0.0, trigger_ns=None, device="R"):
    """A fault of 4 kA from 100 ms to 175 ms, with a trip at 125 ms, triggered now."""
    trigger_ns = trigger_ns or time.time_ns() + round(ahead_s * 1e9)
    times_s = np.arange(576) / 1920
    rms_a = np.select([times_s < 0.1, times_s < 0.175], [400, 4000], 0)
    return Record(
        device=device,
        frequency_hz=60,
        start_ns=trigger_ns - 100_000_000,
        trigger_ns=trigger_ns,
        times_s=times_s,
        analog=tuple(
            AnalogChannel(f"I{p}", "A", rms_a * 2**0.5 * np.sin(120 * np.pi * times_s - k * 2.0944))
            for k, p in enumerate("ABC")
        ),
        status=(StatusChannel("TRIP", times_s >= 0.125),),
    )


def save(folder, name, data_type="BINARY", **keys):
    folder.mkdir(parents=True, exist_ok=True)
    return write_comtrade(
        record(**keys), folder / f"{name}.cfg", revision=1999, data_type=data_type
    )


def one_shot(config, act=lambda: None, device="R", **keys):
    """What the device makes of the first shot, after which `act` is done."""
    rig = Rig(config, device, after_play=lambda shot: act(), **keys)
    with rig.opened() as devices:
        return rig.shoot(devices, rig.shots[0])
