"""Files that would give a short time or a pass, if they were taken at their word."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from comtrade_io import AnalogChannel, Record, StatusChannel, write_comtrade
from tests.bench.lab import labs
from tests.bench.lab.test_own_files import BUS, WIDE, times_lab
from tests.comtrade_io.shots import Shot

TIMES_S = np.arange(2400) / 2400
LAB = """
[breakers.Q]
interrupting_ms = 60
tripped = "trip"
[devices.relay]
role = "relay"
driver = "files"
{device}
[signals]
trip = {{ device = "relay", channel = "trip" }}
[intervals]
trip = {{ to = "trip" }}
{clearing}
[[recorded]]
id = "one"
fault = "three_phase"
current = "arcing"
files.relay = "relay.cfg"
"""


def lab(tmp_path, *shots, trip_s=0.12, device="", by_trip=False, more=""):
    """Each of `shots` is one infeed's set of currents. The fault begins at 0.1 s."""
    noise = np.random.default_rng(1).normal(0, 5, (3, TIMES_S.size))
    analog = tuple(
        AnalogChannel(f"Feed{number} I{phase}", "A", values)
        for number, shot in enumerate(shots, 1)
        for phase, values in zip("ABC", shot.currents(TIMES_S) + noise, strict=True)
    )
    status = (StatusChannel("trip", trip_s < TIMES_S),)
    record = Record(times_s=TIMES_S, analog=analog, status=status, frequency_hz=60)
    write_comtrade(record, tmp_path / "relay.cfg")
    duration = 'duration = { interval = "trip", breaker = "Q" }' * by_trip
    clearing = 'clearing = { to = "cleared" }' * (not by_trip)
    text = BUS.format(hz=60, duration=duration) + LAB.format(device=device, clearing=clearing)
    return labs.written(tmp_path, text + more)


def flags(results):
    return " | ".join(results.energy[0].flags)


def test_the_longest_of_two_infeeds_ends_the_fault(tmp_path):
    slow = Shot(parting_s=0.5, fault_a=6000)
    results = labs.run(lab(tmp_path, Shot(), slow))
    assert results.energy[0].duration_ms == pytest.approx((slow.cleared_s - 0.1) * 1000, abs=2)
    assert "lasts longest in Feed2 IA" in flags(results)


def test_named_currents_alone_end_the_fault(tmp_path):
    named = 'currents = ["Feed1 IA", "Feed1 IB", "Feed1 IC"]'
    results = labs.run(lab(tmp_path, Shot(), Shot(parting_s=0.5), device=named))
    assert results.energy[0].duration_ms == pytest.approx((Shot().cleared_s - 0.1) * 1000, abs=2)


def test_a_declared_breaker_does_not_end_a_fault_that_outlasts_its_record(tmp_path):
    results = labs.run(lab(tmp_path, Shot(ending="never"), trip_s=0.97, by_trip=True))
    assert (results.verdict, results.energy[0].status) == ("fail", "not cleared")


@pytest.mark.parametrize(
    ("trip_s", "verdict", "status"),
    [
        (0.12, "pass", "calculated"),
        (0.162, "inconclusive", "no valid shot"),
        (0.3, "fail", "not cleared"),
        (-1, "inconclusive", "no valid shot"),
    ],
)
def test_only_a_trip_during_the_fault_can_have_cleared_it(tmp_path, trip_s, verdict, status):
    results = labs.run(lab(tmp_path, Shot(), trip_s=trip_s))
    assert (results.verdict, results.energy[0].status) == (verdict, status)


def test_a_current_that_outlasts_its_breaker_by_far_is_flagged(tmp_path):
    assert "times the breaker's time" in flags(labs.run(lab(tmp_path, Shot(parting_s=0.3))))


def test_a_second_infeed_that_is_closed_onto_the_fault_is_flagged(tmp_path):
    results = labs.run(lab(tmp_path, Shot(), Shot(inception_s=0.3, fault_a=6000)))
    assert "a high current also flows in Feed2 IA" in flags(results)


@pytest.mark.parametrize(("later_s", "verdict"), [(0, "pass"), (0.1, "error")])
def test_good_clocks_keep_a_later_stage_from_being_slid_back(tmp_path, later_s, verdict):
    text = BUS.format(hz=60, duration="") + '[intervals]\nclearing = { to = "cleared" }\n'
    for name, shot in (("a", Shot()), ("b", Shot(inception_s=0.1 + later_s))):
        record = replace(shot.record(2400), start_ns=1_700_000_000 * 10**9)
        write_comtrade(record, tmp_path / f"{name}.cfg")
        text += f'[devices.{name}]\nrole = "relay"\ndriver = "files"\nclock_error_ms = 1\n'
    text += '[[recorded]]\nid = "one"\nfiles = { a = "a.cfg", b = "b.cfg" }'
    results = labs.run(labs.written(tmp_path, text))
    assert results.verdict == verdict
    assert (results.energy[0].e_cal_cm2 is None) == (verdict == "error")


def test_a_fault_type_that_the_record_contradicts_is_flagged(tmp_path):
    assert "show the fault in 2 of them" in flags(labs.run(lab(tmp_path, Shot(kind="bc"))))


def test_a_phase_that_is_not_seen_is_flagged(tmp_path):
    results = labs.run(lab(tmp_path, Shot(), device='currents = ["Feed1 IC"]'))
    assert "no record has all three phase currents" in flags(results)


def test_one_record_cannot_stand_for_two_currents(cli, tmp_path):
    again = '[[recorded]]\nid = "two"\ncurrent = "reduced"\nfiles.relay = "relay.cfg"'
    outcome = cli("check", lab(tmp_path, Shot(), more=again))
    assert outcome.status == 2
    assert "recorded[2].files: are those of 'one'" in outcome.err


def test_check_reads_recorded_files(cli, tmp_path):
    assert cli("check", lab(tmp_path, Shot())).status == 0
    outcome = cli("check", lab(tmp_path, Shot(), device='currents = ["Feed1 IX"]'))
    assert outcome.status == 2
    assert "'Feed1 IX'" in outcome.err


@pytest.mark.parametrize("unit", ["s", "[s]", "(s)"])
def test_a_row_of_units_must_agree(tmp_path, unit):
    rows = f"Test,Trip\n,{unit}\n7,0.300\n"
    (tmp_path / "a").mkdir()
    assert times_lab(tmp_path / "a", rows, WIDE, "Trip").shots[0].intervals["trip"].ms == 300
    shot = times_lab(tmp_path, rows, WIDE.replace('"s"', '"ms"'), "Trip").shots[0]
    assert "its heading says 's'" in labs.messages(shot, "error")
    assert str(tmp_path) not in shot.model_dump_json()


def test_seconds_read_as_milliseconds_do_not_pass(tmp_path):
    results = times_lab(tmp_path, "Test,Trip\n7,0.300\n", WIDE.replace('"s"', '"ms"'), "Trip")
    assert "check the file's unit" in labs.messages(results.shots[0], "inconclusive")


def test_rows_that_no_shot_lists_are_flagged(tmp_path):
    results = times_lab(tmp_path, "Test,Trip\n7,0.1\n8,0.9\n,0.8\n", WIDE, "Trip")
    assert "its table also has '8', row 4 with no id" in flags(results)


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "run")


def test_a_shot_copied_over_another_is_refused(cli, stored):
    shutil.copytree(stored / "shots/0001", stored / "shots/0002", dirs_exist_ok=True)
    outcome = cli("analyze", stored)
    assert outcome.status == 2
    assert "is of shot 1, not 2" in outcome.err


@pytest.mark.parametrize(("moved_ns", "verdict"), [(0, "pass"), (1000, "error")])
def test_a_changed_clock_reading_is_noticed_but_other_layout_is_not(cli, stored, moved_ns, verdict):
    path = stored / "shots/0001/shot.json"
    content = json.loads(path.read_text())
    content["clocks"][0]["offset_ns"] += moved_ns
    path.write_text(json.dumps(content, indent=4), newline="\r\n")
    assert cli("analyze", stored, "--json").json["shots"][0]["verdict"] == verdict
    assert cli("compare", stored, stored, "--json").json["passed"] == (verdict == "pass")


def test_no_command_replaces_a_file_of_a_run(cli, stored):
    source, target = stored / "shots/0001/IED_A.cfg", stored / "shots/0002/IED_A.cfg"
    before = target.read_bytes()
    outcome = cli("wave", "convert", source, target)
    assert (outcome.status, target.read_bytes()) == (2, before)
    assert "is in a run" in outcome.err
