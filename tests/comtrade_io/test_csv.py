import pytest

from comtrade_io import RecordError, read_record

PLAIN = "time (s),IA (A)\n0,1.5\n0.001,-2.25\n0.002,1000.5\n"
ROWS = "-1.0E-03,1.5\n0.0E+00,-2.25\n1.0E-03,1000.5\n"


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        return read_record(tmp_path / "r.csv")

    return run


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        (PLAIN, "IA", "A"),
        (PLAIN.replace(",", ";").replace(".", ",").replace("1000,", "1.000,"), "IA", "A"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "IA", "A"),
        (PLAIN.replace("1000.5", '"1,000.5"').replace("-", "−"), "IA", "A"),
        ("sep=,\nShot 4\n,\n" + PLAIN.replace("\n", ",\n") + ",\nEnd of data\n", "IA", "A"),
        ("n,t_ms,IA_kA\n1,0,1.5\n2,1,-2.25\n3,2,1000.5\n", "IA", "kA"),
        ("Time,Channel A\n(us),(V)\n\n0,1.5\n1000,-2.25\n2000,1000.5\n", "Channel A", "V"),
        ("x-axis,1\nsecond,Volt\n" + ROWS, "1", "Volt"),
        ("Model,DPO\nSample Interval,1e-3\nRecord Length,3\n\nTIME,CH1\n" + ROWS, "CH1", ""),
        (
            "X,CH1,Start,Increment,\nSequence,Volt,-1.0e-03,1.0e-03\n0,1.5,\n1,-2.25,\n2,1000.5,\n",
            "CH1",
            "Volt",
        ),
        ("Record Length,3,,0,1.5\nSource,CH1,,0.001,-2.25\n,,,0.002,1000.5\n", "CH1", ""),
        (ROWS.replace(",", "  "), "CH1", ""),
        (PLAIN.replace("\n0,", "\n0.000,").replace("\n0", "\n2024-01-31 12:00:00"), "IA", "A"),
    ],
)
def test_spreadsheets_and_oscilloscopes(read, text, name, unit):
    record = read(text)
    (channel,) = record.analog
    assert (channel.name, channel.unit) == (name, unit)
    assert channel.values.tolist() == [1.5, -2.25, 1000.5]
    assert record.times_s == pytest.approx([0, 0.001, 0.002])


def test_utf16_with_a_status_column(read):
    record = read("Zeit [ms]\tI [A]\tAuslösung\n0\t1,5\t0\n1\t2,5\t1\n", "utf-16")
    assert record.status_channel("Auslösung").values.tolist() == [False, True]
    assert record.analog[0].values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time (s),IA (A)\n", "no rows of samples"),
        ("Sequence,Volt,0,1e-4\n0,1\n1x", "no rows of samples"),
        ("time,IA\n0,1\n1,2\n2,3\n", "unit of the time column"),
        ("t (ms);IA\n0;1.234\n1;2.345\n", "line 2: '1.234' may have decimals or thousands"),
        ("t (ms),IA\n0,1,5\n1,2,5\n", "more fields than the heading"),
        (PLAIN.replace("0.002", "0.001"), "line 4: the time '0.001' does not rise"),
        (PLAIN.replace("0.001", "1e-320"), "line 3: the time '1e-320' does not rise"),
        (PLAIN.replace("-2.25", "oops"), "line 3: 'oops' in column 'IA'"),
        (PLAIN.replace("\n0,", "\n,"), "line 2 has no valid time"),
    ],
)
def test_doubt_is_refused_by_line(read, text, message):
    with pytest.raises(RecordError, match=message):
        read(text)
