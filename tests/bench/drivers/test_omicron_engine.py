import math
import sys
import tomllib

import pytest

from bench.acquire import acquire
from bench.analysis import analyze
from bench.contacts import read_contacts
from bench.drivers.contract import LinkContract, PlayerContract, Rig, WitnessContract
from bench.errors import BenchError, SpoiltShotError
from bench.examples import examples
from comtrade_io import read_record, time_faults
from tests.bench.drivers.benches import CMC, TRIP_CONTACT, Person, lab_file, one_shot, relay
from tests.bench.lab.labs import written

IMPATIENT = ("timeout_s = 10", "timeout_s = 1.5")


def shoot(tmp_path, *options, edits=(), **keys):
    return one_shot(lab_file(tmp_path, CMC, *options, edits=edits), device="set", **keys)


class TestEngine(PlayerContract, WitnessContract, LinkContract):
    @pytest.fixture
    def rig(self, tmp_path, cmc):
        yield Rig(
            lab_file(tmp_path, CMC, "flash_output = 1", edits=[IMPATIENT]),
            "set",
            is_energised=cmc.is_energised,
            cut_link=cmc.cut,
            stall=cmc.stall,
            light=("S1",),
        )
        assert cmc.dead or cmc.hung or not cmc.locked


def test_gives_the_secondary_phasors_that_the_circuit_has(tmp_path, cmc):
    shoot(tmp_path, "voltages = { R = 2 }\nmax_rms_v = 300")
    (_, load), (_, fault), _ = cmc.played[0].states
    # The fault lags its voltage by atan(X/R), with X/R = 15; B and C follow by thirds of a turn.
    for phase, turn_deg in zip("123", (0, -120, 120), strict=True):
        rms_a, hz, angle_deg = fault[f"i(1:{phase})"]
        assert (rms_a, hz) == pytest.approx((4000 / 200, 60), rel=0.005)
        lag_deg = math.degrees(math.atan(15))
        assert (turn_deg - angle_deg - lag_deg + 180) % 360 - 180 == pytest.approx(0, abs=8)
        assert load[f"i(1:{phase})"][0] == pytest.approx(400 / 200, rel=0.1)
        # The fault draws 4 of the 20 kA that bus S could give, which leaves 80 % of its voltage.
        assert fault[f"v(2:{phase})"][0] == pytest.approx(0.8 * 115 / 3**0.5, rel=0.03)


def test_stops_the_current_a_breakers_time_after_the_trip(tmp_path, cmc):
    take = shoot(tmp_path)
    assert take.breaker == "CB"
    assert cmc.played[0].fault_s == pytest.approx(0.0213 + 0.050)
    (fault,) = time_faults(read_record(take.folder / "played.cfg")).faults
    assert fault.cleared.ms - fault.inception.ms == pytest.approx(71.3, abs=1)


def test_contact_times_count_from_the_reference_record(tmp_path, cmc):
    cmc.contacts = lambda: [
        (0.0213, 1, True),
        (0.0216, 1, False),
        (0.022, 1, True),
        (0.03, 9, True),
    ]
    cmc.mask = 0b100
    log = read_contacts(shoot(tmp_path).evidence)
    changes = [(round((ns - log.inception_ns) / 1e6, 3), n, on) for ns, n, on in log.changes]
    assert changes == [(21.3, "1", True), (21.6, "1", False), (22, "1", True), (30, "9", True)]
    assert [number for number, closed in log.initial.items() if closed] == ["3"]


@pytest.mark.parametrize(
    ("contacts", "case"),
    [([], ""), ([(0.28, 1, True)], ""), ([(0.02, 1, True)], 'failed_breakers = ["CB"]')],
    ids=["no trip", "too late", "failed breaker"],
)
def test_a_fault_that_is_not_cleared_ends_at_its_limit(tmp_path, cmc, contacts, case):
    cmc.contacts = lambda: contacts
    assert shoot(tmp_path, edits=[('bus = "F"', f'bus = "F"\n{case}')]).breaker is None
    assert cmc.played[0].fault_s == pytest.approx(0.3)


def test_a_run_reports_the_trip_time_and_what_the_driver_has_not_met(tmp_path, cmc):
    config = lab_file(tmp_path, CMC, 'input_groups = { 1 = "dry", 2 = 77.5 }', TRIP_CONTACT)
    acquire(config, tmp_path / "run", armed=True)
    for shot in analyze(tmp_path / "run").results.shots:
        assert shot.intervals["trip"].ms == pytest.approx(21.3, abs=0.001)
    assert "has met no hardware" in (tmp_path / "run" / "run.json").read_text()
    assert {"inp:bin(1:1):def(pf)", "inp:bin(1:2):def(77.5)"} <= set(cmc.commands)


def test_the_flash_is_fired_with_the_fault_only_in_a_shot_with_light(tmp_path, cmc):
    shoot(tmp_path, "flash_output = 3")
    shoot(tmp_path, "flash_output = 3", light=("S1",))
    dark, lit = cmc.played
    assert dark.flashes == []
    assert lit.flashes == [(lit.reference_s, 3, True), (lit.states[-1][0], 3, False)]
    with pytest.raises(BenchError, match="shots need light"):
        shoot(tmp_path, light=("S1",))


def test_a_latched_trip_stops_the_run_before_any_current(tmp_path, cmc):
    cmc.mask = 1
    with pytest.raises(BenchError, match="the trip of CB, on input 1, is closed before the shot"):
        shoot(tmp_path, edits=[IMPATIENT])
    assert cmc.played == []


def test_a_trip_on_load_never_passes_for_a_quick_one(tmp_path, cmc):
    cmc.mask_at_fault = 1
    with pytest.raises(SpoiltShotError, match="changed before the fault"):
        shoot(tmp_path)


@pytest.mark.parametrize(
    ("query", "change", "message"),
    [
        ("inp:buf:get?", lambda r: r.replace("4321.6", "43x1.6"), "a damaged event"),
        ("inp:buf:get?", lambda r: r.replace(",0;", ",1;"), "before the reference"),
        ("inp:buf:get?", lambda r: r.replace("4321.6", "4320.6"), "no order"),
        ("inp:buf:get?", lambda r: "12,empty;", "no reference record"),
        ("inp:buf:get?", lambda r: "2,empty;", "no answer of this set"),
        ("seq:status?(step)", lambda r: "12,?;", "no number"),
        ("seq:status?(step)", lambda r: "12,2;", "still ran after"),
    ],
)
def test_a_bad_reply_is_an_error_and_the_set_is_let_go(tmp_path, cmc, query, change, message):
    cmc.garble = lambda command, reply: change(reply) if command == query else reply
    with pytest.raises(BenchError, match=message):
        shoot(tmp_path, edits=[IMPATIENT])
    assert cmc.commands[-2:] == ["seq:stop", "out:off"]
    assert not cmc.locked
    assert not cmc.is_energised()


def test_the_operator_is_told_when_the_set_cannot_be_switched_off(tmp_path, cmc):
    person, cmc.on_played = Person(), lambda played: cmc.cut()
    with pytest.raises(BenchError, match="check the link"):
        shoot(tmp_path, operator=person)
    assert "See that the test set's outputs are off" in person.heard[-1]


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([("max_rms_a = 32", "max_rms_a = 12.5")], "needs 20.0 A rms, above the limit of 12.5 A"),
        ([('"AB123C"', '"AB123D"')], "no test set AB123D; CM Engine finds ZZ999Z, AB123C"),
        ([("{ R = 1 }", "{ Q = 1 }")], "there is no relay 'Q'"),
        ([("{ CB = 1 }", "{ CB1 = 1 }")], "did you mean 'CB'"),
        ([("{ CB = 1 }", "{ CB = 1 }\nvoltages = { R = 1 }")], "max_rms_v: missing"),
        ([('_engine"', '_engine"\nclock_error_ms = 1')], "clock_error_ms: nothing ties"),
        ([('channel = "1"', 'channel = "11"')], "from 1 to 10"),
        (
            [
                ("{ CB = 1 }", "{}"),
                ('bus = "F"', 'bus = "F"\nopens = ["CB"]'),
                ("interrupting_ms = 50", 'interrupting_ms = 50\ntripped = "trip"'),
            ],
            "wire the trip of CB",
        ),
    ],
)
def test_check_explains_what_is_wrong_before_the_set_is_touched(cli, tmp_path, cmc, edits, message):
    outcome = cli("check", lab_file(tmp_path, CMC, TRIP_CONTACT, edits=edits))
    assert outcome.status == 2
    assert message in outcome.err
    assert cmc.commands == []


def test_without_pywin32_the_extra_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pythoncom", None)
    assert "relaybench[omicron]" in cli("check", lab_file(tmp_path, CMC)).err


def on_the_cmc(tmp_path, example, options):
    """An example with its test set changed, and its relays' records in folders."""
    text = (examples()[example] / "lab.toml").read_text(encoding="utf-8")
    devices = CMC.replace("devices.set", "devices.test_set").partition("max_rms_a")[0] + options
    for name in tomllib.loads(text)["relays"]:
        (tmp_path / "lab" / name).mkdir(parents=True, exist_ok=True)
        devices += relay("folder", f'path = "{name}"', name=name)
    return written(tmp_path / "lab", text.partition("[devices")[0] + devices)


def test_every_shot_of_the_arc_example_can_be_made(cli, tmp_path, cmc):
    options = """
        max_rms_a = 250
        currents = { main = 1, outgoing = 2 }
        trip_inputs = { Q_supply = 2, Q_main = 3, Q_feeder = 4 }
        flash_output = 1
    """
    outcome = cli("check", on_the_cmc(tmp_path, "arc_protection", options))
    assert "relay upstream gets no current" in outcome.err
    outcome = cli("check", on_the_cmc(tmp_path, "arc_protection", options + 'unfed = ["upstream"]'))
    assert outcome.status == 0, outcome.err
    assert "no current to upstream" in outcome.out


def test_a_differential_is_not_fed_from_one_side(cli, tmp_path, cmc):
    options = "max_rms_a = 250\ncurrents = { main = 1 }"
    assert "has other_cts" in cli("check", on_the_cmc(tmp_path, "six_methods", options)).err
