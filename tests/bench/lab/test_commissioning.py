"""Arc relays and quenching devices: the published energies, and each defect planted in turn."""

import pytest

from bench.acquire import acquire
from bench.analysis import analyze
from bench.attendant import Attendant
from bench.config import load_lab
from bench.errors import BenchError, InputError
from bench.examples import examples
from bench.report import write_reports
from bench.runfolder import RunFolder
from bench.shots import shots_of
from tests.bench.lab import labs

ONLY_THE_TESTS = [
    ("angles_deg = [0, 20, 40]", "angles_deg = [20]"),
    ("[cases.busbar_arc]\n", '[cases.busbar_arc]\nschemes = ["aqd"]\n'),
    ("[cases.breaker_arc]\n", '[cases.breaker_arc]\nschemes = ["aqd"]\n'),
]


@pytest.fixture(scope="module")
def sound_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arc") / "run"
    acquire(examples()["arc_protection"] / "lab.toml", folder)
    analysis = analyze(folder)
    write_reports(analysis, RunFolder(folder))
    return folder, analysis.results


def commission(tmp_path, *edits):
    results = labs.run(labs.edited(tmp_path, *ONLY_THE_TESTS, *edits, example="arc_protection"))
    return results, {(test.sensor, test.kind): test for test in results.commissioning}


def test_the_energies_are_those_of_rocha_et_al(sound_run):
    overcurrent, arc_relay, aqd = sound_run[1].energy
    assert {row.method for row in sound_run[1].energy} == {"ieee1584_2002"}
    assert overcurrent.full.e_cal_cm2 == pytest.approx(29, abs=0.5)
    assert overcurrent.reduced.e_cal_cm2 == overcurrent.e_cal_cm2 == pytest.approx(30, abs=0.5)
    assert arc_relay.e_cal_cm2 == pytest.approx(3.2, abs=0.1)
    assert aqd.e_cal_cm2 < 1.2
    assert [(part.name, part.basis) for part in aqd.parts] == [
        ("fire command", "simulated"),
        ("AQD", "declared"),
    ]
    assert aqd.without_quencher.e_cal_cm2 == pytest.approx(3.2, abs=0.1)


def test_a_contact_that_moves_late_lengthens_the_arc_but_not_the_declared_part(tmp_path):
    results, _ = commission(tmp_path, (", lag_ms = [5, 5]", ""))
    _, declared, late = labs.energy(results, "aqd", "switchgear").parts
    assert (declared.basis, declared.ms) == ("declared", 2)
    # The contact lags by 5 ms, and the device takes 80 to 100 % of its declared time.
    assert (late.basis, late.ms) == ("simulated", pytest.approx(5, abs=0.7))


def test_sound_switchgear_passes_every_test(sound_run):
    folder, results = sound_run
    assert results.verdict == "pass"
    untested = [
        (test.sensor, test.kind) for test in results.commissioning if test.verdict != "pass"
    ]
    assert (len(results.commissioning), untested) == (24, [("breaker_point", "failed breaker")])
    pairs = labs.errors_and_bounds_ms(results, labs.truth(folder))
    assert sum(error_ms > bound_ms for error_ms, bound_ms in pairs) <= 0.01 * len(pairs)


def test_the_bolted_current_flows_on_after_the_quencher(sound_run):
    for shot in labs.shots(sound_run[1], scheme="aqd", case="busbar_arc", current="reduced"):
        assert shot.rms_a["main"] == pytest.approx(24_700, rel=0.03)
        assert shot.quench.fired.ms < 5 < 75 < shot.intervals["clearing"].ms


def test_currents_lie_just_under_and_over_the_pickup_load_included(sound_run):
    for kind, multiple in (("under", 0.85), ("over", 1.15)):
        (shot,) = labs.shots(sound_run[1], case=f"cable_point: {kind} pickup")
        assert shot.rms_a["outgoing"] == pytest.approx(1500 * multiple, rel=0.02)


def test_the_record_holds_what_is_signed_for(sound_run):
    page = (sound_run[0] / "commissioning.html").read_text(encoding="utf-8")
    for wanted in (
        "(enter the site)",
        "secondary",
        "quencher unavailable",
        "at most 5 ms",
        "Signature",
    ):
        assert wanted in page
    assert page.count('alt="Arc-flash label"') == 2


@pytest.mark.parametrize(
    ("edit", "sensor", "kind", "named"),
    [
        (
            labs.option("outgoing", 'swapped_sensors = ["breaker_point", "cable_point"]'),
            "cable_point",
            "light and current",
            "seen as breaker_point: the two sensors are swapped",
        ),
        (
            labs.option("outgoing", 'dead_sensors = ["cable_point"]'),
            "cable_point",
            "light and current",
            "sensor cable_point is dead",
        ),
        (
            labs.option("outgoing", "supervision_off = true"),
            "cable_point",
            "light alone",
            "current supervision is off",
        ),
        (
            labs.option("outgoing", 'arc_output = "contact"'),
            "cable_point",
            "light and current",
            "the trip output of outgoing is slow",
        ),
        (
            labs.option("outgoing", 'broken_fibres = ["cable_point"]'),
            "cable_point",
            "light and current",
            "the fibre of cable_point is broken",
        ),
        (
            labs.option("AQD", "fails = true"),
            "bus_loop",
            "light and current",
            "AQD got its fire command, but did not fire",
        ),
        (
            labs.option("outgoing", 'cut_inputs = ["remote_current"]'),
            "breaker_point",
            "light and current",
            "link from main.fast_overcurrent to outgoing.remote_current is lost",
        ),
        (
            ("test_mode = true", "test_mode = false\noperations = 2"),
            "bus_loop",
            "light and current",
            "operations are used up",
        ),
        (
            labs.option("outgoing", 'dead_outputs = ["close_block"]'),
            "cable_point",
            "close blocking",
            "closing is not blocked",
        ),
        (
            labs.option("outgoing", 'dead_outputs = ["breaker_failure"]'),
            "cable_point",
            "failed breaker",
            "50BF of outgoing",
        ),
    ],
)
def test_a_defect_fails_the_right_check_by_name(tmp_path, edit, sensor, kind, named):
    results, tests = commission(tmp_path, edit)
    assert (results.verdict, tests[sensor, kind].verdict) == ("fail", "fail")
    assert named in " ".join(tests[sensor, kind].messages)
    sound = "bus_loop" if sensor != "bus_loop" else "cable_point"
    assert tests[sound, "current alone"].verdict == "pass" or "used up" in named


def test_a_quencher_that_does_not_fire_gets_no_credit_and_no_label(tmp_path):
    results, _ = commission(tmp_path, labs.option("AQD", "fails = true"))
    assert labs.energy(results, "aqd", "switchgear").e_cal_cm2 == pytest.approx(3.2, abs=0.15)
    write_reports(analyze(tmp_path / "run"), RunFolder(tmp_path / "run"))
    assert "Arc-flash label" not in (tmp_path / "run/commissioning.html").read_text(
        encoding="utf-8"
    )


def test_a_time_across_two_clocks_is_inconclusive(tmp_path):
    in_record = (
        'main_trip = { device = "test_set", channel = "3" }',
        'main_trip = { device = "main", channel = "trip" }',
    )
    _, tests = commission(tmp_path, in_record)
    assert tests["bus_loop", "light and current"].verdict == "inconclusive"
    assert "wire a photodiode" in tests["bus_loop", "light and current"].messages[0]
    assert tests["cable_point", "light and current"].verdict == "pass"


def test_a_relays_own_light_channel_is_one_clock_and_no_light_signal_is_none(tmp_path):
    _, tests = commission(
        tmp_path,
        ('light = "photodiode"\n', ""),
        ('alarm = "cable_point_alarm"', 'alarm = "cable_point_alarm"\nlight = "level"'),
        (
            'feeder_trip = { device = "test_set", channel = "4" }',
            'feeder_trip = { device = "outgoing", channel = "trip" }\n'
            'level = { device = "outgoing", channel = "level_cable_point", above = 50 }',
        ),
    )
    assert tests["cable_point", "light and current"].verdict == "pass"
    assert tests["bus_loop", "light and current"].verdict == "inconclusive"


def test_a_trip_by_goose_takes_longer_than_one_by_wire(tmp_path):
    link = (
        "[[links]]\nfrom",
        '[[links]]\nfrom = "outgoing.trip_Q_main"\nto = "main.transfer_trip"\n'
        'via = "goose"\n[[links]]\nfrom',
    )
    (wired,), (by_goose,) = (
        [
            time
            for time in tests["breaker_point", "light and current"].times
            if "main_trip" in time.interval
        ]
        for _, tests in (commission(tmp_path / "a"), commission(tmp_path / "b", link))
    )
    assert 1 < by_goose.ms - wired.ms < 6


def test_six_methods_rank_as_published(tmp_path):
    results = labs.run(labs.edited(tmp_path, example="six_methods"), shots=1)
    ranked = [row.scheme for row in sorted(results.energy, key=lambda row: -row.e_cal_cm2)]
    # Sato's order, in which the maintenance switch and the differential tie.
    assert ranked[:2] + ranked[4:] == ["time_grading", "zone_interlocking", "arc_relay", "aqd"]
    assert (set(ranked[2:4]), results.verdict) == (
        {"maintenance_switch", "bus_differential"},
        "pass",
    )


def test_a_maintenance_switch_gives_up_selectivity(tmp_path):
    edit = (
        '["time_grading", "zone_interlocking", "bus_differential", "arc_relay", "aqd"]',
        '["maintenance_switch"]',
    )
    results = labs.run(labs.edited(tmp_path, edit, example="six_methods"), shots=1)
    assert "Q_main should have stayed closed" in labs.messages(
        labs.shots(results, case="feeder_fault")[0]
    )


def test_a_sensor_that_no_ct_can_confirm_is_refused(tmp_path):
    edit = ('from = "main.fast_overcurrent"', 'from = "outgoing.fast_overcurrent"')
    with pytest.raises(InputError, match="no CT of it or of a linked relay sees that much"):
        load_lab(labs.edited(tmp_path, edit, example="arc_protection"))


class Operator:
    def __init__(self, refuses=None):
        self.asked, self.refuses = [], refuses

    def confirm(self, text):
        if self.refuses and self.refuses in text:
            raise BenchError("no")
        self.asked.append(text)


def test_the_record_ends_with_the_quencher_rearmed(tmp_path):
    commission(tmp_path)
    folder = RunFolder(tmp_path / "run")
    lab, operator = load_lab(folder.config), Operator(refuses="re-armed")
    attendant = Attendant(lab, folder, operator, needed=True)
    attendant.begin()
    for shot in shots_of(lab):
        attendant.prepare(shot)
    assert operator.asked[0] == "The switchgear is dead, and AQD is in test mode."
    fibres = [text for text in operator.asked if "fibre of bus_loop" in text]
    assert fibres == [
        "The fibre of bus_loop is disconnected.",
        "The fibre of bus_loop is connected again.",
    ]
    with pytest.raises(BenchError):
        attendant.end()
    assert "re-armed" in analyze(folder.root).results.checks[0].message
    operator.refuses = None
    attendant.end()
    assert "re-arming" not in [check.name for check in analyze(folder.root).results.checks]


def test_a_quencher_that_nothing_shows_operating_is_not_counted(tmp_path):
    results, _ = commission(
        tmp_path, ('operated = "AQD_operated"\n', ""), labs.option("AQD", "fails = true")
    )
    row = labs.energy(results, "aqd", "switchgear")
    assert row.e_cal_cm2 == pytest.approx(3.2, abs=0.15)
    assert "AQD is not counted" in " ".join(row.flags)


def test_a_slow_contact_behind_a_quick_internal_bit_still_lengthens_the_arc(tmp_path):
    inside = (
        'AQD_fire = { device = "test_set", channel = "5" }',
        'AQD_fire = { device = "main", channel = "fire_AQD" }',
    )
    slow = labs.option("main", 'arc_output = "contact"\ncontact_ms = 25')
    only_the_loop = (
        ('"risers", "feeder_breaker"]', '"risers"]'),
        ('zone = "feeder_breaker"', 'zone = "busbar"'),
        ('feeder_breaker = { bus = "switchgear"', 'feeder_breaker = { bus = "feeder"'),
    )
    results, _ = commission(tmp_path, inside, slow, *only_the_loop)
    assert labs.energy(results, "aqd", "switchgear").duration_ms == pytest.approx(28.5, abs=2)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (
            ('[quenchers.AQD]\nbus = "switchgear"', '[quenchers.AQD]\nbus = "supply"'),
            "need not end an arc",
        ),
        (("max_backup_ms = 150", ""), "commissioning.max_backup_ms: missing"),
    ],
)
def test_a_plan_that_could_pass_wrongly_is_refused(tmp_path, edit, words):
    with pytest.raises(InputError, match=words):
        load_lab(labs.edited(tmp_path, edit, example="arc_protection"))
