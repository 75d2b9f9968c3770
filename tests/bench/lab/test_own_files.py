"""Files that were recorded without us."""

import json
import shutil
from dataclasses import replace

import comtrade
import numpy as np
import pytest

import comtrade_io
import goose
from tests.bench.lab import labs
from tests.goose import wire
from tests.goose.test_sampled_values import UNIT, USUAL

BUS = """
frequency_hz = {hz}
[buses.X]
voltage_kv = 13.8
bolted_ka = 15
preset = "switchgear_15kv"
config = "VCB"
{duration}
[cases.fault]
bus = "X"
"""


def labelled(corpus, name):
    records = json.loads((corpus / "comtrade/events.json").read_text(encoding="utf-8"))["records"]
    return next(record for record in records if record["file"] == f"{name}.cfg")


@pytest.mark.parametrize("name", ["hil690_rtds", "hil690_relay_a", "hil690_relay_b"])
def test_real_relays_in_a_closed_loop(corpus, tmp_path, name):
    label = labelled(corpus, name)
    fault = label["faults"][0]
    text = BUS.format(hz=50, duration="") + (
        f"""
        [signals]
        trip = {{ device = "relay", channel = "{fault["trip"]["channel"]}" }}
        [intervals]
        trip = {{ to = "trip" }}
        clearing = {{ to = "cleared" }}
        [devices.relay]
        role = "relay"
        driver = "files"
        currents = {json.dumps(label["phase_currents"])}
        [[recorded]]
        id = 690
        fault = "phase_earth"
        files.relay = '{corpus / "comtrade" / label["file"]}'
        """
    )
    results = labs.run(labs.written(tmp_path, text))
    shot, row = results.shots[0], results.energy[0]
    for interval, event in (("trip", "trip"), ("clearing", "faulted_phase_interruption")):
        expected_ms = fault[event]["ms"] - fault["inception"]["ms"]
        tolerance_ms = max(fault[event]["tolerance_ms"], fault["inception"]["tolerance_ms"])
        assert shot.intervals[interval].ms == pytest.approx(expected_ms, abs=tolerance_ms)
    assert (shot.verdict, row.basis, results.simulated) == ("pass", "measured", False)
    # Sato: 5.1 cal/cm² in 300 ms, in this switchgear.
    assert row.e_cal_cm2 == pytest.approx(5.1 * row.duration_ms / 300, rel=0.005)
    assert "no shot was three-phase at the arcing current" in " ".join(row.flags)


def test_three_real_clocks_78_s_apart(corpus, tmp_path):
    text = BUS.format(hz=50, duration="") + (
        f"""
        [signals]
        contact = {{ device = "rtds", channel = "TRIP_NVCHZ_1" }}
        trip = {{ device = "end_a", channel = "DO05.01 Сраб. НВЧЗ" }}
        [intervals]
        output = {{ from = "trip", to = "contact" }}
        clearing = {{ to = "cleared" }}
        [devices]
        rtds = {{ role = "relay", driver = "files", currents = ["IBURA1", "IBURB1", "IBURC1"] }}
        end_a = {{ role = "relay", driver = "files", currents = ["Ia", "Ib", "Ic"] }}
        end_b = {{ role = "relay", driver = "files", currents = ["Ia", "Ib", "Ic"] }}
        [[recorded]]
        id = "690"
        files.rtds = '{corpus}/comtrade/hil690_rtds.cfg'
        files.end_a = '{corpus}/comtrade/hil690_relay_a.cfg'
        files.end_b = '{corpus}/comtrade/hil690_relay_b.cfg'
        """
    )
    shot = labs.run(labs.written(tmp_path, text)).shots[0]
    # The fault lasts until the far end has cleared too: 95.2 ms in the simulator's record.
    assert shot.intervals["clearing"].ms == pytest.approx(95.2, abs=2)
    assert shot.intervals["output"].ms == pytest.approx(191.6 - (1024.0 - 840), abs=1.2)
    ahead = next(clock for clock in shot.clocks if clock.device == "end_a")
    assert ahead.ms == pytest.approx((90.920 - 13.843) * 1000 + 840, abs=1)


def test_a_real_capture_alone(corpus, tmp_path):
    text = f"""
        frequency_hz = 50
        [devices.lan]
        role = "lan"
        driver = "files"
        scl = '{corpus}/scl/abb_rel670.ssd'
        [[recorded]]
        id = "toggles"
        files.lan = '{corpus}/goose/abb_rel670_config_simulated.pcap'
        """
    events = labs.run(labs.written(tmp_path, text)).shots[0].events
    frames = [f"stNum {n + 2}, frame {at}" for n, at in enumerate([10, 22, 34, 46, 58, 85])]
    assert [event.change.partition(":")[0] for event in events] == frames
    assert "Pos.stVal: on -> off" in events[0].change
    assert {event.origin for event in events} == {"start of lan"}


OWN = """
[signals]
trip = {{ device = "relay", channel = "trip" }}
frame = {{ device = "lan", gocb_ref = "IED_BPROT/LLN0$GO$gcb01", member = 1 }}
failure_frame = {{ device = "lan", gocb_ref = "IED_BPROT/LLN0$GO$gcb01", member = 2 }}
{signals}
[intervals]
trip = {{ to = "trip" }}
clearing = {{ to = "cleared" }}
publishing = {{ from = "trip", to = "frame" }}
failure_timer = {{ from = "frame", to = "failure_frame" }}
[devices.relay]
role = "relay"
driver = "files"
{relay}
[devices.lan]
role = "lan"
driver = "files"
{lan}
[[recorded]]
id = "one"
fault = "three_phase"
current = "arcing"
files = {{ relay = "data\\IED_B.cfg", lan = "data/lan.pcapng" }}
"""


def own_lab(small_run, tmp_path, change=None, signals="", relay="", lan=""):
    """Shot 16 (GOOSE, DJ2 failed) as loose files, with no SNTP readings."""
    data = shutil.copytree(small_run / "shots/0016", tmp_path / "own/data")
    if change:
        record = comtrade_io.read_record(data / "IED_B.cfg")
        comtrade_io.write_comtrade(change(record), data / "IED_B.cfg")
    text = BUS.format(hz=60, duration="") + OWN.format(signals=signals, relay=relay, lan=lan)
    return labs.run(labs.written(tmp_path / "own", text))


def test_untied_clocks_give_their_own_intervals_and_name_the_rest(small_run, tmp_path):
    results = own_lab(small_run, tmp_path)
    shot = results.shots[0]
    assert shot.intervals.keys() == {"trip", "clearing", "failure_timer"}
    assert "nothing ties the clocks of relay and lan" in shot.missing["publishing"]
    assert shot.intervals["failure_timer"].ms == pytest.approx(36 * 2.08, abs=0.7)
    assert results.simulated


def test_a_declared_clock_error_is_a_tie_and_its_uncertainty(small_run, tmp_path):
    shot = own_lab(small_run, tmp_path, relay="clock_error_ms = 5", lan="clock_error_ms = 0").shots[
        0
    ]
    publishing = shot.intervals["publishing"]
    assert 5 < publishing.uncertainty_ms < 5.5
    assert publishing.shortest_ms < 1 < publishing.longest_ms


def both_see_pickup(lag_ms):
    return f"""pickup = [
        {{ device = "relay", channel = "pickup" }},
        {{ device = "lan", gocb_ref = "IED_BPROT/LLN0$GO$gcb01", member = 0, lag_ms = {lag_ms} }},
    ]
    [intervals.pickup]
    to = "pickup"
    """


def test_a_signal_seen_twice_is_a_tie(small_run, tmp_path):
    shot = own_lab(small_run, tmp_path, signals=both_see_pickup([0.5, 1.5])).shots[0]
    assert shot.intervals["publishing"].ms == pytest.approx(1, abs=0.01)
    assert shot.intervals["publishing"].uncertainty_ms < 1


def test_sightings_that_disagree_widen_the_result(small_run, tmp_path):
    exact = {"relay": "clock_error_ms = 5", "lan": "clock_error_ms = 0"}
    shot = own_lab(small_run, tmp_path, signals=both_see_pickup([-20, -20]), **exact).shots[0]
    assert "lan saw pickup at least" in shot.findings[0]
    sent_ms = labs.truth(small_run)["016"]["block_on_lan"]
    assert (
        shot.intervals["pickup"].shortest_ms
        < sent_ms
        < sent_ms + 20
        < shot.intervals["pickup"].longest_ms
    )


def cut(record, samples):
    return replace(
        record,
        times_s=record.times_s[:samples],
        analog=tuple(replace(one, values=one.values[:samples]) for one in record.analog),
        status=tuple(replace(one, values=one.values[:samples]) for one in record.status),
    )


def test_a_record_that_ends_early_is_no_cleared_fault(small_run, tmp_path):
    results = own_lab(small_run, tmp_path, lambda record: cut(record, 1000))
    assert (results.verdict, results.energy[0].status) == ("fail", "not cleared")


def test_a_record_with_no_fault_gives_no_energy(small_run, tmp_path):
    results = own_lab(small_run, tmp_path, lambda record: cut(record, 450))
    assert (results.verdict, results.energy[0].e_cal_cm2) == ("error", None)


def test_a_current_that_stops_with_no_trip_is_not_cleared(small_run, tmp_path):
    def untripped(record):
        return replace(
            record, status=tuple(replace(s, values=s.values & False) for s in record.status)
        )

    breaker = '[breakers.Q]\ninterrupting_ms = 60\ntripped = "trip"'
    results = own_lab(small_run, tmp_path, untripped, signals=breaker)
    assert "no breaker that could open was tripped" in results.energy[0].flags[0]
    assert results.energy[0].status == "not cleared"


def test_a_stated_current_is_checked_against_the_record(small_run, tmp_path):
    def halved(record):
        return replace(record, analog=tuple(replace(a, values=a.values / 2) for a in record.analog))

    assert (
        "but its records show relay 7." in own_lab(small_run, tmp_path, halved).energy[0].flags[-1]
    )


def times_lab(tmp_path, content, table, channel, encoding="utf-8"):
    (tmp_path / "times.csv").write_bytes(content.encode(encoding))
    text = BUS.format(hz=60, duration='duration = { interval = "trip", breaker = "Q" }') + (
        f"""
        [breakers.Q]
        interrupting_ms = 50
        [signals]
        trip = {{ device = "set", channel = "{channel}" }}
        [intervals]
        trip = {{ to = "trip" }}
        [devices.set]
        role = "test_set"
        driver = "files"
        table = {{ {table} }}
        [[recorded]]
        id = "007"
        files.set = "times.csv"
        """
    )
    return labs.run(labs.written(tmp_path, text))


WIDE = 'unit = "s", shot_column = "Test"'
LONG = 'unit = "ms", name_column = "Nome", time_column = "Tempo"'


@pytest.mark.parametrize(
    ("content", "table", "channel", "encoding"),
    [
        ("Test,Trip\n6,0.0502\n7,0.0986\n", WIDE, "Trip", "utf-8"),
        ("Bay 4\r\n\r\nTEST;trip\r\n007;0,0986\r\n", WIDE, "Trip", "utf-16"),
        ("Test\tTrip\n7\t98.6 ms\n", WIDE, "Trip", "utf-8-sig"),
        ("Nome;Tempo\nBloqueio;28,90 ms\nAtuação;98,60 ms\n", LONG, "Atuação", "cp1252"),
    ],
)
def test_a_test_sets_table_with_a_declared_breaker(tmp_path, content, table, channel, encoding):
    row = times_lab(tmp_path, content, table, channel, encoding).energy[0]
    assert [(part.ms, part.basis) for part in row.parts] == [(98.6, "measured"), (50, "declared")]
    assert row.duration_ms == pytest.approx(148.7, abs=0.01)


@pytest.mark.parametrize("cell", ["", "no trip", "0", "0.000", ">2 s", "-"])
def test_no_trip_is_never_zero_time(tmp_path, cell):
    results = times_lab(tmp_path, f"Test,Trip\n7,{cell}\n", WIDE, "Trip")
    assert (results.verdict, results.energy[0].status) == ("fail", "not cleared")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Test,Trip\n8,0.1\n", "no row has '007'"),
        ("Test,Trip\n7,0.1\n7,0.2\n", "rows 2 and 3 both fit"),
        ("Test,Trip\n7,0.1x\n", "row 2, column Trip"),
        ("Test,Trip\n7,-0.1\n", "negative"),
        ("Test,Tripp\n7,0.1\n", "no column Trip"),
    ],
)
def test_a_bad_table_is_a_bench_error(tmp_path, content, cause):
    results = times_lab(tmp_path, content, WIDE, "Trip")
    assert (results.verdict, results.energy[0].e_cal_cm2) == ("error", None)
    assert cause in labs.messages(results.shots[0], "error")


def test_sampled_values_serve_as_a_current_record(cli, corpus, tmp_path):
    capture = corpus / "sv/le_50hz_fault.pcap"
    text = BUS.format(hz=50, duration="") + (
        f"""
        [intervals]
        clearing = {{ to = "cleared" }}
        [devices]
        merging_unit = {{ role = "relay", driver = "files" }}
        [[recorded]]
        id = "sv"
        files.merging_unit = '{capture}'
        """
    )
    clearing = labs.run(labs.written(tmp_path, text)).shots[0].intervals["clearing"]
    # By tshark, a phase passes 600 A first in frame 1225 and last in frame 7256, at 4000 a second.
    assert clearing.ms == pytest.approx((7256 - 1225) / 4, abs=10)
    assert cli("wave", "convert", capture, tmp_path / "sv.cfg").status == 0
    record = comtrade.load(str(tmp_path / "sv.cfg"), use_numpy_arrays=True)
    assert (record.total_samples, record.frequency) == (12000, 50)
    assert max(abs(values).max() for values in record.analog[:3]) == pytest.approx(6025, abs=1)


@pytest.mark.parametrize(
    ("option", "key", "peak_a"),
    [(("--sv-currents", 1), "sv_currents = 1", 900), (("--scl", "mu.icd"), "scl = 'mu.icd'", 9000)],
)
def test_a_stream_that_is_not_9_2le(cli, tmp_path, monkeypatch, option, key, peak_a):
    monkeypatch.chdir(tmp_path)
    times_ms = np.arange(1600) / 4
    counts = 900_000 * np.sin(np.pi * times_ms / 10) * ((times_ms > 100) & (times_ms < 180))
    frames = [(ms, wire.sv(wire.asdu(n, [round(counts[n])]))) for n, ms in enumerate(times_ms)]
    (tmp_path / "mu.pcap").write_bytes(wire.pcap(wire.timed(frames)))
    (tmp_path / "mu.icd").write_text(UNIT.format(**USUAL | {"scale": 0.01}))

    (channel,) = cli("wave", "convert", "mu.pcap", "mu.cfg", *option, "--json").json["analog"]
    assert (channel["unit"], channel["max"]) == ("A", pytest.approx(peak_a))
    text = BUS.format(hz=50, duration="") + (
        f"""
        [intervals]
        clearing = {{ to = "cleared" }}
        [devices]
        unit = {{ role = "relay", driver = "files", {key} }}
        [[recorded]]
        id = "sv"
        files.unit = "mu.pcap"
        """
    )
    clearing = labs.run(labs.written(tmp_path, text)).shots[0].intervals["clearing"]
    assert clearing.ms == pytest.approx(80, abs=0.5)


def test_sampled_values_with_a_gap_and_no_rate(cli, corpus, tmp_path):
    convert = ("wave", "convert", corpus / "sv/le_missing_samples.pcap", tmp_path / "sv.cfg")
    assert "--sv-rate-hz" in cli(*convert).err
    assert cli(*convert, "--sv-rate-hz", 4000, "--frequency-hz", 50).status == 0
    # smpCnt jumps from 4 to 12.
    assert np.isnan(comtrade_io.read_record(tmp_path / "sv.cfg").analog[0].values).sum() == 7


def test_a_unit_in_the_table_is_obeyed_or_refused(tmp_path):
    (tmp_path / "a").mkdir()
    rows = "Nome;Tempo;Unidade\nBloqueio;28,9;ms\nTrip;1,25;s\n"
    assert times_lab(tmp_path / "a", rows, LONG, "Trip").shots[0].intervals["trip"].ms == 1250
    contradicted = times_lab(tmp_path, "Test,Trip (ms)\n7,98.6\n", WIDE, "Trip (ms)")
    assert "its heading says 'ms'" in labs.messages(contradicted.shots[0], "error")


def real_lab(corpus, tmp_path, tables, files):
    named = "\n".join(
        f"files.{key} = '{corpus}/comtrade/{name}.cfg'" for key, name in files.items()
    )
    text = BUS.format(hz=50, duration="") + tables + f'\n[[recorded]]\nid = "real"\n{named}'
    return labs.run(labs.written(tmp_path, text))


def test_the_trip_of_a_reclosure_is_not_the_first_faults(corpus, tmp_path):
    currents = json.dumps(labelled(corpus, "cn220_end_xtz")["phase_currents"])
    tables = f"""
        [signals]
        pole_a = {{ device = "r", channel = "220kVxgx_214开关_保护二_A相跳闸" }}
        pole_b = {{ device = "r", channel = "220kVxgx_214开关_保护二_B相跳闸" }}
        [intervals]
        a = {{ to = "pole_a" }}
        b = {{ to = "pole_b" }}
        clearing = {{ to = "cleared" }}
        [devices]
        r = {{ role = "relay", driver = "files", currents = {currents} }}
        """
    results = real_lab(corpus, tmp_path, tables, {"r": "cn220_end_xtz"})
    assert results.shots[0].intervals["a"].ms == pytest.approx(225.62 - 210.7, abs=1)
    assert results.shots[0].missing == {"b": "pole_b never asserted"}
    assert "the fault came back" in " ".join(results.energy[0].flags)


def test_a_record_in_which_no_fault_is_found_flags_the_energy(corpus, tmp_path):
    tables = """
        [intervals]
        clearing = { to = "cleared" }
        [devices]
        a = { role = "relay", driver = "files" }
        b = { role = "relay", driver = "files", pickup = 1000 }
        """
    results = real_lab(corpus, tmp_path, tables, {"a": "hil690_relay_a", "b": "hil690_relay_b"})
    assert "no fault was found in the record of b" in " ".join(results.energy[0].flags)


@pytest.mark.parametrize(
    ("role", "capture", "from_frame", "dropped", "back_ms", "cause"),
    [
        ("lan", "goose/abb_rel670_config_simulated.pcap", 40, 0, 5000, "its clock steps back"),
        ("relay", "sv/le_50hz_fault.pcap", 3000, 320, 80, "smpCnt jumps"),
    ],
)
def test_a_capture_whose_time_jumps_is_a_bench_error(
    corpus, tmp_path, role, capture, from_frame, dropped, back_ms, cause
):
    with goose.open_capture(corpus / capture) as frames:
        whole = [(frame.time_ns, frame.wire) for frame in frames]
    later = [(time_ns - back_ms * 10**6, data) for time_ns, data in whole[from_frame + dropped :]]
    goose.write_pcapng(tmp_path / "jump.pcapng", whole[:from_frame] + later)
    text = f"""
        frequency_hz = 50
        devices.witness = {{ role = "{role}", driver = "files" }}
        recorded = [{{ id = "jump", files.witness = "jump.pcapng" }}]
        """
    assert cause in labs.messages(labs.run(labs.written(tmp_path, text)).shots[0], "error")
