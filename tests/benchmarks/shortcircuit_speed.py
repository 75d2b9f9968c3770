"""All-bus IEC 60909 against pandapower's calc_sc, and how it grows to 10,000 buses.

Run `python -m tests.benchmarks.shortcircuit_speed`, on a busy machine with OPENBLAS_NUM_THREADS=1.
Both sides start from a network in memory.
Ours gives Ik″ and ip, as does calc_sc with ip=True; calc_sc is also timed for Ik″ alone.
"""

import logging
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from arcflash.shortcircuit import ansi, from_pandapower, iec60909, iec60909_breaking
from tests.arcflash.shortcircuit.random_networks import random_net


def timed(work):
    """Wall and CPU time, in seconds."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def best_of(runs, work):
    return np.min([timed(work) for _ in range(runs)], axis=0)


def side_by_side(ours, theirs):
    """The median times of each, taken in turns so that both meet the same load."""
    return np.median([(timed(ours), timed(theirs)) for _ in range(15)], axis=0)


def alone(path):
    """In a process of its own, so that the peak memory (Linux) is that of this study."""
    network = from_pandapower(Path(path).read_text(encoding="utf-8"))
    print(f"{len(network.buses)} buses, {len(network.generators) + len(network.motors)} machines")
    for study, options in ((iec60909, {}), (iec60909_breaking, {"t_min_ms": 50}), (ansi, {})):
        wall, cpu = best_of(3, partial(study, network, **options))
        status = Path("/proc/self/status").read_text(encoding="ascii")
        peak_mb = int(status.split("VmHWM:")[1].split()[0]) / 1024
        print(f"  {study.__name__}: {wall:.3f} s ({cpu:.3f} s CPU), {peak_mb:.0f} MB so far")


def main():
    import pandapower as pp
    from pandapower.shortcircuit import calc_sc

    warnings.simplefilter("ignore")
    logging.disable()
    for label, meshing in (("meshed", 0.25), ("nearly radial", 0)):
        net = random_net(1, 1000, meshing=meshing)
        network = from_pandapower(pp.to_json(net))
        print(f"1000 buses, {label}")
        for options in ({}, {"inverse_y": False}, {"ip": True}):
            ours, theirs = side_by_side(
                partial(iec60909, network), partial(calc_sc, net, **options)
            )
            print(f"  calc_sc {options}: {theirs[0]:.3f} s ({theirs[1]:.3f} s CPU), ", end="")
            print(f"ours {ours[0]:.4f} s ({ours[1]:.4f} s CPU), ", end="")
            print(f"ratio {theirs[0] / ours[0]:.1f} ({theirs[1] / ours[1]:.1f} by CPU)")
        found = [row.ikss_ka for row in iec60909(network).buses.values()]
        print(f"  largest difference in Ik'': {abs(found / net.res_bus_sc.ikss_ka - 1).max():.1e}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "net.json")
        for buses, infeeds in ((1000, 2), (10_000, 2), (1000, 20), (10_000, 200)):
            pp.to_json(random_net(1, buses, infeeds=infeeds), str(path))
            print(f"{infeeds} infeeds, ", end="", flush=True)
            subprocess.run([sys.executable, "-m", __spec__.name, path], check=True)


if __name__ == "__main__":
    alone(sys.argv[1]) if sys.argv[1:] else main()
