import csv
import json
import shutil
from xml.etree import ElementTree

import pytest

from bench.analysis import analyze
from tests.bench.lab import labs


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "-try" not in str(path))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def test_demo_closes_with_a_table_and_writes_its_reports(cli, tmp_path):
    outcome = cli("demo", "--out", tmp_path / "run", "--shots", 20, "--seed", 3)
    assert outcome.status == 0
    assert "(simulated)" in outcome.out
    assert "Playing" in outcome.err
    rows = [line.split()[1] for line in outcome.out.splitlines() if "IEEE 1584-2018" in line]
    assert rows == ["chronological", "wired", "goose"]
    results = json.loads((tmp_path / "run/results.json").read_text(encoding="utf-8"))
    assert (results["format"], len(results["shots"])) == (1, 36)
    assert results["shots"][0]["intervals"]["trip"].keys() == {"ms", "uncertainty_ms", "basis"}
    assert {"scheme", "bus", "method", "duration_ms", "e_cal_cm2", "afb_mm"} <= results["energy"][
        0
    ].keys()
    assert cli("analyze", tmp_path / "run", "--json").json == results


def test_init_check_run(cli, tmp_path):
    assert cli("init", tmp_path / "lab", "--from", "selectivity_published").status == 0
    assert cli("check", tmp_path / "lab/lab.toml", "--json").json["shots"] == 0
    assert cli("run", tmp_path / "lab/lab.toml", "--out", tmp_path / "run").status == 0
    again = cli("init", tmp_path / "lab", "--from", "selectivity")
    assert (again.status, "never overwritten" in again.err) == (2, True)
    assert "did you mean 'selectivity'?" in cli("init", tmp_path / "x", "--from", "selectivty").err


def test_a_failed_verdict_exits_1_and_reaches_junit_and_csv(cli, tmp_path):
    name = ("Selectivity study", "<b>&\\u0001")
    config = labs.edited(tmp_path, labs.ONE_ANGLE, name, ("max_ms = 200", "max_ms = 120"))
    config.write_text(
        config.read_text().replace("DJ2_failed]", '"=cmd"]').replace('"DJ2_failed"', '"=cmd"')
    )
    outcome = cli("run", config, "--out", tmp_path / "run")
    assert (outcome.status, "\x01" in outcome.out) == (1, False)
    suite = ElementTree.parse(tmp_path / "run/junit.xml").getroot()
    assert (suite.get("tests"), suite.get("failures"), len(suite.findall("*/failure"))) == (
        "18",
        "6",
        6,
    )
    with (tmp_path / "run/shots.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["case"] for row in csv.DictReader(file)} == {"healthy", "'=cmd"}


def test_a_run_never_overwrites(cli, small_run):
    before = files(small_run)
    outcome = cli("demo", "--out", small_run)
    assert (outcome.status, "already in use" in outcome.err) == (2, True)
    assert files(small_run) == before


def test_a_resumed_run_equals_an_unbroken_one(cli, small_run):
    whole = files(small_run)
    (small_run / "truth.json").unlink()
    (small_run / "shots/0017/shot.json").unlink()
    shutil.rmtree(small_run / "shots/0018")
    broken = cli("analyze", small_run)
    assert (broken.status, "only 16 of 18 shots" in broken.out) == (2, True)
    assert labs.energy(analyze(small_run).results, "goose").e_cal_cm2 is None
    assert cli("run", small_run / "lab.toml", "--out", small_run, "--resume").status == 0
    assert whole.items() <= files(small_run).items()


def test_resume_refuses_another_config(cli, small_run, tmp_path):
    outcome = cli("run", labs.edited(tmp_path, labs.ONE_ANGLE), "--out", small_run, "--resume")
    assert (outcome.status, "differs from" in outcome.err) == (2, True)


@pytest.mark.parametrize("file", ["IED_A.dat", "IED_B.cfg", "lan.pcapng", "test_set.csv"])
@pytest.mark.parametrize("damage", ["cut", "empty", "gone"])
def test_changed_evidence_is_noticed(small_run, file, damage):
    path = small_run / "shots/0004" / file
    if damage == "gone":
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[: 150 if damage == "cut" else 0])
    results = analyze(small_run).results
    assert [shot.id for shot in results.shots if shot.verdict != "pass"] == ["004"]
    assert f"shots/0004/{file} has changed" in labs.messages(results.shots[3], "error")
    assert "bench error" in " ".join(labs.energy(results, "chronological").flags)


def test_an_edited_config_is_used_and_noted(small_run):
    config = small_run / "lab.toml"
    config.write_text(config.read_text().replace("max_ms = 200", "max_ms = 120"))
    results = analyze(small_run).results
    assert (results.verdict, "lab.toml was edited" in results.notices[0]) == ("fail", True)


@pytest.mark.parametrize(
    "content", [None, b"", b"\x89PNG\r\n\x1a\n\0\0\0\r", b"[buses.A", b"a = 1"]
)
@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_config_exits_2_and_leaves_nothing(cli, tmp_path, command, content):
    if content is not None:
        (tmp_path / "bad.toml").write_bytes(content)
    outcome = cli(
        command, tmp_path / "bad.toml", *(["--out", tmp_path / "run"] * (command == "run"))
    )
    assert (outcome.status, "bad.toml" in outcome.err, outcome.out) == (2, True, "")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("run.json", '"format": 1', '"format": 2', "upgrade relaybench"),
        ("run.json", '"seed"', "", "restore"),
        ("shots/0001/shot.json", '"shots/0001/IED_A.cfg"', '"../other.cfg"', "outside the run"),
    ],
)
def test_a_bad_run_folder_exits_2(cli, small_run, file, old, new, cause):
    (small_run / file).write_text((small_run / file).read_text().replace(old, new))
    outcome = cli("analyze", small_run)
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert "not a run folder" in cli("analyze", small_run / "shots").err
