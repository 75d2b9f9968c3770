import math

import comtrade
import numpy as np
import pytest

from tests.bench.atp.stand_in import Case
from tests.bench.atp.test_runner import STAND_IN
from tests.bench.waveforms.test_network import EXAMPLE

FEEDER = """frequency_hz = 50
buses.A.voltage_kv = 20
feeds.grid = { bus = "A", ikss_ka = 10, x_over_r = 10 }
"""


@pytest.fixture
def feeder(tmp_path):
    (tmp_path / "feeder.toml").write_text(FEEDER, encoding="utf-8")
    return tmp_path / "feeder.toml"


def test_the_peer_reads_the_textbook_waveform(cli, feeder, tmp_path):
    out = tmp_path / "fault.cfg"
    result = cli("wave", "synth", feeder, "--bus", "A", "--out", out, "--angle-deg", 30, "--json")
    assert result.status == 0
    assert result.json["rms_ka"] == pytest.approx(10)
    record = comtrade.load(str(out))
    assert record.analog_channel_ids[:4] == ["grid@A IA", "grid@A IB", "grid@A IC", "grid@A VA"]
    assert (record.frequency, record.trigger_time) == (50, pytest.approx(0.1))
    turn, start = (
        100 * math.pi * np.maximum(np.array(record.time) - 0.1, 0),
        math.radians(30) - math.atan(10),
    )
    expected_a = (
        math.sqrt(2) * 10_000 * (np.sin(turn + start) - math.sin(start) * np.exp(-turn / 10))
    )
    assert -np.array(record.analog[0]) == pytest.approx(expected_a, abs=3)


def test_an_arc_that_a_breaker_clears(cli, tmp_path):
    shot = "--bus", "LV", "--arc", "reduced", "--config", "vcb", "--fault-ms", 80
    ending = "--postfault-ms", 50, "--open", "T3_primary"
    result = cli("wave", "synth", EXAMPLE, *shot, *ending, "--out", tmp_path / "arc.cff", "--json")
    assert 20 < result.json["rms_ka"] < 30
    assert 80 < result.json["cleared_ms"] < 97
    peaks = {channel["name"]: channel["peak"] for channel in result.json["analog"]}
    assert list(peaks)[::6] == ["T3_primary IA", "LV_incomer IA"]


def test_a_stated_current_and_the_table(cli, feeder, tmp_path):
    result = cli(
        "wave", "synth", feeder, "--bus", "A", "--current-ka", 4, "--out", tmp_path / "f.cfg"
    )
    assert "Initial current 4.000 kA rms; not cleared" in result.out
    assert "Simulated three-phase fault at A, through 2.533 ohm" in result.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--bus", "a"], "did you mean 'A'"),
        (["--at", "grod@A"], "did you mean 'grid'"),
        (["--at", "relay"], "ELEMENT@BUS"),
        (["--fault", "phase_earth"], "needs x0_over_x1"),
        (["--current-ka", 11], "at most 10 kA"),
        (["--current-ka", "nan"], "cannot be played"),
        (["--current-ka", 4, "--resistance-ohm", 1], "keep one"),
        (["--resistance-ohm", -1], "fault resistance"),
        (["--arc", "full"], "--config"),
        (["--arc", "full", "--config", "VCB"], "no arcing current at 20 kV"),
        (["--open", "grid@A"], "postfault_ms"),
        (["--rate-hz", 0], "rate_hz"),
        (["--fault-ms", 60_000, "--rate-hz", 1e6], "at most 50,000,000"),
        (["--mode", "night"], "no mode 'night'"),
        (["--revision", 2000], "1999"),
    ],
)
def test_bad_input_writes_nothing(cli, feeder, tmp_path, options, words):
    result = cli("wave", "synth", feeder, "--out", tmp_path / "f.cfg", "--bus", "A", *options)
    assert (result.status, result.out) == (2, "")
    assert words in result.err
    assert list(tmp_path.iterdir()) == [feeder]


@pytest.mark.parametrize(("command", "out"), [("synth", "n.cfg"), ("atp-deck", "n.dat")])
def test_the_network_is_never_overwritten(cli, feeder, command, out):
    path = feeder.rename(feeder.with_name("n.dat"))
    assert cli("wave", command, path, "--bus", "A", "--out", path.with_name(out)).status == 2
    assert path.read_text(encoding="utf-8") == FEEDER


def test_deck(cli, feeder, tmp_path):
    result = cli("wave", "atp-deck", feeder, "--bus", "A", "--out", tmp_path / "case.atp", "--json")
    case = Case((tmp_path / "case.atp").read_bytes().decode("ascii"))
    assert case.outputs == result.json["points"][0]["voltages"]
    assert np.abs(list(case.sources.values())) == pytest.approx([20_000 * math.sqrt(2 / 3)] * 3)


def test_deck_refuses_motors(cli, tmp_path):
    result = cli("wave", "atp-deck", EXAMPLE, "--bus", "LV", "--out", tmp_path / "case.atp")
    assert result.status == 2
    assert "motors.compressor: a deck cannot hold" in result.err


def test_run(cli, feeder, tmp_path):
    shot = "--bus", "A", "--prefault-ms", 10, "--fault-ms", 20, "--out", tmp_path / "f.cfg"
    result = cli("wave", "atp-run", feeder, *shot, "--json", "--", *STAND_IN, "{deck}")
    # The exact first peak at X/R = 10 is 1.7368·√2.
    assert result.json["analog"][0]["peak"] == pytest.approx(1.7368 * math.sqrt(2) * 1e4, rel=2e-3)
