"""Time and memory of reading a large record, side by side with the `comtrade` package.

    python tests/benchmarks/comtrade_read.py [--samples N] [--runs N]

Each read runs in a process of its own, after its imports. Memory is that process's peak, on Linux.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import comtrade
import numpy as np

from comtrade_io import AnalogChannel, Record, StatusChannel, read_record, write_comtrade


def make_record(samples):
    rng = np.random.default_rng(1)
    times_s = np.arange(samples) / 10_000
    analog = tuple(
        AnalogChannel(f"A{k}", "A", 100 * np.sin(377 * times_s + k) + rng.normal(0, 1, samples))
        for k in range(12)
    )
    status = tuple(StatusChannel(f"D{k}", np.sin(times_s * (k + 1)) > 0) for k in range(32))
    return Record(times_s=times_s, analog=analog, status=status, frequency_hz=60)


def read_once(reader, path):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    if reader == "ours":
        last = read_record(path).analog[-1].values
    else:
        last = comtrade.load(path, use_numpy_arrays=True).analog[-1]
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    status = Path("/proc/self/status").read_text(encoding="ascii")
    peak_mb = int(status.partition("VmHWM:")[2].split()[0]) / 1024
    check = float(np.abs(last).mean(dtype=np.float64))
    print(json.dumps({"wall_s": wall_s, "cpu_s": cpu_s, "peak_mb": peak_mb, "check": check}))


def compare(path, runs):
    results = {"ours": [], "comtrade": []}
    for _ in range(runs):
        for reader, found in results.items():
            command = [sys.executable, __file__, "--read", reader, str(path)]
            found.append(json.loads(subprocess.check_output(command)))
    ours, peer = (
        {key: min(r[key] for r in found) for key in found[0]} for found in results.values()
    )
    assert abs(ours["check"] / peer["check"] - 1) < 1e-6, "the readers disagree"
    for key in ("wall_s", "cpu_s", "peak_mb"):
        ratio = peer[key] / ours[key]
        print(f"  {key:8} ours {ours[key]:7.2f}  comtrade {peer[key]:7.2f}  ratio {ratio:5.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--read", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.read:
        read_once(*options.read)
        return
    record = make_record(options.samples)
    with tempfile.TemporaryDirectory() as folder:
        for data_type in ("BINARY", "ASCII"):
            path = Path(folder, "big.cfg")
            dat = write_comtrade(record, path, revision=1999, data_type=data_type)[1]
            print(f"{data_type}, {dat.stat().st_size / 1e6:.0f} MB, best of {options.runs}")
            compare(path, options.runs)


if __name__ == "__main__":
    main()
