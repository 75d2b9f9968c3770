import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import goose
from goose import BitString, DecodeError, EncodeError, GooseFrame, Redundancy, decode, encode
from goose.values import MAX_NESTING
from tests.goose import wire

WORKED_WIRE = bytes.fromhex(
    "010ccd010001 020000000001 8100800a 88b8 0001005f00000000"
    "6155 800e52314c442f4c4c4e3024474f2467 810207d0"
    "820b52314c442f4c4c4e302464 830167 84086553f1008000008a"
    "850102 860100 870100 880101 890100 8a0104"
    "ab13 830101 8403030000 84020680 87050843c80000"
)
WORKED = GooseFrame(
    dst="01:0c:cd:01:00:01",
    vlan_id=10,
    app_id=1,
    gocb_ref="R1LD/LLN0$GO$g",
    dat_set="R1LD/LLN0$d",
    go_id="g",
    t_ns=1_700_000_000_500_000_000,
    time_quality=0x8A,
    st_num=2,
    data=(True, goose.GOOD_QUALITY, goose.DBPOS_ON, 400.0),
)
KNOWN_FRAMES = [
    (WORKED_WIRE, WORKED),
    (
        WORKED_WIRE + bytes.fromhex("0007a06588fb"),
        replace(WORKED, redundancy=Redundancy("prp", "A", 7)),
    ),
    (
        WORKED_WIRE[:16] + bytes.fromhex("892f00650007") + WORKED_WIRE[16:],
        replace(WORKED, redundancy=Redundancy("hsr", "A", 7)),
    ),
    (WORKED_WIRE[:12] + WORKED_WIRE[16:], replace(WORKED, vlan_id=None)),
]
KNOWN_MEMBERS = [
    ("830100", False),
    ("840100", BitString("")),
    ("850181", -127),
    ("85020080", 128),
    ("860500ffffffff", goose.Unsigned(2**32 - 1)),
    ("870508c0200000", -2.5),
    ("87090b3fb999999999999a", goose.Float64(0.1)),
    ("880380fb05", goose.Real(0.15625)),
    ("890200ff", b"\0\xff"),
    ("8a024f4b", "OK"),
    ("8b0b323032333131313432325a", goose.GeneralizedTime("2023111422Z")),
    ("8c04000003e8", goose.BinaryTime(1000)),
    ("8c06000003e80002", goose.BinaryTime(1000, 2)),
    ("8d0109", goose.Bcd(9)),
    ("8e0205a0", goose.BooleanArray("101")),
    ("8f0328ca22", goose.ObjectId("1.0.9506")),
    ("9002c3a9", goose.MmsString("é")),
    ("91086553f1004000003f", goose.UtcTime(1_700_000_000_250_000_000, 0x3F)),
    ("a106850101850102", goose.Array((1, 2))),
    ("a207a203830101a200", ((True,), ())),
]


@pytest.mark.parametrize(("octets", "frame"), KNOWN_FRAMES)
def test_codec_matches_the_wire(octets, frame):
    assert decode(octets) == frame
    assert encode(frame) == octets


@pytest.mark.parametrize(("octets", "value"), KNOWN_MEMBERS)
def test_every_data_type_both_ways(octets, value):
    (decoded,) = decode(wire.goose(data=[bytes.fromhex(octets)])).data
    assert (decoded, type(decoded)) == (value, type(value))
    assert encode(replace(WORKED, data=(value,))).hex().endswith(octets)


def test_equal_values_of_different_types_do_not_share_a_cached_encoding():
    data = ((True,), (1,), (goose.Unsigned(1),), (1.0,), (0.0,), (-0.0,), np.True_)
    expected = "a203830101 a203850101 a203860101 a2078705083f800000 a20787050800000000"
    assert encode(replace(WORKED, data=data)).endswith(
        bytes.fromhex(f"{expected} a20787050880000000 830101")
    )


def test_a_frame_that_holds_nan_equals_itself():
    first, second = (decode(encode(replace(WORKED, data=(math.nan, n)))) for n in (1, 2))
    assert math.isnan(first.data[0])
    assert first.data[:1] == second.data[:1]


def test_fixed_length_encoding_moves_no_offset():
    small = replace(WORKED, data=(1, (goose.Unsigned(2),)))
    large = replace(
        small, st_num=2**32 - 1, sq_num=70000, data=(-(2**31), (goose.Unsigned(2**32 - 1),))
    )
    short, long = (encode(frame, fixed_length=True) for frame in (small, large))
    assert len(short) == len(long)
    assert bytes.fromhex("85050000000002 86050000000000") in short
    assert (decode(short), decode(long)) == (small, large)


def test_a_publisher_sets_both_simulation_flags():
    octets = encode(replace(WORKED, simulation=True))
    assert octets[22:24] == b"\x80\x00"
    assert bytes.fromhex("870101") in octets


def test_optional_fields_may_be_absent_and_unknown_ones_follow():
    frame = decode(wire.goose(go_id=None, test=None, nds_com=None, more=wire.tlv(0x8C, b"sig")))
    assert (frame.go_id, frame.simulation, frame.nds_com, frame.data) == (
        None,
        False,
        False,
        (False,),
    )


def test_longer_lengths_than_needed_and_a_counter_without_its_leading_zero():
    frame = decode(wire.goose(st=b"\xff\xff\xff\xfe", data=[bytes.fromhex("8382000101")]))
    assert (frame.st_num, frame.data) == (2**32 - 2, (True,))


def test_a_prp_trailer_needs_its_size_and_may_be_followed_by_a_check_sequence():
    frame = wire.with_prp(wire.goose(), 0xB, 9)
    assert decode(frame + b"fcs!").redundancy == Redundancy("prp", "B", 9)
    assert decode(frame[:-3] + b"\x01" + frame[-2:]).redundancy is None


def test_the_inner_of_two_vlan_tags_counts():
    assert decode(wire.goose(tags="88a80064" + "8100a005")).vlan_id == 5


@pytest.mark.parametrize("size", range(len(WORKED_WIRE)))
def test_a_frame_cut_anywhere_is_refused(size):
    with pytest.raises(DecodeError):
        decode(WORKED_WIRE[:size])


@pytest.mark.parametrize(
    ("member", "reason"),
    [
        ("8300", "boolean is empty"),
        ("840109", "unused bits"),
        ("8511" + "00" * 17, "17 bytes"),
        ("8703080000", "floating point"),
        ("8805837f7f7f01", "real"),
        ("9103000000", "time has 3 bytes"),
        ("9f0100", "not a Data type"),
        ("8305", "claims 5 bytes"),
        ("a280", "indefinite"),
    ],
)
def test_an_error_gives_reason_and_offset(member, reason):
    octets = wire.goose(data=[wire.TRUE, bytes.fromhex(member)])
    with pytest.raises(DecodeError, match=reason) as raised:
        decode(octets)
    assert raised.value.offset - (reason == "indefinite") == len(octets) - len(member) // 2


def test_nesting_is_limited_in_both_directions():
    member, value = wire.TRUE, True
    for _ in range(MAX_NESTING):
        member, value = wire.tlv(0xA2, member), (value,)
    assert decode(wire.goose(data=[member])).data == (value,)
    assert encode(replace(WORKED, data=(value,))).endswith(member)
    with pytest.raises(DecodeError, match="nested more than 32"):
        decode(wire.goose(data=[wire.tlv(0xA2, member)]))
    with pytest.raises(EncodeError, match="nested more than 32"):
        encode(replace(WORKED, data=((value,),)))


@pytest.mark.parametrize(
    "wrong",
    [
        {"dst": "01:0c:cd"},
        {"st_num": 2**32},
        {"sq_num": -1},
        {"time_allowed_to_live_ms": 1.5},
        {"vlan_id": 4096},
        {"t_ns": -(10**9)},
        {"gocb_ref": "Ω"},
        {"data": (None,)},
        {"data": ([True],)},
        {"data": (1e300,)},
        {"data": (goose.Unsigned(-1),)},
        {"data": (bytes(70000),)},
    ],
)
def test_what_cannot_be_sent_raises_our_error(wrong):
    with pytest.raises(EncodeError):
        encode(replace(WORKED, **wrong))


def test_retransmission_doubles_from_min_to_max():
    assert list(islice(goose.retransmission_gaps_ms(4, 50), 8)) == [4, 4, 8, 16, 32, 50, 50, 50]
    with pytest.raises(goose.GooseError, match="above 0"):
        goose.retransmission_gaps_ms(0, 1000)


@pytest.mark.parametrize(
    ("member", "words"),
    [
        ("8403030000", "good"),
        ("8403034200", "invalid+failure"),
        ("840303c110", "questionable+oldData+test"),
        ("84020640", "off"),
        ("840206c0", "bad"),
        ("840204a0", "bits 1010"),
        ("91086553f1007ba5e30a", "2023-11-14T22:13:20.483000Z"),
        (
            "910800000000000000" + "7f",
            "1970-01-01T00:00:00.000000Z (clock failure, not synchronized, accuracy unspecified)",
        ),
        ("8c06000003e80002", "1984-01-03T00:00:01.000"),
        ("a20783010184020680", "{true, on}"),
    ],
)
def test_values_in_words(member, words):
    assert goose.describe(decode(wire.goose(data=[bytes.fromhex(member)])).data[0]) == words


def test_quality_words_of_sampled_values_and_clocks():
    assert goose.quality_words(0x2000) == "good+derived"
    assert goose.quality_words(0x0803) == "questionable+test"
    assert goose.quality_words(1) == goose.quality_words(2) == "invalid"
    assert goose.time_quality_words(0x8A) == "leap seconds known, 10 bits"
