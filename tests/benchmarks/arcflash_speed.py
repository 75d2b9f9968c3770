"""IEEE 1584-2018 cases a second, and `arcflash table` on 10,000 rows as a whole process.

    python tests/benchmarks/arcflash_speed.py [PEER_PYTHON]

PEER_PYTHON is the interpreter of another environment that has `arcflash-calc`, whose import name
is also `arcflash`. With it, the same cases give a ratio and the largest disagreement.
"""

import csv
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import arcflash

CASES, ROWS, PEER_CASES, REPEATS = 1_000_000, 10_000, 1000, 5

PEER = """
import json, sys, time
from arcflash.ieee_1584.calculation import Calculation
from arcflash.ieee_1584.cubicle import Cubicle
from arcflash.ieee_1584.units import J_per_sq_cm, kA, kV, mm, ms

rows, results, start = json.load(sys.stdin), [], time.process_time()
for row in rows:
    lengths = (row[name + "_mm"] * mm for name in ("gap", "distance", "height", "width", "depth"))
    cubicle = Cubicle(row["voc_kv"] * kV, row["config"], *lengths)
    for current in ("full", "reduced"):
        one = Calculation(cubicle, row["ibf_ka"] * kA, current)
        one.calculate_I_arc()
        one.calculate_E_AFB(row["t_ms"] * ms)
        results.append([one.I_arc.m_as(kA), one.E.m_as(J_per_sq_cm), one.AFB.m_as(mm)])
json.dump([time.process_time() - start, results], sys.stdout)
"""


def random_cases(count):
    """Low and medium voltage mixed, with every input varying."""
    random = np.random.default_rng(1584)
    low = random.random(count) < 0.5

    def either(at_low, at_medium):
        return np.where(low, random.uniform(*at_low, count), random.uniform(*at_medium, count))

    gap_mm = either((6.35, 76.2), (19.05, 254))
    return {
        "voc_kv": either((0.208, 0.6), (0.601, 15)),
        "ibf_ka": either((0.5, 106), (0.2, 65)),
        "gap_mm": gap_mm,
        "distance_mm": random.uniform(305, 2000, count),
        "height_mm": random.uniform(200, 1500, count),
        "width_mm": random.uniform(4 * gap_mm + 200, 1500),
        "depth_mm": random.uniform(100, 400, count),
        "t_ms": random.uniform(10, 2000, count),
    }


def random_rows(count):
    cases = random_cases(count)
    return [
        {"name": f"bus {n}", "config": arcflash.CONFIGS[n % 5]}
        | {name: round(float(values[n]), 4) for name, values in cases.items()}
        for n in range(count)
    ]


def timed(work):
    """Median wall and CPU seconds, child processes included."""
    times = []
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), sum(os.times()[:4])
        work()
        times.append((time.perf_counter() - wall, sum(os.times()[:4]) - cpu))
    return [statistics.median(column) for column in zip(*times, strict=True)]


def on_arrays():
    cases = random_cases(CASES)
    t_ms = cases.pop("t_ms")
    places = arcflash.Locations(config="VCBB", **cases)
    wall, cpu = timed(lambda: arcflash.incident_energies(places, t_ms))
    print(f"arrays: {CASES / wall:,.0f} cases/s ({wall:.2f} s wall, {cpu:.2f} s CPU)")
    return CASES / cpu


def as_a_process():
    rows = random_rows(ROWS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        for options in ([], ["--json"], ["--out", "out.csv"], ["--out", "out.xlsx"]):
            command = [sys.executable, "-m", "bench", "arcflash", "table", path, *options]
            wall, cpu = timed(
                lambda c=command: subprocess.run(c, cwd=folder, check=True, capture_output=True)
            )
            print(f"table {' '.join(options)}: {wall:.2f} s wall, {cpu:.2f} s CPU")


def against_the_peer(python, array_rate):
    rows = random_rows(PEER_CASES)
    output = subprocess.check_output([python, "-I", "-c", PEER], input=json.dumps(rows), text=True)
    peer_s, theirs = json.loads(output)
    ours, start = [], time.process_time()
    for row in rows:
        fields = {name: value for name, value in row.items() if name not in ("name", "t_ms")}
        result = arcflash.incident_energy(arcflash.Location(**fields), row["t_ms"])
        ours += [[one.iarc_ka, one.e_j_cm2, one.afb_mm] for one in (result.full, result.reduced)]
    own_s, peer_rate = time.process_time() - start, PEER_CASES / peer_s
    print(f"arcflash-calc: {peer_rate:,.0f} cases/s of CPU")
    print(f"ratio: {array_rate / peer_rate:,.0f} on arrays, {peer_s / own_s:.0f} one at a time")
    print(f"largest relative difference: {np.abs(np.divide(ours, theirs) - 1).max():.1e}")


if __name__ == "__main__":
    rate = on_arrays()
    as_a_process()
    if len(sys.argv) > 1:
        against_the_peer(sys.argv[1], rate)
