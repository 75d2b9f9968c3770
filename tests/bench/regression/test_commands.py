import pytest

import goose
from lab_configs.pcap_regression import make_capture
from tests.goose import wire
from tests.goose.test_against_tshark import GOOSE_FILES


def verdicts(outcome):
    return {e["name"]: e["verdict"] for file in outcome.json["files"] for e in file["expectations"]}


def test_the_examples_capture_is_what_its_script_writes(example):
    with goose.open_capture(example / "feeder_trip.pcapng") as capture:
        assert [(frame.time_ns, frame.wire) for frame in capture] == make_capture.frames()


def test_the_example_passes_until_its_trip_is_delayed(cli, example, delay_the_trip):
    good = cli("goose", "regress", example.parent, "--json")
    assert (good.status, good.json["verdict"], len(verdicts(good))) == (0, "pass", 7)
    delay_the_trip()
    late = cli("goose", "regress", example, "--json")
    assert late.status == 1
    assert [name for name, v in verdicts(late).items() if v != "pass"] == [
        "the feeder trips on time"
    ]
    assert "130.600 ms later, which is over 110 ms" in cli("goose", "regress", example).out


def test_another_capture_can_be_judged(cli, example, tmp_path):
    goose.write_pcapng(tmp_path / "late.pcapng", make_capture.frames(30))
    assert cli("goose", "regress", example, "--capture", tmp_path / "late.pcapng").status == 1


def test_a_broken_file_is_an_error_and_the_others_still_run(cli, example):
    (example / "a.expect.toml").write_text('capture = "none.pcap"\n[[clean]]', encoding="utf-8")
    outcome = cli("goose", "regress", example, "--json")
    assert (outcome.status, [f["verdict"] for f in outcome.json["files"]]) == (2, ["error", "pass"])
    assert "none.pcap: cannot be read" in outcome.err


def test_a_folder_without_expectations_does_not_pass(cli, tmp_path):
    outcome = cli("goose", "regress", tmp_path)
    assert outcome.status == 2
    assert "holds no *.expect.toml" in outcome.err


@pytest.mark.parametrize("named", [False, True])
def test_a_draft_passes_its_capture_and_catches_a_late_trip(cli, example, delay_the_trip, named):
    command = ["goose", "expect", example / "feeder_trip.pcapng"]
    command += ["--scl", example / "station.scd"] * named
    assert "replace it with --force" in cli(*command).err
    assert cli(*command, "--force", "--json").json["expectations"] == 10
    assert ("PTOC1.Op.general" in (example / "feeder_trip.expect.toml").read_text("utf-8")) == named
    assert cli("goose", "regress", example).status == 0
    delay_the_trip()
    assert list(verdicts(cli("goose", "regress", example, "--json")).values()).count("fail") == 1


def test_a_draft_survives_odd_names_and_two_sources(cli, tmp_path):
    name = 'a"\\b\n\x7f\xe9\\n.txt'
    frames = [
        wire.goose(st, 0, [data], name=name, src=src)
        for st, data in ((1, wire.TRUE), (2, wire.FALSE))
        for src in ("020000000001", "020000000002")
    ]
    goose.write_pcapng(tmp_path / "a.pcapng", wire.timed(frames))
    assert cli("goose", "expect", tmp_path / "a.pcapng", "--json").json["expectations"] == 5
    assert cli("goose", "regress", tmp_path).status == 0


@pytest.mark.parametrize("name", [name for name, (frames, _) in GOOSE_FILES.items() if frames])
def test_a_draft_of_each_real_capture_passes(cli, corpus, tmp_path, name):
    assert (
        cli("goose", "expect", corpus / "goose" / name, "--out", tmp_path / "a.expect.toml").status
        == 0
    )
    assert cli("goose", "regress", tmp_path).status == 0


@pytest.mark.parametrize(
    ("frames", "capture", "out", "cause"),
    [
        ([bytes(60)], "a.pcap", "a.expect.toml", "holds no GOOSE"),
        ([wire.goose()], "a.pcap", "a.toml", "must end in .expect.toml"),
        ([wire.goose()], "a.expect.toml", "a.expect.toml", "is an input"),
    ],
)
def test_a_draft_is_refused(cli, tmp_path, frames, capture, out, cause):
    (tmp_path / capture).write_bytes(content := wire.pcap(wire.timed(frames)))
    outcome = cli("goose", "expect", tmp_path / capture, "--out", tmp_path / out, "--force")
    assert (outcome.status, [file.read_bytes() for file in tmp_path.iterdir()]) == (2, [content])
    assert cause in outcome.err


@pytest.mark.parametrize("flags", [{}, {"test": 1, "reserved": 0x8000}])
def test_a_first_file_notices_a_breaker_that_did_not_open_before(cli, tmp_path, flags):
    closed, opened = ([bytes.fromhex(position)] for position in ("84020680", "84020640"))
    first = wire.goose(1, 0, closed, **flags)
    (tmp_path / "good.pcap").write_bytes(wire.pcap(wire.timed([first])))
    later = wire.timed([first, wire.goose(2, 0, opened, **flags)])
    (tmp_path / "new.pcap").write_bytes(wire.pcap(later))
    cli("goose", "expect", tmp_path / "good.pcap")
    assert cli("goose", "regress", tmp_path).status == 0
    assert cli("goose", "regress", tmp_path, "--capture", tmp_path / "new.pcap").status == 1


def test_a_capture_in_place_of_expectations_is_explained(cli, tmp_path):
    (tmp_path / "a.pcap").write_bytes(wire.pcap([]))
    outcome = cli("goose", "regress", tmp_path / "a.pcap")
    assert (outcome.status, "--capture" in outcome.err) == (2, True)
