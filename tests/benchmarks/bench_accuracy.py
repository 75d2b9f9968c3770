"""The analysis against the virtual bench's truth, over many seeds of an example.

python tests/benchmarks/bench_accuracy.py [--example NAME] [--seeds N] [--shots N]
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

from bench.acquire import acquire
from bench.analysis import analyze
from bench.examples import examples


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--example", default="selectivity")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--shots", type=int, default=90)
    arguments = parser.parse_args()
    pairs_ms = defaultdict(list)
    for seed in range(100, 100 + arguments.seeds):
        with TemporaryDirectory() as folder:
            run, config = Path(folder), examples()[arguments.example] / "lab.toml"
            acquire(config, run, seed=seed, shots=arguments.shots)
            truth_ms = json.loads((run / "truth.json").read_text(encoding="utf-8"))
            for shot in analyze(run).results.shots:
                for name, true_ms in truth_ms[shot.id].items():
                    time = shot.intervals[name]
                    for group in (name, "all"):
                        pairs_ms[group].append((abs(time.ms - true_ms), time.uncertainty_ms))
    print(f"{'interval':28} {'count':>6} {'inside':>8} {'median ±':>9} {'worst error':>12}")
    for name, pairs in sorted(pairs_ms.items(), key=lambda item: item[0] == "all"):
        inside = fmean(error <= bound for error, bound in pairs)
        errors_ms, bounds_ms = zip(*pairs, strict=True)
        figures = f"{inside:8.2%} {median(bounds_ms):9.2f} {max(errors_ms):12.2f}"
        print(f"{name:28} {len(pairs):6} {figures}")


if __name__ == "__main__":
    main()
