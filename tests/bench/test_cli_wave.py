from dataclasses import replace

import comtrade
import numpy as np
import pytest

from comtrade_io import StatusChannel, read_record, write_comtrade
from tests.comtrade_io.shots import Shot

SHOT = Shot(kind="ag")
HOSTILE = "</script><img src=x>$a_$"


@pytest.fixture
def cfg(tmp_path):
    record = SHOT.record(4000)
    status = (
        StatusChannel("TRIP", record.times_s >= 0.12),
        StatusChannel(HOSTILE, record.times_s > 0.2),
    )
    record = replace(record, status=status, station=HOSTILE, start_ns=1_700_000_000 * 10**9)
    return write_comtrade(record, tmp_path / "shot.cfg")[0]


def test_info(cli, cfg):
    info = cli("wave", "info", cfg, "--json").json
    record = SHOT.record(4000)
    assert (info["samples"], info["rates_hz"], info["warnings"]) == (record.samples, [4000], [])
    assert info["start"] == "2023-11-14T22:13:20.000000Z"
    assert info["analog"][0]["max"] == pytest.approx(record.analog[0].values.max(), rel=1e-4)
    assert info["status"][0] == {"name": "TRIP", "initial": False, "changes": 1}
    assert "at 4000 Hz" in cli("wave", "info", cfg).out


def test_timing(cli, cfg):
    arguments = ("wave", "timing", cfg, "--currents", "IA, IB,IC", "--trip", "trip")
    (fault,) = cli(*arguments, "--json").json["faults"]
    for name, true_ms in (("inception", 100), ("trip", 120), ("cleared", SHOT.cleared_s * 1e3)):
        assert abs(fault[f"{name}_ms"] - true_ms) <= fault[f"{name}_uncertainty_ms"] < 0.2
    assert fault["faulted_phases"] == ["IA"]
    shown = cli(*arguments, "--edges", "TRIP").out
    assert "Currents: IA, IB, IC" in shown
    assert "rises" in shown


def test_timing_says_when_the_fault_is_not_cleared(cli, tmp_path):
    path = write_comtrade(Shot(ending="never").record(2000), tmp_path / "r.cff")[0]
    assert cli("wave", "timing", path, "--json").json["faults"][0]["cleared_ms"] is None
    outcome = cli("wave", "timing", path)
    assert "NOT CLEARED" in outcome.out
    assert "not seen to clear" in outcome.err


def test_align_with_colons_in_names_reports_the_clock(cli, cfg, tmp_path):
    other = SHOT.record(1200, start_s=0.0123)
    analog = tuple(replace(channel, name=f"I:{channel.name}") for channel in other.analog)
    other = replace(other, analog=analog, start_ns=1_700_000_000 * 10**9 + 19_300_000)
    path = write_comtrade(other, tmp_path / "other.cfg")[0]
    found = cli("wave", "align", path, cfg, "--channels", "I:IA:IA", "--json").json
    assert abs(found["offset_ms"] - 12.3) <= found["uncertainty_ms"] < 0.1
    assert found["clock_offset_ms"] == pytest.approx(-7, abs=0.1)
    assert "ahead of" in cli("wave", "align", cfg, path).out
    assert "second record" in cli("wave", "align", path, cfg, "--channels", "I:IA:IX").err


def test_convert(cli, cfg, tmp_path):
    out = tmp_path / "play.cfg"
    options = ["--channels", "IA=I1,trip", "--ct", "1200:5", "--rate-hz", 3000]
    outcome = cli("wave", "convert", cfg, out, *options, "--prefault-cycles", 30)
    assert outcome.status == 0
    played = comtrade.load(str(out))
    assert (played.analog_channel_ids, played.status_channel_ids) == (["I1"], ["TRIP"])
    expected = SHOT.currents(np.array(played.time) - 0.5)[0] / 240
    assert np.abs(played.analog[0] - expected).max() < 0.02 * np.abs(expected).max()


def test_convert_a_pl4(cli, corpus, tmp_path):
    source, out = corpus / "atp" / "ieee123_f1.pl4", tmp_path / "play.cff"
    cli("wave", "convert", source, out, "--channels", "I:FAULTB=IB", "--ct", "3000/5")
    record = read_record(out)
    assert record.frequency_hz == 60
    expected = read_record(source).analog_channel("I:FAULTB").values / 600
    np.testing.assert_allclose(record.analog[0].values, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["convert", "out.cfg", "--ct", "1200:5", "--max-peak-a", 45], "above the limit of 45 A"),
        (["convert", "out.cfg", "--ct", "big"], "not a ratio"),
        (["convert", "out.cfg", "--ct", "0:5"], "above 0"),
        (["convert", "out.cfg", "--rate-hz", 1e9], "limit"),
        (["convert", "out.cfg", "--channels", "IA=X,IB=X"], "same name"),
        (["convert", "shot.cfg"], "is an input"),
        (["timing", "--trip", "TRIPP"], "did you mean 'TRIP'"),
        (["timing", "--currents", "IA,,IB"], "blank name"),
        (["plot", "--out", "out.doc"], r".html"),
        (["plot", "--from-ms", 5000], "the record runs from"),
        (["align", "gone.cfg"], "no such file"),
    ],
)
def test_bad_input_changes_nothing(cli, cfg, monkeypatch, arguments, message):
    monkeypatch.chdir(cfg.parent)
    before = {path: path.read_bytes() for path in cfg.parent.iterdir()}
    outcome = cli("wave", arguments[0], cfg, *arguments[1:])
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in cfg.parent.iterdir()} == before


def test_plot_html_is_self_contained_and_keeps_names_as_text(cli, cfg, tmp_path):
    cli("wave", "plot", cfg, "--trip", "TRIP", "--out", tmp_path / "p.html")
    page = (tmp_path / "p.html").read_text("utf-8")
    assert "<li>inception 100.0" in page
    assert "<li>trip 119.8" in page
    assert "<script src" not in page
    assert "<img src=x>" not in page


def test_plot_png_shows_the_marks(cli, cfg, tmp_path):
    from matplotlib.image import imread

    assert cli("wave", "plot", cfg, "--out", tmp_path / "p.png").status == 0
    pixels = np.rint(imread(tmp_path / "p.png")[..., :3] * 255)
    for colour in ((0xB2, 0x18, 0x2B), (0x1B, 0x78, 0x37)):
        assert (np.abs(pixels - colour).max(axis=2) < 40).sum() > 100
