import signal
import threading
from contextlib import closing
from importlib import import_module

import pytest

from bench.drivers.contract import LinkContract, PlayerContract, Rig, WitnessContract
from bench.errors import BenchError
from bench.operator import Nobody
from tests.bench.drivers.benches import Person, lab_file, one_shot
from tests.bench.drivers.stand_ins.control_center import ControlCenter

TRANSPLAY = """
[devices.set]
role = "test_set"
driver = "omicron_transplay"
table = { unit = "ms" }
[devices.set.options]
document = "routing.occ"
max_peak_a = 90
timeout_s = 2
times = "times.csv"
settle_s = 0.02
"""


@pytest.fixture
def occ(pywin32, monkeypatch, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "routing.occ").write_text("the operator's routing")
    times = tmp_path / "lab" / "times.csv"
    with closing(ControlCenter(import_module("pythoncom").com_error)) as stand_in:
        stand_in.on_played = lambda: times.write_text(f"Trip\n{20 + len(stand_in.played)}\n")
        monkeypatch.setattr(import_module("win32com.client"), "Dispatch", stand_in.dispatch)
        yield stand_in


class TestTransPlay(PlayerContract, WitnessContract, LinkContract):
    @pytest.fixture
    def rig(self, tmp_path, occ):
        def during_play(action):
            exporting = occ.on_played
            occ.on_played = lambda: (exporting(), action())

        return Rig(
            lab_file(tmp_path, TRANSPLAY),
            "set",
            is_energised=occ.is_energised,
            cut_link=occ.cut,
            stall=occ.stall,
            during_play=during_play,
        )


def test_plays_the_waveform_in_a_copy_of_the_operators_document(tmp_path, occ):
    take = one_shot(lab_file(tmp_path, TRANSPLAY), device="set")
    # Fully offset, a current of 20 A rms with X/R = 15 peaks at √2·20·(1 + exp(−π/15)) = 51.2 A.
    assert abs(occ.played[0].analog_channel("R IA").values).max() == pytest.approx(51.2, rel=0.05)
    kept = {file.name for file in take.folder.glob("played*")}
    assert kept == {f"played.{suffix}" for suffix in ("cfg", "dat", "occ", "txt", "xml")}
    assert (tmp_path / "lab" / "routing.occ").read_text() == "the operator's routing"
    assert (take.breaker, occ.running) == (None, 0)


@pytest.mark.parametrize(
    ("outcome", "message"),
    [({"Offline": True}, "ran offline"), ({"State": 6}, "'error'"), ({"State": 4}, "'stopped'")],
)
def test_a_module_that_did_not_finish_on_hardware_is_an_error(tmp_path, occ, outcome, message):
    occ.outcome |= outcome
    with pytest.raises(BenchError, match=message):
        one_shot(lab_file(tmp_path, TRANSPLAY), device="set")
    assert occ.running == 0


def test_nothing_plays_without_the_hardware_or_the_operators_word_or_with_light(tmp_path, occ):
    config = lab_file(tmp_path, TRANSPLAY)
    with pytest.raises(BenchError, match="no trip stops it"):
        one_shot(config, device="set", operator=Nobody())
    with pytest.raises(BenchError, match="no flash can be cued"):
        one_shot(config, device="set", light=("S1",))
    occ.sufficient = False
    with pytest.raises(BenchError, match="lacks outputs"):
        one_shot(config, device="set")
    assert occ.played == []


def test_ctrl_c_during_playback_warns_the_operator(tmp_path, occ):
    if not hasattr(signal, "pthread_kill"):
        pytest.skip("needs POSIX signals")
    occ.on_played = lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    person, before = Person(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            one_shot(lab_file(tmp_path, TRANSPLAY), device="set", operator=person)
    finally:
        signal.signal(signal.SIGINT, before)
    assert "may still be playing, for 0.5 s at most" in person.heard[-1]
    assert occ.running == 0


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("routing.occ", "other.occ"), "there is no such file"),
        (("timeout_s = 2", "module = 2"), "has 1 test modules"),
        (("max_peak_a = 90", "max_peak_a = 45"), "above the limit of 45 A"),
    ],
)
def test_check_explains(cli, tmp_path, occ, edit, message):
    assert message in cli("check", lab_file(tmp_path, TRANSPLAY, edits=[edit])).err
    assert occ.running == 0
