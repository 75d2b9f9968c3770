"""The arc example, commissioned on a CMC whose relays decide as those of a virtual run did."""

import pytest

from bench.acquire import acquire
from bench.analysis import analyze
from bench.examples import examples
from bench.runfolder import RunFolder
from comtrade_io import write_comtrade
from tests.bench.drivers.benches import Person
from tests.bench.drivers.stand_ins.rehearsal import Rehearsal
from tests.bench.drivers.test_omicron_engine import on_the_cmc
from tests.bench.lab.labs import written

TRIPLES = {"main": 1, "outgoing": 2, "upstream": 3}
OPTIONS = """
max_rms_a = 250
currents = { main = 1, outgoing = 2, upstream = 3 }
trip_inputs = { Q_supply = 2, Q_main = 3, Q_feeder = 4 }
flash_output = 1
"""
EDITS = [
    ("[0, 20, 40]", "[20]"),
    # In a shot with no fault, nothing ties the photodiode's input to a relay's record.
    ('"main", channel = "close_block"', '"test_set", channel = "8"'),
    ('"outgoing", channel = "close_block"', '"test_set", channel = "9"'),
]


def play_relays(virtual, cmc, home):
    relays = Rehearsal(virtual, cmc)

    def record(played):
        for name, triple in TRIPLES.items():
            if (relays.shot / f"{name}.cfg").exists():
                path = home / name / f"{relays.shot.name}.cfg"
                write_comtrade(relays.record(played, name, triple), path, revision=1999)

    cmc.on_played = record
    cmc.mask = 1 << 6  # The quenching device is ready.


def changed(text, *edits):
    """With the commissioned scheme alone, for the sake of time."""
    text = text[: text.index("[schemes.overcurrent]")] + text[text.index("[schemes.aqd]") :]
    for old, new in (*EDITS, *edits):
        assert old in text, old
        text = text.replace(old, new)
    return text


def test_the_arc_example_is_commissioned_on_a_cmc(tmp_path, cmc):
    inputs = "[devices.test_set.options.inputs]"
    exact = [
        ("sample_rate_hz = 1920", "sample_rate_hz = 1920\nclock_offset_ms = 0"),
        ("[devices.upstream]", "[devices.upstream]\noptions.clock_offset_ms = 0"),
        (inputs, f"[devices.test_set.options]\nclock_offset_ms = 0\n{inputs}"),
        (inputs, f'{inputs}\n8 = "main.close_block"\n9 = "outgoing.close_block"'),
    ]
    text = (examples()["arc_protection"] / "lab.toml").read_text(encoding="utf-8")
    acquire(written(tmp_path / "virtual", changed(text, *exact)), tmp_path / "rehearsal")

    config = on_the_cmc(tmp_path, "arc_protection", OPTIONS)
    text = changed(config.read_text(encoding="utf-8"), ("wait_s = 20", "wait_s = 0.01"))
    config.write_text(text, encoding="utf-8")
    play_relays(RunFolder(tmp_path / "rehearsal"), cmc, config.parent)
    asked = []
    person = Person(lambda text: asked.append((text, len(cmc.played), cmc.locked)))
    acquire(config, tmp_path / "run", armed=True, operator=person)

    results = analyze(tmp_path / "run").results
    assert asked[0] == ("The switchgear is dead, and AQD is in test mode.", 0, True)
    assert asked[-1] == ("AQD is out of test mode and re-armed.", len(results.shots), False)
    assert not cmc.is_energised()
    for shot, played in zip(results.shots, cmc.played, strict=True):
        assert shot.verdict == "pass", shot.checks
        lit = not shot.case.endswith(("current alone", "broken fibre"))
        assert [on for *_, on in played.flashes] == [True, False] * lit
        if shot.case.endswith("light and current"):
            trip_s = min(at_s for at_s, n, on in played.changes if on and n in (3, 4))
            assert played.states[-1][0] - trip_s == pytest.approx(0.08333)
            assert shot.intervals["clearing"].basis == "declared"
    # The breaker's 83.33 ms, which the set played, are no part of a quenched arc.
    (energy,) = results.energy
    assert 2 < energy.duration_ms < 10
    assert energy.without_quencher.duration_ms > 83.33
