import pytest

import goose
from goose import monitor
from tests.goose import wire
from tests.goose.wire import FALSE, MS, START_NS, TRUE, Pcapng
from tests.goose.wire import goose as frame

T = 1_700_000_000


def kinds(stream):
    return [(finding.kind, finding.frame_number) for finding in stream.findings]


def test_a_sound_stream_has_changes_and_no_findings(read):
    report = read(frame(7, 40), frame(7, 41), frame(8, 0, [TRUE]), frame(8, 1, [TRUE]))
    (stream,), (change,) = report.streams, report.changes
    assert (stream.frames, stream.state_changes, stream.findings) == (4, 1, ())
    assert (change.frame_number, change.st_num, change.t_ns) == (3, 8, T * 10**9)
    assert change.earliest_ns == change.captured_ns == START_NS + 20 * MS
    assert [str(changed) for changed in change.changed] == ["member 0: false -> true"]


@pytest.mark.parametrize(
    ("frames", "expected", "state_changes"),
    [
        ([frame(1, 0), frame(1, 3)], [("lost_frames", 2)], 0),
        ([frame(1, 0), frame(4, 0)], [("lost_states", 2)], 1),
        ([frame(1, 0), frame(1, 0), frame(1, 1)], [("duplicate", 2)], 0),
        ([frame(1, 0), frame(1, 2), frame(1, 1), frame(1, 3)], [("late", 3)], 0),
        ([frame(1, 0), frame(1, 3), frame(1, 1)], [("lost_frames", 2), ("late", 3)], 0),
        ([frame(4, 0), frame(6, 0), frame(5, 0)], [("late", 3)], 1),
        ([frame(1, 8), frame(2, 0), frame(1, 9), frame(2, 1)], [("late", 3)], 1),
        ([frame(9, 5), frame(1, 0, t_s=5), frame(1, 1, t_s=5)], [("restart", 2)], 1),
        ([frame(1, 50), frame(1, 0, t_s=T + 1)], [("restart", 2)], 0),
        ([frame(9, 5, t_s=0), frame(1, 1, t_s=0)], [("restart", 2)], 1),
        ([frame(2**31 + 9, 5), frame(1, 0, t_s=T + 1)], [("restart", 2)], 1),
        ([frame(9, 5), (9000, frame(8, 0))], [("time_allowed_overrun", 2), ("restart", 2)], 1),
        ([frame(1, 0), frame(1, 1, t_s=T + 1)], [("t_changed_without_st_num", 2)], 0),
        ([frame(1, 0), frame(1, 0, [TRUE])], [("data_changed_without_st_num", 2)], 0),
        ([frame(1, 0), frame(1, 1, conf_rev=2)], [("configuration_changed", 2)], 0),
        ([frame(1, 0, tal=10), frame(1, 1, tal=9), frame(1, 2)], [("time_allowed_overrun", 3)], 0),
        ([frame(tal=5), b"\0" * 60], [("silent_at_end", 1)], 0),
        ([frame(nds_com=1), frame(sq=1, nds_com=1)], [("needs_commissioning", 1)], 0),
        ([frame(test=1, reserved=0x8000)], [("simulation", 1)], 0),
        ([frame(time_quality=0x6A)], [("clock_failure", 1), ("clock_not_synchronized", 1)], 0),
        ([frame(entries=2)], [("entry_count", 1)], 0),
        ([frame(data=[bytes.fromhex("a2058403030010")])], [("test_quality", 1)], 0),
    ],
)
def test_findings(read, frames, expected, state_changes):
    (stream,) = read(*frames).streams
    assert (kinds(stream), stream.state_changes) == (expected, state_changes)


def test_a_publisher_with_stuck_counters_still_shows_its_data(read):
    signal = read(frame(1, 0), frame(1, 0, [TRUE]), frame(1, 0)).signal(wire.NAME, 0)
    assert [(edge.level, edge.frame_number) for edge in signal.edges] == [(True, 2), (False, 3)]


def test_a_lost_first_frame_widens_the_change_but_not_past_what_the_gaps_allow(read):
    (near,) = read(frame(1, 5), (3, frame(2, 1, [TRUE], tal=8))).changes
    assert (near.earliest_ns, near.captured_ns) == (START_NS, START_NS + 3 * MS)
    (far,) = read(frame(1, 5), (900, frame(2, 2, [TRUE], tal=16))).changes
    assert far.earliest_ns == START_NS + (900 - 2 * 16) * MS


def test_a_lost_state_widens_the_change_to_the_last_frame_heard(read):
    (stream,) = read(frame(1, 5), (900, frame(3, 0, [TRUE], tal=8))).streams
    assert stream.changes[0].earliest_ns == START_NS
    assert [(spot.start_ns, spot.end_ns) for spot in stream.blind_spots] == [
        (START_NS, START_NS + 900 * MS)
    ]


def test_a_state_seen_only_late_moves_nothing_but_leaves_doubt(read):
    signal = read(frame(5, 0), frame(4, 9, [TRUE])).signal(wire.NAME, 0)
    assert (signal.edges, [spot.frame_number for spot in signal.blind_spots]) == ((), [2])


def test_two_sources_and_a_simulated_twin_are_streams_of_their_own(read):
    report = read(
        frame(5), frame(1, src="020000000002"), frame(9, test=1, reserved=0x8000), frame(5, 1)
    )
    assert [(stream.frames, stream.state_changes) for stream in report.streams] == [
        (2, 0),
        (1, 0),
        (1, 0),
    ]
    assert all("two_sources" in dict(kinds(stream)) for stream in report.streams)
    with pytest.raises(goose.SignalError, match="choose with src or simulated"):
        report.stream(wire.NAME)
    assert report.stream(wire.NAME, simulated=True).first_frame.st_num == 9
    assert report.stream(wire.NAME, src="02-00-00-00-00-02").first_frame.st_num == 1


@pytest.mark.parametrize(("wrap", "lanes"), [(wire.with_prp, (0xA, 0xB)), (wire.with_hsr, (0, 1))])
def test_the_second_copy_is_redundancy_even_if_it_lags_or_is_alone(read, wrap, lanes):
    sent = [frame(1, 0), frame(2, 0, [TRUE]), frame(2, 1, [TRUE]), frame(2, 2, [TRUE])]
    arrivals = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 1), (3, 0), (3, 1)]
    (stream,) = read(*(wrap(sent[n], lanes[lane], n) for n, lane in arrivals)).streams
    assert (stream.frames, stream.redundant_frames, stream.findings) == (7, 3, ())
    assert [change.frame_number for change in stream.changes] == [2]


def test_the_earlier_copy_is_timed_when_interfaces_are_saved_out_of_order(save):
    ng, sent = Pcapng(), [frame(1, 0), frame(2, 0, [TRUE])]
    content = ng.section() + ng.interface() * 2
    for lane, delay_ms in ((0, 3), (1, 0)):
        for n in (0, 1):
            time_ns = START_NS + (10 * n + delay_ms) * MS
            content += ng.packet(time_ns, wire.with_prp(sent[n], 0xA + lane, n), lane)
    report = goose.read_capture(save(content))
    assert [(c.frame_number, c.captured_ns) for c in report.changes] == [(4, START_NS + 10 * MS)]
    assert (report.warnings, report.streams[0].findings) == ((), ())


def test_the_retransmission_curve_is_measured(read):
    first = [(ms, frame(1, sq)) for sq, ms in enumerate([0, 4, 8, 16])]
    second = [(ms, frame(2, sq)) for sq, ms in [(0, 100), (1, 106), (3, 116)]]
    (stream,) = read(*first, *second).streams
    assert [tuple(vars(gap).values()) for gap in stream.retransmission] == [
        (1, 2, 4, 5, 6),
        (2, 1, 4, 4, 4),
        (3, 1, 8, 8, 8),
    ]


def test_a_malformed_frame_is_a_finding_and_the_rest_is_read(read):
    broken = frame(1, 1, [bytes.fromhex("830501")])
    report = read(frame(1, 0), broken, frame(2, 0, [TRUE]))
    (finding,) = report.findings
    assert (finding.kind, finding.frame_number, finding.offset) == ("malformed", 2, len(broken) - 3)
    assert (report.frames, len(report.changes)) == (2, 1)


def test_findings_are_counted_beyond_those_kept(read):
    (stream,) = read(*(frame(1, 2 * n) for n in range(201))).streams
    assert (len(stream.findings), sum(finding.count for finding in stream.findings)) == (20, 200)


def test_the_number_of_streams_is_limited(read, monkeypatch):
    monkeypatch.setattr(monitor, "MAX_STREAMS", 2)
    with pytest.raises(goose.CaptureError, match=r"capture.pcap: frame 3: more than 2"):
        read(*(frame(name=name) for name in "abc"))


def test_state_changes_filters_an_open_capture(save):
    frames = [frame(st, name=str(app_id), app_id=app_id) for st in (1, 2) for app_id in (1, 2)]
    with goose.open_capture(save(wire.pcap(wire.timed(frames)))) as capture:
        assert [c.frame_number for c in goose.state_changes(capture, app_id=2)] == [4]


def test_a_signal_has_edges_only_where_its_member_changes(read):
    states = [(TRUE, FALSE), (TRUE, TRUE), (FALSE, TRUE), (TRUE, TRUE)]
    report = read(*(frame(st, 0, data) for st, data in enumerate(states, start=1)))
    signal = report.signal(wire.NAME, 0)
    assert (signal.initial, signal.alive_at_end) == (True, True)
    assert [(e.level, e.frame_number, e.latest_ns) for e in signal.edges] == [
        (False, 3, START_NS + 20 * MS),
        (True, 4, START_NS + 30 * MS),
    ]
    assert report.signal("R1LD/LLN0.g", "0", asserted=False).initial is False


@pytest.fixture
def mixed(read):
    def data(position, count):
        return [
            bytes.fromhex(h) for h in (f"a204840206{position}", f"85010{count}", "87050800000000")
        ]

    return read(frame(1, 0, data("80", 1)), frame(2, 0, data("00", 2)), frame(3, 0, data("40", 2)))


@pytest.mark.parametrize(
    ("member", "asserted", "edges"),
    [
        ("0.0", "off", [3]),
        ("0.0", "Closed", [2]),
        ("0.0", "00", [2, 3]),
        ("0.0", 1, [3]),
        (1, 2, [2]),
    ],
)
def test_double_points_and_integers_as_signals(mixed, member, asserted, edges):
    signal = mixed.signal(wire.NAME, member, asserted=asserted)
    assert [edge.frame_number for edge in signal.edges] == edges


@pytest.mark.parametrize(
    ("name", "member", "asserted", "remedy"),
    [
        ("R1LD/LLN0$GO$h", 0, None, r"did you mean 'R1LD/LLN0\$GO\$g'"),
        (wire.NAME, 3, None, "it has 0 to 2"),
        (wire.NAME, -1, None, "counting from 0"),
        (wire.NAME, 0, None, "is a structure; choose a part, from '0.0'"),
        (wire.NAME, "0.0", None, "counts as asserted: 'on', 'off'"),
        (wire.NAME, "0.0", True, "not True"),
        (wire.NAME, 1, "on", "a whole number"),
        (wire.NAME, 2, 0, "floating point"),
        (wire.NAME, "PTOC1.Op.general", None, "names come from an SCL file"),
    ],
)
def test_a_signal_that_cannot_be_read_says_what_to_do(mixed, name, member, asserted, remedy):
    with pytest.raises(goose.SignalError, match=remedy):
        mixed.signal(name, member, asserted=asserted)


def test_a_signal_is_refused_across_a_change_of_the_data_set(read):
    with pytest.raises(goose.SignalError, match="another from frame 2"):
        read(frame(1), frame(2, 0, [TRUE, FALSE])).signal(wire.NAME, 0)


def test_a_signal_is_refused_if_changes_were_not_kept(save):
    report = goose.read_capture(save(wire.pcap(wire.timed([frame()]))), keep_changes=False)
    with pytest.raises(goose.SignalError, match="keep_changes"):
        report.signal(wire.NAME, 0)
