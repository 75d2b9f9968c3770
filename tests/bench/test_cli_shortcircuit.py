import json

import pytest

from arcflash import Location, incident_energy
from tests.arcflash.shortcircuit.random_networks import random_net
from tests.bench.waveforms.test_network import EXAMPLE


@pytest.mark.parametrize("method", ["iec60909", "ansi", "comprehensive"])
@pytest.mark.parametrize("fault", ["three_phase", "phase_phase", "phase_earth", "two_phase_earth"])
def test_every_method_and_fault(cli, method, fault):
    asked = "shortcircuit", EXAMPLE, "--method", method, "--fault", fault
    buses = cli(*asked, "--json").json["buses"]
    assert [bus["name"] for bus in buses] == ["HV", "MV1", "MV2", "SUB", "LV"]
    assert all(1.41 * bus["ikss_ka"] < bus["ip_ka"] < 2.83 * bus["ikss_ka"] for bus in buses)
    assert f"{buses[-1]['ip_ka']:.3f}" in cli(*asked).out


@pytest.mark.filterwarnings("ignore")
def test_pandapower_json(cli, tmp_path):
    pp = pytest.importorskip("pandapower")
    net = random_net(0)
    pp.to_json(net, str(tmp_path / "net.json"))
    buses = cli("shortcircuit", tmp_path / "net.json", "--method", "iec60909", "--json").json[
        "buses"
    ]
    pytest.importorskip("pandapower.shortcircuit").calc_sc(net)
    assert [bus["ikss_ka"] for bus in buses] == pytest.approx(list(net.res_bus_sc.ikss_ka))


def test_branches_and_sources(cli):
    asked = "shortcircuit", EXAMPLE, "--bus", "MV2", "--branches", "--t-min-ms", 50
    report = cli(*asked, "--json").json
    branches = {(row["element"], row["bus"]): row["ka"][0] for row in report["branches"]}
    assert branches["T2", "HV"] == pytest.approx(branches["T2", "MV2"] / 10)
    generator = next(source for source in report["sources"] if source["name"] == "G1")
    assert generator["ikss_ka"] == pytest.approx(branches["G1", "MV2"])
    assert generator["ib_ka"] < generator["ikss_ka"]
    assert "From bus" in cli(*asked).out


def test_a_dead_bus_is_null_and_not_zero(cli, tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(
        EXAMPLE.read_text(encoding="utf-8") + '[modes.cut]\nopen = ["T3"]', encoding="utf-8"
    )
    result = cli("shortcircuit", path, "--mode", "cut", "--json")
    assert (result.status, result.json["buses"][-1]["ikss_ka"]) == (0, None)
    assert "no feed or generator reaches LV" in result.err


def test_closing_the_tie_overstresses_the_breakers(cli):
    described = cli("shortcircuit", EXAMPLE, "--duty")
    assert described.status == 0
    assert "in mode tied, MV1_feeder, MV2_feeder would fail" in described.err
    result = cli("shortcircuit", EXAMPLE, "--duty", "--mode", "tied", "--json")
    failed = [device["name"] for device in result.json["devices"] if device["verdict"] == "fail"]
    assert (result.status, failed) == (1, ["MV1_feeder", "MV2_feeder"])


def test_methods_and_energy_side_by_side(cli):
    asked = "shortcircuit", EXAMPLE, "--compare", "--arc-ms", 150, "--config", "HCB"
    result = cli(*asked, "--json")
    high, *_, low = result.json["buses"]
    for method in ("iec60909", "ansi", "comprehensive"):
        alone = cli("shortcircuit", EXAMPLE, "--method", method, "--json").json["buses"][-1]
        place = Location(voc_kv=0.48, ibf_ka=alone["ikss_ka"], config="HCB", preset="switchgear_lv")
        assert low[method]["e_cal_cm2"] == pytest.approx(incident_energy(place, 150).e_cal_cm2)
    assert high["ansi"]["e_cal_cm2"] is None
    assert "no energy at HV" in result.err
    assert "Incident energy" in cli(*asked).out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--method", "ansi", "--case", "min"], "makes no use of --case"),
        (["--prefault-pu", 1.05], "makes no use of --prefault-pu"),
        (["--duty", "--fault-r-ohm", 0], "makes no use of --fault-r-ohm"),
        (["--branches"], "one --bus"),
        (["--compare", "--arc-ms", 100], "--config"),
        (["--compare", "--arc-ms", 100, "--config", "VCB", "--preset", "mcc"], "no preset"),
        (["--bus", "MV3"], "did you mean"),
        (["--mode", "tide"], "did you mean 'tied'"),
        (["--fault-r-ohm", -1], "fault_ohm"),
        (["--t-min-ms", "nan"], "--t-min-ms"),
        (["--edition", 1988], "2016"),
    ],
)
def test_bad_options(cli, options, words):
    result = cli("shortcircuit", EXAMPLE, *options, "--json")
    assert (result.status, result.out) == (2, "")
    assert words in result.err


@pytest.mark.parametrize("content", ["", "{", json.dumps({"a": 1}), "buses = 3", "\0\1\2\xff"])
def test_bad_files(cli, tmp_path, content):
    (tmp_path / "net").write_text(content, encoding="latin-1")
    for path in (tmp_path / "net", tmp_path, tmp_path / "absent"):
        result = cli("shortcircuit", path)
        assert result.status == 2
        assert str(path) in result.err


def test_a_labs_own_mode_and_method_are_the_defaults(cli, tmp_path):
    (tmp_path / "lab.toml").write_text("""
        frequency_hz = 50
        mode = "tied"
        short_circuit = "comprehensive"
        [network]
        buses = { A.voltage_kv = 10, B.voltage_kv = 10 }
        feeds.a = { bus = "A", sk_mva = 100, x_over_r = 10 }
        feeds.b = { bus = "B", sk_mva = 100, x_over_r = 10 }
        switches.tie = { from_bus = "A", to_bus = "B", closed = false }
        modes.tied = { close = ["tie"] }
        """)
    report = cli("shortcircuit", tmp_path / "lab.toml", "--json").json
    assert (report["mode"], report["method"]) == ("tied", "comprehensive")
    assert report["buses"][0]["ikss_ka"] == pytest.approx(200 / 10 / 3**0.5)
