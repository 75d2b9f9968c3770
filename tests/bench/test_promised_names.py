"""The options and JSON keys that scripts are written against. Add to these; never rename one."""

import json

import pytest

from bench.acquire import acquire
from bench.examples import examples
from tests.bench.lab import labs

OPTIONS = {
    "demo": "--out --seed --shots",
    "init": "--from",
    "check": "",
    "run": "--out --seed --resume",
    "analyze": "",
    "compare": "",
    "goose decode": "--scl",
    "goose summary": "--scl",
    "goose events": "--scl",
    "goose capture": "-i, --out --duration",
    "goose publish": "",
    "goose replay": "",
    "goose pingpong": "",
    "wave info": "",
    "wave timing": "--currents --trip",
    "wave align": "--channels",
    "wave convert": "",
    "wave plot": "",
    "wave synth": "",
    "arcflash table": "",
    "arcflash calc": "",
    "arcflash dc": "",
    "arcflash dynamic": "",
    "arcflash sweep": "",
    "arcflash label": "",
    "shortcircuit": "--method",
    "sntp serve": "--bind --port",
    "sntp query": "",
}
TABLE = (
    "name,config,voc_kv,ibf_ka,gap_mm,distance_mm,height_mm,width_mm,depth_mm,t_ms\n"
    "MV,VCB,4.16,15,104,914.4,1143,762,508,197\n"
)
KEYS = {
    "goose decode lan.pcapng": "time_ns src app_id gocb_ref st_num sq_num data",
    "goose summary lan.pcapng": "frames streams.gocb_ref streams.src streams.frames "
    "streams.state_changes streams.findings",
    "wave info IED_B.cfg": "samples analog.name analog.unit analog.min analog.max status.name "
    "warnings",
    "wave timing IED_B.cfg": "faults.inception_ms faults.trip_ms faults.cleared_ms",
    "wave align IED_B.cfg IED_B.cfg --channels IA:IA": "offset_ms uncertainty_ms",
    "arcflash table table.csv": "rows.name rows.e_cal_cm2 rows.afb_mm rows.full.iarc_ka "
    "rows.full.e_j_cm2 rows.full.afb_mm rows.reduced.iarc_ka rows.reduced.e_j_cm2 "
    "rows.reduced.afb_mm",
    "shortcircuit network.toml --method iec60909": "buses.name buses.ikss_ka buses.ip_ka",
    "shortcircuit network.toml --method ansi": "buses.name buses.ikss_ka buses.ip_ka",
    "shortcircuit network.toml --method comprehensive": "buses.name buses.ikss_ka buses.ip_ka",
    "analyze ../..": "format shots.id shots.scheme shots.verdict shots.intervals.clearing.ms "
    "shots.intervals.clearing.uncertainty_ms shots.intervals.clearing.basis energy.scheme "
    "energy.bus energy.method energy.duration_ms energy.e_cal_cm2 energy.afb_mm",
}


def paths(value, prefix=""):
    """Every key as `outer.inner`, looking through lists."""
    if isinstance(value, list):
        return {path for item in value for path in paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (paths(item, f"{prefix}{key}.") for key, item in value.items())
    return {prefix + key for key in value}.union(*inner)


@pytest.fixture(scope="module")
def shot_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("promised")
    acquire(labs.edited(folder / "lab", labs.ONE_ANGLE), folder / "run")
    shot = max((folder / "run/shots").iterdir())
    (shot / "table.csv").write_text(TABLE)
    (shot / "network.toml").write_bytes(
        (examples()["industrial_plant"] / "network.toml").read_bytes()
    )
    return shot


@pytest.mark.parametrize("command", OPTIONS)
def test_a_command_keeps_its_options(cli, command):
    shown = cli(*command.split(), "--help").out.split()
    assert {*OPTIONS[command].split(), "--json"} <= set(shown)


@pytest.mark.parametrize("command", KEYS)
def test_a_command_keeps_its_json_keys(cli, command, shot_folder, monkeypatch):
    monkeypatch.chdir(shot_folder)
    first, _ = json.JSONDecoder().raw_decode(cli(*command.split(), "--json").out)
    assert set(KEYS[command].split()) <= paths(first)
