import csv
import io
import re

import comtrade
import numpy as np
import pytest

from bench.acquire import acquire
from bench.analysis import analyze
from bench.drivers.contract import FlashContract, PlayerContract, Rig, WitnessContract
from bench.errors import BenchError
from tests.bench.drivers.benches import BY_HAND, CMC, TRIP_CONTACT, Person, lab_file, one_shot

WITH_TIMES = """
[devices.set]
role = "test_set"
driver = "operator"
table = { unit = "ms" }
options = { max_peak_a = 90, times = "times.csv", settle_s = 0.02, wait_s = 0.2 }
"""
FLASH = '[devices.flash]\nrole = "flash"\ndriver = "operator"'
LONG = ("max_fault_ms = 300", "max_fault_ms = 1000")


class TestOperatorsTestSet(PlayerContract, WitnessContract):
    @pytest.fixture
    def rig(self, tmp_path):
        times = tmp_path / "lab" / "times.csv"
        return Rig(
            lab_file(tmp_path, WITH_TIMES),
            "set",
            after_play=lambda shot: times.write_text(f"1\n{'2' * shot.number}\n"),
        )


class TestOperatorsFlash(FlashContract):
    @pytest.fixture
    def rig(self, tmp_path):
        return Rig(lab_file(tmp_path, BY_HAND, FLASH, edits=[LONG]), "flash", light=("S1",))


def answering(monkeypatch, act):
    class Keyboard(io.StringIO):
        def readline(self):
            return act()

    monkeypatch.setattr("sys.stdin", Keyboard())


def test_the_exported_files_are_what_test_sets_read(cli, tmp_path, monkeypatch):
    answering(monkeypatch, lambda: "no\n")
    config = lab_file(tmp_path, BY_HAND, edits=[("cases.feeder", 'cases."=feeder"')])
    outcome = cli("run", config, "--out", tmp_path / "run", "--arm")
    assert "not confirmed" in outcome.err
    assert "Play it to its end" in outcome.err
    folder = tmp_path / "run" / "playback"
    sheet = list(csv.DictReader((folder / "shot_sheet.csv").read_text("utf-8-sig").splitlines()))
    assert [(r["file"], r["case"], float(r["angle_deg"])) for r in sheet] == [
        ("001.cfg", "'=feeder", 0),
        ("002.cfg", "'=feeder", 90),
    ]
    for suffix in ("cfg", "dat"):
        assert not re.search(rb"(?<!\r)\n|[\x80-\xff]", (folder / f"002.{suffix}").read_bytes())
    peer = comtrade.load(str(folder / "002.cfg"))
    assert (peer.rev_year, peer.ft, peer.cfg.sample_rates) == ("1999", "ASCII", [[10_000, 5000]])
    assert {channel.pors for channel in peer.cfg.analog_channels} == {"S"}
    current_a = np.array(peer.analog[0])
    assert np.sqrt(np.mean(current_a[:1000] ** 2)) == pytest.approx(2, rel=0.1)
    assert np.sqrt(np.mean(current_a[3000:4000] ** 2)) == pytest.approx(20, rel=0.01)
    assert abs(np.array(peer.analog)[:3, 4000:]).max() < 0.01


def test_a_run_reads_the_times_that_the_set_exports(cli, tmp_path, monkeypatch):
    edits = [
        ('unit = "ms"', 'unit = "ms", name_column = "Nome", time_column = "Tempo"'),
        ("times.csv", "t{shot}.CSV"),
        ('channel = "1"', 'channel = "Disparo"'),
    ]
    config, shots = lab_file(tmp_path, WITH_TIMES, TRIP_CONTACT, edits=edits), [2, 1]

    def play():
        number = shots.pop()
        (config.parent / f"t00{number}.CSV").write_text(f"Nome;Tempo\nDisparo;9{number},60 ms\n")
        return "yes\n"

    answering(monkeypatch, play)
    outcome = cli("run", config, "--out", tmp_path / "run", "--arm", "--json")
    assert [shot["intervals"]["trip"]["ms"] for shot in outcome.json["shots"]] == [91.6, 92.6]


def test_times_that_were_there_before_the_shot_are_not_taken(tmp_path):
    config = lab_file(tmp_path, WITH_TIMES)
    (config.parent / "times.csv").write_text("1\n20\n")
    with pytest.raises(BenchError, match=r"times\.csv was not saved within 0\.2 s"):
        one_shot(config, device="set")


@pytest.mark.parametrize(
    ("case", "breaker", "words"),
    [
        ("", "CB", "stop 50 ms after the trip of CB"),
        ('failed_breakers = ["CB"]', None, "no trip may stop it"),
        ("load_only = true", None, "load alone"),
    ],
)
def test_the_set_can_stand_in_for_a_working_breaker(tmp_path, case, breaker, words):
    edits = [("= 90 }", "= 90, stops_on_trip = true }"), ('bus = "F"', f'bus = "F"\n{case}')]
    person = Person()
    take = one_shot(lab_file(tmp_path, BY_HAND, edits=edits), device="set", operator=person)
    assert take.breaker == breaker
    assert words in " ".join(person.heard)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("max_peak_a = 90", "max_peak_a = 45"), r"shot 001 .*'R IA' peaks at 5\d\.\d+ A"),
        (("max_peak_a = 90", "max_peak_a = 90, max_peak_v = 50"), "above the limit of 50 V"),
        (("max_peak_a = 90,", ""), "max_peak_a: missing"),
        (("max_peak_a = 90", "max_peak_a = 90, rate_hz = 20000"), "10000"),
        (('times = "times.csv",', ""), "options.times: missing"),
        (('table = { unit = "ms" }', ""), "table: missing"),
    ],
)
def test_a_run_is_refused_before_anything_is_written(cli, tmp_path, edit, message):
    config = lab_file(tmp_path, WITH_TIMES, TRIP_CONTACT, edits=[edit])
    outcome = cli("run", config, "--out", tmp_path / "run", "--arm")
    assert outcome.status == 2
    assert re.search(message, outcome.err)
    assert not (tmp_path / "run").exists()


def test_a_flash_by_hand_is_announced_then_cued_and_needs_a_long_shot(tmp_path, cmc):
    person = Person()
    config = lab_file(tmp_path, CMC, FLASH, edits=[LONG])
    one_shot(config, device="flash", light=("S1",), operator=person)
    assert "ready to fire" in person.heard[0]
    assert person.heard[1] == "Fire the flash at S1 now."
    with pytest.raises(BenchError, match="too soon for a flash fired by hand"):
        one_shot(lab_file(tmp_path, CMC, FLASH), device="flash", light=("S1",))


def test_a_file_played_to_its_end_gives_energy_from_the_trip_and_the_breaker(tmp_path):
    equipment = """load_a = 400
        method = "lee"
        distance_mm = 900
        duration = { interval = "trip", breaker = "CB" }
    """
    config = lab_file(tmp_path, WITH_TIMES, TRIP_CONTACT, edits=[("load_a = 400", equipment)])
    times = config.parent / "times.csv"
    person = Person(lambda text: times.write_text(f"1\n25{'.0' * times.exists()}\n"))
    acquire(config, tmp_path / "run", armed=True, operator=person)
    (energy,) = analyze(tmp_path / "run").results.energy
    assert energy.duration_ms == pytest.approx(25 + 0.1 + 50, abs=0.05)
