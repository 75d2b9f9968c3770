"""How late the Sampled Values test set's frames leave, beside a loop that only sleeps.

python -m tests.benchmarks.live_lateness [--seconds 30]

Linux, as root. For the figures without real-time priority, put `setpriv --bounding-set=-sys_nice`
before it.
"""

import argparse
import csv
import os
import re
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from bench.drivers.contract import Rig
from bench.errors import SpoiltShotError
from bench.examples import examples
from goose import live
from tests.goose.live.network import lacking, lan_in

RATE_HZ = 4800
SHOT_SAMPLES = round(0.3 * RATE_HZ)


def one_long_shot(folder, seconds):
    """The live example's two streams, with no relay to end the fault. Microseconds, by sample."""
    text = (examples()["live_process_bus"] / "lab.toml").read_text(encoding="utf-8")
    text = text[: text.index("[signals]")] + text[text.index("[plan]") : text.index("inputs.1")]
    text += '[intervals]\nclearing = { to = "cleared" }\n'
    text = re.sub(r"^(tripped|opens) =.*", "", text, flags=re.MULTILINE)
    (folder / "lab.toml").write_text(text, encoding="utf-8")
    rig = Rig(folder / "lab.toml", "test_set")
    with rig.opened() as devices, suppress(SpoiltShotError):
        rig.shoot(devices, rig.shots[0].model_copy(update={"max_fault_ms": seconds * 1000}))
    with next(folder.glob("*/played.csv")).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    late_ns = [int(row["left_ns"]) - int(row["due_ns"]) if row["left_ns"] else 1e9 for row in rows]
    return np.reshape(late_ns, (-1, 2)) / 1000


def only_sleeping(seconds):
    late_ns, start_ns = [], time.time_ns()
    with live.real_time(45) as granted:
        for number in range(seconds * RATE_HZ):
            due_ns = start_ns + number * 10**9 // RATE_HZ
            if (wait_ns := due_ns - time.time_ns()) > 0:
                time.sleep(wait_ns / 1e9)
            late_ns.append(time.time_ns() - due_ns)
    return np.reshape(late_ns, (-1, 1)) / 1000, granted


def show(name, late_us):
    points = ", ".join(f"p{p:g} {np.percentile(late_us, p):.0f}" for p in (50, 99, 99.9, 100))
    whole = late_us[: len(late_us) // SHOT_SAMPLES * SHOT_SAMPLES]
    worst_us = whole.reshape(len(whole) // SHOT_SAMPLES, -1).max(axis=1)
    shares = ", ".join(f"{ms} ms {np.mean(worst_us <= ms * 1000):.0%}" for ms in (1, 2, 5, 10))
    print(f"{name}: late by {points} µs; spans of 300 ms within {shares}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30)
    seconds = parser.parse_args().seconds
    if reason := lacking():
        sys.exit(reason)
    with tempfile.TemporaryDirectory() as name, lan_in(Path(name)) as lan, lan.bench.entered():
        show("test set", one_long_shot(Path(name), seconds))
    late_us, granted = only_sleeping(seconds)
    show("sleeping", late_us)
    print(f"real-time priority: {granted}; load average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
