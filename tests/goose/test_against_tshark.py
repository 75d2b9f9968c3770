"""Real captures, and frames that we encode, field by field against Wireshark's dissectors."""

import struct
import subprocess
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from lxml import etree

import goose
from goose.ethernet import ethertype_of
from tests.goose.test_codec import KNOWN_FRAMES, KNOWN_MEMBERS, WORKED

GOOSE_FILES = {
    "abb_rel670_config_simulated.pcap": (79, 1),
    "ed1_2004_test_stack.pcap": (20, 3),
    "ge_d60_and_routed.pcapng": (168, 4),
    "lab_ekra_enmu.pcap": (827, 14),
    "padded_integers_one_frame.pcap": (1, 1),
    "time_ntp.pcap": (0, 0),
    "time_ptp_ethernet.pcap": (0, 0),
}
SV_FILES = {
    "five_asdu_one_frame.pcap": 1,
    "le_50hz_fault.pcap": 12000,
    "le_60hz_steady.pcap": 10161,
    "le_bad_quality.pcap": 80,
    "le_missing_samples.pcap": 73,
}
# GOOSE control blocks, without GSSE, and Sampled Values control blocks.
SCL_FILES = {
    "abb_rel670.ssd": ("2", 2, 0),
    "abb_rex640.cid": ("2.1", 1, 0),
    "bhel_kema_fixed_offsets.scd": ("2", 10, 0),
    "ge_f650_ed1.scd": ("1", 1, 0),
    "libiec61850_example.cid": ("1", 2, 0),
    "nr_pcs221s_no_addresses.scd": ("2.1", 3, 2),
    "sel_411l_ed2.cid": ("2", 1, 0),
    "sel_451_ed1.cid": ("1", 1, 0),
    "siemens_7ut85_6mu85.scd": ("2.1", 4, 1),
    "sisco_sample_ed2.scd": ("2", 3, 3),
}


@pytest.fixture
def tshark(peer_tool):
    def run(path, *options):
        command = [peer_tool("tshark"), "-n", "--enable-protocol", "prp", "-r", path, *options]
        return subprocess.run(command, capture_output=True, check=True).stdout

    return run


def flag(text):
    return text in ("1", "True")


def time_ns(shown):
    """From `Nov 14, 2023 22:13:20.500000000 UTC`."""
    whole, fraction = shown.removesuffix(" UTC").split(".")
    moment = datetime.strptime(whole, "%b %d, %Y %H:%M:%S").replace(tzinfo=UTC)
    return int(moment.timestamp()) * 10**9 + int(fraction)


def octets(field):
    return bytes.fromhex(field.get("show").replace(":", ""))


def their_value(data):
    fields = {
        field.get("name"): field for field in data if field.get("name").startswith(("goose", "ber"))
    }
    name, field = next((n[6:], f) for n, f in fields.items() if n.startswith("goose"))
    shown = field.get("show")
    if name in ("array", "structure"):
        members = map(their_value, field.iterfind("field[@name='goose.Data']"))
        return goose.Array(members) if name == "array" else tuple(members)
    if name in ("bit_string", "booleanArray"):
        bits = "".join(f"{byte:08b}" for byte in octets(field))
        padding = fields.get("ber.bitstring.padding")  # Wireshark shows none for a boolean array.
        bits = bits[: len(bits) - int(padding.get("show"))] if padding is not None else bits
        return (goose.BitString if name == "bit_string" else goose.BooleanArray)(bits)
    return {
        "boolean": lambda: flag(shown),
        "integer": lambda: int(shown),
        "unsigned": lambda: int(shown) % 2**32,
        "bcd": lambda: int(shown),
        "real": lambda: float(shown),
        "floating_point": lambda: struct.unpack(
            ">xf" if len(octets(field)) == 5 else ">xd", octets(field)
        )[0],
        "octet_string": lambda: octets(field),
        "binary_time": lambda: goose.BinaryTime(
            *struct.unpack(">IH"[: len(octets(field)) // 2], octets(field))
        ),
        "utc_time": lambda: goose.UtcTime(time_ns(shown), int(field.get("value")[-2:], 16)),
    }.get(name, lambda: shown)()


def their_goose(packet):
    fields = {field.get("name"): field for field in packet.iter("field")}
    shown = {name: field.get("show") for name, field in fields.items()}
    data = tuple(map(their_value, fields["goose.allData"].iterfind("field[@name='goose.Data']")))
    simulation, bit = flag(shown.get("goose.simulation")), flag(shown["goose.reserve1.s_bit"])
    redundancy = None
    if "hsr.sequence_nr" in shown:
        redundancy = goose.Redundancy(
            "hsr", "AB"[int(shown["hsr.laneid"])], int(shown["hsr.sequence_nr"])
        )
    if "prp.trailer.prp_sequence_nr" in shown:
        lane, sequence = (int(shown[f"prp.trailer.prp_{name}"]) for name in ("lan", "sequence_nr"))
        redundancy = goose.Redundancy("prp", "AB"[lane - 10], sequence)
    assert int(shown["goose.numDatSetEntries"]) == len(data)
    frame = goose.GooseFrame(
        dst=shown["eth.dst"],
        src=shown["eth.src"],
        vlan_id=int(shown["vlan.id"]) if "vlan.id" in shown else None,
        vlan_priority=int(shown.get("vlan.priority", 4)),
        redundancy=redundancy,
        app_id=int(shown["goose.appid"], 16),
        gocb_ref=shown["goose.gocbRef"],
        time_allowed_to_live_ms=int(shown["goose.timeAllowedtoLive"]),
        dat_set=shown["goose.datSet"],
        go_id=shown.get("goose.goID") or None,
        t_ns=time_ns(shown["goose.t"]),
        time_quality=int(fields["goose.t"].get("value")[-2:], 16),
        st_num=int(shown["goose.stNum"]),
        sq_num=int(shown["goose.sqNum"]),
        simulation=simulation,
        header_simulation=None if bit == simulation else bit,
        conf_rev=int(shown["goose.confRev"]),
        nds_com=flag(shown.get("goose.ndsCom")),
        data=data,
    )
    return int(shown["frame.number"]), int(shown["frame.time_epoch"].replace(".", "")), frame


def both_readings(tshark, path):
    packets = etree.fromstring(tshark(path, "-Y", "goose and not udp", "-T", "pdml"))
    with goose.open_capture(path) as capture:
        ours = [
            (n, t, goose.decode(octets))
            for n, t, octets in capture
            if ethertype_of(octets) == 0x88B8
        ]
    return ours, [their_goose(packet) for packet in packets.iter("packet")]


def test_these_tests_cover_the_corpus(corpus):
    found = {path.name for folder in ("goose", "sv", "scl") for path in (corpus / folder).iterdir()}
    assert found == {*GOOSE_FILES, *SV_FILES, *SCL_FILES, "legacy_9_1_one_frame.pcap", "SOURCES.md"}


@pytest.mark.parametrize("name", GOOSE_FILES)
def test_every_goose_frame(corpus, tshark, name):
    ours, theirs = both_readings(tshark, corpus / "goose" / name)
    assert ours == theirs
    report = goose.read_capture(corpus / "goose" / name)
    assert (report.frames, len(report.streams)) == GOOSE_FILES[name]
    assert (len(ours), report.findings, report.warnings) == (report.frames, (), ())


def test_tshark_reads_the_goose_that_we_write(tshark, tmp_path):
    # tshark 4.0 stops at a generalized time or a REAL, and misreads UTF-8 and an empty bit string.
    unread = ("8b", "88", "90", "840100")
    members = tuple(value for octets, value in KNOWN_MEMBERS if not octets.startswith(unread))
    frames = [frame for _, frame in KNOWN_FRAMES] + [
        replace(WORKED, data=(*members, goose.MmsString("text"))),
        replace(WORKED, simulation=True, nds_com=True, st_num=2**32 - 1, go_id=None),
        replace(WORKED, redundancy=goose.Redundancy("prp", "B", 1)),
        replace(WORKED, redundancy=goose.Redundancy("hsr", "B", 1)),
    ]
    sent = [(WORKED.t_ns + n, goose.encode(frame)) for n, frame in enumerate(frames)]
    goose.write_pcapng(tmp_path / "a.pcapng", sent)
    ours, theirs = both_readings(tshark, tmp_path / "a.pcapng")
    assert ours == theirs
    assert [frame for _, _, frame in theirs] == frames


SV_FIELDS = (
    "frame.time_epoch eth.dst eth.src vlan.id sv.appid sv.reserve1.s_bit sv.svID sv.datSet "
    "sv.smpCnt sv.confRev sv.smpSynch sv.smpRate sv.smpMod sv.meas_value sv.meas_quality"
)


def assert_sv_agrees(tshark, path):
    options = [
        "-o",
        "sv.decode_data_as_phsmeas:TRUE",
        "-Tfields",
        *(f"-e{f}" for f in SV_FIELDS.split()),
    ]
    rows = [line.split("\t") for line in tshark(path, *options).decode().splitlines()]
    with goose.open_capture(path) as capture:
        frames = [(time_ns, goose.decode_sv(octets)) for _, time_ns, octets in capture]
    for (time_ns, frame), row in zip(frames, rows, strict=True):
        asdus = frame.asdus
        names = ("sv_id", "dat_set", "smp_cnt", "conf_rev", "smp_synch", "smp_rate", "smp_mod")
        columns = [[frame.dst], [frame.src], [frame.vlan_id], [f"0x{frame.app_id:04x}"]]
        columns += [[getattr(asdu, name) for asdu in asdus] for name in names]
        columns += [
            [v for a in asdus for v in a.values],
            [f"0x{q:08x}" for a in asdus for q in a.qualities],
        ]
        assert [",".join(str(v) for v in column if v is not None) for column in columns] == row[
            1:5
        ] + row[6:]
        assert (time_ns, frame.simulation) == (int(row[0].replace(".", "")), flag(row[5]))
    return rows


@pytest.mark.parametrize("name", SV_FILES)
def test_every_sv_frame_and_the_arrays_made_of_them(corpus, tshark, name):
    rows = assert_sv_agrees(tshark, corpus / "sv" / name)
    stream = goose.read_sampled_values(corpus / "sv" / name).stream()
    assert stream.frames == len(rows) == SV_FILES[name]
    counts, qualities = (
        np.array([int(v, 0) for row in rows for v in row[i].split(",")]) for i in (-2, -1)
    )
    for index, channel in enumerate(stream.channels):
        there, its = ~np.isnan(channel.values), slice(index, None, len(stream.channels))
        assert np.array_equal(
            channel.values[there], counts[its] / {"A": 1000, "V": 100, "": 1}[channel.unit]
        )
        assert np.array_equal(channel.quality[there], qualities[its])


def test_tshark_reads_the_sampled_values_that_we_write(tshark, tmp_path):
    plain = goose.Asdu(sv_id="MU01", smp_cnt=4799, values=(-1, 2**31 - 1), qualities=(0, 0x2003))
    full = replace(
        plain,
        dat_set="a/LLN0$s",
        refr_tm=goose.UtcTime(10**18),
        smp_rate=4800,
        smp_mod=1,
        gm_identity=b"abc\xff\xfeabc",
    )
    frames = [
        goose.SvFrame(asdus=(plain,)),
        goose.SvFrame(asdus=(full, full), vlan_id=3, simulation=True),
    ]
    goose.write_pcapng(tmp_path / "a.pcapng", [(1, goose.encode_sv(frame)) for frame in frames])
    assert len(assert_sv_agrees(tshark, tmp_path / "a.pcapng")) == 2
    assert [goose.decode_sv(goose.encode_sv(frame)) for frame in frames] == frames


def test_what_the_sources_say_of_the_sv_captures(corpus):
    def read(name):
        return goose.read_sampled_values(corpus / "sv" / f"{name}.pcap")

    fault, steady = read("le_50hz_fault").stream(), read("le_60hz_steady").stream()
    assert (fault.sample_rate_hz, steady.sample_rate_hz, fault.gaps, steady.gaps) == (
        4000,
        4800,
        (),
        (),
    )
    over = np.flatnonzero(
        (np.abs([channel.values for channel in fault.currents]) > 600).any(axis=0)
    )
    assert (over[0] + 1, over[-1] + 1) == (1225, 7256)
    assert read("le_missing_samples").stream().gaps == (goose.SampleGap(5, 7, 6),)
    assert "9-1 format is not supported" in read("legacy_9_1_one_frame").findings[0].message


@pytest.mark.parametrize("name", SCL_FILES)
def test_every_scl_file_loads(corpus, name):
    scl = goose.load_scl(corpus / "scl" / name)
    assert (scl.edition, len(scl.goose), len(scl.sampled_values)) == SCL_FILES[name]
    # That one file was cut down, and has no templates.
    assert bool(scl.warnings) == name.startswith("nr_")


def test_the_abb_capture_shows_its_members_names(corpus):
    scl = goose.load_scl(corpus / "scl/abb_rel670.ssd")
    report = goose.read_capture(corpus / "goose/abb_rel670_config_simulated.pcap", scl)
    (stream,) = report.streams
    assert len(stream.members) == 12
    closed = report.signal(stream.gocb_ref, "SXCBR1.Pos.stVal", asserted="on")
    assert closed.initial
    assert [edge.frame_number for edge in closed.edges] == [10, 22, 34, 46, 58, 85]
