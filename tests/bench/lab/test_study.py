"""The selectivity study, against Antunes et al. and against the simulation's own truth."""

import json
import subprocess
from statistics import fmean, median

import comtrade
import numpy as np
import pytest

from bench.analysis import analyze
from tests.bench.lab import labs

PUBLISHED_MS = {"chronological": 397, "wired": 172.4, "goose": 165.3}
PUBLISHED_CAL_CM2 = {
    "chronological": {"A": 3939, "B": 2458, "C": 10.39},
    "wired": {"A": 2807, "B": 1516, "C": 4.41},
    "goose": {"A": 2782, "B": 1495, "C": 4.29},
}


@pytest.mark.parametrize("fault", ["three_phase", "phase_earth"])
@pytest.mark.parametrize("scheme", PUBLISHED_MS)
def test_the_demo_is_calibrated_to_the_paper(demo, scheme, fault):
    def mean_ms(case):
        alike = labs.shots(demo, scheme=scheme, case=case, fault=fault)
        return fmean(shot.intervals["clearing"].ms for shot in alike)

    assert mean_ms("DJ2_failed") == pytest.approx(PUBLISHED_MS[scheme], abs=5)
    assert mean_ms("healthy") == pytest.approx(79.2, abs=5)


def test_the_demo_passes_and_says_that_it_is_simulated(demo):
    assert (demo.verdict, demo.simulated, len(demo.shots)) == ("pass", True, 72)
    assert {i.basis for shot in demo.shots for i in shot.intervals.values()} == {"simulated"}
    assert {row.basis for row in demo.energy} == {"simulated"}
    assert not [shot.findings + shot.goose_findings for shot in demo.shots if shot.findings]


def test_energy_takes_the_slowest_shot_plus_its_uncertainty(demo):
    for scheme in PUBLISHED_MS:
        clearings = [shot.intervals["clearing"] for shot in labs.shots(demo, scheme=scheme)]
        slowest_ms = max(time.ms + time.uncertainty_ms for time in clearings)
        assert labs.energy(demo, scheme).duration_ms == pytest.approx(slowest_ms)
        assert labs.energy(demo, scheme, "A").duration_ms == pytest.approx(slowest_ms + 400)
        # Sato gives 5.1 cal/cm² for 300 ms at 15 kA in this switchgear; energy goes with both.
        scaled = 5.1 * slowest_ms / 300 * 15.64 / 15
        assert labs.energy(demo, scheme).e_cal_cm2 == pytest.approx(scaled, rel=0.01)
        assert "timed with a fault at bus C" in labs.energy(demo, scheme, "B").flags[0]


def test_shots_carry_the_currents_that_they_state(demo):
    for shot in demo.shots:
        low_side_a = 1000 * (shot.current_ka or 15.64)
        through_delta = 13.8 / 230 / (3**0.5 if shot.fault == "phase_earth" else 1)
        assert shot.rms_a["IED_B"] == pytest.approx(low_side_a, rel=0.05)
        assert shot.rms_a["IED_A"] == pytest.approx(low_side_a * through_delta, rel=0.1)


def test_statistics_cover_like_shots(demo):
    rows = [row for row in demo.statistics if row.interval == "clearing"]
    assert len(rows) == 3 * 2 * 2
    for row in rows:
        alike = labs.shots(demo, scheme=row.scheme, case=row.case, fault=row.fault)
        times_ms = np.array([shot.intervals["clearing"].ms for shot in alike])
        expected = [times_ms.min(), times_ms.mean(), times_ms.max(), np.ptp(times_ms)]
        assert [row.min_ms, row.mean_ms, row.max_ms, row.spread_ms] == pytest.approx(
            expected, abs=1e-3
        )


@pytest.mark.parametrize(
    "edits",
    [
        [],
        [
            ("frequency_hz = 60", "frequency_hz = 50"),
            ("sample_rate_hz = 1920", "sample_rate_hz = 2000"),
        ],
        [labs.option("IED_A", "answers_sntp = false"), ("load_a = 1000", "load_a = 0")],
        [("[devices.IED_A]\n", "[devices.IED_A]\nfilter_delay_ms = 1.2\n")],
        [("jitter_ms = 0.1", "jitter_ms = 0.5, lost_after_change = 1")],
        [('"three_phase", "phase_earth"', '"phase_phase", "two_phase_earth"')],
    ],
)
def test_the_truth_lies_within_the_stated_uncertainty(tmp_path, edits):
    pairs = []
    for seed in (11, 12):
        config = labs.edited(tmp_path / str(seed), *edits)
        results = labs.run(config, seed=seed, shots=36)
        pairs += labs.errors_and_bounds_ms(results, labs.truth(config.parent / "run"))
    assert fmean(error_ms <= bound_ms for error_ms, bound_ms in pairs) >= 0.99
    assert median(bound_ms for _, bound_ms in pairs) <= 1


def test_clock_offsets_are_found(demo, demo_run):
    first = json.loads((demo_run / "shots/0001/shot.json").read_text())
    found = {clock.device: clock for clock in demo.shots[0].clocks}
    for reading in first["clocks"]:
        assert found[reading["device"]].ms == pytest.approx(reading["offset_ns"] / 1e6, abs=0.4)
    assert {"inception", "waveform", "SNTP"} <= set(found["IED_A"].ties)
    offsets_ms = [clock.ms for shot in demo.shots for clock in shot.clocks]
    assert 1 < max(map(abs, offsets_ms)) < 5.4


def test_analysis_never_reads_the_truth(small_run):
    before = analyze(small_run).results
    (small_run / "truth.json").unlink()
    assert analyze(small_run).results == before


def test_the_published_study_gives_its_nine_energies(tmp_path):
    results = labs.run(labs.edited(tmp_path, example="selectivity_published"))
    assert (len(results.energy), results.simulated) == (9, False)
    for row in results.energy:
        assert row.e_cal_cm2 == pytest.approx(PUBLISHED_CAL_CM2[row.scheme][row.bus], rel=0.005)
        assert row.basis == "declared"


def test_the_comtrade_package_reads_our_records(demo, demo_run):
    for name, rate_hz in (("IED_A", 1920), ("IED_B", 4800), ("played", 4800)):
        record = comtrade.load(str(demo_run / f"shots/0001/{name}.cfg"), use_numpy_arrays=True)
        assert record.cfg.sample_rates[0][0] == rate_hz
    record = comtrade.load(str(demo_run / "shots/0001/IED_B.cfg"), use_numpy_arrays=True)
    # 1,000 A of load through 1000:5, less the drop in the source.
    assert np.sqrt(np.mean(record.analog[0][:400] ** 2)) == pytest.approx(5, rel=0.04)
    trip_ms = 1000 * record.time[np.argmax(record.status[record.status_channel_ids.index("trip")])]
    assert trip_ms - 100 == pytest.approx(labs.truth(demo_run)["001"]["trip"], abs=0.5)


def test_tshark_reads_our_captures(demo_run, peer_tool):
    fields = ["goose.stNum", "goose.sqNum", "goose.boolean", "frame.time_delta", "_ws.malformed"]
    command = [peer_tool("tshark"), "-r", demo_run / "shots/0072/lan.pcapng", "-T", "fields"]
    command += [part for field in fields for part in ("-e", field)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    rows = [line.replace("True", "1").replace("False", "0").split("\t") for line in lines]
    assert not any(row[4] for row in rows)
    # At rest; picked up and tripped; breaker failure; the current gone.
    states = list(dict.fromkeys(row[2] for row in rows))
    assert states == ["0,0,0", "1,1,0", "1,1,1", "0,1,1"]
    gaps_ms = [1000 * float(row[3]) for row in rows if row[0] == "2" and row[1] != "0"]
    assert gaps_ms[:5] == pytest.approx([2, 2, 4, 8, 16], abs=0.001)
