import gzip
import io
import random
import struct

import pytest

import goose
from goose import CaptureError, open_capture, pcap_formats
from tests.goose import wire
from tests.goose.wire import START_NS, Pcapng

FRAMES = [(START_NS + n * 1_001_000, wire.goose(sq=n)) for n in range(5)]
NG = Pcapng()
PCAPNG = NG.section() + NG.interface() + b"".join(NG.packet(*pair) for pair in FRAMES)


def contents(path):
    with open_capture(path) as capture:
        return [(frame.time_ns, frame.wire) for frame in capture], capture.warnings


@pytest.fixture(params=[7, 2**21], ids=["small reads", "one read"])
def any_chunk_size(request, monkeypatch):
    monkeypatch.setattr(pcap_formats, "CHUNK_BYTES", request.param)


@pytest.mark.usefixtures("any_chunk_size")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("magic", [0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34])
def test_every_form_of_pcap(save, magic, order, pack):
    assert contents(save(pack(wire.pcap(FRAMES, order=order, magic=magic)))) == (FRAMES, [])


@pytest.mark.usefixtures("any_chunk_size")
def test_pcapng_sections_interfaces_and_resolutions(save):
    big, frame = Pcapng(">"), FRAMES[0][1]
    size = len(frame)
    content = [
        NG.section(),
        NG.interface(resolution=6),
        NG.packet(1_000_001, frame),
        NG.interface(resolution=0x80 | 10),
        NG.block(4, "I", 0),
        NG.packet(2048 + 512, frame, interface=1),
        big.section(),
        big.interface(resolution=12, offset_s=3),
        big.packet(7_000, frame),
        big.block(2, "HHIIII", 0, 5, 0, 9_000, size, size, rest=frame),
    ]
    times_ns = [1_000_001_000, 2_500_000_000, 3_000_000_007, 3_000_000_009]
    assert contents(save(b"".join(content))) == ([(time_ns, frame) for time_ns in times_ns], [])


def test_frames_that_cannot_be_used_keep_their_numbers(save):
    frame = FRAMES[0][1]
    content = NG.section() + NG.interface() + NG.interface(link_type=127) + NG.packet(1, frame, 1)
    content += NG.block(3, "I", len(frame), rest=frame) + NG.packet(2, frame)
    with open_capture(save(content)) as capture:
        assert [frame.number for frame in capture] == [3]
    assert "link type 127" in capture.warnings[0]
    assert "without a time stamp" in capture.warnings[1]


@pytest.mark.parametrize("link_type", [113, 276])
def test_linux_cooked_frames_come_as_ethernet(save, link_type):
    frame = wire.goose(tags="81008005")
    source, ethertype = frame[6:12] + bytes(2), frame[12:14]
    header = struct.pack(">HHH", 2, 1, 6) + source + ethertype
    if link_type == 276:
        header = ethertype + struct.pack(">HIHBB", 0, 3, 1, 2, 6) + source
    path = save(wire.pcap([(START_NS, header + frame[14:])], link_type=link_type))
    assert contents(path) == ([(START_NS, bytes(6) + frame[6:])], [])


@pytest.mark.parametrize(
    ("content", "record_bytes"),
    [(wire.pcap(FRAMES), 16 + len(FRAMES[0][1])), (PCAPNG, len(NG.packet(*FRAMES[0])))],
    ids=["pcap", "pcapng"],
)
def test_a_cut_file_gives_its_whole_frames_and_a_warning(save, content, record_bytes):
    for missing in range(1, record_bytes):
        frames, (warning,) = contents(save(content[:-missing]))
        assert frames == FRAMES[:4]
        assert warning == "the file is cut off inside a frame; read as far as frame 4"


def test_a_cut_gzip_file_gives_what_can_be_unpacked(save):
    frames, warnings = contents(save(gzip.compress(wire.pcap(FRAMES), compresslevel=0)[:-30]))
    assert frames == FRAMES[:4]
    assert "gzip" in warnings[0]


@pytest.mark.parametrize("content", [wire.pcap(FRAMES), PCAPNG], ids=["pcap", "pcapng"])
@pytest.mark.parametrize("tail", [bytes(4096), b"\xff" * 4096], ids=["zeros", "ones"])
def test_a_damaged_end_is_neither_frames_nor_an_allocation(save, content, tail):
    report = goose.read_capture(save(content + tail))
    assert (report.frames, report.first_ns, report.damaged) == (5, START_NS, True)
    assert "damaged" in report.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,value\n", "not a pcap"),
        (gzip.compress(b"text", mtime=0), "not a pcap"),
        (wire.pcap([])[:10], "inside its header"),
        (PCAPNG[:10], "inside its header"),
        (wire.pcap(FRAMES, link_type=105), "link type 105"),
    ],
)
def test_a_file_that_is_no_capture_is_refused_on_opening(save, content, cause):
    with pytest.raises(CaptureError, match=f"capture.pcap: .*{cause}"):
        open_capture(save(content))


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path, tmp_path / "none"):
        with pytest.raises(CaptureError, match="cannot be read"):
            open_capture(path)


def test_a_capture_without_frames(save):
    report = goose.read_capture(save(wire.pcap([])))
    assert (report.first_ns, report.streams, report.warnings) == (None, (), ())


def test_a_step_of_the_capture_clock_is_a_warning(read):
    (warning,) = read((500, wire.goose()), (100, wire.goose(sq=1))).warnings
    assert "steps back 400.000 ms at frame 2" in warning


def test_we_read_what_we_write(tmp_path):
    goose.write_pcapng(tmp_path / "a.pcapng", iter(FRAMES))
    assert contents(tmp_path / "a.pcapng") == (FRAMES, [])


def test_a_failed_write_leaves_the_old_file(save):
    path = save(b"old")
    with pytest.raises(goose.EncodeError):
        goose.write_pcapng(path, [*FRAMES, (-1, b"x")])
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"old"]


def test_a_file_being_written_is_readable_and_tells_of_drops(save):
    file = io.BytesIO()
    writer = goose.PcapngWriter(file, interface="lan1")
    writer.write(*FRAMES[0])
    assert contents(save(file.getvalue())) == (FRAMES[:1], [])
    writer.write_drops(START_NS, 2)
    writer.write_drops(START_NS, 3)
    assert "dropped 3 frames" in contents(save(file.getvalue()))[1][0]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("container", ["pcap", "pcapng"])
@pytest.mark.parametrize("decoys", [0, 0.02])
def test_a_frame_that_holds_a_capture_does_not_mislead_the_search_for_records(
    save, order, container, decoys
):
    ng, rng = Pcapng(order), random.Random(1)

    def pack(frames):
        if container == "pcap":
            return wire.pcap(frames, order=order)
        blocks = (ng.packet(*pair) + ng.block(4, "I", 0) * (len(pair[1]) == 99) for pair in frames)
        return ng.section() + ng.interface() + b"".join(blocks)

    decoy = pack(FRAMES * 9)
    frames = wire.timed(
        decoy if rng.random() < decoys else rng.randbytes(rng.randint(14, 300)) for _ in range(3000)
    )
    assert contents(save(pack(frames))) == (frames, [])
    assert contents(save(pack(frames)[:-17]))[0] == frames[:-1]


@pytest.mark.parametrize(("interface", "steps"), [(0, [(3, 500, 400)]), (1, [])])
def test_each_interface_has_its_own_order_of_time(save, interface, steps):
    blocks = wire.Pcapng()
    stamps = ((500, 0), (100, 1), (400, interface))
    packets = (blocks.packet(ms * wire.MS, wire.goose(), its) for ms, its in stamps)
    report = goose.read_capture(save(blocks.section() + 2 * blocks.interface() + b"".join(packets)))
    found = [(s.frame_number, s.from_ns / wire.MS, s.to_ns / wire.MS) for s in report.clock_steps]
    assert (found, len(report.warnings)) == (steps, len(steps))
