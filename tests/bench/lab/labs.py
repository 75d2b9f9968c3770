"""Variants of the example labs, made as a user would make them: by editing the text."""

import json

from bench.acquire import acquire
from bench.analysis import analyze
from bench.examples import examples

ONE_ANGLE = ("angles_deg = [0, 45, 90, 135]", "angles_deg = [60]")
THREE_PHASE = ('faults = ["three_phase", "phase_earth"]', 'faults = ["three_phase"]')


def edited(folder, *edits, example="selectivity"):
    text = (examples()[example] / "lab.toml").read_text(encoding="utf-8")
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    return written(folder, text)


def written(folder, text):
    folder.mkdir(exist_ok=True)
    (folder / "lab.toml").write_text(text, encoding="utf-8")
    return folder / "lab.toml"


def option(device, line):
    return f"[devices.{device}.options]\n", f"[devices.{device}.options]\n{line}\n"


def run(config, **keys):
    acquire(config, config.parent / "run", **keys)
    return analyze(config.parent / "run").results


def truth(run_folder):
    return json.loads((run_folder / "truth.json").read_text())


def shots(results, **wanted):
    found = [s for s in results.shots if all(getattr(s, k) == v for k, v in wanted.items())]
    assert found
    return found


def energy(results, scheme, bus="C"):
    return next(row for row in results.energy if (row.scheme, row.bus) == (scheme, bus))


def messages(shot, verdict="fail"):
    return " | ".join(check.message for check in shot.checks if check.verdict == verdict)


def errors_and_bounds_ms(results, true_ms):
    """For every interval: how far it is from the truth, and how far it says that it may be."""
    pairs = []
    for shot in results.shots:
        assert shot.intervals.keys() == true_ms[shot.id].keys()
        for name, interval in shot.intervals.items():
            pairs.append((abs(interval.ms - true_ms[shot.id][name]), interval.uncertainty_ms))
    return pairs
