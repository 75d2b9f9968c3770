import pytest

from bench.config import load_lab
from bench.drivers import device_checks
from bench.errors import InputError
from tests.bench.lab import labs


def problems(tmp_path, *edits):
    with pytest.raises(InputError) as refusal:
        load_lab(labs.edited(tmp_path, *edits), device_checks)
    assert str(refusal.value).startswith(str(tmp_path / "lab.toml"))
    return {problem.place: problem.message for problem in refusal.value.problems}


MISTAKES = [
    (("load_a =", "laod_a ="), "buses.C.laod_a", "did you mean 'load_a'?"),
    (('trips = "DJ1"', 'trips = "DJI"'), "relays.IED_A.trips", "did you mean 'DJ1' or 'DJ2'?"),
    (('to = "B_failure"', 'to = "B_failur"'), "intervals.breaker_failure.to", "'B_failure'?"),
    (("distance_mm = 457.2 ", "distance_mm = -4 "), "buses.A.distance_mm", "is -4, but must be"),
    (
        ("scan_ms = 2.08\npickup_delay_ms = 4", "scan = 2"),
        "devices.IED_B.options.scan",
        "'scan_ms'?",
    ),
    (("overcurrent.delay_ms = 10\n", "overcurrent.dealy_ms = 10\n"), None, None),
    (('"phase_earth"]', '"phase_eart"]'), "plan.faults[2]", "did you mean 'phase_earth'?"),
    (("max_ms = 25", 'max_ms = "25 ms"'), "limits[2].max_ms", "should be a number"),
    (("frequency_hz = 60", "frequency_hz = 55"), "frequency_hz", "50 or 60"),
    (
        ('"IED_A.block", via = "wire"', '"IED_A.blok", via = "wire"'),
        "schemes.wired.links[1].to",
        "'block'?",
    ),
    (('channel = "block"', 'channel = "blocked"'), "signals.A_blocked.channel", "'block'?"),
]


def test_every_problem_is_reported_at_once_and_no_other(tmp_path):
    found = problems(tmp_path, *(edit for edit, place, _ in MISTAKES if place))
    assert found.keys() == {place for _, place, _ in MISTAKES if place}
    for _, place, words in MISTAKES:
        assert place is None or words in found[place]


@pytest.mark.parametrize(
    ("edit", "place", "words"),
    [
        (MISTAKES[5][0], "schemes.goose.settings.IED_A.time_overcurrent.dealy_ms", "'delay_ms'?"),
        (("gap_mm = 152", "gap_mm = 300"), "buses.C.gap_mm", "254"),
        (("gap_mm = 152", "gap_mm = true"), "buses.C.gap_mm", "number"),
        (("bolted_ka = 7.28", "bolted_ka = 9"), "buses", "at most 8.75 kA"),
        (("bolted_ka = 7.28", "bolted_ka = nan"), "buses.B.bolted_ka", "finite"),
        (('transformer = "Dyn1"\n', ""), "buses.C.transformer", "230 kV"),
        (("[buses.A]\n", '[buses.A]\nfed_from = "B"\n'), "buses.A.fed_from", "leads back here"),
        (
            ('at = "A"\ntowards = "B"', 'at = "A"\ntowards = "C"'),
            "breakers.DJ1.towards",
            "no connection",
        ),
        (('"600:5"', '"600"'), "relays.IED_A.ct.ratio", "600:5"),
        (
            ('{ to = "cleared" }', '{ to = "B_trip" }'),
            "buses.C.duration.breaker",
            "not a cleared fault",
        ),
        (
            ('{ to = "cleared" }', '{ from = "B_trip", to = "cleared" }'),
            "buses.C.duration.interval",
            "inception",
        ),
        (
            ("load_a = 1000", 'duration = { interval = "trip", breaker = "DJ2" }'),
            "buses.C.duration.breaker",
            "fails in case",
        ),
        (('opens = ["DJ1"]', 'opens = ["DJ2"]'), "cases.DJ2_failed", "both fail and open"),
        (
            ('schemes = ["goose"]\nmax_ms = 10', 'schemes = ["chronological"]\nmax_ms = 10'),
            "limits[1]",
            "not taken",
        ),
        (
            ('"lan"\ndriver = "virtual"', '"lan"\ndriver = "virtaul"'),
            "devices.lan.driver",
            "'virtual'?",
        ),
        (
            ('"IED_B.trip", 2', '"IED_B.tirp", 2'),
            "devices.test_set.options.inputs.1",
            "'IED_B.trip'?",
        ),
        (
            ('"trip", "breaker_failure"]', '"trip"]'),
            "devices.IED_B.options.goose.members",
            "breaker_failure",
        ),
        (("member = 0, lag", "member = 7, lag"), "signals.B_pickup.member", "0 to 2"),
        (("format = 1", "format = 2"), "format", "upgrade"),
        (("format = 1", "format = 1,5"), "", "line 12"),
    ],
)
def test_a_mistake_is_named(tmp_path, edit, place, words):
    assert words in problems(tmp_path, edit)[place]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_config_saved_on_windows_is_the_same(tmp_path, encoding):
    clean = labs.edited(tmp_path, ("Selectivity study", "Subestação São João"))
    saved = tmp_path / "instalação.toml"
    saved.write_bytes(clean.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_lab(saved) == load_lab(clean)


@pytest.mark.parametrize(
    "written", [r'"new\records\a.scd"', r'"new\\records\\a.scd"', r"'new\records\a.scd'"]
)
def test_backslashes_in_a_file_name_are_kept(tmp_path, written):
    lab = load_lab(labs.edited(tmp_path, ('role = "lan"', f'role = "lan"\nscl = {written}')))
    assert lab.devices["lan"].scl == r"new\records\a.scd"
