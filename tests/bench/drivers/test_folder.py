"""The watched folder, and through it the matching that every record driver shares."""

import shutil
import threading
import time
import zipfile

import pytest

from bench.drivers import collecting
from bench.drivers.contract import Rig, WitnessContract
from bench.errors import BenchError
from comtrade_io import read_record
from tests.bench.drivers.benches import BY_HAND, Person, lab_file, one_shot, record, relay, save
from tests.bench.drivers.stand_ins.sel import cev
from tests.bench.sntp.clocks import device_clock


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


def watching(inbox, options="", keys="clock_error_ms = 5", wait_s=0.2, edits=()):
    device = relay("folder", f'path = "../inbox"{options}', keys, wait_s=wait_s)
    return lab_file(inbox.parent, BY_HAND, device, edits=edits)


class TestFolder(WitnessContract):
    @pytest.fixture
    def rig(self, inbox):
        return Rig(watching(inbox), "R", after_play=lambda shot: save(inbox, shot.id))


def test_takes_the_new_record_byte_for_byte_and_leaves_the_folder_alone(inbox):
    save(inbox, "old")
    take = one_shot(watching(inbox), lambda: save(inbox, "new"))
    assert sorted(file.name for file in take.evidence.parent.iterdir()) == [
        "1-new.cfg",
        "1-new.dat",
    ]
    assert take.evidence.with_suffix(".dat").read_bytes() == (inbox / "new.dat").read_bytes()
    assert len(list(inbox.iterdir())) == 4


def test_an_old_record_is_never_taken_for_the_shots(inbox):
    save(inbox, "old")
    with pytest.raises(BenchError, match=r"no new record came within 0\.2 s"):
        one_shot(watching(inbox))


def test_a_record_written_over_an_old_one_is_new(inbox):
    save(inbox, "last", ahead_s=-60)
    take = one_shot(watching(inbox), lambda: save(inbox, "last"))
    assert take.evidence.read_bytes() == (inbox / "last.cfg").read_bytes()


def test_a_late_record_of_the_shot_before_is_not_this_shots(inbox):
    stamps_ns = []

    def act(shot):
        stamps_ns.append(time.time_ns())
        save(inbox, shot.id, trigger_ns=stamps_ns[0])

    rig = Rig(watching(inbox, keys="clock_error_ms = 200"), "R", after_play=act)
    with rig.opened() as devices:
        rig.shoot(devices, rig.shots[0])
        with pytest.raises(BenchError, match=r"002\.cfg was triggered [\d.]+ s before this shot"):
            rig.shoot(devices, rig.shots[1])


def test_a_relay_on_local_time_needs_its_zone(inbox):
    def act():
        save(inbox, "event", ahead_s=-3 * 3600)

    with pytest.raises(BenchError, match=r"triggered 10[78]\d\d\.\d+ s before.*utc_offset_h"):
        one_shot(watching(inbox), act)
    assert one_shot(watching(inbox, keys="clock_error_ms = 5\nutc_offset_h = -3"), act).evidence
    assert one_shot(watching(inbox, ", match_by_time = false"), act).evidence


def test_a_clock_too_vague_to_tell_shots_apart_is_refused(inbox):
    with pytest.raises(BenchError, match="match_by_time = false"):
        one_shot(watching(inbox, keys="clock_error_ms = 3600000"))


def test_a_wrong_clock_that_answers_sntp_is_allowed_for(inbox):
    with device_clock(ahead_s=500) as address:
        config = watching(inbox, keys=f'sntp = "{address}"')
        assert one_shot(config, lambda: save(inbox, "its", ahead_s=500)).evidence
        with pytest.raises(BenchError, match="before this shot"):
            one_shot(config, lambda: save(inbox, "other"))


@pytest.mark.parametrize("data_type", ["ASCII", "BINARY"])
def test_waits_until_the_samples_match_the_cfg(inbox, tmp_path, data_type):
    def act():
        cfg, dat = save(tmp_path / "slow", "event", data_type)
        shutil.copy(cfg, inbox)
        (inbox / "event.dat").write_bytes(dat.read_bytes()[: dat.stat().st_size // 2])
        threading.Timer(0.3, shutil.copy, [dat, inbox]).start()

    assert read_record(one_shot(watching(inbox, wait_s=20), act).evidence).samples == 576


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda dat: dat.write_bytes(dat.read_bytes()[:1600]), "only 100 of the CFG's 576 rows"),
        (lambda dat: dat.write_bytes(b""), "is empty"),
        (lambda dat: dat.unlink(), "needs both its CFG and its DAT"),
    ],
)
def test_a_record_that_stays_cut_is_an_error_even_beside_a_whole_one(inbox, damage, message):
    def act():
        damage(save(inbox, "first")[1])
        save(inbox, "second")

    with pytest.raises(BenchError, match=f"first.cfg is not whole: .*{message}"):
        one_shot(watching(inbox), act)


def test_pairs_files_whatever_their_case_and_keeps_only_safe_names(inbox):
    def act():
        cfg, dat = save(inbox, "x")
        cfg.rename(inbox / "CON 1;$(x).CFG")
        dat.rename(inbox / "con 1;$(X).dat")
        (inbox / "notes.txt").write_text("not a record")

    take = one_shot(watching(inbox), act)
    assert take.evidence.name == "1-CON_1___x_.cfg"
    assert read_record(take.evidence).samples == 576


def test_of_several_records_the_first_comtrade_is_the_main_one(inbox):
    def act():
        (inbox / "a.cev").write_text("\n".join(cev(record())))
        save(inbox, "z")
        time.sleep(0.002)
        save(inbox, "b")

    take = one_shot(watching(inbox), act)
    mains = sorted(file.name for file in take.evidence.parent.glob("*.c*"))
    assert (take.evidence.name, mains) == ("1-z.cfg", ["1-z.cfg", "2-b.cfg", "3-a.cev"])


def test_takes_a_zip(inbox, tmp_path):
    def act():
        with zipfile.ZipFile(inbox / "event.zip", "w") as archive:
            for file in save(tmp_path / "parts", "event"):
                archive.write(file, file.name)

    assert read_record(one_shot(watching(inbox), act).evidence).samples == 576


def test_records_of_two_relays_need_a_pattern(inbox):
    def act():
        save(inbox, "Q_1", device="Q")
        save(inbox, "R_1")

    with pytest.raises(BenchError, match=r"set options\.pattern"):
        one_shot(watching(inbox), act)
    assert one_shot(watching(inbox, ', pattern = "r_*"'), act).evidence.name == "1-R_1.cfg"


def test_a_shot_of_load_alone_need_leave_no_record(inbox):
    person = Person()
    config = watching(inbox, edits=[('bus = "F"', 'bus = "F"\nload_only = true')])
    assert one_shot(config, operator=person).evidence is None
    assert "R made no record of shot 001" in person.heard


def test_a_file_above_the_limit_is_refused(inbox, monkeypatch):
    monkeypatch.setattr(collecting, "MAX_FILE_BYTES", 1000)
    with pytest.raises(BenchError, match=r"big\.dat is above the limit"):
        one_shot(watching(inbox), lambda: save(inbox, "big"))


def test_check_explains_a_missing_folder_and_a_shared_one(cli, tmp_path):
    outcome = cli("check", watching(tmp_path / "inbox"))
    assert outcome.status == 2
    assert "make that folder, or correct options.path" in outcome.err
    twins = [relay("folder", 'path = "inbox"', name=name) for name in "QR"]
    assert "Q watches the same folder" in cli("check", lab_file(tmp_path, BY_HAND, *twins)).err
