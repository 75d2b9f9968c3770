"""Whole runs on stand-in hardware, from the command line."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import goose
from bench.acquire import acquire
from bench.analysis import analyze
from bench.runfolder import RunFolder
from comtrade_io import write_comtrade
from tests.bench.drivers.benches import CMC, TRIP_CONTACT, lab_file, record, relay, save
from tests.bench.drivers.stand_ins import sel as sel_stand_in
from tests.bench.drivers.stand_ins import servers
from tests.bench.drivers.stand_ins.cmc import PYWIN32
from tests.bench.drivers.stand_ins.rehearsal import Rehearsal
from tests.bench.drivers.test_ftp_and_mms import LOGIN
from tests.bench.lab.labs import THREE_PHASE, edited, written
from tests.bench.sntp.clocks import device_clock

THIRD_PARTY = """
import shutil
from contextlib import contextmanager

from bench.drivers import Driver
from bench.inputs.toml import Table


class Options(Table):
    file: str


class Tap:
    def __init__(self, file):
        self.file = file

    def identify(self):
        return "Acme tap"

    def watch(self, shot):
        pass

    def collect(self, shot, stem):
        return shutil.copyfile(self.file, stem.with_suffix(".pcapng"))


@contextmanager
def open_tap(setup, name):
    yield Tap(setup.config_folder / setup.lab.devices[name].options["file"])


DRIVERS = {"lan": Driver(Options, open_tap, notice="The Acme tap is a stand-in.")}
"""


@contextmanager
def relaybench(*arguments, site=None):
    paths = os.pathsep.join(str(path) for path in (PYWIN32, site) if path)
    # A background job inherits an ignored Ctrl-C.
    start = "import signal; signal.signal(2, signal.default_int_handler); import runpy; "
    start += "runpy.run_module('bench', run_name='__main__')"
    with subprocess.Popen(
        [sys.executable, "-c", start, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": paths},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        yield process
        process.kill()


def wait_until(condition):
    until_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < until_s
        time.sleep(0.01)


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_nothing_is_touched_unless_the_run_is_armed(cli, tmp_path, cmc):
    outcome = cli("run", lab_file(tmp_path, CMC), "--out", tmp_path / "run")
    assert outcome.status == 2
    assert "--arm" in outcome.err
    assert cmc.commands == []
    assert not (tmp_path / "run").exists()


def test_check_tries_every_device_and_clock_and_plays_nothing(cli, tmp_path, cmc, start_sel):
    sel = start_sel()
    with device_clock(ahead_s=3) as address:
        device = relay(
            "sel", f'{sel.address}, password_env = "SEL_PASSWORD"', f'sntp = "{address}"'
        )
        config = lab_file(tmp_path, CMC, device)
        test_set, found = cli("check", config, "--json").json["devices"]
        assert "AB123C" in test_set["identity"]
        assert "SEL-751" in found["identity"]
        assert found["clock_offset_ms"] == pytest.approx(3000, abs=250)
        cmc.cut()
        sel.close()
        outcome = cli("check", config)
    assert outcome.status == 2
    assert "devices.set:" in outcome.err
    assert "devices.R: no answer" in outcome.err
    assert "out:on" not in cmc.commands


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_after_a_signal_mid_fault_outputs_are_off_and_resume_finishes(cli, tmp_path, cmc, name):
    if sys.platform == "win32":
        pytest.skip("needs POSIX signals")
    # Only the signal can end this second fault early; after a kill, the set itself must.
    limit = ("max_fault_ms = 300", f"max_fault_ms = {2000 if name == 'SIGKILL' else 60000}")
    config, run = lab_file(tmp_path, CMC, TRIP_CONTACT, edits=[limit]), RunFolder(tmp_path / "run")
    tripping = cmc.contacts
    cmc.contacts = lambda: [] if len(cmc.played) == 1 else tripping()
    with relaybench("run", config, "--out", run.root, "--arm") as process:
        wait_until(lambda: len(cmc.played) == 2 or process.poll())
        process.send_signal(getattr(signal, name))
        _, said = process.communicate(timeout=50)
    assert process.returncode not in (0, 1)
    assert "Traceback" not in said
    if name == "SIGKILL":
        wait_until(lambda: not cmc.is_energised())
    assert not cmc.is_energised()
    assert cmc.locked == (name == "SIGKILL")
    assert run.read_shot(2) is None
    first = contents(run.shot_folder(1))

    outcome = cli("run", config, "--out", run.root, "--arm", "--resume", "--json")
    assert [shot["intervals"]["trip"]["ms"] for shot in outcome.json["shots"]] == [21.3, 21.3]
    assert (len(cmc.played), contents(run.shot_folder(1))) == (3, first)


def test_a_dead_test_set_ends_the_run_and_resume_finishes_it(cli, tmp_path, cmc):
    run = ("run", lab_file(tmp_path, CMC, TRIP_CONTACT), "--out", tmp_path / "run", "--arm")
    cmc.on_played = lambda played: len(cmc.played) == 2 and cmc.cut()
    outcome = cli(*run)
    assert outcome.status == 2
    assert "check the link to the test set" in outcome.err
    wait_until(lambda: not cmc.is_energised())
    cmc.dead = False
    assert (cli(*run, "--resume").status, len(cmc.played)) == (0, 3)


def test_no_shot_is_played_at_a_relay_that_has_gone_silent(cli, tmp_path, cmc, start_sel):
    sel = start_sel()
    device = relay("sel", f'{sel.address}, password_env = "SEL_PASSWORD", timeout_s = 1.5')
    run = ("run", lab_file(tmp_path, CMC, device), "--out", tmp_path / "run", "--arm")
    cmc.on_played = lambda played: sel.stall()
    outcome = cli(*run)
    assert (outcome.status, len(cmc.played)) == (2, 1)
    assert "R: no answer to HIS" in outcome.err
    assert "silent" in RunFolder(tmp_path / "run").read_shot(1).errors["R"]
    sel.silent, cmc.on_played = False, lambda played: sel.record(record())
    assert (cli(*run, "--resume").status, len(cmc.played)) == (0, 3)


def test_passwords_reach_neither_the_run_nor_the_output(cli, tmp_path, cmc, start_sel, start_peer):
    sel, ftp = start_sel(), start_peer("ftp")
    config = lab_file(
        tmp_path,
        CMC,
        relay("sel", f'{sel.address}, password_env = "SEL_PASSWORD"'),
        relay("ftp", f"{ftp.address}, {LOGIN}", name="Q"),
    )

    def record_it(played):
        sel.record(record(trigger_ns=played.inception_ns))
        save(ftp.folder / "COMTRADE", len(cmc.played), trigger_ns=played.inception_ns)

    cmc.on_played = record_it
    outcome = cli("run", config, "--out", tmp_path / "run", "--arm")
    assert outcome.status == 0
    assert sel.passwords == [sel_stand_in.PASSWORD]
    everything = b"".join([(outcome.out + outcome.err).encode(), *contents(tmp_path).values()])
    assert sel_stand_in.PASSWORD.encode() not in everything
    assert servers.PASSWORD.encode() not in everything


def play_relays(virtual, cmc, sel, mms_folder, capture):
    relays = Rehearsal(virtual, cmc)

    def record_it(played):
        sel.record(relays.record(played, "IED_B", 1))
        path = mms_folder / f"{relays.shot.name}.cfg"
        write_comtrade(relays.record(played, "IED_A", 2), path, revision=1999)
        shift_ns = relays.shift_ns(played)
        with goose.open_capture(relays.shot / "lan.pcapng") as frames:
            goose.write_pcapng(capture, [(f.time_ns + shift_ns, f.wire) for f in frames])

    cmc.on_played = record_it


def test_the_study_moves_to_hardware_by_its_devices_alone(tmp_path, cmc, start_sel, start_peer):
    """A CMC, a SEL relay, a relay that serves MMS, and another package's driver for the LAN."""
    exact_clocks = [
        (line, f"{line}\n{prefix}clock_offset_ms = 0")
        for line, prefix in [
            ("[devices.IED_A.options]", ""),
            ("[devices.IED_B.options]", ""),
            ("resolution_ms = 0.1", "options."),
        ]
    ]
    one_each = [THREE_PHASE, ("[0, 45, 90, 135]", "[60]")]
    virtual = edited(tmp_path / "virtual", *one_each, *exact_clocks)
    acquire(virtual, tmp_path / "virtual" / "run")
    simulated = analyze(tmp_path / "virtual" / "run").results

    site, sel, mms = tmp_path / "site", start_sel(), start_peer("mms")
    (about := site / "acme-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[relaybench.drivers]\nacme_tap = acme:DRIVERS\n")
    (site / "acme.py").write_text(THIRD_PARTY)
    devices = f"""
        [devices.test_set]
        role = "test_set"
        driver = "omicron_engine"
        [devices.test_set.options]
        serial = "AB123C"
        max_rms_a = 128
        currents = {{ IED_B = 1, IED_A = 2 }}
        trip_inputs = {{ DJ2 = 1, DJ1 = 2 }}
        [devices.lan]
        role = "lan"
        driver = "acme_tap"
        options.file = "tap.pcapng"
        {relay("mms", mms.address, name="IED_A")}
        {relay("sel", sel.address + ', password_env = "SEL_PASSWORD"', name="IED_B")}
    """
    config = written(tmp_path / "real", virtual.read_text().partition("[devices.")[0] + devices)
    folders = mms.folder / "COMTRADE", config.parent / "tap.pcapng"
    play_relays(RunFolder(tmp_path / "virtual" / "run"), cmc, sel, *folders)
    run = tmp_path / "real" / "run"
    with relaybench("run", config, "--out", run, "--arm", "--json", site=site) as process:
        out, said = process.communicate("yes\n" * 3, timeout=400)
    assert out, said
    results = json.loads(out)

    assert len(results["shots"]) == 12
    for shot, played, was in zip(results["shots"], cmc.played, simulated.shots, strict=True):
        assert shot["verdict"] == "pass", shot["checks"]
        assert shot["intervals"].keys() == was.intervals.keys()
        contact = "trip_contact" if was.case == "healthy" else "backup_trip_contact"
        assert played.fault_s * 1000 == pytest.approx(was.intervals[contact].ms + 66.67, abs=0.01)
        clearing = shot["intervals"]["clearing"]
        # The set chops the current, which the timing may take for a zero up to a sample later.
        error_ms, bound_ms = clearing["ms"] - played.fault_s * 1000, clearing["uncertainty_ms"]
        assert -bound_ms <= error_ms <= bound_ms + 1000 / 1920
        assert (bound_ms < 3, clearing["basis"]) == (True, "declared")
        breaker = RunFolder(run).read_shot(was.number).emulated_breaker
        assert breaker == ("DJ2" if was.case == "healthy" else "DJ1")
    energy = {row["scheme"]: row["e_cal_cm2"] for row in results["energy"] if row["bus"] == "C"}
    assert energy["goose"] < energy["wired"] < energy["chronological"]
    report = (run / "report.html").read_text(encoding="utf-8")
    for words in ("The Acme tap is a stand-in", "sine states", "The sel driver has met no relay"):
        assert words in report
