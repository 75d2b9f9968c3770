import shutil
import subprocess
import sys
import textwrap

import pytest

from tests.bench.lab import labs


def rerun(cli, tmp_path, *edits, seed=1):
    cli("run", labs.edited(tmp_path, *edits), "--out", tmp_path / "run", "--seed", seed)
    return tmp_path / "run"


def test_another_seed_moves_nothing(cli, demo_run, tmp_path):
    outcome = cli("compare", demo_run, rerun(cli, tmp_path, seed=5), "--json")
    assert (outcome.status, outcome.json["moved"]) == (0, [])
    assert outcome.json["compared"] > 100


def test_a_slower_relay_moves_only_what_follows_it(cli, demo_run, tmp_path):
    slower = rerun(cli, tmp_path, ("delay_ms = 300", "delay_ms = 330"), seed=5)
    outcome = cli("compare", demo_run, slower, "--json")
    moved = outcome.json["moved"]
    assert outcome.status == 1
    assert {move["where"].split(",")[0] for move in moved} == {"chronological"}
    assert {move["what"].split(",")[0] for move in moved} == {
        "backup_trip",
        "backup_trip_contact",
        "clearing",
        "energy",
    }
    assert (
        cli("compare", demo_run, slower, "--tolerance-ms", 40, "--tolerance-percent", 15).status
        == 0
    )


def test_a_lost_signal_and_a_lost_case_are_moves(cli, demo_run, tmp_path):
    cut = labs.option("IED_A", 'cut_inputs = ["block"]')
    outcome = cli("compare", demo_run, rerun(cli, tmp_path, cut, labs.THREE_PHASE, labs.ONE_ANGLE))
    assert outcome.status == 1
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert "wired, healthy, three_phase block_received in 8 of 8 in 0 of 2" in lines
    assert "wired, healthy, phase_earth shots 4 0" in lines


@pytest.mark.parametrize(("damage", "cause"), [(None, "relaybench analyze"), (b"{", "restore")])
def test_missing_results_exit_2(cli, demo_run, small_run, damage, cause):
    if damage:
        (small_run / "results.json").write_bytes(damage)
    outcome = cli("compare", demo_run, small_run)
    assert (outcome.status, cause in outcome.err) == (2, True)


def test_the_plugin_gives_runs_to_a_users_tests(tmp_path, small_run):
    shutil.copytree(small_run, tmp_path / "good")
    labs.edited(tmp_path, example="selectivity_published")
    tests = """
        def test_folder(relaybench_run):
            assert len(relaybench_run("good").shots) == 18

        def test_config(relaybench_run):
            assert relaybench_run("lab.toml").energy[2].e_cal_cm2 < 8
        """
    (tmp_path / "test_mine.py").write_text(textwrap.dedent(tests))
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "1 failed, 1 passed" in done.stdout
