import json

import numpy as np
import pytest

import goose
from bench.contacts import read_contacts
from bench.examples import examples
from bench.realtime.stream_input import StreamInput
from bench.virtual.events import Scheduler
from goose import live
from tests.bench.lab.labs import edited
from tests.bench.live.rigs import lab_file
from tests.goose.live.network import heard

# The example, with room for a machine that other tests load.
ROOMY = [
    ("resolution_ms = 10", "resolution_ms = 90"),
    *[("interrupting_ms = 50", "interrupting_ms = 150")] * 2,
    ("delay_ms = 120", "delay_ms = 500"),
    ("max_ms = 120", "max_ms = 600"),
    ("max_ms = 250", "max_ms = 1500"),
    ("max_fault_ms = 500", "max_fault_ms = 2000"),
    ("angles_deg = [0, 90]", "angles_deg = [90]"),
    ('currents = ["arcing", "reduced"]', 'currents = ["arcing"]'),
]


@pytest.mark.parametrize("lan", [True], ids=["bridge"], indirect=True)
def test_the_live_example_runs_from_samples_to_energy(lan, alone, tmp_path):
    config, out = edited(tmp_path / "lab", *ROOMY, example="live_process_bus"), tmp_path / "run"
    relays = lan.relays.relaybench("virtual-relays", config, "-i", "relay0", "--arm", "--json")
    relays.said("Running")
    run = lan.bench.relaybench("run", config, "--out", out, "--arm", "--json")
    assert run.wait(240) == 0, run.err
    assert relays.stop() == 0
    results = json.loads(run.out)
    healthy, failed = results["shots"]
    for shot, number, channel, breaker in ((healthy, 1, "1", "Q2"), (failed, 2, "2", "Q1")):
        folder = out / "shots" / f"{number:04d}"
        assert json.loads((folder / "shot.json").read_text())["emulated_breaker"] == breaker
        # The relay's record and the test set's log are separate witnesses of one clearing time.
        log, clearing = read_contacts(folder / "test_set.csv"), shot["intervals"]["clearing"]
        trip_ns = next(c.time_ns for c in log.changes if c.channel == channel and c.closed)
        rows = (line.split(",") for line in (folder / "played.csv").read_text().splitlines())
        due_ns = next(int(row[3]) for row in rows if row[1] == "0")
        expected_ms = (trip_ns - due_ns) / 1e6 + 150
        assert clearing["ms"] == pytest.approx(expected_ms, abs=clearing["uncertainty_ms"])
        assert (clearing["basis"], shot["verdict"]) == ("simulated", "pass")
        # A one-cycle filter sees 13 kA pass 3 kA well within that cycle.
        assert 0 < shot["intervals"]["pickup"]["ms"] < 1000 / 60
    assert "backup_trip" not in healthy["intervals"]
    assert failed["intervals"]["clearing"]["ms"] > 500 + 150
    (energy,) = results["energy"]
    assert energy["duration_ms"] >= failed["intervals"]["clearing"]["ms"]
    assert energy["e_cal_cm2"] > 1.2
    assert "cal/cm" in (out / "report.html").read_text(encoding="utf-8")
    assert json.loads(relays.out)["events"][-1]["tripped"] == ["incomer", "feeder"]


def sample(number, amperes, sv_id="MU", rate_hz=4800):
    values = (round(amperes * 1000), 0, 0, 0, 0, 0, 0, 0)
    asdu = goose.Asdu(sv_id=sv_id, smp_cnt=number % rate_hz, values=values)
    return goose.encode_sv(goose.SvFrame(asdus=(asdu,)))


def test_relays_that_are_stopped_leave_no_trip_standing(lan, tmp_path):
    arguments = ("-i", "relay0", "--scheme", "goose", "--out", tmp_path / "records", "--arm")
    relays = lan.relays.relaybench("virtual-relays", examples()["selectivity"], *arguments)
    wave = ((n, 20_000 * np.sin(2 * np.pi * n / 80)) for n in range(5 * 4800))
    frames = ((n * 10**9 // 4800, sample(n, amperes, "IED_B")) for n, amperes in wave)
    goose.write_pcapng(tmp_path / "fault.pcapng", frames)
    relays.said("Running")

    def states(frames):
        decoded = (goose.decode(wire) for _, wire in frames)
        return [f.data for f in decoded if f.gocb_ref.startswith("IED_B") and f.simulation]

    with live.open_listener("bench0", sampled_values=False) as listener:
        lan.bench.relaybench("goose", "replay", tmp_path / "fault.pcapng", "-i", "bench0", "--arm")
        heard(listener, lambda frames: (True, True, True) in states(frames))
        assert relays.stop() == 0
        heard(listener, lambda frames: states(frames)[-1:] == [(False, False, False)])


@pytest.mark.parametrize(
    ("example", "more", "words"),
    [
        ("selectivity", (), "choose with --scheme"),
        ("selectivity", ("--scheme", "gose"), "did you mean 'goose'"),
        ("arc_protection", ("--scheme", "overcurrent"), "only overcurrent"),
    ],
)
def test_what_cannot_run_in_real_time_is_refused(cli, example, more, words):
    outcome = cli("virtual-relays", examples()[example], "-i", "unused", *more)
    assert outcome.status == 2
    assert words in outcome.err


def test_relays_whose_times_would_pass_for_measured_are_refused(cli, tmp_path):
    outcome = cli("virtual-relays", lab_file(tmp_path), "-i", "unused")
    assert outcome.status == 2
    assert "would pass for measured" in outcome.err


def test_a_stream_is_placed_by_its_counter_through_a_wrap_a_gap_and_jitter():
    scheduler = Scheduler(0.0, 0.0)
    currents = StreamInput(scheduler, "MU", 4800, 60, keep_s=1)
    for step in range(400):
        scheduler.now_s = 5 + step / 4800 + (0.002 if step < 50 else 0) * (1 - step / 50)
        assert not currents.take(sample(step, 9999, sv_id="MU2"))
        if step != 200:
            assert currents.take(sample(4700 + step, 1000 * 2**0.5 * np.sin(2 * np.pi * step / 80)))
    assert abs(currents.phasors_a()) == pytest.approx([1000, 0, 0], abs=0.01)
    times_s, values_a = currents.since(4.9)
    assert times_s == pytest.approx(5 + np.arange(400) / 4800, abs=1e-9)
    assert np.flatnonzero(np.isnan(values_a[0])).tolist() == [200]
    scheduler.now_s += 0.2
    assert not currents.phasors_a().any()
