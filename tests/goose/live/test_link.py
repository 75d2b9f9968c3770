import socket
import struct
import sys
import time
from contextlib import closing
from dataclasses import replace
from importlib import import_module

import pytest

import goose
from goose import live
from tests.goose.live.network import heard, until

FRAME = goose.GooseFrame(gocb_ref="R1LD/LLN0$GO$g", data=(True,))
SAMPLE = goose.encode_sv(goose.SvFrame(asdus=(goose.Asdu(sv_id="MU", smp_cnt=1, values=(5,)),)))
PLAIN = goose.encode(FRAME)
TAGGED = goose.encode(replace(FRAME, vlan_id=10, vlan_priority=6))
SHAPES = [
    PLAIN,
    TAGGED,
    goose.encode(replace(FRAME, vlan_id=0, vlan_priority=0)),
    goose.encode(replace(FRAME, vlan_id=3, redundancy=goose.Redundancy("hsr", "A", 7))),
    goose.encode(replace(FRAME, redundancy=goose.Redundancy("prp", "B", 7))),
    TAGGED[:12] + bytes.fromhex("88a80064") + TAGGED[12:],
    goose.encode(replace(FRAME, dst="02:00:00:00:77:77")),
    SAMPLE,
]
OTHER = PLAIN[:12] + b"\x88\xb5" + PLAIN[14:]
OTHER_TAGGED = TAGGED[:16] + b"\x88\xb5" + TAGGED[18:]


@pytest.mark.parametrize("lan", [False, True], ids=["cable", "bridge"], indirect=True)
def test_frames_arrive_whole_with_their_tags_and_nothing_else_does(lan):
    sender = lan.relays.open(live.open_sender, "relay0")
    ears = [
        lan.bench.open(live.open_listener, "bench0"),
        lan.relays.open(live.open_listener, "relay0"),
    ]
    for wire in (OTHER, OTHER_TAGGED, *SHAPES):
        assert sender.send(wire)
    arrived, left = (heard(ear, len(SHAPES)) for ear in ears)
    assert sorted(frame.wire for frame in arrived) == sorted(SHAPES)
    assert [frame.wire for frame in left] == SHAPES
    assert (ears[0].dropped(), ears[0].stamps) == (0, "kernel")


def test_a_listener_hears_only_the_protocol_that_it_asked_for(lan):
    sender = lan.relays.open(live.open_sender, "relay0")
    with (
        live.open_listener("bench0", goose=False) as samples,
        live.open_listener("bench0", sampled_values=False) as messages,
    ):
        for wire in (PLAIN, SAMPLE, PLAIN, SAMPLE):
            sender.send(wire)
        assert [frame.wire for frame in heard(samples, 2)] == [SAMPLE] * 2
        assert [frame.wire for frame in heard(messages, 2)] == [PLAIN] * 2


def test_a_stamp_is_of_the_arrival_and_not_of_the_reading(lan):
    sender = lan.relays.open(live.open_sender, "relay0")
    with live.open_listener("bench0") as listener:
        time.sleep(0.2)
        before_ns = time.time_ns()
        sender.send(PLAIN)
        after_ns = time.time_ns()
        time.sleep(0.3)
        assert before_ns <= heard(listener, 1)[0].time_ns <= after_ns + 100_000_000


def test_loopback_shows_a_frame_once(lan):
    lan.bench.ip("link set dev lo up")
    with live.open_listener("lo") as listener, live.open_sender("lo") as sender:
        sender.send(PLAIN)
        sender.send(TAGGED)
        assert [frame.wire for frame in heard(listener, 2)] == [PLAIN, TAGGED]


def test_drops_are_counted_and_noted_in_the_file(lan, tmp_path, monkeypatch):
    monkeypatch.setattr("goose.live.packet_socket._BUFFER_BYTES", 20_000)
    sender = lan.relays.open(live.open_sender, "relay0")
    with live.open_listener("bench0") as listener, (tmp_path / "c.pcapng").open("wb") as file:
        recorder = live.Recorder(listener, file)
        for _ in range(500):
            sender.send(PLAIN)
        until(lambda: recorder.take(0) is None or recorder.frames + recorder.dropped == 500, "all")
    assert 0 < recorder.dropped < 500
    report = goose.read_capture(tmp_path / "c.pcapng")
    assert report.frames == recorder.frames
    assert str(recorder.dropped) in " ".join(report.warnings)


@pytest.mark.parametrize("opener", [live.open_listener, live.open_sender])
def test_an_unusable_interface_is_explained(lan, opener):
    with pytest.raises(live.LinkError, match="no interface 'bench1'; did you mean 'bench0'"):
        opener("bench1")
    with pytest.raises(live.LinkError, match="there is no default"):
        opener("")
    lan.bench.ip("link set dev bench0 down")
    with pytest.raises(live.LinkError, match="sudo ip link set dev bench0 up"):
        opener("bench0")


def test_a_link_that_dies_is_reported(lan):
    with live.open_listener("bench0") as listener, live.open_sender("bench0") as sender:
        with pytest.raises(live.LinkError, match="cannot carry a frame of 2"):
            sender.send(PLAIN + bytes(2000))
        lan.relays.ip("link set dev relay0 down")
        until(lambda: "state UP" not in lan.bench.ip("link show dev bench0"), "the carrier to go")
        with pytest.raises(live.LinkError, match="bench0 has no link"):
            sender.check()
        lan.bench.ip("link delete dev bench0")
        with pytest.raises(live.LinkError, match="bench0 was lost"):
            listener.receive(1)
        with pytest.raises(live.LinkError, match="bench0 was lost"):
            sender.send(PLAIN)


def test_scapy_sends_and_hears_what_a_packet_socket_does(lan):
    scapy_link = import_module("goose.live.scapy_link")
    far_end = lan.relays.open(live.open_listener, "relay0")
    with (
        closing(scapy_link.ScapyListener("bench0", [0x88B8])) as listener,
        closing(scapy_link.ScapySender("bench0")) as sender,
    ):
        for wire in (OTHER, SAMPLE, PLAIN, TAGGED):
            sender.send(wire)
        left, arrived = heard(listener, 2), heard(far_end, 3)
        assert sender.address in lan.bench.ip("link show dev bench0")
    assert [frame.wire for frame in left] == [PLAIN, TAGGED]
    assert [frame.wire for frame in arrived] == [SAMPLE, PLAIN, TAGGED]
    assert abs(left[0].time_ns - arrived[1].time_ns) < 200_000_000
    with pytest.raises(live.LinkError, match="did you mean 'bench0'"):
        scapy_link.ScapySender("bench1")


class Card:
    """Answers the ioctls as linux/ethtool.h and linux/net_tstamp.h lay them out."""

    def __init__(self, filters):
        self.filters, self.setting = filters, struct.pack("iii", 0, 1, 12)

    def ask(self, _socket, _interface, request, content):
        if request == 0x8946:
            assert (len(content), content[0]) == (44, 0x41)
            return struct.pack("IIi8I", 0x41, 0x5F, 0, 3, 0, 0, 0, self.filters, 0, 0, 0)
        if request == 0x89B0:
            self.setting = content
        return self.setting


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_cards_stamps_are_moved_to_the_hosts_clock(monkeypatch):
    from goose.live import card_clock

    # The monotonic clock stands in for the card's: it too has a zero of its own.
    monkeypatch.setattr(card_clock, "_open_clock", lambda *_: time.CLOCK_MONOTONIC)
    with socket.socket() as unused:
        monkeypatch.setattr(card_clock, "_ask", Card(filters=1 << 12).ask)
        assert card_clock.CardClock.open(unused, "card") is None
        monkeypatch.setattr(card_clock, "_ask", (card := Card(filters=0b11)).ask)
        clock = card_clock.CardClock.open(unused, "card")
        assert struct.unpack("iii", card.setting) == (0, 1, 1)
        clock.compare()
        pairs = [(time.monotonic_ns(), time.time_ns()) for _ in range(5)]
        card_ns, host_ns = min(pairs, key=lambda pair: pair[1] - pair[0])
        assert clock.on_host_clock(card_ns - 10**9, host_ns) == host_ns
        assert not clock.used
        assert clock.on_host_clock(card_ns, host_ns + 10**6) == pytest.approx(host_ns, abs=200_000)
        assert clock.used
        clock.close()
    assert struct.unpack("iii", card.setting) == (0, 1, 12)
