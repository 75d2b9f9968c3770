"""A small process-bus lab."""

from bench.drivers.contract import Rig
from bench.errors import SpoiltShotError
from tests.bench.live.puppet import GOCB_REF

# 4 kA of fault and 400 A of load. Time limits are wide, since other tests load the machine.
LAB = f"""
frequency_hz = 50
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
interrupting_ms = 300
tripped = "frame"
[relays.R]
ct = {{ at = "S", towards = "F", ratio = "1000:5" }}
vt = "13800:115"
trips = "CB"
instantaneous = {{ pickup_a = 2000 }}
[plan]
currents = ["bolted"]
angles_deg = [0, 90]
max_fault_ms = 600
[cases.feeder]
bus = "F"
opens = ["CB"]
[signals]
trip = {{ device = "set", channel = "1" }}
frame = {{ device = "lan", gocb_ref = "{GOCB_REF}", member = 0 }}
[devices.set]
role = "test_set"
driver = "sampled_values"
resolution_ms = 100
[devices.set.options]
interface = "bench0"
settle_ms = 20
wait_s = 2
streams.R = {{ sv_id = "MU01", vlan_id = 7 }}
inputs.1 = {{ contact = "R.trip", gocb_ref = "{GOCB_REF}", member = 0 }}
[devices.lan]
role = "lan"
driver = "ethernet"
options = {{ interface = "bench0", wait_s = 2 }}
"""
LONG_FAULT = ("max_fault_ms = 600", "max_fault_ms = 30000")


def lab_file(folder, *edits):
    text = LAB
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    (folder / "lab").mkdir(exist_ok=True)
    (folder / "lab" / "lab.toml").write_text(text, encoding="utf-8")
    return folder / "lab" / "lab.toml"


class PatientRig(Rig):
    """Plays a spoilt shot again, as a run does: a loaded machine can stall for long."""

    def shoot(self, devices, shot, mid_shot=tuple):
        for tries_left in reversed(range(4)):
            try:
                return super().shoot(devices, shot, mid_shot)
            except SpoiltShotError as error:
                if not tries_left or "silent" in str(error):
                    raise
                self.after_play(shot)
        raise AssertionError
