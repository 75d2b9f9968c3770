"""Against independent servers: pyftpdlib, and libiec61850."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bench.drivers.collecting import Collector, FileOptions
from bench.drivers.contract import LinkContract, Rig, WitnessContract
from bench.errors import BenchError
from comtrade_io import AnalogChannel, read_record, write_comtrade
from tests.bench.drivers.benches import BY_HAND, lab_file, one_shot, record, relay, save

LOGIN = 'user = "FTPUSER", password_env = "FTP_PASSWORD", directory = "COMTRADE"'
KINDS = ["ftp", "old ftp", "mms"]


def config_for(tmp_path, kind, peer, edits=()):
    options = f"{peer.address}, timeout_s = 2" + ("" if kind == "mms" else f", {LOGIN}")
    return lab_file(tmp_path, BY_HAND, relay(kind[-3:], options), edits=edits)


class TestServers(WitnessContract, LinkContract):
    @pytest.fixture(params=["ftp", "mms"])
    def rig(self, request, tmp_path, start_peer):
        peer = start_peer(request.param)
        return Rig(
            config_for(tmp_path, request.param, peer),
            "R",
            after_play=lambda shot: save(peer.folder / "COMTRADE", f"HR_{shot.id}"),
            cut_link=peer.close,
            stall=peer.stall,
        )


@pytest.mark.parametrize("kind", KINDS)
def test_a_long_record_among_many_comes_byte_for_byte(tmp_path, start_peer, kind):
    """Both the listing and the record need several MMS messages."""
    peer = start_peer(kind)
    folder = peer.folder / "COMTRADE"
    for number in range(700):
        (folder / f"{'an old record ' * 8}{number}.cfg").touch()
    noise = np.random.default_rng(1).normal(size=(300, 576))
    channels = tuple(AnalogChannel(f"I{k}", "A", values) for k, values in enumerate(noise))

    def act():
        write_comtrade(replace(record(), analog=channels), folder / "HR 10001.CFG", revision=1999)

    take = one_shot(config_for(tmp_path, kind, peer), act)
    sent = sorted(folder.glob("HR*"))
    assert sent[1].stat().st_size > 300_000
    kept = sorted(take.evidence.parent.iterdir())
    assert [file.read_bytes() for file in kept] == [file.read_bytes() for file in sent]


@pytest.mark.parametrize("kind", KINDS)
def test_check_counts_the_records(cli, tmp_path, start_peer, kind):
    peer = start_peer(kind)
    save(peer.folder / "COMTRADE", "one")
    outcome = cli("check", config_for(tmp_path, kind, peer), "--json")
    assert outcome.json["devices"][1]["identity"].endswith("holding 1 record")


@pytest.mark.parametrize("kind", ["ftp", "mms"])
def test_check_explains_a_wrong_directory(cli, tmp_path, start_peer, kind):
    peer = start_peer(kind)
    (peer.folder / "COMTRADE").rmdir()
    outcome = cli("check", config_for(tmp_path, kind, peer))
    assert outcome.status == 2
    assert "options.directory" in outcome.err


def test_a_wrong_password_is_sent_once_and_never_shown(cli, tmp_path, start_peer, monkeypatch):
    peer = start_peer("ftp")
    monkeypatch.setenv("FTP_PASSWORD", "wr0ng-one")
    outcome = cli("check", config_for(tmp_path, "ftp", peer))
    assert "530 *** is not the password" in outcome.err
    assert "wr0ng-one" not in outcome.out + outcome.err
    assert peer.close() == "PASS\n"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (('password_env = "FTP_PASSWORD"', 'password = "hunter2"'), "password_env"),
        (('"FTP_PASSWORD"', '"hunter2"'), "is not set"),
        (('"127.0.0.1"', '"ftp://me:hunter2@127.0.0.1"'), "an IP address alone"),
    ],
)
def test_a_password_in_the_config_stops_the_run_unseen(cli, tmp_path, start_peer, edit, message):
    config = config_for(tmp_path, "ftp", start_peer("ftp"), [edit])
    outcome = cli("run", config, "--out", tmp_path / "run", "--arm")
    assert outcome.status == 2
    assert message in outcome.err
    assert "hunter2" not in outcome.out + outcome.err
    assert not (tmp_path / "run").exists()


def test_a_password_with_a_line_end_is_not_sent(tmp_path, start_peer, monkeypatch):
    peer = start_peer("ftp")
    monkeypatch.setenv("FTP_PASSWORD", "secret\r\n")
    with pytest.raises(BenchError, match="has a line end"):
        one_shot(config_for(tmp_path, "ftp", peer))
    assert peer.close() == ""


@pytest.mark.parametrize("stem", ["../../up", "/COMTRADE/abs", "..\\..\\up", "C:\\x\\y", "..", ""])
def test_a_listed_name_is_sent_back_as_it_is_and_is_never_a_local_path(tmp_path, stem):
    files = {}
    store = SimpleNamespace(listing=lambda: dict.fromkeys(files), fetch=files.__getitem__)
    rig = Rig(lab_file(tmp_path, BY_HAND, relay("folder", 'path = "."')), "R")
    collector = Collector(SimpleNamespace(lab=rig.lab), "R", FileOptions(settle_s=0.01), store)
    collector.watch(rig.shots[0])
    files |= {stem + file.suffix: file.read_bytes() for file in save(tmp_path / "made", "x")}
    place = tmp_path / "a" / "b" / "c"
    place.mkdir(parents=True)
    before = set(tmp_path.rglob("*"))
    main = collector.collect(rig.shots[0], place / "R")
    assert set(tmp_path.rglob("*")) - before == {place / "R", main, main.with_suffix(".dat")}
    assert read_record(main).samples == 576
