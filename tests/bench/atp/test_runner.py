import sys
import time

import numpy as np
import pytest

from arcflash.shortcircuit import Network
from bench.atp import Atp, AtpError, play_in_atp, shot_from_pl4
from bench.waveforms.plant import Fault, FaultType
from bench.waveforms.synth import Playing, synthesize
from comtrade_io import read_record
from tests.bench.atp import stand_in
from tests.bench.atp.test_deck import SHORT, described

STAND_IN = (sys.executable, stand_in.__file__)
PLOT = "open('case.pl4', 'wb').write(b'plot')"


def program(code, *arguments, timeout_s=30):
    return Atp((sys.executable, "-c", code, *arguments), timeout_s)


def test_a_shot_from_atp_is_that_of_synth(tmp_path):
    network = Network(**described())
    shot = network, Fault("LV", FaultType.THREE_PHASE), Playing(**SHORT), network.points
    played, ours = play_in_atp(Atp(STAND_IN), *shot, tmp_path / "run"), synthesize(*shot).record
    assert [channel.name for channel in played.analog] == [channel.name for channel in ours.analog]
    assert played.trigger_ns == 5_000_000
    for name in ("T3_primary IA", "LV_incomer IA", "LV_incomer IC"):
        expected = ours.analog_channel(name).values
        assert played.analog_channel(name).values == pytest.approx(
            expected, abs=0.02 * abs(expected).max()
        )
    assert (tmp_path / "run" / "case.pl4").exists()


def test_a_plot_that_ends_early_is_no_shot():
    code = (
        "import runpy, sys; deck = open('case.atp', 'rb').read();"
        "open('case.atp', 'wb').write(deck.replace(b'   .0301', b'     .02'));"
        f"runpy.run_path({stand_in.__file__!r}, run_name='__main__')"
    )
    network = Network(**described())
    with pytest.raises(AtpError, match="ends at 20 ms"):
        play_in_atp(
            program(code),
            network,
            Fault("LV", FaultType.THREE_PHASE),
            Playing(**SHORT),
            network.points,
        )


def test_arguments_reach_the_program_as_given_and_input_is_closed(tmp_path):
    code = f"import sys; print(sys.argv[1:], repr(sys.stdin.read())); {PLOT}"
    program(code, "BOTH", "{deck}", "a b;$HOME").run("deck\r\n", tmp_path)
    said = (tmp_path / "case.log").read_text(encoding="ascii")
    assert said.strip() == "['BOTH', 'case.atp', 'a b;$HOME'] ''"
    assert (tmp_path / "case.atp").read_bytes() == b"deck\r\n"


def test_success_is_a_plot_in_any_letter_case_whatever_the_status(tmp_path):
    plot = program("open('CASE.PL4', 'wb').write(b'plot'); exit(3)").run("", tmp_path)
    assert plot.name == "CASE.PL4"


def test_no_plot_is_a_failure_whatever_the_status(tmp_path):
    with pytest.raises(AtpError, match=r"status 0 and left no case\.pl4.*no licence"):
        program("print('no licence')").run("", tmp_path)


def test_an_earlier_plot_is_neither_used_nor_lost(tmp_path):
    (tmp_path / "case.pl4").write_bytes(b"old")
    with pytest.raises(AtpError, match="earlier run"):
        program("").run("", tmp_path)
    assert (tmp_path / "case.pl4").read_bytes() == b"old"


def test_real_listings_of_a_failed_and_a_good_run(corpus, tmp_path):
    def run(listing):
        code = f"import shutil, sys; shutil.copyfile(sys.argv[1], 'case.lis'); {PLOT}"
        return program(code, str(corpus / "atp" / listing)).run("", tmp_path / listing)

    assert run("line_energisation.lis").name == "case.pl4"
    with pytest.raises(AtpError, match=r"KILL = 301\. ATP believes.*STARTUP\.$"):
        run("kill_301.lis")


def test_the_time_limit_ends_the_wrapper_and_its_solver(tmp_path):
    solver = "import time\nwhile True: open('beats', 'a').write('.'); time.sleep(0.02)"
    wrapper = program(
        "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])",
        solver,
        timeout_s=2,
    )
    with pytest.raises(AtpError, match="stopped after 2 s"):
        wrapper.run("", tmp_path)
    time.sleep(0.1)
    beats = (tmp_path / "beats").stat().st_size
    time.sleep(0.3)
    assert (tmp_path / "beats").stat().st_size == beats


def test_a_missing_program_and_bad_settings(tmp_path):
    with pytest.raises(AtpError, match="cannot start"):
        Atp((str(tmp_path / "absent"),)).run("", tmp_path)
    with pytest.raises(AtpError, match="no ATP command"):
        Atp(())
    with pytest.raises(AtpError, match="timeout_s"):
        Atp(("runtp",), float("nan"))


def test_a_real_plot_becomes_a_shot(corpus):
    path = corpus / "atp" / "ieee123_f1.pl4"
    plot = read_record(path)
    variable = next(channel for channel in plot.analog if channel.name.startswith("I:FAULTB"))
    timing = {"frequency_hz": 60, "inception_ms": 152.37, "rate_hz": 5000}
    shot = shot_from_pl4(path, {"IED IB": variable.name}, **timing)
    error_a = shot.analog_channel("IED IB").values - variable.values[::20]
    assert shot.trigger_ns == 152_370_000
    assert np.median(abs(error_a[800:])) < 0.002 * abs(variable.values).max()
    with pytest.raises(AtpError, match="no analog channel is named"):
        shot_from_pl4(path, {"IED IB": "I:NOWHERE"}, **timing)
