import subprocess
import sys
from xml.etree import ElementTree

import pytest


def run_pytest(folder, *options):
    """Each test's name, and the tag and message of its failure or error."""
    command = [sys.executable, "-m", "pytest", "--junitxml=junit.xml", "-p", "no:hypothesispytest"]
    subprocess.run([*command, *options], cwd=folder, capture_output=True, check=False)
    return {
        case.get("name"): [
            (p.tag, p.get("message") + p.text) for p in case if p.tag in ("failure", "error")
        ]
        for case in ElementTree.parse(folder / "junit.xml").iter("testcase")
    }


def test_expectations_and_the_fixture_run_and_other_toml_is_ignored(example):
    (example / "lab.toml").write_text("not even TOML", encoding="utf-8")
    results = run_pytest(example)
    assert (len(results), any(results.values())) == (8, False)
    assert {
        "incomer_trip never asserts",
        "test_the_breaker_travels_for_under_30_ms",
    } < results.keys()


def test_a_delayed_trip_fails_one_test_under_xdist(example, delay_the_trip):
    pytest.importorskip("xdist")
    delay_the_trip()
    results = run_pytest(example, "-n", "2")
    ((tag, message),) = results.pop("the feeder trips on time")
    assert (tag, len(results), any(results.values())) == ("failure", 7, False)
    assert "frame 21 at 1.518200 s; trip rises in frame 34 at 1.648800 s" in message


def test_bad_files_are_errors_without_a_traceback(tmp_path):
    (tmp_path / "a.expect.toml").write_text('capture = "none.pcap"\n[[clean]]', encoding="utf-8")
    (tmp_path / "b.expect.toml").write_text('captur = "a"', encoding="utf-8")
    problems = [
        p
        for found in run_pytest(tmp_path, "--continue-on-collection-errors").values()
        for p in found
    ]
    assert [tag for tag, _ in problems] == ["error", "error"]
    assert "did you mean 'capture'" in problems[0][1]
    assert "none.pcap: cannot be read" in problems[1][1]
    assert not any(".py" in message for _, message in problems)


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("bench.pytest_plugin", "numpy pydantic goose typer"), ("goose", "scapy pyasn1 lxml")],
)
def test_importing_is_light(module, heavy):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(loaded) & set(heavy.split())
