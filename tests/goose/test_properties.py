"""The fast paths against slow ones, and every reader against damaged input."""

import contextlib
import json
import random
import struct
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyasn1.codec.ber import decoder, encoder

import goose
from goose import GooseError, GooseFrame, Monitor, decode, encode, listing, pcap_formats, schema
from goose.ethernet import ethertype_of
from tests.goose import wire

counters = st.integers(0, 2**32 - 1)
names = st.text(st.characters(min_codepoint=32, max_codepoint=126), min_size=1, max_size=140)
bits = st.text("01", max_size=130)
times_ns = st.integers(0, 2**56 - 1).map(lambda ticks: ticks * 10**9 >> 24)
simple_values = st.one_of(
    st.booleans(),
    st.integers(-(2**63), 2**63),
    st.integers(0, 2**64).map(goose.Unsigned),
    st.integers(0, 99).map(goose.Bcd),
    st.floats(width=32, allow_nan=False),
    st.floats(allow_nan=False).map(goose.Float64),
    st.floats(width=32, allow_nan=False).map(goose.Real),
    st.binary(max_size=300),
    names,
    names.map(goose.GeneralizedTime),
    st.text(max_size=20).map(goose.MmsString),
    bits.map(goose.BitString),
    bits.map(goose.BooleanArray),
    st.builds(goose.UtcTime, times_ns, st.integers(0, 255)),
    st.builds(goose.BinaryTime, counters, st.none() | st.integers(0, 65535)),
    st.lists(counters, max_size=4).map(lambda a: goose.ObjectId(".".join(map(str, [1, 3, *a])))),
)
values = st.recursive(
    simple_values,
    lambda inner: st.lists(inner, max_size=4).flatmap(
        lambda m: st.sampled_from([tuple(m), goose.Array(m)])
    ),
    max_leaves=8,
)
frames = st.builds(
    GooseFrame,
    gocb_ref=names,
    dat_set=names,
    go_id=st.none() | names,
    app_id=st.integers(0, 65535),
    time_allowed_to_live_ms=counters,
    t_ns=times_ns,
    time_quality=st.integers(0, 255),
    st_num=counters,
    sq_num=counters,
    simulation=st.booleans(),
    conf_rev=counters,
    nds_com=st.booleans(),
    data=st.lists(values, max_size=5).map(tuple),
)
edits = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 255)), min_size=1, max_size=4)


def utc_time(octets):
    seconds, fraction = struct.unpack(">II", octets)
    return goose.UtcTime(seconds * 10**9 + (fraction >> 8) * 10**9 // 2**24, fraction & 255)


FROM_PYASN1 = {
    "array": lambda v: goose.Array(map(from_pyasn1, v)),
    "structure": lambda v: tuple(map(from_pyasn1, v)),
    "boolean": bool,
    "bit-string": lambda v: goose.BitString("".join(map(str, v))),
    "integer": int,
    "unsigned": lambda v: goose.Unsigned(int(v)),
    "floating-point": lambda v: (
        struct.unpack(">xf", bytes(v))[0]
        if len(v) == 5
        else goose.Float64(struct.unpack(">xd", bytes(v))[0])
    ),
    "real": lambda v: goose.Real(float(v)),
    "octet-string": bytes,
    "visible-string": lambda v: bytes(v).decode(),
    "generalized-time": lambda v: goose.GeneralizedTime(bytes(v).decode()),
    "binary-time": lambda v: goose.BinaryTime(*struct.unpack(">IH"[: len(v) // 2], bytes(v))),
    "bcd": lambda v: goose.Bcd(int(v)),
    "booleanArray": lambda v: goose.BooleanArray("".join(map(str, v))),
    "objId": lambda v: goose.ObjectId(str(v)),
    "mMSString": lambda v: goose.MmsString(bytes(v).decode()),
    "utc-time": lambda v: utc_time(bytes(v)),
}


def from_pyasn1(data):
    return FROM_PYASN1[data.getName()](data.getComponent())


def typed(value):
    return type(value), [*map(typed, value)] if isinstance(value, tuple) else value


def altered(octets, changes):
    result = bytearray(octets)
    for place, byte in changes:
        result[place % len(result)] = byte
    return bytes(result)


@settings(max_examples=100)
@given(frames, st.booleans())
def test_the_fast_decoder_equals_pyasn1(frame, fixed_length):
    octets = encode(frame, fixed_length=fixed_length)
    pdu, _ = decoder.decode(octets[22:], asn1Spec=schema.GOOSE_PDU)
    ours = decode(octets)
    assert ours == frame
    assert typed(ours.data) == typed(tuple(map(from_pyasn1, pdu["allData"]))) == typed(frame.data)
    assert goose.UtcTime(ours.t_ns, ours.time_quality) == utc_time(bytes(pdu["t"]))
    assert [ours.gocb_ref, ours.dat_set] == [str(pdu[name]) for name in ("gocbRef", "datSet")]
    assert ours.go_id == (str(pdu["goID"]) if pdu["goID"].isValue else None)
    numbers = ("timeAllowedToLive", "stNum", "sqNum", "confRev", "simulation", "ndsCom")
    assert [int(pdu[name]) for name in numbers] == [
        ours.time_allowed_to_live_ms,
        ours.st_num,
        ours.sq_num,
        ours.conf_rev,
        ours.simulation,
        ours.nds_com,
    ]
    if not fixed_length:
        assert octets[22:].startswith(encoder.encode(pdu))


@settings(max_examples=50)
@given(frames, st.randoms(use_true_random=True))
def test_an_altered_frame_raises_only_our_error(frame, rng):
    octets = encode(replace(frame, gocb_ref="a", dat_set="b", go_id=None))
    for _ in range(100):
        changes = [(rng.randrange(10**6), rng.randrange(256)) for _ in range(rng.randint(1, 3))]
        damaged = altered(octets, changes)[: rng.choice([None, None, rng.randrange(len(octets))])]
        try:
            data = decode(damaged).data
        except goose.DecodeError as error:
            offset = error.offset
        else:
            offset = 0
            json.dumps([goose.describe(data), goose.words.to_json(data)], allow_nan=False)
        assert 0 <= offset <= len(damaged)


def troubled_traffic(rng):
    """A few publishers, and a network that loses, repeats, delays and damages their frames."""
    publishers = [
        {"st": 1, "sq": rng.choice([0, 120, 2**32 - 9]), "name": name, **link}
        for name, link in [
            ("A/LLN0$GO$g", {}),
            ("A/LLN0$GO$g", {"test": 1, "reserved": 0x8000}),
            ("B/LLN0$GO$g", {"tags": "81008001", "go_id": None}),
            ("C" * 130, {"src": "020000000002"}),
            ("g", {}),
        ][: rng.randint(1, 5)]
    ]
    now_ms, traffic = 0, []
    for _ in range(400):
        now_ms += rng.choice([0, 1, 1, 2, 2, 3, 3, 3, 40])
        state, luck = rng.choice(publishers), rng.random()
        state["sq"] = state["sq"] % (2**32 - 1) + 1
        if luck < 0.06:
            state.update(st=state["st"] + 1 if luck > 0.01 else 1, sq=0, t_s=now_ms)
        if luck < 0.07:
            state["data"] = [
                rng.choice([wire.TRUE, wire.FALSE]) for _ in range(rng.choice([2, 2, 60]))
            ]
        frame = wire.goose(**state, tal=rng.choice([30, 200]))
        trouble = rng.randrange(60)
        if trouble == 0:
            frame = altered(frame, [(rng.randrange(999), rng.randrange(256))])
        elif trouble == 1:
            frame = frame[: rng.randrange(1, len(frame))]
        elif trouble == 2:
            frame = wire.with_prp(frame, 0xA, 1)
        elif trouble == 3 and traffic:
            traffic += [(now_ms, old) for _, old in traffic[-rng.randint(1, 9) :]]
        if trouble != 4:
            traffic.append((now_ms, frame))
    return wire.timed(traffic)


@pytest.mark.parametrize("seed", range(40))
def test_reading_in_bulk_equals_reading_frame_by_frame(seed, save, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(pcap_formats, "CHUNK_BYTES", rng.choice([3000, 2**20]))
    traffic = troubled_traffic(rng)
    path = save(wire.pcap(traffic))
    numbered = [(number, *pair) for number, pair in enumerate(traffic, start=1)]

    monitor = Monitor()
    changes = list(monitor.watch(numbered))
    report = goose.read_capture(path)
    assert (report.streams, report.findings) == monitor.finish(traffic[-1][0])
    counted = goose.read_capture(path, keep_changes=False)
    assert counted.streams == tuple(replace(s, changes=(), blind_spots=()) for s in report.streams)
    assert counted.findings == report.findings
    with goose.open_capture(path) as capture:
        assert list(goose.state_changes(capture)) == changes

    expected = []
    for number, time_ns, octets in numbered:
        with contextlib.suppress(goose.DecodeError):
            frame = decode(octets)
            assert ethertype_of(octets) == 0x88B8
            header = [frame.st_num, frame.sq_num, frame.time_allowed_to_live_ms, frame.gocb_ref]
            expected.append([number, time_ns, *header, goose.words.to_json(frame.data)])
    keys = ("frame", "time_ns", "st_num", "sq_num", "time_allowed_to_live_ms", "gocb_ref", "data")
    with goose.open_capture(path) as capture:
        lines = map(json.loads, listing.json_lines(capture, None))
        assert [[line[key] for key in keys] for line in lines] == expected


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("chunk_bytes", [700, 2**20])
def test_counting_states_undecoded_misses_no_finding(seed, chunk_bytes, save, monkeypatch):
    """Nearly every frame is a new state, and one in ten has a byte altered."""
    monkeypatch.setattr(pcap_formats, "CHUNK_BYTES", chunk_bytes)
    rng, frames = random.Random(seed), []
    for st_num in range(1, 300):
        parts = [
            "8301" + rng.choice(["00", "01"]),
            "8403030000",
            "8705" + "08" + rng.randbytes(4).hex(),
        ]
        parts += ["a20d" + "850101" + "9108" + rng.randbytes(8).hex(), "8c0400000001"]
        data = [bytes.fromhex(part) for part in parts]
        frame = wire.goose(st_num, 0, data, t_s=1_700_000_000 + st_num // 100)
        if rng.random() < 0.1:
            frame = altered(
                frame, [(rng.randrange(999), rng.choice([0, 1, 0x10, 0x40, 0x83, 0xFF]))]
            )
        frames.append(frame if rng.random() < 0.97 else rng.choice(frames[-9:] or [frame]))
    path = save(wire.pcap(wire.timed(frames)))
    decoded, counted = (goose.read_capture(path, keep_changes=keep) for keep in (True, False))
    assert counted.streams == tuple(replace(s, changes=(), blind_spots=()) for s in decoded.streams)
    assert counted.findings == decoded.findings


def test_routine_states_are_counted_undecoded_but_a_test_bit_is_seen(save, monkeypatch):
    decoded = []
    monkeypatch.setattr(goose.monitor, "decode", lambda octets: decoded.append(1) or decode(octets))
    qualities = [bytes.fromhex("8403030010" if st == 50 else "8403034000") for st in range(51)]
    frames = [wire.goose(st, 0, [wire.number(0x85, st), qualities[st]]) for st in range(1, 51)]
    report = goose.read_capture(save(wire.pcap(wire.timed(frames))), keep_changes=False)
    (stream,) = report.streams
    assert (stream.state_changes, len(decoded)) == (49, 3)
    assert [(f.kind, f.frame_number) for f in stream.findings] == [("test_quality", 50)]


@pytest.mark.parametrize("tal", [100, 2000, 70_000])
def test_a_retransmission_altered_in_any_byte_reads_as_it_does_alone(tal, save):
    frames = []
    for place in range(len(wire.goose(tal=tal))):
        burst = [wire.goose(place + 1, sq, tal=tal) for sq in range(4)]
        burst[2] = altered(burst[2], [(place, burst[2][place] ^ 1)])
        frames += burst
    traffic, monitor = wire.timed(frames), Monitor()
    list(monitor.watch((number, *pair) for number, pair in enumerate(traffic, start=1)))
    report = goose.read_capture(save(wire.pcap(traffic)))
    assert (report.streams, report.findings) == monitor.finish(traffic[-1][0])


@pytest.mark.parametrize("chunk_bytes", [1000, 2**20])
def test_plain_retransmissions_are_not_decoded(chunk_bytes, read, monkeypatch):
    monkeypatch.setattr(pcap_formats, "CHUNK_BYTES", chunk_bytes)
    decoded = []
    monkeypatch.setattr(goose.monitor, "decode", lambda octets: decoded.append(1) or decode(octets))
    report = read(
        *(
            wire.goose(sq=sq, tal=20 + sq, name=name)
            for sq in range(300)
            for name in (wire.NAME, "other/LLN0$GO$g")
        )
    )
    assert (report.frames, len(decoded)) == (600, 2)


MIXED = wire.timed([frame for n in range(3) for frame in (wire.goose(sq=n), wire.sv(wire.asdu(n)))])
BLOCKS = wire.Pcapng()
FILES = [
    wire.pcap(MIXED),
    BLOCKS.section() + BLOCKS.interface() + b"".join(BLOCKS.packet(*pair) for pair in MIXED),
]


@pytest.mark.parametrize("content", FILES, ids=["pcap", "pcapng"])
def test_an_altered_file_raises_only_our_error(content, save):
    rng, frames_read = random.Random(1), 0
    for _ in range(250):
        reach = rng.choice([100, len(content)])
        changes = [(rng.randrange(reach), rng.randrange(256)) for _ in range(rng.randint(1, 4))]
        path = save(altered(content, changes))
        with contextlib.suppress(GooseError):
            frames_read += goose.read_capture(path).frames
            goose.read_sampled_values(path)
    assert frames_read > 250


@settings(max_examples=300)
@given(edits, st.integers(0, 300))
def test_an_altered_sv_frame_raises_only_our_error(changes, size):
    with contextlib.suppress(goose.DecodeError):
        frame = goose.decode_sv(altered(wire.sv(wire.asdu(1), wire.asdu(2)), changes)[: 300 - size])
        assert all(len(asdu.values) == len(asdu.qualities) for asdu in frame.asdus)
