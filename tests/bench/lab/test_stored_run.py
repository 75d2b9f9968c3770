"""A run folder of each released format opens, whole, in every later release."""

import shutil
from pathlib import Path

import pytest

from bench.compare import load_results
from tests.bench.lab import labs


def test_format_1(cli, tmp_path):
    run = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "run")
    assert cli("analyze", run).status == 0
    results = load_results(run)
    assert (len(results.shots), results.simulated, results.notices) == (2, True, [])
    pairs = labs.errors_and_bounds_ms(results, labs.truth(run))
    assert len(pairs) == 22
    assert all(error_ms <= bound_ms < 2 for error_ms, bound_ms in pairs)
    true_ms = labs.truth(run)["002"]["clearing"]
    # Sato: 5.1 cal/cm² in 300 ms at 15 kA, in this switchgear.
    expected = 5.1 * true_ms / 300 * 15.64 / 15
    assert labs.energy(results, "goose").e_cal_cm2 == pytest.approx(expected, rel=0.02)
