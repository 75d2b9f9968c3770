"""`relaybench goose` against `tshark -T fields`, as whole processes on one capture (POSIX only).

python tests/benchmarks/goose_speed.py CAPTURE [--rounds N] [--tenfold]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# What `goose decode` must give at the least: time, source, APPID, name, counters and data.
GOOSE_FIELDS = "appid gocbRef stNum sqNum boolean bit_string integer floating_point utc_time"
TSHARK_FIELDS = ("frame.time_epoch", "eth.src", *(f"goose.{f}" for f in GOOSE_FIELDS.split()))
COMMANDS = ("summary --json", "decode --json", "events --json")
# Run apart, because a child's peak memory starts from that of its parent.
TENFOLD = """
import sys, goose
def frames():
    shift_ns = 0
    for _ in range(10):
        with goose.open_capture(sys.argv[1]) as capture:
            yield from ((frame.time_ns + shift_ns, frame.wire) for frame in capture)
        shift_ns += capture.last_ns - capture.first_ns + 10 * 10**9
goose.write_pcapng(sys.argv[2], frames())
"""


def measure(command):
    """Wall seconds, CPU seconds and peak megabytes."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{command} ended with status {child.returncode}")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_mb


def ours(command, capture):
    return [sys.executable, "-m", "bench", "goose", *command.split(), capture]


def compare(capture, rounds):
    tshark = ["tshark", "-n", "-r", capture, "-T", "fields", *(f"-e{f}" for f in TSHARK_FIELDS)]
    contenders = {"tshark -T fields": tshark} | {c: ours(c, capture) for c in COMMANDS}
    runs = {name: [] for name in contenders}
    for _ in range(rounds):  # In turn, so that a busy machine slows all alike.
        for name, command in contenders.items():
            runs[name].append(measure(command))
    medians = {n: [statistics.median(c) for c in zip(*r, strict=True)] for n, r in runs.items()}
    peer_wall_s, peer_cpu_s, _ = medians["tshark -T fields"]
    print(f"{'':18}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}{'× wall':>8}{'× CPU':>8}")
    for name, (wall_s, cpu_s, peak_mb) in medians.items():
        ratios = f"{peer_wall_s / wall_s:8.1f}{peer_cpu_s / cpu_s:8.1f}"
        print(f"{name:18}{wall_s:8.2f}{cpu_s:8.2f}{peak_mb:9.0f}{ratios}", flush=True)


def memory_at_ten_times(capture):
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder) / "tenfold.pcapng"
        subprocess.run([sys.executable, "-c", TENFOLD, capture, large], check=True)
        for command in COMMANDS:
            wall_s, cpu_s, peak_mb = measure(ours(command, large))
            print(f"10 × {command}: {wall_s:.1f} s wall, {cpu_s:.1f} s CPU, {peak_mb:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("capture", type=Path)
    parser.add_argument("--rounds", type=int, default=3, help="0 leaves the comparison out")
    parser.add_argument("--tenfold", action="store_true", help="also read it ten times over")
    arguments = parser.parse_args()
    summary = json.loads(subprocess.check_output(ours(COMMANDS[0], arguments.capture)))
    print(f"{summary['frames']:,} GOOSE frames in {len(summary['streams'])} streams")
    if arguments.rounds:
        compare(arguments.capture, arguments.rounds)
    if arguments.tenfold:
        memory_at_ten_times(arguments.capture)


if __name__ == "__main__":
    main()
