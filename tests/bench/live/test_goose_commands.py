import json
import os
import re
import shlex
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import goose
import lab_configs
from bench.examples import examples
from goose import live
from tests.goose.live.network import PATIENCE_S, heard, until

PING, PONG = "BENCH/LLN0$GO$ping", "PEER/LLN0$GO$pong"
FRAME = goose.GooseFrame(gocb_ref=PONG, vlan_id=5, data=(False,))
EXAMPLE = Path(lab_configs.__file__).with_name("pcap_regression")
PUBLISH = ("goose", "publish", "-i", "bench0", "--gocb-ref", PING)
PINGPONG = ("goose", "pingpong", "-i", "bench0", "--gocb-ref", PING, "--answer", PONG)


def capturing(lan, path, *more):
    arguments = ("goose", "capture", "-i", "bench0", "--out", path, *more)
    return lan.bench.relaybench(*arguments).said("Capturing")


def send_states(lan, count):
    sender = lan.relays.open(live.open_sender, "relay0")
    for number in range(count):
        sender.send(goose.encode(replace(FRAME, st_num=number + 1, data=(bool(number % 2),))))


def test_a_capture_shows_changes_and_tshark_reads_it(lan, tmp_path, peer_tool):
    program = capturing(lan, path := tmp_path / "c.pcapng", "--json")
    send_states(lan, 3)
    program.said("member 0: true -> false")
    assert program.stop() == 0
    result = json.loads(program.out)
    assert (result["frames"], result["dropped"], result["stamps"]) == (3, 0, "kernel")
    assert [(s["gocb_ref"], s["state_changes"]) for s in result["streams"]] == [(PONG, 2)]
    fields = ["-T", "fields", "-e", "vlan.id", "-e", "goose.stNum"]
    read = subprocess.run(
        [peer_tool("tshark"), "-r", path, *fields], capture_output=True, text=True
    )
    assert read.stdout.split() == ["5", "1", "5", "2", "5", "3"]


def test_a_capture_is_whole_after_a_kill(lan, tmp_path):
    program = capturing(lan, path := tmp_path / "c.pcapng")
    send_states(lan, 300)
    until(lambda: goose.read_capture(path).frames == 300, "the frames to reach the file")
    program.stop(signal.SIGKILL)
    report = goose.read_capture(path)
    assert (report.frames, report.damaged, report.warnings) == (300, False, ())


def test_a_terminal_gets_a_table_in_which_names_stay_text(lan, tmp_path):
    screen, terminal = os.openpty()
    os.set_blocking(screen, False)
    command = ["-m", "bench", "goose", "capture", "-i", "bench0", "--out", tmp_path / "c.pcapng"]
    environment = os.environ | {"COLUMNS": "200", "TERM": "xterm"}
    sender, shown = lan.relays.open(live.open_sender, "relay0"), bytearray()

    def drawn():
        sender.send(goose.encode(replace(FRAME, gocb_ref="[bold]R\x1b]0;x")))
        try:
            shown.extend(os.read(screen, 65536))
        except BlockingIOError:
            return False
        return re.search(rb"\[bold\]R\\x1b\]0;x.*0 dropped", shown, re.DOTALL)

    program = subprocess.Popen([sys.executable, *command], stderr=terminal, env=environment)
    try:
        until(drawn, "the table")
    finally:
        program.kill()
        program.wait()
        os.close(screen)
        os.close(terminal)
    assert b"\x1b]0;x" not in shown


def test_a_capture_replaces_nothing_unasked(lan, cli, tmp_path):
    (path := tmp_path / "c.pcapng").write_text("precious")
    arguments = ("goose", "capture", "--out", path, "--duration", 0.05)
    assert "already exists" in cli(*arguments, "-i", "bench0").err
    assert "did you mean 'bench0'" in cli(*arguments, "-i", "bench9", "--force").err
    assert path.read_text() == "precious"
    assert "Wrote 0 frames" in cli(*arguments, "-i", "bench0", "--force").out


def test_missing_privileges_get_a_remedy_that_works(lan, tmp_path, peer_tool):
    # Root without its capabilities, since another user may not be able to read this checkout.
    setpriv = [peer_tool("setpriv"), "--securebits=+noroot"]
    capture = [
        "goose",
        "capture",
        "-i",
        "bench0",
        "--out",
        tmp_path / "c.pcapng",
        "--duration",
        0,
    ]
    refused = lan.bench.start(*setpriv, sys.executable, "-m", "bench", *capture)
    assert refused.wait(PATIENCE_S) == 2
    assert "needs the capability CAP_NET_RAW" in refused.err
    remedy = shlex.split(refused.err.splitlines()[-1])
    assert remedy[:2] == ["sudo", "setpriv"]
    assert lan.bench.start(*setpriv, *remedy[2:]).wait(PATIENCE_S) == 0


@pytest.mark.parametrize(
    "arguments",
    [
        PUBLISH,
        PINGPONG,
        ("goose", "replay", EXAMPLE / "feeder_trip.pcapng", "-i", "bench0"),
        ("virtual-relays", examples()["live_process_bus"], "-i", "bench0"),
    ],
)
def test_nothing_is_sent_unarmed_or_without_an_interface(lan, cli, arguments):
    far_end = lan.relays.open(live.open_listener, "relay0")
    unarmed = cli(*arguments)
    nowhere = cli(*(word for word in arguments if word not in ("-i", "bench0")), "--arm")
    assert (unarmed.status, nowhere.status) == (2, 2)
    assert "add --arm" in unarmed.err
    assert "--interface" in nowhere.err
    assert far_end.receive(0.05) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((*PUBLISH, "--data", "maybe"), "'maybe' is no value"),
        ((*PUBLISH, "--data", "1e99"), "1e+99"),
        ((*PUBLISH, "--change", "soon"), "as in 500:0=true"),
        ((*PUBLISH, "--change", "5:3=true"), "no member '3'"),
        ((*PUBLISH, "--change", "5:0=7"), "cannot take the place"),
        ((*PUBLISH, "--change", "5000:0=true", "--duration", 1), "raise --duration"),
        ((*PUBLISH, "--field", "appid=1"), "did you mean 'app_id'"),
        ((*PUBLISH, "--field", "vlan_id=5000"), "from 0 to 4095"),
        ((*PUBLISH, "--field", "min_time_ms=nan"), "from 0.5"),
        ((*PUBLISH, "--duration", "inf"), "give a number"),
        ((*PUBLISH, "--scl", EXAMPLE / "station.scd"), "no GOOSE control block"),
        ((*PINGPONG, "--class", "P1"), "TT6 (3 ms)"),
        ((*PINGPONG, "--data", "3"), "is no boolean"),
        ((*PINGPONG, "--answer", PING), "our own stream"),
        (("goose", "replay", EXAMPLE / "station.scd", "-i", "bench0"), "not a pcap"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(lan, cli, arguments, words):
    outcome = cli(*arguments)
    assert outcome.status == 2
    assert words in outcome.err
    assert "--arm" not in outcome.err


def test_libiec61850_subscribes_to_what_we_publish(lan, libiec61850):
    peer = libiec61850("subscribe", PING)
    data = 'false, {on, good}, -3, 7u, 1.5, "text"'
    fields = ("--field", "conf_rev=9", "--field", "vlan_id=0x0a", "--field", "max_time_ms=50")
    changes = ("--change", "1000:0=true", "--change", "1000:1.0=off")
    program = lan.bench.relaybench(*PUBLISH, "--data", data, *fields, *changes, "--arm")
    until(lambda: any(message["st_num"] == 2 for message in peer.messages), "the change")
    assert program.stop(signal.SIGTERM) == 0
    until(lambda: peer.messages[-1]["st_num"] == 3, "the return to the first state")
    assert {(m["valid"], m["test"], m["conf_rev"]) for m in peer.messages} == {(True, True, 9)}
    states = {message["st_num"]: message["data"] for message in peer.messages}
    assert states[2] == [True, [0b01, 0], -3, 7, 1.5, "text"]
    assert states[3] == [False, [0b10, 0], -3, 7, 1.5, "text"]


def test_publishing_from_scl_by_name(lan, cli):
    far_end = lan.relays.open(live.open_listener, "relay0")
    block = goose.load_scl(scd := EXAMPLE / "station.scd").goose[0]
    stream = ("--scl", scd, "--gocb-ref", block.reference, "--change", "20:PTOC1.Op.general=true")
    outcome = cli(*PUBLISH[:4], *stream, "--duration", 0.1, "--no-simulation", "--arm", "--json")
    assert outcome.json["states"] == 3
    frames = [goose.decode(wire) for _, wire in heard(far_end, outcome.json["frames"])]
    assert {f.st_num: f.data[1] for f in frames} == {1: False, 2: True, 3: False}
    assert {(f.app_id, f.vlan_id, f.go_id, f.simulated) for f in frames} == {
        (1, 10, "FEEDER", False)
    }
    assert frames[0].src in lan.bench.ip("link show dev bench0")


def test_a_replay_arrives_marked_and_spaced(lan, cli, tmp_path):
    frames = [replace(FRAME, sq_num=number) for number in range(3)]
    times_ns = [0, 10**6, 10**9]
    goose.write_pcapng(tmp_path / "c.pcapng", zip(times_ns, map(goose.encode, frames), strict=True))
    far_end = lan.relays.open(live.open_listener, "relay0")
    result = cli("goose", "replay", tmp_path / "c.pcapng", "-i", "bench0", "--arm", "--json").json
    arrived = heard(far_end, 3)
    assert [goose.decode(f.wire) for f in arrived] == [replace(f, simulation=True) for f in frames]
    span_ms = (arrived[2].time_ns - arrived[0].time_ns) / 1e6
    assert span_ms == pytest.approx(1000, abs=result["late_max_ms"] + 1)


def test_libiec61850s_answers_are_timed(lan, cli, libiec61850):
    peer = libiec61850("echo", PING, PONG, 12)
    witness = lan.relays.open(live.open_listener, "relay0")
    outcome = cli(*PINGPONG, "--count", 6, "--gap-ms", 10, "--class", "tt5", "--arm", "--json")
    result = outcome.json
    assert (outcome.status, result["verdict"], result["unanswered"]) == (1, "fail", 0)
    assert [one["met"] for one in result["classes"]][:2] == [False, False]
    # The peer's own clock readings bracket each answer, counted from the ping's arrival there.
    pings_ns = {}
    for time_ns, wire in heard(witness, 12):
        if (frame := goose.decode(wire)).gocb_ref == PING and frame.st_num > 1:
            pings_ns.setdefault(frame.st_num, time_ns)
    until(lambda: len(peer.messages) == 6, "the peer's log")
    for trip_ms, ping_ns, sent in zip(
        result["each_ms"], pings_ns.values(), peer.messages, strict=True
    ):
        assert 12 <= (sent["before_ns"] - ping_ns) / 1e6 <= trip_ms
        assert trip_ms <= (sent["after_ns"] - ping_ns) / 1e6 + 50
    passed = cli(*PINGPONG, "--count", 2, "--class", "TT1", "--arm")
    assert passed.status == 0
    assert "Verdict: pass" in passed.out


def test_a_relay_that_never_answers_is_a_bench_error(lan, cli):
    with live.Publisher(lan.relays.open(live.open_sender, "relay0"), FRAME, max_time_ms=50):
        outcome = cli(*PINGPONG, "--timeout-ms", 50, "--gap-ms", 1, "--arm")
    assert outcome.status == 2
    assert "did not answer 3 changes in a row" in outcome.err
