"""Time and memory of the demo at several sizes, as whole processes (POSIX only).

python tests/benchmarks/bench_scale.py [SHOTS ...]
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory


def measure(*arguments):
    """Wall seconds, CPU seconds and peak megabytes."""
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "bench", *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    print(f"--help: {min(measure('--help')[0] for _ in range(5)):.2f} s")
    first = None
    for shots in map(int, sys.argv[1:] or (72, 720)):
        with TemporaryDirectory() as folder:
            wall_s, cpu_s, peak_mb = measure("demo", "--out", folder, "--shots", shots)
            report_mb = (Path(folder) / "report.html").stat().st_size / 1e6
        first = first or (wall_s, peak_mb)
        print(
            f"{shots} shots: {wall_s:.1f} s ({wall_s / first[0]:.1f}×), CPU {cpu_s:.1f} s, "
            f"{peak_mb:.0f} MB ({peak_mb / first[1]:.1f}×), report {report_mb:.0f} MB"
        )


if __name__ == "__main__":
    main()
