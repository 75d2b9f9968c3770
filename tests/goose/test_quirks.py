"""What real devices do, and what other stacks got wrong. A number is an issue of libiec61850."""

import struct

import pytest

import goose
from goose import decode, decode_sv
from tests.goose import wire
from tests.goose.test_streams import T, kinds
from tests.goose.wire import FALSE, MS, START_NS, TRUE
from tests.goose.wire import goose as frame

TOP = 2**32 - 1


def test_a_modified_pcap_and_a_pcapng_named_pcap(save):
    ng = wire.Pcapng()
    modified = wire.pcap([(START_NS, frame())], magic=0xA1B2CD34)
    for content in (modified, ng.section() + ng.interface() + ng.packet(START_NS, frame())):
        report = goose.read_capture(save(content, "a.pcap"))
        assert (report.frames, report.first_ns) == (1, START_NS)


def test_the_any_interface_repeats_frames_and_steps_slightly_back(save):
    def cooked(octets):
        return struct.pack(">HHH6s2x", 2, 1, 6, octets[6:12]) + octets[12:]

    sent = [(0, frame(1, 4)), (10, frame(2, 0, [TRUE])), (14, frame(2, 1, [TRUE]))]
    copies = [(ms + step, cooked(octets)) for ms, octets in sent for step in (0, -0.002, 0.003)]
    report = goose.read_capture(save(wire.pcap(wire.timed(copies), link_type=113)))
    (stream,) = report.streams
    assert (stream.frames, stream.state_changes, report.warnings) == (9, 1, ())
    assert {finding.kind for finding in stream.findings} == {"duplicate"}


@pytest.mark.parametrize(
    "link",
    [
        {"dst": "010ccd040001"},
        {"dst": "0026570011aa"},
        {"dst": "090000000001"},
        {"src": "010ccd010001"},
        {"app_id": 0},
    ],
)
def test_addresses_outside_their_ranges(read, link):
    (stream,) = read(frame(1, **link), frame(2, **link)).streams
    assert (stream.state_changes, stream.findings) == (1, ())


def test_one_source_with_four_streams_of_which_two_share_an_app_id(read):
    frames = (
        frame(1, sq, name=f"LD/LLN0$GO$g{n}", app_id=min(n, 2)) for sq in (0, 1) for n in range(4)
    )
    streams = read(*frames).streams
    assert [stream.frames for stream in streams] == [2] * 4
    assert [kinds(stream) for stream in streams] == [[], [], [], [("shared_app_id", 4)]]


@pytest.mark.parametrize("name", ["LD/LLN0.gcb", "mydom/mygcRef"])
def test_odd_spellings_of_gocb_ref(read, name):
    assert read(frame(name=name)).stream(name).gocb_ref == name


def test_st_num_stuck_at_zero(read):
    (stream,) = read(*(frame(0, 6_999_000 + n) for n in range(4))).streams
    assert (kinds(stream), stream.state_changes) == ([("st_num_zero", 1)], 0)


def test_other_bytes_for_the_same_values_are_no_change(read):
    short, long = (
        [bytes.fromhex(h) for h in hs.split()] for hs in ("830101 850105", "8301ff 850400000005")
    )
    (stream,) = read(frame(1, 0, short), frame(1, 1, long)).streams
    assert (stream.first_frame.data, stream.changes, stream.findings) == ((True, 5), (), ())


def test_padded_header_counters():
    decoded = decode(frame((2).to_bytes(4), (7).to_bytes(5), conf_rev=b"\0\3", entries=b"\0\1"))
    assert (decoded.st_num, decoded.sq_num, decoded.conf_rev, decoded.declared_entries) == (
        2,
        7,
        3,
        None,
    )


@pytest.mark.parametrize("member", ["840100", "840103"])
def test_a_bit_string_without_a_data_byte(member):
    assert decode(frame(data=[bytes.fromhex(member)])).data == (goose.BitString(""),)


@pytest.mark.parametrize("t_s", [0, 1_000_000_000])
def test_a_wrong_t_with_good_quality_is_noted_and_not_used(read, t_s):
    report = read(frame(1, t_s=t_s), frame(2, 0, [TRUE], t_s=t_s))
    assert kinds(report.streams[0]) == [("clock_offset", 2)]
    assert report.signal(wire.NAME, 0).edges[0].latest_ns == START_NS + 10 * MS


@pytest.mark.parametrize(("times", "plus_ms"), [(1.5, 0), (2, 0), (3, 0), (6, 0), (2, 5), (1, 100)])
def test_every_vendors_time_allowed_to_live_and_a_short_first_gap(read, times, plus_ms):
    sent_ms, gaps_ms = [0, 3, 7, 15, 31, 1031], [4, 4, 8, 16, 1000, 1000]
    frames = [
        (sent_ms[sq], frame(1, sq, tal=int(times * gaps_ms[sq] + plus_ms))) for sq in range(6)
    ]
    (stream,) = read(*frames).streams
    assert stream.findings == ()
    assert [gap.mean_ms for gap in stream.retransmission] == [3, 4, 8, 16, 1000]


def test_four_bytes_after_an_sv_apdu(save):
    frames = [wire.sv(wire.asdu(n, [1000 * n] * 8)) + bytes([n] * 4) for n in range(3)]
    stream = goose.read_sampled_values(save(wire.pcap(wire.timed(frames)))).stream()
    assert stream.currents[0].values.tolist() == [0, 1, 2]


def test_sv_with_twelve_channels_and_five_asdus():
    decoded = decode_sv(wire.sv(*(wire.asdu(n, range(n, n + 12)) for n in range(5))))
    assert [(a.smp_cnt, a.values) for a in decoded.asdus] == [
        (n, tuple(range(n, n + 12))) for n in range(5)
    ]


def test_9_1_on_the_9_2_ethertype():
    with pytest.raises(goose.DecodeError, match="9-1 format is not supported"):
        decode_sv(wire.ethernet(wire.tlv(0x80, bytes(48)), ethertype="88ba"))


def test_603_a_frame_that_ends_exactly_at_length():
    octets = frame()
    assert len(octets) == 14 + int.from_bytes(octets[16:18])
    assert decode(octets) == decode(octets + bytes(9))


@pytest.mark.parametrize("successor", [0, 1])
def test_199_sq_num_wraps_without_an_event(read, successor):
    (stream,) = read(frame(3, TOP), frame(3, successor), frame(3, successor + 1)).streams
    assert (kinds(stream), stream.changes) == ([("counter_wrap", 2)], ())
    assert ("should be followed by 1" in stream.findings[0].message) == (successor == 0)


def test_58_a_time_stamp_changes_under_one_st_num(read):
    (stream,) = read(
        *(frame(1, n, [wire.tlv(0x91, struct.pack(">II", n, 10))]) for n in (0, 1))
    ).streams
    assert (kinds(stream), stream.state_changes) == ([("data_changed_without_st_num", 2)], 0)
    assert stream.changes[0].cause == "data_only"


@pytest.mark.parametrize(
    ("frames", "kind"),
    [
        ([frame(5, 3, t_s=T - 1), frame(6), frame(5, 4, t_s=T - 1)], "late"),
        ([frame(5, 3, t_s=T - 1), frame(6), frame(1, t_s=T + 1)], "restart"),
        ([frame(TOP - 1), frame(TOP), frame(1)], "counter_wrap"),
    ],
)
def test_94_late_frames_restarts_and_wraps_are_told_apart(read, frames, kind):
    assert kinds(read(*frames).streams[0]) == [(kind, 3)]


def test_94_expiry_is_judged_by_arrival_and_not_by_t(read):
    (stream,) = read(
        frame(1, 0, t_s=5), (2000, frame(1, 1, t_s=5)), (4001, frame(1, 2, t_s=5))
    ).streams
    assert kinds(stream) == [("time_allowed_overrun", 3)]


def test_286_a_new_state_out_of_order(read):
    (stream,) = read(frame(1, 9), *(frame(2, sq, [TRUE]) for sq in (1, 0, 2, 3))).streams
    assert (kinds(stream), len(stream.changes)) == ([("late", 3)], 1)


def test_391_the_data_set_grows(read):
    (stream,) = read(frame(1, 0, [FALSE] * 3), frame(2, 0, [FALSE] * 3 + [TRUE])).streams
    assert kinds(stream) == [("shape_changed", 2)]
    assert [str(changed) for changed in stream.changes[0].changed] == ["member 3: absent -> true"]


def test_409_true_as_ff():
    assert decode(frame(data=[bytes.fromhex("8301ff")])).data[0] is True


def test_524_the_simulation_flags_differ(read):
    (stream,) = read(frame(test=1)).streams
    assert (stream.first_frame.simulation, stream.first_frame.simulated_bit) == (True, False)
    assert kinds(stream) == [("simulation", 1), ("simulation_flags_differ", 1)]


def test_382_an_sv_id_longer_than_127_bytes():
    assert decode_sv(wire.sv(wire.asdu(0, sv_id="x" * 129))).asdus[0].sv_id == "x" * 129


def test_villas_640_the_first_frame_of_a_state_is_lost(read):
    report = read(frame(1, 9), frame(2, 1, [TRUE]))
    (edge,) = report.signal(wire.NAME, 0).edges
    assert (edge.earliest_ns, edge.latest_ns) == (START_NS, START_NS + 10 * MS)
    assert kinds(report.streams[0]) == [("lost_frames", 2)]


def test_wireshark_24687_a_floats_first_byte_is_its_exponent_width():
    assert decode(frame(data=[bytes.fromhex("87050843adb762")])).data[0] == pytest.approx(
        347.43, abs=0.005
    )


def test_wireshark_18452_long_bit_strings():
    data = [wire.tlv(0x84, b"\0\x80" + bytes(size - 1)) for size in (8, 16)]
    decoded = decode(frame(data=data, dst="01a0f4082f77", t_s=0))
    assert [value.bits for value in decoded.data] == ["1" + "0" * 63, "1" + "0" * 127]


def test_ge_priority_steps_down_and_time_allowed_is_300_s(read):
    frames = [
        (sq * 60_000, frame(1, sq, tal=300_000, tags=f"8100{tci}001"))
        for sq, tci in enumerate("eca")
    ]
    (stream,) = read(*frames).streams
    assert (stream.frames, stream.findings) == (3, ())
