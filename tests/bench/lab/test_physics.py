"""Change the bench, and the physics follows."""

import pytest

from tests.bench.lab import labs

SHORT_WIRED_DELAY = ("delay_ms = 100", "delay_ms = 40")


def healthy(tmp_path, scheme, *edits):
    results = labs.run(labs.edited(tmp_path, labs.ONE_ANGLE, labs.THREE_PHASE, *edits))
    return labs.shots(results, scheme=scheme, case="healthy")


def assert_overtrip(shots):
    for shot in shots:
        assert shot.verdict == "fail"
        assert "DJ1 should have stayed closed (overtrip): A_trip asserted" in labs.messages(shot)


def test_a_block_holds_a_delay_shorter_than_the_breaker(tmp_path):
    assert {shot.verdict for shot in healthy(tmp_path, "wired", SHORT_WIRED_DELAY)} == {"pass"}


def test_a_cut_blocking_wire_overtrips(tmp_path):
    cut = labs.option("IED_A", 'cut_inputs = ["block"]')
    assert_overtrip(healthy(tmp_path, "wired", SHORT_WIRED_DELAY, cut))


def test_a_cut_wire_fails_even_where_the_delay_outlasts_the_fault(tmp_path):
    for shot in healthy(tmp_path, "wired", labs.option("IED_A", 'cut_inputs = ["block"]')):
        assert labs.messages(shot) == "A_blocked never asserted"


def test_lost_goose_frames_overtrip(tmp_path):
    # The sixth frame leaves 32 ms after the first, and IED A waits about 20.
    lost = ("jitter_ms = 0.1", "jitter_ms = 0.1, lost_after_change = 5")
    shots = healthy(tmp_path, "goose", lost)
    assert_overtrip(shots)
    assert "lost" in " ".join(shots[0].goose_findings)


def test_retransmission_makes_up_for_one_lost_frame(tmp_path):
    lost = ("jitter_ms = 0.1", "jitter_ms = 0.1, lost_after_change = 1")
    for shot in healthy(tmp_path, "goose", lost):
        assert shot.verdict == "pass"
        assert shot.intervals["block_on_lan"].uncertainty_ms > 1


def test_a_dead_lan_overtrips(tmp_path):
    for shot in healthy(tmp_path, "goose", ("jitter_ms = 0.1", "jitter_ms = 0.1, loss = 1")):
        assert shot.verdict != "pass"
        assert "overtrip" in labs.messages(shot)


@pytest.mark.parametrize(
    ("scheme", "edit"),
    [
        ("chronological", ("delay_ms = 300", "delay_ms = 40")),
        ("wired", ("delay_ms = 100", "delay_ms = 0")),
    ],
)
def test_too_short_a_delay_overtrips(tmp_path, scheme, edit):
    assert_overtrip(healthy(tmp_path, scheme, edit))


NEVER_TRIPS = [labs.ONE_ANGLE, labs.THREE_PHASE, labs.option("IED_A", 'dead_outputs = ["trip"]')]


def test_a_relay_that_never_trips_gives_not_cleared(tmp_path):
    results = labs.run(labs.edited(tmp_path, *NEVER_TRIPS))
    assert results.verdict == "fail"
    for shot in labs.shots(results, case="DJ2_failed"):
        assert "clearing" not in shot.intervals
        assert labs.messages(shot).startswith("not cleared")
    for row in results.energy:
        assert (row.status, row.duration_ms, row.e_cal_cm2, row.ppe) == (
            "not cleared",
            None,
            None,
            None,
        )


def test_the_2_s_cap_is_explicit_and_shows(tmp_path):
    capped = ("load_a = 1000", "load_a = 1000\nduration = { cap_2s = true }")
    results = labs.run(labs.edited(tmp_path, *NEVER_TRIPS, capped))
    row = labs.energy(results, "goose")
    assert (row.duration_ms, row.capped, results.verdict) == (2000, True, "fail")
    assert labs.energy(results, "goose", "B").status == "not cleared"


def test_a_relay_that_misses_the_reduced_current_lengthens_only_that_arc(tmp_path):
    # The arcing currents are 14.59 and 14.42 kA; through the transformer, 875 and 865 A.
    inverse = (
        "pickup_a = 480, delay_ms = 300",
        'pickup_a = 600, curve = "iec_very", dial = 0.02',
    )
    results = labs.run(labs.edited(tmp_path, labs.ONE_ANGLE, labs.THREE_PHASE, inverse))
    for shot in labs.shots(results, scheme="chronological", case="DJ2_failed"):
        multiple = shot.rms_a["IED_A"] / 600
        timed_ms = shot.intervals["backup_trip"].ms - shot.intervals["backup_pickup"].ms
        assert timed_ms == pytest.approx(1000 * 0.02 * 13.5 / (multiple - 1), rel=0.02)
    row = labs.energy(results, "chronological")
    assert row.governs == "reduced"
    assert row.reduced.duration_ms > row.full.duration_ms + 10


def test_a_slower_breaker_lengthens_the_arc_by_as_much(tmp_path):
    slower = (
        'interrupting_ms = 66.67\ntripped = "B_trip"',
        'interrupting_ms = 50\ntripped = "B_trip"',
    )
    usual, faster = healthy(tmp_path / "a", "goose"), healthy(tmp_path / "b", "goose", slower)
    gained_ms = usual[0].intervals["clearing"].ms - faster[0].intervals["clearing"].ms
    assert gained_ms == pytest.approx(1000 / 60, abs=1)


def test_a_limit_inside_the_uncertainty_is_inconclusive(tmp_path):
    shot = healthy(tmp_path / "a", "chronological")[0]
    limit = ("max_ms = 100", f"max_ms = {shot.intervals['clearing'].ms}")
    again = healthy(tmp_path / "b", "chronological", limit)[0]
    assert again.verdict == "inconclusive"
    assert "straddles" in labs.messages(again, "inconclusive")


FEEDER = """
frequency_hz = 50
[buses.main]
voltage_kv = 11
bolted_ka = 20
load_a = 300
[buses.panel]
fed_from = "main"
voltage_kv = 11
bolted_ka = 12
preset = "switchgear_15kv"
config = "HCB"
duration = { interval = "trip", breaker = "Q2", plus_ms.contact = 5 }
[breakers]
Q1 = { at = "main", towards = "source", interrupting_ms = 60, tripped = "incomer" }
Q2 = { at = "main", towards = "panel", interrupting_ms = 60, tripped = "feeder" }
[relays.R1]
ct = { at = "main", towards = "source", ratio = "2000/1" }
trips = "Q1"
time_overcurrent = { pickup_a = 2000, delay_ms = 400 }
[relays.R2]
ct = { at = "main", towards = "panel", ratio = "400/1" }
trips = "Q2"
time_overcurrent = { pickup_a = 800, delay_ms = 100 }
[signals]
incomer = { device = "R1", channel = "trip" }
feeder = { device = "R2", channel = "OUT101" }
[intervals]
trip = { to = "feeder" }
whole = { to = "cleared" }
[cases.feeder_fault]
bus = "panel"
opens = ["Q2"]
[devices]
set = { role = "test_set", driver = "virtual" }
R1 = { role = "relay", driver = "virtual", options = { sample_rate_hz = 1000 } }
R2 = { role = "relay", driver = "virtual", options = { channel_names = { trip = "OUT101" } } }
"""


def test_another_lab_altogether(tmp_path):
    results = labs.run(labs.written(tmp_path, FEEDER))
    assert results.verdict == "pass"
    pairs = labs.errors_and_bounds_ms(results, labs.truth(tmp_path / "run"))
    assert all(error_ms <= bound_ms for error_ms, bound_ms in pairs)
    for shot in results.shots:
        assert 100 < shot.intervals["trip"].ms < 110
    row = labs.energy(results, "default", "panel")
    assert [(part.name, part.basis) for part in row.parts] == [
        ("trip", "simulated"),
        ("breaker Q2", "declared"),
        ("contact", "declared"),
    ]


def test_a_record_that_outlasts_the_stated_duration_governs(tmp_path):
    # The pickup is no trip, so pickup plus breaker is 100 ms short of the fault.
    early = FEEDER.replace('channel = "OUT101" }\n[', 'channel = "pickup" }\n[').replace(
        "[intervals]", "[plan]\nangles_deg = [0]\n[intervals]"
    )
    row = labs.energy(labs.run(labs.written(tmp_path / "a", early)), "default", "panel")
    assert (row.parts[0].name, row.duration_ms) == ("fault current", pytest.approx(167 + 5, abs=4))
    trusted = early.replace("plus_ms.contact = 5", "open_loop = true")
    assert (
        labs.energy(labs.run(labs.written(tmp_path / "b", trusted)), "default", "panel").duration_ms
        < 70
    )


def test_a_negative_time_does_not_meet_an_upper_limit(tmp_path):
    backwards = ('from = "B_pickup", to = "A_blocked"', 'from = "A_blocked", to = "B_pickup"')
    assert "ended before it began" in labs.messages(healthy(tmp_path, "wired", backwards)[0])


def test_an_overtrip_shows_in_the_relays_signal_if_the_breaker_has_none(tmp_path):
    unnamed = [('tripped = "A_trip"', ""), ('opened = "DJ1_open"', "")]
    assert_overtrip(
        healthy(tmp_path, "chronological", ("delay_ms = 300", "delay_ms = 40"), *unnamed)
    )
