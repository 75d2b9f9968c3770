"""A small process-bus lab."""

from bench.drivers.contract import Rig
from bench.errors import SpoiltShotError
from tests.bench.drivers import benches
from tests.bench.live.puppet import GOCB_REF

# The drivers' usual lab has 4 kA of fault and 400 A of load.
# Time limits are wide, since other tests load the machine.
WIRING = f"""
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
    ours = [
        ("frequency_hz = 60", "frequency_hz = 50"),
        ("interrupting_ms = 50", 'interrupting_ms = 300\ntripped = "frame"'),
        ("max_fault_ms = 300", "max_fault_ms = 600"),
        ('bus = "F"', 'bus = "F"\nopens = ["CB"]'),
    ]
    return benches.lab_file(folder, WIRING, edits=[*ours, *edits])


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
