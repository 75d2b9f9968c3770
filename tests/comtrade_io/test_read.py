"""COMTRADE by hand: the quirks of real files, and the bug reports of other readers."""

import struct
import zipfile

import numpy as np
import pytest

from comtrade_io import ChannelError, RecordError, read_record, record_files

PARTS = {
    "identity": "Station,Relay,1999",
    "counts": "2,1A,1D",
    "analog": "1,IA,A,,A,2,1,0,-32767,32767,600,5,S",
    "status": "1,TRIP,,,0",
    "frequency": "50",
    "rates": "1\n1000,3",
    "start": "02/03/2021,10:20:30.000001",
    "trigger": "02/03/2021,10:20:30.001001",
    "kind": "ASCII",
    "rest": "1",
}
DAT = b"1,0,5,0\n2,1000,6,1\n3,2000,-7,1\n"
VALUES = [11, 13, -13]
BINARY = b"".join(struct.pack("<IIhH", k + 1, 1000 * k, v, k > 0) for k, v in enumerate((5, 6, -7)))


def cfg(**changes):
    return "\n".join(line for line in (PARTS | changes).values() if line is not None) + "\n"


def ns(text):
    return np.datetime64(text, "ns").astype(int)


@pytest.fixture
def read(tmp_path):
    def run(dat=DAT, saved_as="utf-8", encoding=None, **changes):
        (tmp_path / "r.cfg").write_bytes(cfg(**changes).encode(saved_as))
        (tmp_path / "r.dat").write_bytes(dat)
        return read_record(tmp_path / "r.cfg", encoding=encoding)

    return run


def warned(record, text):
    return any(text in warning for warning in record.warnings)


def test_a_clean_record(read):
    record = read()
    channel = record.analog_channel("ia")
    assert channel.values.tolist() == VALUES
    assert channel.primary_values().tolist() == [120 * value for value in VALUES]
    assert record.status_channel("TRIP").values.tolist() == [False, True, True]
    assert record.times_s.tolist() == [0, 0.001, 0.002]
    assert record.start_ns == ns("2021-03-02T10:20:30.000001")
    assert record.warnings == ()


def test_an_absurd_time_multiplier(read):
    with pytest.raises(RecordError, match=r"line 11: 1e\+308 cannot be a time multiplier"):
        read(rest="1e308")


@pytest.mark.filterwarnings("error")
def test_an_infinite_timestamp_is_a_missing_one(read):
    assert read(DAT.replace(b"1,0,", b"1,inf,")).times_s.tolist() == [0, 0.001, 0.002]


def test_report_48_blank_timestamps(read):
    assert read(b"1,,5,0\n2,,6,1\n3,,-7,1\n").times_s.tolist() == [0, 0.001, 0.002]


def test_report_45_time_accumulates_over_rates(read):
    record = read(b"1,,1,0\n2,,1,0\n3,,1,0\n4,,1,0\n", rates="2\n1000,2\n100,4")
    assert record.times_s == pytest.approx([0, 0.001, 0.011, 0.021])


def test_report_27_more_rows_than_declared(read):
    record = read(rates="0\n0,2")
    assert record.samples == 3
    assert warned(record, "3 rows where the CFG declares 2")


def test_report_28_spare_bytes(read):
    record = read(BINARY + b"\x04\x00", kind="BINARY")
    assert record.analog[0].values.tolist() == VALUES
    assert warned(record, "2 bytes")


def test_report_49_status_only_binary(read):
    dat = b"".join(struct.pack("<IIH", k + 1, 1000 * k, k % 2) for k in range(3))
    record = read(dat, counts="1,0A,1D", analog=None, kind="BINARY")
    assert record.status[0].values.tolist() == [False, True, False]


def test_report_22_month_first_in_1991(read):
    record = read(identity="S,R", start="02/03/07,10:20:30.5", rest=None)
    assert record.start_ns == ns("2007-02-03T10:20:30.5")


def test_report_46_a_garbled_time_is_named_and_not_guessed(read):
    record = read(start="02/03/2021,11:28:18581309.000")
    assert record.start_ns is None
    assert warned(record, "CFG line 8: '02/03/2021,11:28:18581309.000'")


def test_report_35_the_encoding_is_for_text_only(read):
    record = read(BINARY, "cp1251", "cp1251", identity="Подстанция,Реле,1999", kind="BINARY")
    assert (record.station, record.analog[0].values.tolist()) == ("Подстанция", VALUES)


def test_report_18_a_binary32_cff_is_never_decoded(tmp_path):
    raws = (-1, 0x0A0D1A0A, -(2**31))
    dat = b"".join(struct.pack("<IIiH", k + 1, 1000 * k, raw, 0) for k, raw in enumerate(raws))
    head = f"--- file type: CFG ---\n{cfg(kind='BINARY32')}--- file type: DAT BINARY32: 42 ---\r\n"
    (tmp_path / "r.cff").write_bytes(head.encode() + dat + b"\r\n")
    values = read_record(tmp_path / "r.cff").analog[0].values
    np.testing.assert_array_equal(values, [-1, 2 * raws[1] + 1, np.nan])


def pl4(padding=b"", rows=3):
    names = b"   4BUS A          9BUS A LOAD  "
    data = np.array([[k * 1e-4, k + 10, k + 20] for k in range(rows)], "<f4").tobytes()
    offset = 80 + len(names) + len(padding)
    head = struct.pack("<B19s24x4i20x", 0x84, b"11-Nov-18  11.00.00", 2, 4, offset + 1, offset + 37)
    return head + names + padding + data


def test_report_readpl4_2_data_start_at_the_stated_offset(tmp_path):
    (tmp_path / "r.pl4").write_bytes(pl4(bytes(32)))
    record = read_record(tmp_path / "r.pl4")
    assert record.analog_channel("I:BUS A-LOAD").values.tolist() == [20, 21, 22]
    assert record.times_s == pytest.approx([0, 1e-4, 2e-4])
    assert record.start_ns == ns("2018-11-11T11:00")


def test_other_pl4_layouts_and_cut_files(tmp_path):
    (tmp_path / "r.pl4").write_bytes(pl4(rows=2))
    cut = read_record(tmp_path / "r.pl4")
    assert warned(cut, "cut short")
    assert cut.damage == cut.warnings
    (tmp_path / "r.pl4").write_bytes(b"11-Nov-18 11.00.00" + bytes(200))
    with pytest.raises(RecordError, match="NEWPL4 = 2"):
        read_record(tmp_path / "r.pl4")


def test_a_raw_cev_with_slower_status(tmp_path):
    lines = [
        '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC",',
        "1,2,2020,3,4,5,600,",
        '"FREQ","SAM/CYC_A","SAM/CYC_D","NUM_OF_CYC",',
        "50.0,16,8,0.25,",
        '"IA","VAkV","TRIG","TRIP * * 52A * * * *",',
        '1,7.5, ,"10",',
        '2,7.6, ,"",',
        '3,7.7,>,"80",',
        '4,7.8, ,"",',
    ]
    text = "".join(f'{line}"{sum(line.encode()):04X}"\r\n' for line in lines)
    (tmp_path / "r.cev").write_bytes(f"=>CEV R\r\n\x02{text}\x03=>".encode())
    record = read_record(tmp_path / "r.cev")
    assert [(c.name, c.unit) for c in record.analog] == [("IA", "A"), ("VA", "kV")]
    assert [c.values.tolist() for c in record.status] == [[0, 0, 1, 1], [1, 1, 0, 0]]
    assert (record.start_ns, record.warnings) == (ns("2020-01-02T03:04:05.5975"), ())
    (tmp_path / "r.cev").write_bytes(text.replace("7.6", "9.6").encode())
    assert warned(read_record(tmp_path / "r.cev"), "checksum, the first being line 7")


@pytest.mark.parametrize(
    ("station", "encoding"),
    [
        ("Estação São João", "latin-1"),
        ("Umspannwerk Süd", "latin-1"),
        ("ПС Северная", "cp1251"),
        ("РЕЛЕ", "cp1251"),
        ("ПС Северная", "cp866"),
        ("变电站", "gbk"),
        ("220kV线路保护", "gbk"),
        ("変電所", "utf-8-sig"),
        ("Süd", "utf-16"),
        ("Süd", "utf-16-be"),
    ],
)
def test_encodings_are_detected(read, station, encoding):
    assert read(saved_as=encoding, identity=f"{station},Relay,1999").station == station


@pytest.mark.parametrize(
    "dat",
    [
        DAT.replace(b"\n", b"\r\n") + b"\x1a",
        DAT.replace(b"\n", b"\r"),
        DAT.replace(b"\n", b"\n\n"),
        DAT.replace(b"\n", b",\n"),
        DAT.replace(b",", b" , "),
        DAT.replace(b",", b";"),
        DAT.replace(b"-", "–".encode()),
        DAT.rstrip(),
        DAT.replace(b"6,1", b"6,01"),
        DAT.decode().encode("utf-16"),
        DAT.decode().encode("utf-8-sig"),
        DAT + b"4,3000,1",
        b"0,0,5.0,0\n1,1000,6e0,1\n2,2000,-7,1\n",
    ],
)
def test_a_dat_as_people_save_it(read, dat):
    record = read(dat)
    assert (record.analog[0].values.tolist(), record.duration_ms) == (VALUES, 2)


@pytest.mark.parametrize("marker", [b"99999", b" 99999", b""])
def test_missing_values_are_nan(read, marker):
    record = read(DAT.replace(b",6,", b"," + marker + b","))
    np.testing.assert_array_equal(record.analog[0].values, [11, np.nan, -13])
    assert warned(record, "missing")


@pytest.mark.parametrize("filler", [b"", bytes(36), b"\x1a" * 36])
def test_a_short_dat_is_never_padded(read, filler):
    record = read(BINARY + filler, kind="BINARY", rates="1\n1000,6")
    assert record.analog[0].values.tolist() == VALUES
    assert warned(record, "only 3 of the CFG's 6 rows")


def test_zone_quality_and_nanosecond_timestamps(read):
    record = read(
        identity="S,R,2013",
        rates="0\n0,3",
        start="02/03/2021,10:20:30.000000007",
        rest="2\n-5h30,x\n7,0",
    )
    assert record.start_ns == ns("2021-03-02T15:50:30.000000007")
    assert record.times_s == pytest.approx([0, 2e-6, 4e-6])
    assert record.clock_error_s == pytest.approx(1e-3)


def test_timestamps_are_carried_over_an_overflow(read):
    record = read(b"1,64000,5,0\n2,65000,6,1\n3,464,-7,1\n", rates="0\n0,3")
    assert record.times_s == pytest.approx([0, 0.001, 0.002])


def test_lost_rows_leave_a_gap(read):
    dat = "".join(f"{k + 1},,1,0\n" for k in range(60) if not 30 <= k < 35).encode()
    assert read(dat, rates="1\n1000,60").duration_ms == pytest.approx(59)


def test_a_blank_ratio_is_never_taken_for_one(read):
    channel = read(analog="1,IA,A,,A,2,1,0,-32767,32767,,,S").analog[0]
    with pytest.raises(ChannelError, match="ratio"):
        channel.primary_values()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"counts": "3,2A,1D"}, "line 4: analog channel 2 of 2 has 5 fields"),
        ({"counts": "2,0A,2D"}, "line 3: this is not status channel 1"),
        ({"counts": "9,999999999A,0D"}, "above the limit"),
        ({"analog": "1,IA,A,,A,,1,0,-1,1,600,5,S"}, "line 3: the multiplier should be a number"),
        ({"analog": "1,IA,A,,A,0,5,1,0,-1,1,600,5,S"}, "line 3: .* decimals with a point"),
        ({"rates": "1\n-5,3"}, "line 7: -5 Hz"),
        ({"kind": "TEXT"}, "line 10: unknown data type"),
        ({"kind": None, "rest": None}, "ends before the data type"),
        ({"kind": "BINARY", "dat": DAT * 9}, "sample numbers do not count up"),
        ({"dat": BINARY}, "no whole ASCII row"),
        ({"dat": b""}, "r.dat is empty"),
        ({"dat": DAT.replace(b"6,1", b"6")}, "DAT line 2 has 3 fields"),
        ({"dat": DAT.replace(b"6,1", b"6,2")}, "DAT line 2 has a status"),
        ({"dat": DAT.replace(b"6,1", b"x,1")}, "DAT line 2, field 3"),
        ({"dat": DAT.replace(b"2000", b""), "rates": "0\n0,3"}, "DAT row 3"),
        ({"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_what_cannot_be_repaired_is_refused_by_place(read, changes, message):
    with pytest.raises(RecordError, match=rf"r\.cfg: .*{message}"):
        read(**changes)


def test_the_files_of_a_record(tmp_path):
    for name in ("r.1.CFG", "r.1.dat", "r.1.hdr", "r.2.dat"):
        (tmp_path / name).touch()
    assert [f.name for f in record_files(tmp_path / "r.1.dat")] == ["r.1.CFG", "r.1.dat", "r.1.hdr"]
    for path, message in (("r.2.dat", "no r.2.cfg"), ("gone.cfg", "no such file"), ("", "folder")):
        with pytest.raises(RecordError, match=message):
            read_record(tmp_path / path)


def test_a_zip(tmp_path):
    path = tmp_path / "r.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("in/R.CFG", cfg())
        archive.writestr("in/R.DAT", DAT)
        archive.writestr("__MACOSX/in/._R.CFG", "")
    assert read_record(path).analog[0].values.tolist() == VALUES
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("other.cfg", cfg())
    with pytest.raises(RecordError, match="holds 2 records"):
        read_record(path)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(RecordError, match="cannot be unpacked"):
        read_record(path)


def test_a_zip_with_a_nameless_member(tmp_path):
    path = tmp_path / "r.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("NAMELESS", "")
    path.write_bytes(path.read_bytes().replace(b"NAMELESS", bytes(8)))
    with pytest.raises(RecordError, match="holds no record"):
        read_record(path)


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_with_damaged_data(tmp_path, method):
    path = tmp_path / "r.zip"
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("r.csv", "t (s),IA\n0,1\n1,2\n")
    content = path.read_bytes()
    path.write_bytes(content[:39] + b"\xff" * 12 + content[51:])
    with pytest.raises(RecordError, match=r"Invalid|Corrupt"):
        read_record(path)


def test_misspelt_and_repeated_names(read):
    dat = DAT.replace(b"\n", b",1\n")
    record = read(dat, counts="3,1A,2D", status="1,Off,,,0\n2,Off,,,0")
    with pytest.raises(ChannelError, match="did you mean 'IA'"):
        record.analog_channel("IAA")
    with pytest.raises(ChannelError, match="'Off#1' to 'Off#2'"):
        record.status_channel("Off")
    assert record.status_channel("Off#2") is record.status_channel("#2") is record.status[1]
    assert record.name_of(record.status[1]) == "Off#2"
