import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

import goose
import lab_configs
from goose import live
from tests.goose.live.network import until

REF = "R1LD/LLN0$GO$g"
FRAME = goose.GooseFrame(gocb_ref=REF, data=(False, goose.GOOD_QUALITY))
TRIPPED = (True, goose.GOOD_QUALITY)
SCD = Path(lab_configs.__file__).with_name("pcap_regression") / "station.scd"


class Notebook:
    """A sender that only writes down what it is given."""

    interface, address = "paper", "02:00:00:00:00:09"

    def __init__(self):
        self.sent, self.dead = [], False

    def send(self, wire):
        if self.dead:
            raise live.LinkError("paper was lost")
        self.sent.append((time.monotonic(), wire))
        return True

    def check(self):
        pass

    @property
    def frames(self):
        return [goose.decode(wire) for _, wire in self.sent]


def test_a_state_is_repeated_at_growing_gaps_and_withdrawn_at_the_end():
    paper = Notebook()
    with live.Publisher(paper, FRAME, min_time_ms=4, max_time_ms=40) as publisher:
        publisher.publish(TRIPPED)
        until(lambda: paper.frames[-1].sq_num >= 7, "the heartbeat")
    tripped = [(s, f) for (s, _), f in zip(paper.sent, paper.frames, strict=True) if f.st_num == 2]
    frames, gaps_ms = [frame for _, frame in tripped], [4, 4, 8, 16, 32, 40, 40]
    assert [frame.sq_num for frame in frames] == list(range(len(frames)))
    assert {(frame.t_ns, frame.data) for frame in frames} == {(frames[0].t_ns, TRIPPED)}
    assert [frame.time_allowed_to_live_ms for frame in frames[:7]] == [3 * g for g in gaps_ms]
    assert (tripped[7][0] - tripped[0][0]) * 1000 > 0.5 * sum(gaps_ms)
    assert all(frame.simulation and frame.simulated_bit for frame in paper.frames)
    assert (paper.frames[-1].st_num, paper.frames[-1].data) == (3, FRAME.data)


def test_an_interruption_withdraws_the_trip_too():
    def interrupted():
        with live.Publisher(paper, FRAME, simulation=False) as publisher:
            publisher.publish(TRIPPED)
            raise KeyboardInterrupt

    paper = Notebook()
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert paper.frames[-1].data == FRAME.data
    assert not any(frame.simulated for frame in paper.frames)


def test_the_state_counter_wraps_to_one():
    paper = Notebook()
    with live.Publisher(paper, replace(FRAME, st_num=2**32 - 1)) as publisher:
        assert goose.decode(publisher.publish(TRIPPED)).st_num == 1


def test_a_failure_while_repeating_reaches_the_caller():
    def publish():
        with live.Publisher(paper, FRAME, max_time_ms=4):
            paper.dead = True
            time.sleep(0.3)

    paper = Notebook()
    with pytest.raises(live.LinkError, match="paper was lost"):
        publish()


def test_marking_changes_only_the_two_flags():
    wire = goose.encode(FRAME, fixed_length=True) + b"padding"
    marked = live.mark_simulated(wire)
    assert sum(a != b for a, b in zip(wire, marked, strict=True)) == 2
    assert goose.decode(marked) == replace(FRAME, simulation=True)
    assert live.mark_simulated(marked) == marked


def test_a_frame_without_the_field_gains_it():
    without = goose.encode(FRAME).replace(b"\x87\x01\x00", b"")
    wire = bytearray(without)
    wire[17] -= 3
    wire[23] -= 3
    assert goose.decode(live.mark_simulated(bytes(wire))) == replace(FRAME, simulation=True)


def test_every_real_frame_can_be_marked(corpus):
    marked = 0
    for path in corpus.rglob("*.pcap*"):
        if path.stat().st_size > 300_000:
            continue
        with goose.open_capture(path) as capture:
            for _, _, wire in capture:
                try:
                    frame = goose.decode(wire)
                except goose.DecodeError:
                    continue
                after = goose.decode(live.mark_simulated(wire))
                assert repr(after) == repr(replace(frame, simulation=True, header_simulation=None))
                marked += 1
    assert marked > 100


def test_a_replay_keeps_order_and_is_never_early(tmp_path):
    wires = [goose.encode(replace(FRAME, sq_num=number)) for number in range(3)]
    other = goose.encode(replace(FRAME, gocb_ref="R2LD/LLN0$GO$g"))
    frames = [(0, wires[0]), (1, wires[0][:40]), (2, other), (50, wires[1]), (120, wires[2])]
    goose.write_pcapng(path := tmp_path / "c.pcapng", [(ms * 10**6, w) for ms, w in frames])
    assert (len(live.Replay(path)), live.Replay(path).left_out) == (4, 1)
    assert len(live.Replay(path, simulation=False)) == 5
    paper, started_s = Notebook(), time.monotonic()
    result = live.Replay(path, gocb_refs=[REF], simulation=False).play(paper)
    assert [wire for _, wire in paper.sent] == wires
    assert paper.sent[1][0] - started_s >= 0.05
    assert paper.sent[2][0] - started_s >= 0.12
    assert (result.frames, result.unsent) == (3, 0)
    with pytest.raises(goose.CaptureError, match=r"no stream 'R3LD.*did you mean"):
        live.Replay(path, gocb_refs=["R3LD/LLN0$GO$g"])


def test_typed_data_have_the_types_that_they_look_like():
    data = live.parse_data('TRUE, {on, invalid}, -3, 7u, 1.5, 0b101, 0xff00, "a, b"')
    bits = goose.BitString
    expected = (
        True,
        (bits("10"), bits("0100000000000")),
        -3,
        7,
        1.5,
        bits("101"),
        b"\xff\0",
        "a, b",
    )
    assert data == expected
    assert [type(value) for value in data[2:5]] == [int, goose.Unsigned, float]


@pytest.mark.parametrize("text", ["yes", "{true", "true}", '"open', "1..2", "{" * 99])
def test_what_is_no_value_is_refused(text):
    with pytest.raises(goose.EncodeError):
        live.parse_data(text)


def test_a_change_keeps_the_members_type():
    data = (False, (goose.Unsigned(1), 0.0))
    assert type(live.with_value(data, (1, 0), 5)[1][0]) is goose.Unsigned
    assert repr(live.with_value(data, (1, 1), 5)[1][1]) == "5.0"
    for position, value in [((0,), 1), ((1, 0), 1.5), ((1, 0), True), ((1, 1), "a")]:
        with pytest.raises(goose.EncodeError, match="cannot take the place"):
            live.with_value(data, position, value)


def test_a_frame_from_scl_agrees_with_that_scl():
    scl = goose.load_scl(SCD)
    frame = live.frame_from_scl(scl, scl.goose[0].reference)
    monitor = goose.Monitor(scl)
    assert not list(monitor.watch([(1, 0, goose.encode(replace(frame, t_ns=1)))]))
    (stream,), _ = monitor.finish(0)
    assert stream.members
    assert not [finding for finding in stream.findings if finding.kind.startswith("scl")]
    assert (frame.dst.lower(), frame.app_id, frame.vlan_id) == ("01:0c:cd:01:00:01", 1, 10)
    assert live.find_member(frame.data, "PTOC1.Op.general", stream.members) == (1,)


def heard_at(ms, **changes):
    return live.HeardFrame(ms * 10**6, goose.encode(replace(FRAME, **changes)))


def test_a_follower_is_not_moved_by_late_frames_or_other_streams():
    follower = live.Follower(REF, 0)
    frames = [
        heard_at(0, sq_num=5),
        heard_at(1, gocb_ref="other", data=TRIPPED),
        heard_at(2, st_num=2, t_ns=2, data=TRIPPED),
        heard_at(3, sq_num=6),
        heard_at(4, st_num=2, t_ns=2, sq_num=1, data=TRIPPED),
    ]
    edges = [edge for frame in frames if (edge := follower.take(frame))]
    assert [(edge.level, edge.latest_ns) for edge in edges] == [(True, 2 * 10**6)]


@pytest.mark.parametrize(
    ("member", "second", "words"),
    [
        (0, {"src": "02:00:00:00:00:02"}, "choose with src"),
        (0, {"conf_rev": 2}, "data set .* has changed"),
        (1, {}, "is no boolean"),
        (5, {}, "has no member 5"),
    ],
)
def test_a_follower_refuses_a_member_that_could_be_another(member, second, words):
    follower = live.Follower(REF, member)
    with pytest.raises(goose.SignalError, match=words):
        list(map(follower.take, [heard_at(0), heard_at(1, **second)]))


def test_a_follower_finds_a_member_by_its_scl_name():
    scl = goose.load_scl(SCD)
    frame = live.frame_from_scl(scl, scl.goose[0].reference)
    follower = live.Follower(frame.gocb_ref, "PTOC1.Op.general", scl=scl)
    states = [frame.data, (True, *frame.data[1:]), (True, True, *frame.data[2:])]
    wires = (goose.encode(replace(frame, st_num=n, data=d)) for n, d in enumerate(states, 1))
    edges = [follower.take(live.HeardFrame(number, wire)) for number, wire in enumerate(wires)]
    assert [edge and edge.st_num for edge in edges] == [None, None, 3]


def test_a_tally_counts_each_stream_and_the_malformed():
    def sample(sv_id):
        asdu = goose.Asdu(sv_id=sv_id, smp_cnt=0, values=(1,))
        return live.HeardFrame(0, goose.encode_sv(goose.SvFrame(asdus=(asdu,))))

    tally = live.Tally()
    frames = [heard_at(0), heard_at(1, st_num=2, data=TRIPPED), *map(sample, ["M1", "M2", "M1"])]
    changes = tally.take([*frames, live.HeardFrame(0, frames[0].wire[:30])])
    counts = [(stream.name, stream.frames, stream.changes) for stream in tally.streams]
    assert counts == [(REF, 2, 1), ("M1", 2, 0), ("M2", 1, 0)]
    assert ([change.frame_number for change in changes], tally.unlisted) == ([2], 1)


def test_transfer_times_follow_the_scan_rule():
    # By hand: round trips of 1 to 3 ms with a 2 ms scan are 1 ms of stacks throughout.
    trips = live.RoundTrips([1.0, 2.0, 3.0], scan_ms=2)
    assert trips.transfer_ms == (1, 1, 1)
    assert trips.meets("TT6")
    assert not replace(trips, scan_ms=0).meets("TT6")
    assert not replace(trips, each_ms=[1.0, None]).meets("TT1")


def test_an_overstated_scan_cannot_pass_a_slow_relay():
    trips = live.RoundTrips([5.0, 5.5, 6.0], scan_ms=10)
    assert all(a <= b for a, b in pairwise((5, *trips.transfer_ms)))
    assert (trips.meets("TT6"), trips.meets("TT5")) == (False, True)
