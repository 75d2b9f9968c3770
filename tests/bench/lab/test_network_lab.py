"""Shots and energies from a network, from ATP, and from a waveform that the user has."""

import shutil
import sys
from dataclasses import replace

import pytest

import comtrade_io
from bench.acquire import try_devices
from bench.analysis import analyze
from bench.config import load_lab
from bench.errors import InputError
from bench.shots import shots_of
from bench.stimuli import Stimuli
from tests.bench.atp import stand_in
from tests.bench.lab import labs


def network_lab(tmp_path, *edits):
    return labs.edited(tmp_path, *edits, example="network_to_energy")


def test_from_a_network_to_energy_with_no_current_typed(cli, tmp_path):
    config = network_lab(tmp_path)
    assert "_ka" not in config.read_text(encoding="utf-8")
    results, lab = labs.run(config, shots=8), load_lab(config)
    assert results.verdict == "pass"
    currents = {
        bus["name"]: bus["ikss_ka"] for bus in cli("shortcircuit", config, "--json").json["buses"]
    }
    assert lab.bolted_ka("MV") == pytest.approx(currents["MV"])
    # By hand: 1.1 × 11 kV / √3 over 0.494 Ω of feed and transformer, 1.83 Ω of generator and
    # 12.4 Ω of motor.
    assert currents["MV"] == pytest.approx(14.1 + 3.8 + 0.56, rel=0.01)
    pairs = labs.errors_and_bounds_ms(results, labs.truth(tmp_path / "run"))
    assert all(error_ms <= bound_ms for error_ms, bound_ms in pairs)
    # The generator's relay is the slower: 350 ms, a contact and a three-cycle breaker.
    assert labs.energy(results, "time_graded", "MV").duration_ms == pytest.approx(417, abs=6)
    assert labs.energy(results, "time_graded", "MCC").duration_ms == pytest.approx(70, abs=6)
    incomer = comtrade_io.read_record(tmp_path / "run/shots/0001/incomer.cfg")
    assert incomer.analog_channel("VA").values[:200].std() == pytest.approx(
        1.1 * 110 / 3**0.5, rel=0.06
    )


def test_a_source_that_no_relay_sees_is_refused(tmp_path):
    moved = ('towards = "G1", ratio', 'towards = "cable", ratio')
    with pytest.raises(InputError, match="feeds bus MV without passing any relay's CT"):
        try_devices(network_lab(tmp_path, moved))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (('towards = "T1", interrupting', 'towards = "T2", interrupting'), "breakers.Q_in.towards"),
        (("[buses.MCC]", "[buses.MC]"), "did you mean 'MCC'"),
        (("uk_pct = 12", "uk_pc = 12"), "network.transformers.T1.uk_pc"),
        (("[buses.MV]\n", "[buses.MV]\nvoltage_kv = 11\n"), "the network gives voltage_kv"),
        (('short_circuit = "iec60909"', 'mode = "night"'), "mode"),
    ],
)
def test_mistakes_in_a_network_lab_are_named(tmp_path, edit, words):
    with pytest.raises(InputError) as refusal:
        load_lab(network_lab(tmp_path, edit))
    assert words in str(refusal.value)


def test_a_run_keeps_its_own_copy_of_the_network_file(cli, tmp_path):
    cli("init", tmp_path / "lab", "--from", "industrial_plant")
    first = cli("run", tmp_path / "lab", "--out", tmp_path / "run", "--json").json
    shutil.rmtree(tmp_path / "lab")
    assert analyze(tmp_path / "run").results.model_dump(mode="json") == first


def with_waveform(tmp_path, change=lambda record: record, inception_ms=100):
    """The study's own first shot, exported and handed back as a file."""
    lab = load_lab(labs.edited(tmp_path))
    record = Stimuli(lab, tmp_path).of(shots_of(lab)[0]).record(9600, 1.01)
    comtrade_io.write_comtrade(change(record), tmp_path / "fault.cfg")
    currents = ", ".join(f'{r} = ["{r} IA", "{r} IB", "{r} IC"]' for r in lab.relays)
    given = (
        'faults = ["three_phase"]\ncurrents = ["arcing"]\n'
        f'waveform = {{ file = "fault.cfg", inception_ms = {inception_ms}, '
        f"currents = {{ {currents} }} }}\n"
    )
    return labs.edited(
        tmp_path, *((f"[cases.{case}]\n", f"[cases.{case}]\n{given}") for case in lab.cases)
    )


def test_a_waveform_from_a_file_gives_the_times_of_the_circuit(demo, tmp_path):
    results = labs.run(with_waveform(tmp_path))
    assert (results.verdict, len(results.shots)) == ("pass", 6)
    for shot in results.shots:
        same = labs.shots(demo, scheme=shot.scheme, case=shot.case)[0]
        assert shot.intervals["clearing"].ms == pytest.approx(same.intervals["clearing"].ms, abs=6)


def test_a_waveform_whose_fault_stops_by_itself_is_refused(tmp_path):
    def stopped(record):
        flowing = record.times_s < 0.3
        return replace(
            record, analog=tuple(replace(c, values=c.values * flowing) for c in record.analog)
        )

    with pytest.raises(InputError, match=r"lasts only (19|20)\d"):
        try_devices(with_waveform(tmp_path, stopped))
    with pytest.raises(InputError, match="correct inception_ms"):
        try_devices(with_waveform(tmp_path, inception_ms=110))


ATP_LAB = """
frequency_hz = 60
[network]
buses = {{ HV.voltage_kv = 138, MV.voltage_kv = 13.8 }}
feeds.grid = {{ bus = "HV", ikss_ka = 10, x_over_r = 10, x0_over_x1 = 1, r0_over_x0 = 0.1 }}
[network.transformers.T1]
hv_bus = "HV"
lv_bus = "MV"
rating_mva = 20
hv_kv = 138
lv_kv = 13.8
uk_pct = 9
x_over_r = 20
vector_group = "Dyn1"
[buses]
MV = {{ preset = "switchgear_15kv", config = "VCB" }}
[breakers]
Q = {{ at = "MV", towards = "T1", interrupting_ms = 50, tripped = "trip" }}
[relays.R]
ct = {{ at = "MV", towards = "T1", ratio = "1200:5" }}
trips = "Q"
instantaneous.pickup_a = 4000
[signals]
trip = {{ device = "R", channel = "trip" }}
[intervals]
trip = {{ to = "trip" }}
[plan]
currents = ["arcing"]
angles_deg = [30]
max_fault_ms = 120
{atp}
[intervals.clearing]
to = "cleared"
[cases]
arc = {{ bus = "MV", opens = ["Q"] }}
[devices]
set = {{ role = "test_set", driver = "virtual" }}
R = {{ role = "relay", driver = "virtual" }}
"""


def test_atp_makes_the_shots_when_the_plan_names_it(tmp_path):
    command = f"atp.command = ['{sys.executable}', '{stand_in.__file__}']"
    (by_atp,), (by_us,) = (
        labs.run(labs.written(tmp_path / name, ATP_LAB.format(atp=line))).shots
        for name, line in (("atp", command), ("own", ""))
    )
    assert by_atp.rms_a["R"] == pytest.approx(by_us.rms_a["R"], rel=0.01)
    assert by_atp.intervals["trip"].ms == pytest.approx(by_us.intervals["trip"].ms, abs=0.6)
    assert by_atp.intervals["clearing"].ms == pytest.approx(by_us.intervals["clearing"].ms, abs=4)
