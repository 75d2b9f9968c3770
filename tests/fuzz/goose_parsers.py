"""Fuzz one of the parsers in `goose` with atheris. Any error but a `GooseError` is a defect.

    pip install atheris
    python -m tests.fuzz.goose_parsers TARGET FOLDER -max_total_time=60

FOLDER is given seeds, and keeps the inputs that reached new code. Other arguments go to libFuzzer.
"""

import json
import re
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["goose"]):
    import goose
    from goose import listing

from tests.goose import wire
from tests.goose.test_scl import STATION, frame

SCL_PARTS = re.split(r'((?<==")[^"]*|(?<=>)[^<\s]+)', STATION)  # Every second one is a value.
SCL_WORDS = sorted({*SCL_PARTS[1::2], "-1", "9" * 30, "f" * 5000, "nan", "1e999", "Struct", "."})
EVERY_TYPE = bytes.fromhex(
    "a2088301018403030000 a1068501ff860180 87050843c80000 87090b4079000000000000 8803800101"
    "8902abcd 8a026869 8b0131 8c06000000010002 8d0112 8e0204a0 8f032a0304 9002c3a9"
    "91086553f1008000008a"
)


def fuzz_ber(content, _path):
    """The input as a frame, and as the allData of a sound one."""
    for octets in (content, wire.goose(data=[content])):
        with suppress(goose.DecodeError):
            frame = goose.decode(octets)
            goose.describe(frame.data)
            with suppress(goose.EncodeError):
                assert len(goose.decode(goose.encode(frame)).data) == len(frame.data)


def fuzz_capture(content, path):
    """The bulk reader must also agree with taking the frames one by one."""
    path.write_bytes(content)
    reports = [goose.read_capture(path, keep_changes=keep) for keep in (True, False)]
    with goose.open_capture(path) as capture:
        lines = [json.loads(line) for line in listing.json_lines(capture, None)]
    assert len(lines) == reports[0].frames
    with goose.open_capture(path) as capture:
        list(listing.text_lines(capture, None, str))
    for change in reports[0].changes:
        list(listing.change_json_lines(change)), list(listing.change_text_lines(change))
    readings = [report.streams for report in reports]
    with goose.open_capture(path) as capture:
        frames = list(capture)
    if frames == sorted(frames, key=lambda frame: frame.time_ns):
        monitor = goose.Monitor()
        list(monitor.watch(frames))
        readings.append(monitor.finish(capture.last_ns or 0)[0])
    facts = [[(s.frames, s.state_changes, s.findings) for s in streams] for streams in readings]
    assert all(one == facts[0] for one in facts)


def fuzz_sv(content, path):
    with suppress(goose.DecodeError):
        goose.decode_sv(content[40:])
    path.write_bytes(content)
    for stream in goose.read_sampled_values(path).streams:
        assert stream.samples > sum(gap.missing for gap in stream.gaps)


def fuzz_scl(content, path):
    """XML, or pairs of bytes that each give a place in a sound file another value."""
    if not content.startswith(b"<"):
        parts = list(SCL_PARTS)
        for place, word in zip(content[::2], content[1::2], strict=False):
            parts[(2 * place + 1) % (len(parts) - 1)] = SCL_WORDS[word % len(SCL_WORDS)]
        content = "".join(parts).encode()
    path.write_bytes(content)
    scl = goose.load_scl(path)
    json.dumps([asdict(block) for block in (*scl.goose, *scl.sampled_values)], allow_nan=False)
    samples = (wire.sv(wire.asdu(n, (1, 2))) for n in (0, 1))
    path.write_bytes(wire.pcap(wire.timed([frame(), frame(2, wire.TRUE, 2), *samples])))
    for change in goose.read_capture(path, scl).changes:
        list(listing.change_json_lines(change))
    goose.read_sampled_values(path, scl)


def capture_seeds():
    states = [(1, 0), (1, 1), (2, 0), (3, 0), (3, 1), (4, 0)]
    frames = wire.timed(wire.goose(st, sq, [wire.number(0x85, st)]) for st, sq in states)
    blocks = wire.Pcapng()
    packets = b"".join(blocks.packet(*frame) for frame in frames)
    cooked = [(time_ns, bytes(2) + frame) for time_ns, frame in frames]
    return [
        wire.pcap(frames),
        wire.pcap(cooked, order=">", link_type=113),
        blocks.section() + blocks.interface() + blocks.interface(276, 0x8A, 5) + packets,
    ]


def sv_seeds():
    rate, per_second = wire.tlv(0x86, (4000).to_bytes(2)), wire.tlv(0x88, b"\0\1")
    counts = (3997, 3998, 3999, 0, 2)
    return [
        wire.pcap(wire.timed((wire.sv(wire.asdu(n, (n, -n), **more)) for n in counts), gap_ms))
        for more, gap_ms in (({}, 0.25), ({"rate": rate, "mod": per_second, "synch": 2}, 10))
    ]


TARGETS = {
    "ber": (fuzz_ber, lambda: [EVERY_TYPE, wire.with_prp(wire.goose(data=[EVERY_TYPE]), 0xA, 1)]),
    "capture": (fuzz_capture, capture_seeds),
    "sv": (fuzz_sv, sv_seeds),
    "scl": (fuzz_scl, lambda: [STATION.encode(), bytes(2)]),
}


def main():
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nTARGET is one of: {', '.join(TARGETS)}")
    (fuzz, seeds), folder = TARGETS[sys.argv[1]], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / f"seed{number}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as scratch:

        def try_one(content):
            with suppress(goose.GooseError):
                fuzz(content, Path(scratch) / "input")

        atheris.Setup([sys.argv[0], *sys.argv[2:]], try_one)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
