"""How well faults are timed and records aligned, on simulated shots whose truth is known.

python -m tests.benchmarks.comtrade_accuracy [--shots N] [--seed S]
"""

import argparse
import time
from collections import defaultdict

import numpy as np

from comtrade_io import AlignmentError, align, resample, time_faults
from tests.comtrade_io.shots import (
    DELTA_WYE,
    random_shot,
    through_input_filter,
    through_saturating_ct,
)

RATES_HZ = [960, 1200, 1920, 2400, 4000, 4800, 9600]


def plain(rng, rate_hz, seed):
    shot = random_shot(rng)
    return (
        "960-1200 Hz" if rate_hz < 1920 else "1920-9600 Hz",
        shot,
        shot.record(rate_hz, seed=seed),
    )


def weak(rng, rate_hz, seed):
    shot = random_shot(rng, ending="breaker", kind="ag", load_a=6900)
    return "twice load", shot, shot.record(rate_hz, noise=0.003, seed=seed)


def noisy(rng, rate_hz, seed):
    shot = random_shot(rng, ending="breaker")
    return "2 % noise", shot, shot.record(rate_hz, noise=0.02, seed=seed)


def saturated(rng, rate_hz, seed):
    shot = random_shot(rng, ending="breaker", parting_s=rng.uniform(0.03, 0.1))
    ct = {"knee_v": rng.uniform(60, 400), "remanence": rng.uniform(-0.5, 0.5)}
    return "saturated CT", shot, through_saturating_ct(shot, rate_hz, seed=seed, **ct)


def filtered(rng, rate_hz, seed):
    shot = random_shot(rng, ending="breaker")
    design = {"order": rng.integers(2, 5), "cutoff_hz": rate_hz * rng.uniform(0.2, 0.45)}
    return "input filter", shot, through_input_filter(shot, rate_hz, seed=seed, **design)


def resampled(rng, rate_hz, seed):
    shot = random_shot(rng, ending="breaker")
    return "resampled", shot, resample(shot.record(20_000, seed=seed), rate_hz)


def timed(call, *arguments, spent):
    start_s = time.process_time()
    result = call(*arguments)
    spent.append(time.process_time() - start_s)
    return result


def report(rows, spent):
    print(f"{'':32} count  inside  median ±  95 % error  earliest  latest")
    for label, found in sorted(rows.items()):
        errors, widths = np.array(found).T
        print(
            f"{label:32}{len(found):6} {np.mean(np.abs(errors) <= widths):7.2%}"
            f"{np.median(widths):10.3f}{np.quantile(np.abs(errors), 0.95):12.3f}"
            f"{errors.min():10.3f}{errors.max():8.3f}"
        )
    print(f"median CPU time {np.median(spent) * 1e3:.1f} ms")


def measure_timing(seeds):
    rows, spent, missed = defaultdict(list), [], 0
    for make in (plain, weak, noisy, saturated, filtered, resampled):
        for seed in seeds if make is plain else seeds[::10]:
            rng = np.random.default_rng(seed)
            label, shot, record = make(rng, rng.choice(RATES_HZ), seed)
            faults = timed(time_faults, record, spent=spent).faults
            if len(faults) != 1 or faults[0].cleared is None:
                missed += 1
                print(f"not timed ({label}): {shot}")
                continue
            for name, true_s in (("inception", shot.inception_s), ("cleared", shot.cleared_s)):
                found = getattr(faults[0], name)
                rows[f"{label}, {name}"].append((found.ms - true_s * 1e3, found.uncertainty_ms))
    report(rows, spent)
    print(f"{missed} of {len(spent)} shots were not found as one cleared fault\n")


def measure_alignment(seeds):
    rows, spent, refused, confused, unwarned = defaultdict(list), [], 0, 0, 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        shot = random_shot(rng)
        rates_hz, starts_s = rng.choice(RATES_HZ, 2), rng.uniform(-0.04, 0.04, 2)
        label, mix = (("same side", np.eye(3)), ("across a delta-wye", DELTA_WYE))[rng.integers(2)]
        mix = mix * rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 1)
        a = shot.record(rates_hz[0], start_s=starts_s[0], noise=0.005, seed=seed)
        b = shot.record(rates_hz[1], start_s=starts_s[1], noise=0.005, seed=seed + 10**9, mix=mix)
        try:
            found = timed(align, a, b, spent=spent)
            error_ms = found.offset_ms - (starts_s[0] - starts_s[1]) * 1e3
            rows["cut off" if shot.ending == "cut" else label].append(
                (error_ms, found.uncertainty_ms)
            )
        except AlignmentError:
            refused += 1
            print(f"refused: {shot.ending} at {rates_hz} Hz")
        other = random_shot(rng, frequency_hz=shot.frequency_hz)
        try:
            unwarned += not align(a, other.record(rates_hz[1])).warnings
            confused += 1
        except AlignmentError:
            pass
    report(rows, spent)
    print(f"of {len(seeds)} true pairs, {refused} were refused")
    print(f"of {len(seeds)} pairs of unlike shots, {confused} passed, {unwarned} with no warning")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=100_000)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.shots)
    measure_timing(seeds)
    measure_alignment(seeds[::5])


if __name__ == "__main__":
    main()
