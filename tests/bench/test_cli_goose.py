import json
from importlib.resources import files

import pytest

from tests.goose import wire
from tests.goose.wire import MS, START_NS

EXAMPLE = files("lab_configs") / "pcap_regression"
NAMED = (EXAMPLE / "feeder_trip.pcapng", "--scl", EXAMPLE / "station.scd")
READERS = ("decode", "summary", "events", "samples", "expect")


def lines(outcome):
    assert outcome.status == 0
    return [json.loads(line) for line in outcome.out.splitlines()]


@pytest.fixture
def capture(tmp_path):
    def write(*frames, cut=None):
        (tmp_path / "a.pcap").write_bytes(wire.pcap(wire.timed(frames))[:cut])
        return tmp_path / "a.pcap"

    return write


def test_decode_prints_a_json_object_for_each_goose_frame(cli, capture):
    members = ["830101", "a20b8402068087050843adb762", "8705087fc00000", "8902beef"]
    data = [bytes.fromhex(member) for member in members]
    path = capture(bytes(60), wire.goose(3, 7, data), wire.goose(3, 8, data))
    first, second = lines(cli("goose", "decode", path, "--json"))
    assert (
        first.items()
        >= {
            "frame": 2,
            "time_ns": START_NS + 10 * MS,
            "src": "02:00:00:00:00:01",
            "app_id": 1,
            "gocb_ref": wire.NAME,
            "st_num": 3,
            "sq_num": 7,
            "data": [True, ["10", 347.43268], "nan", "beef"],
        }.items()
    )
    assert "names" not in first
    assert "true, {on, 347.43268}, nan, beef" in cli("goose", "decode", path).out
    assert second == first | {"frame": 3, "time_ns": START_NS + 20 * MS, "sq_num": 8}


def test_scl_names_the_members_in_every_command(cli):
    assert lines(cli("goose", "decode", *NAMED, "--json"))[0]["names"] == [
        f"FEEDERPROT/{name}" for name in ("PTOC1.Str.general", "PTOC1.Op.general", "XCBR1.Pos")
    ]
    assert "PTOC1.Op.general=true, XCBR1.Pos={off, good}" in cli("goose", "decode", *NAMED).out
    assert (
        "XCBR1.Pos.stVal: intermediate -> off  (Feeder breaker)"
        in cli("goose", "events", *NAMED).out
    )
    assert "[2.0]   FEEDERPROT/XCBR1.Pos.stVal" in cli("goose", "scl", NAMED[2]).out
    assert cli("goose", "scl", NAMED[2], "--json").json["goose"][0]["subscribers"] == ["INCOMER"]


def test_names_of_another_station_are_withheld(cli, capture):
    outcome = cli("goose", "decode", capture(wire.goose()), *NAMED[1:], "--json")
    assert lines(outcome)[0]["names"] is None
    assert "has no names" in outcome.err


def test_events_prints_a_line_for_each_member_that_changed(cli, capture):
    path = capture(
        wire.goose(1, 0, [wire.FALSE] * 3), wire.goose(2, 1, [wire.TRUE, wire.FALSE, wire.TRUE])
    )
    outcome = cli("goose", "events", path, "--json")
    keys = ("frame", "earliest_ns", "time_ns", "member", "old", "new")
    assert [[line[key] for key in keys] for line in lines(outcome)] == [
        [2, START_NS, START_NS + 10 * MS, member, False, True] for member in "02"
    ]
    assert "lost_frames" in outcome.err
    assert "up to 10.000 ms earlier" in cli("goose", "events", path).out


def test_summary_reports_findings_and_does_not_judge(cli, capture):
    path = capture(bytes(60), wire.goose(1, 0), wire.goose(1, 1), wire.goose(1, 3), wire.goose(2))
    outcome = cli("goose", "summary", path, "--json")
    (stream,) = outcome.json["streams"]
    assert (outcome.status, outcome.json["frames"]) == (0, 4)
    assert [stream[key] for key in ("gocb_ref", "src", "frames", "state_changes")] == [
        wire.NAME,
        "02:00:00:00:00:01",
        4,
        1,
    ]
    assert [(f["kind"], f["severity"], f["frame"]) for f in stream["findings"]] == [
        ("lost_frames", "fault", 4)
    ]
    table = cli("goose", "summary", path, "--curves").out
    assert "frame 4: 1 frame lost after sqNum 1 of stNum 1" in table
    assert "10.000" in table


def test_a_malformed_frame_and_a_cut_end_are_warnings(cli, capture):
    path = capture(wire.goose(), wire.goose()[:-1], wire.goose(sq=1), wire.goose(sq=2), cut=-5)
    outcome = cli("goose", "decode", path, "--json")
    assert [line["frame"] for line in lines(outcome)] == [1, 3]
    assert "frame 2: malformed at byte 16" in outcome.err
    assert "cut off inside a frame" in outcome.err


def test_samples(cli, capture):
    path = capture(*(wire.sv(wire.asdu(n, [1000 * n] * 8)) for n in (0, 1, 4)))
    (stream,) = cli("goose", "samples", path, "--sv-rate-hz", 4000, "--json").json["streams"]
    assert (stream["samples"], stream["gaps"]) == (5, [{"start": 2, "missing": 2, "frame": 3}])
    channel = {"name": "Ia", "unit": "A", "min": 0, "max": 4, "good_samples": 3}
    assert stream["channels"][0] == channel
    assert "5 samples at an unknown rate" in cli("goose", "samples", path).out
    assert cli("goose", "samples", path, "--sv-rate-hz", 0).status == 2


@pytest.mark.parametrize("command", ["decode", "summary", "events"])
def test_names_from_the_wire_cannot_drive_the_terminal_or_forge_a_line(cli, capture, command):
    path = capture(
        wire.goose(name="a\x1b[2J\nforged"),
        wire.goose(3, 0, [wire.tlv(0x8A, b"\x1b]0;\nforged")], name="a\x1b[2J\nforged"),
    )
    out = cli("goose", command, path).out
    assert "a\\x1b[2J" in out
    assert "\x1b" not in out
    assert "\nforged" not in out


@pytest.mark.parametrize("command", [*READERS, "scl", "regress"])
@pytest.mark.parametrize("content", [None, "folder", b"", b"\x89PNG\r\n\x1a\n" + bytes(99)])
def test_bad_input_names_the_file(cli, tmp_path, command, content):
    path = tmp_path / "input"
    if content == "folder":
        path.mkdir()
    elif content is not None:
        path.write_bytes(content)
    outcome = cli("goose", command, path)
    assert outcome.status == 2
    assert f"error: {path}: " in outcome.err


@pytest.mark.parametrize("command", READERS[:4])
def test_a_capture_without_goose_says_so(cli, capture, command):
    outcome = cli("goose", command, capture(bytes(60)))
    assert outcome.status == 0
    assert "no GOOSE frames" in outcome.err or "streams: 0" in outcome.out


def test_a_key_means_the_same_in_summary_and_decode(cli, capture):
    path = capture(wire.goose(entries=3))
    line = cli("goose", "decode", path, "--json").json
    summary = cli("goose", "summary", path, "--json").json
    (stream,) = summary["streams"]
    assert (line["time_quality"], stream["time_quality"]) == (0x8A, 0x8A)
    assert (line["declared_entries"], stream["entries"], summary["damaged"]) == (3, 1, False)
