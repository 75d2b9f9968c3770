import pytest

from bench.errors import InputError
from bench.regression import load_expectations, run_file
from tests.goose import wire

HEAD = """
capture = "a.pcap"
signals.start = { gocb_ref = "A", member = 0 }
signals.trip = { gocb_ref = "B", member = 0 }
signals.typo = { gocb_ref = "B", member = 5 }
"""
FOLLOWS = '[[follows]]\ncause = "start"\neffect = "trip"\nwithin_ms = 30\n'
END = (1000, bytes(60))


def stream(name, *changes_ms, initial=False, lose=(), **fields):
    """A signal that turns over at each time. Each state has two frames, 4 ms apart."""
    frames = []
    for st, time_ms in enumerate((0, *changes_ms), start=1):
        data = [wire.TRUE if initial == (st % 2 == 1) else wire.FALSE]
        for sq in (0, 1):
            if (st, sq) not in lose:
                frames.append((time_ms + 4 * sq, wire.goose(st, sq, data, name=name, **fields)))
    return frames


@pytest.fixture
def outcome(tmp_path):
    def run(rule, *streams, end=END, cut=None):
        frames = sorted([end, *(frame for frames in streams for frame in frames)])
        (tmp_path / "a.pcap").write_bytes(wire.pcap(wire.timed(frames))[:cut])
        (tmp_path / "a.expect.toml").write_text(HEAD + rule, encoding="utf-8")
        (result,) = run_file(tmp_path / "a.expect.toml").outcomes
        return result.verdict, "\n".join(result.details)

    return run


@pytest.mark.parametrize(
    ("more", "start", "trip", "verdict", "detail"),
    [
        ("", stream("A", 100), stream("B", 130), "pass", "once, after 30.000 ms"),
        (
            "",
            stream("A", 100),
            stream("B", 130.001),
            "fail",
            "30.001 ms later, which is over 30 ms",
        ),
        (
            "",
            stream("A", 100),
            stream("B", 140),
            "fail",
            "frame 5 at 0.100000 s; trip rises in frame 7",
        ),
        ("", stream("A", 100), stream("B"), "fail", "trip does not rise after it"),
        ("", stream("A", 100), stream("B", 90), "fail", "trip does not rise after it"),
        ("", stream("A", 100), stream("B", initial=True), "fail", "does not rise"),
        ("", stream("A"), stream("B", 110), "fail", "matched nothing: start never rises"),
        ("", stream("A", 100), [], "fail", "matched nothing: a.pcap has no GOOSE stream 'B'"),
        (
            "",
            stream("A", 100, 200, 300),
            stream("B", 110, 210, 320),
            "pass",
            "2 times, after 10.000 to 20.000",
        ),
        ("", stream("A", 100, 200, 300), stream("B", 110), "fail", "at 0.300000 s; trip does not"),
        ("not_before_ms = 20", stream("A", 100), stream("B", 110), "fail", "under 20 ms"),
        ('effect_edge = "fall"', stream("A", 100), stream("B", 50, 105), "pass", "5.000 ms"),
        ("", stream("A", 990), stream("B"), "inconclusive", "does not show all of that time"),
        ("", stream("A", 100), stream("B", tal=50), "inconclusive", "does not show all"),
        (
            "",
            stream("A", 100),
            stream("B", 128, lose=[(2, 0)]),
            "inconclusive",
            "both sides of a limit",
        ),
        (
            "",
            stream("A", 100),
            stream("B", 110, 120, 500, lose=[(2, 0), (2, 1), (3, 0), (3, 1)]),
            "inconclusive",
            "both sides",
        ),
        (
            "",
            stream("A", 100, 200, 300, 400, lose=[(4, 0), (4, 1)]),
            stream("B", 110),
            "inconclusive",
            "start is unseen",
        ),
    ],
)
def test_follows(outcome, more, start, trip, verdict, detail):
    found, details = outcome(FOLLOWS + more, start, trip)
    assert found == verdict
    assert detail in details


@pytest.mark.parametrize(
    ("trip", "verdict", "detail"),
    [
        (stream("B"), "pass", ""),
        (stream("B", 250), "fail", "trip rises in frame 3 at 0.250000 s"),
        (stream("B", initial=True), "fail", "asserted from its first frame"),
        (stream("B", 100, 200, lose=[(2, 0), (2, 1)]), "inconclusive", "stNum jumps from 1 to 3"),
        (stream("B", tal=100), "inconclusive", "silent for the last 996.0 ms"),
        (
            [(0, bytes(60)), (995, wire.goose(3, 0, name="B", tal=8))],
            "inconclusive",
            "unknown before frame 2",
        ),
        ([], "fail", "matched nothing"),
    ],
)
def test_never(outcome, trip, verdict, detail):
    found, details = outcome('[[never]]\nsignal = "trip"', trip)
    assert found == verdict
    assert detail in details


def test_an_unknown_member_fails_and_a_cut_capture_proves_nothing(outcome):
    assert outcome('[[never]]\nsignal = "typo"', stream("B"))[0] == "fail"
    assert outcome('[[never]]\nsignal = "trip"', stream("B"), cut=-3)[0] == "inconclusive"


@pytest.mark.parametrize(
    ("times", "changes_ms", "verdict"),
    [
        ("", [100], "pass"),
        ("", [], "fail"),
        ("times = 2", [100, 200, 300], "pass"),
        ("times = 1", [100, 200, 300], "fail"),
    ],
)
def test_asserts(outcome, times, changes_ms, verdict):
    assert outcome(f'[[asserts]]\nsignal = "trip"\n{times}', stream("B", *changes_ms))[0] == verdict


def test_clean(outcome):
    streams = stream("A"), stream("B", 100, lose=[(2, 0)])
    assert outcome('[[clean]]\ngocb_ref = "A"', *streams)[0] == "pass"
    assert outcome('[[clean]]\nallow = ["lost_frames"]', *streams)[0] == "pass"
    assert outcome("[[clean]]", *streams) == (
        "fail",
        "B: lost_frames at 0.104000 s: frame 5: 1 frame lost at the start of stNum 2",
    )
    assert outcome("[[clean]]") == ("fail", "matched nothing: the capture holds no GOOSE")
    assert "malformed" in outcome("[[clean]]", stream("A"), [(9, wire.goose()[:-1])])[1]


@pytest.mark.parametrize(
    ("rules", "problem"),
    [
        ("", "nothing is expected"),
        ('[[never]]\nsignal = "tripp"', r"never\[1\].signal: .*did you mean 'trip'"),
        (FOLLOWS + "not_befor_ms = 1", "did you mean 'not_before_ms'"),
        (FOLLOWS + "not_before_ms = 31", "nothing could pass"),
        (FOLLOWS + "not_before_ms = true", "should be a number"),
        (FOLLOWS.replace('"start"', '"trip"'), "nothing could fail"),
        ('[[clean]]\nallow = ["lost_frame"]', "did you mean 'lost_frames'"),
        (
            'signals.x = { gocb_ref = "A", member = 1.0 }\n[[clean]]',
            "signals.x.member: should be a",
        ),
    ],
)
def test_a_wrong_file_says_what_to_mend(tmp_path, rules, problem):
    (tmp_path / "a.expect.toml").write_text(HEAD + rules, encoding="utf-8")
    with pytest.raises(InputError, match=problem):
        load_expectations(tmp_path / "a.expect.toml")


def test_expectations_with_one_name_all_run(tmp_path):
    (tmp_path / "a.expect.toml").write_text(HEAD + FOLLOWS * 3, encoding="utf-8")
    assert len(load_expectations(tmp_path / "a.expect.toml").by_name()) == 3


NEVER = '[[never]]\nsignal = "trip"\n'


def test_a_clock_that_steps_back_cannot_make_a_late_trip_pass(tmp_path):
    start, trip = stream("A", 100), stream("B", 120)
    frames = [start[0], trip[0], *start[2:], (180, bytes(60)), *trip[2:], END]
    (tmp_path / "a.pcap").write_bytes(wire.pcap(wire.timed(frames)))
    (tmp_path / "a.expect.toml").write_text(HEAD + FOLLOWS, encoding="utf-8")
    (result,) = run_file(tmp_path / "a.expect.toml").outcomes
    assert result.verdict == "inconclusive"
    assert "steps back at frame 6" in result.details[0]


@pytest.mark.parametrize(
    ("rule", "verdict"), [(NEVER, "inconclusive"), ('[[clean]]\ngocb_ref = "B"', "fail")]
)
def test_last_frames_that_cannot_be_decoded_may_hold_a_trip(outcome, rule, verdict):
    trip = [(ms, frame[:-2] if ms >= 100 else frame) for ms, frame in stream("B", 100)]
    found, details = outcome(rule, stream("A"), trip)
    assert (found, "cannot be decoded" in details) == (verdict, True)
    assert outcome('[[clean]]\ngocb_ref = "A"', stream("A"), trip)[0] == "pass"


@pytest.mark.parametrize(
    ("t_s", "verdict"), [(1_700_000_000, "pass"), (1_700_000_005, "inconclusive")]
)
def test_a_restart_can_hide_in_a_silence(outcome, t_s, verdict):
    after = (9000, wire.goose(1, 5, name="B", t_s=t_s))
    assert outcome(NEVER, stream("B"), end=after)[0] == verdict


def test_a_simulated_stream_counts_only_if_the_file_asks_for_it(outcome):
    streams = stream("A", 100), stream("B", 110, test=1, reserved=0x8000)
    verdict, details = outcome(FOLLOWS, *streams)
    assert (verdict, "simulated = true" in details) == ("inconclusive", True)
    asked = 'signals.sent = { gocb_ref = "B", member = 0, simulated = true }\n'
    assert outcome(asked + FOLLOWS.replace("trip", "sent"), *streams)[0] == "pass"


@pytest.mark.parametrize("rule", [FOLLOWS, '[[asserts]]\nsignal = "start"\ntimes = 1'])
def test_edges_before_a_stream_is_first_heard_are_not_counted_as_absent(outcome, rule):
    heard_late = stream("A", 100, 900, 990, tal=500)[4:]
    verdict, details = outcome(rule, heard_late, stream("B", 995))
    assert (verdict, "start is unknown before frame 3" in details) == ("inconclusive", True)
