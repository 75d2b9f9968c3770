"""Advice is proved by taking it."""

import re
from pathlib import Path

import numpy as np
import pytest

from bench.config import load_lab
from bench.drivers import Setup
from bench.operator import Nobody
from bench.shots import shots_of
from bench.stimuli import Stimuli
from bench.virtual.drivers import VirtualBench
from tests.bench.lab import labs

DELAYS = {"chronological": "delay_ms = 300", "wired": "delay_ms = 100", "goose": "delay_ms = 10\nl"}


def margin(results, scheme, relay="IED_A"):
    return next(m for m in results.advice.margins if (m.scheme, m.relay) == (scheme, relay))


def overtrips(folder, scheme, delay_ms, count, *edits):
    """Shots with DJ2 healthy, each with a seed and an angle of its own."""
    lab = load_lab(
        labs.edited(
            folder, (DELAYS[scheme], re.sub(r"\d+", f"{delay_ms:g}", DELAYS[scheme])), *edits
        )
    )
    kinds = [s for s in shots_of(lab, 1) if (s.scheme, s.case) == (scheme, "healthy")]
    stimuli, rng, tripped = Stimuli(lab, Path()), np.random.default_rng(2024), 0
    for seed in range(1000, 1000 + count):
        shot = kinds[seed % len(kinds)].model_copy(update={"angle_deg": rng.uniform(0, 360)})
        simulation = VirtualBench(Setup(lab, Path(), None, seed, [shot], stimuli, Nobody())).play(
            shot
        )
        tripped += bool(simulation.relays["IED_A"].logic["trip"].changes)
    return tripped


@pytest.mark.parametrize("scheme", ["chronological", "wired"])
def test_the_advised_delay_never_overtrips_and_a_much_shorter_one_does(demo, tmp_path, scheme):
    safe_ms = margin(demo, scheme).safe_ms
    assert overtrips(tmp_path, scheme, safe_ms, 1000) == 0
    assert overtrips(tmp_path, scheme, safe_ms // 4, 60) > 0


def test_the_same_for_goose_with_a_quick_upstream_relay(tmp_path):
    # As calibrated, IED A picks up after the block has come, and no delay is too short.
    quick = ("pickup_delay_ms = 11", "pickup_delay_ms = 0")
    safe_ms = margin(labs.run(labs.edited(tmp_path, quick)), "goose").safe_ms
    assert overtrips(tmp_path, "goose", safe_ms, 1000, quick) == 0
    assert overtrips(tmp_path, "goose", safe_ms // 4, 60, quick) > 0


def test_margins_are_those_of_the_worst_shot(demo, demo_run):
    truth = labs.truth(demo_run)
    healthy = [truth[shot.id] for shot in labs.shots(demo, scheme="wired", case="healthy")]
    race_ms = max(times["block_received"] - times["backup_pickup"] for times in healthy)
    assert margin(demo, "wired").kind == "blocking"
    assert 0 <= (100 - race_ms) - margin(demo, "wired").margin_ms < 1.1
    assert margin(demo, "chronological").kind == "grading"
    # Contact 3, parting 58.3 and debounce 4 ms, and up to a scan, against 74 ms.
    assert margin(demo, "goose", "IED_B").margin_ms == pytest.approx(74 - 65.3 - 1.5, abs=1.2)


def test_the_promised_energy_is_what_the_shorter_setting_gives(demo, tmp_path):
    advised = margin(demo, "chronological")
    results = labs.run(labs.edited(tmp_path, ("delay_ms = 300", f"delay_ms = {advised.safe_ms}")))
    given, (promised,) = labs.energy(results, "chronological"), advised.energy
    assert results.verdict == "pass"
    assert given.e_cal_cm2 <= promised.e_cal_cm2 < 1.08 * given.e_cal_cm2
    assert (
        promised.ppe.min_rating_cal_cm2 < labs.energy(demo, "chronological").ppe.min_rating_cal_cm2
    )
    assert margin(demo, "wired").energy == []


def test_schemes_differ_only_when_the_breaker_fails(demo):
    found = {(one.case, one.slower, one.faster): one for one in demo.advice.differences}
    assert not any(one.significant for one in found.values() if one.case == "healthy")
    gain = found["DJ2_failed", "wired", "goose"]
    # The paper's 172.4 and 165.3 ms.
    assert (gain.significant, gain.pairs, gain.ms) == (True, 12, pytest.approx(7.1, abs=2))


def test_the_largest_part_is_named(demo):
    largest = {part.scheme: part.name for part in demo.advice.largest_parts}
    assert largest == {
        "chronological": "A_pickup → A_trip",
        "wired": "B_trip → B_failure",
        "goose": "B_trip → B_failure",
    }


@pytest.mark.parametrize(
    ("scheme", "edits", "doubt"),
    [
        ("chronological", [("delay_ms = 300", "delay_ms = 10")], "cut its own pickup short"),
        ("wired", [labs.option("IED_A", 'cut_inputs = ["block"]')], "the block never came"),
        (
            "chronological",
            [
                labs.option("IED_B", 'dead_outputs = ["trip"]'),
                ("max_fault_ms = 1000", "max_fault_ms = 200"),
            ],
            "still picked up when its record ended",
        ),
    ],
)
def test_no_delay_is_advised_where_the_need_is_unknown(tmp_path, scheme, edits, doubt):
    found = margin(
        labs.run(labs.edited(tmp_path, labs.ONE_ANGLE, labs.THREE_PHASE, *edits)), scheme
    )
    assert (found.safe_ms, found.energy) == (None, [])
    assert doubt in found.doubt
