from dataclasses import replace

import comtrade
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from comtrade_io import (
    AnalogChannel,
    Record,
    RecordError,
    StatusChannel,
    read_record,
    write_comtrade,
)

# Half a count, as a share of the peak.
RESOLUTION = {"ASCII": 5.1e-6, "BINARY": 1.6e-5, "BINARY32": 2.4e-10, "FLOAT32": 6e-8}
FORMATS = [(".cfg", 1999, "ASCII"), (".cfg", 1999, "BINARY")]
FORMATS += [(suffix, 2013, kind) for suffix in (".cfg", ".cff") for kind in RESOLUTION]
SIMPLE = Record(times_s=np.arange(3) / 1000, analog=(AnalogChannel("IA", "A", [0, 1, -2]),))


@st.composite
def records(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.integers(2, 60))
    times_s = np.arange(count) / draw(st.floats(100, 1e6))
    if draw(st.booleans()):
        times_s = np.append(0, np.cumsum(rng.uniform(1e-5, 1e-3, count - 1)))
    names = st.text("Iaб开é_-#", min_size=1, max_size=8)
    analog = []
    for name in draw(st.lists(names, max_size=4)):
        values = rng.normal(rng.choice([0, 100]), rng.choice([0, 1]), count)
        values *= 10.0 ** draw(st.integers(-9, 9))
        values[rng.random(count) < 0.05] = np.nan
        side = draw(st.sampled_from("PS"))
        analog.append(AnalogChannel(name, "kA", values, "B", 1200, 5, side, 12.5, "Line 1"))
    bits = draw(st.integers(0 if analog else 1, 35))
    start_ns = draw(st.integers(10**17, 4 * 10**18))
    return Record(
        station=draw(names),
        frequency_hz=draw(st.sampled_from([16.7, 50, 60])),
        start_ns=start_ns,
        trigger_ns=start_ns + 10**6,
        utc_offset_s=draw(st.sampled_from([0, -19800, 32400])),
        times_s=times_s,
        analog=tuple(analog),
        status=tuple(StatusChannel(f"D{k}", rng.random(count) < 0.5) for k in range(bits)),
    )


@pytest.mark.parametrize(("suffix", "revision", "data_type"), FORMATS)
@settings(max_examples=25)
@given(record=records())
def test_both_readers_get_back_what_was_written(
    tmp_path_factory, record, suffix, revision, data_type
):
    path = tmp_path_factory.mktemp("written") / f"r{suffix}"
    write_comtrade(record, path, revision=revision, data_type=data_type)
    ours = read_record(path)
    peer = comtrade.load(str(path), use_double_precision=True, ignore_warnings=True)

    assert [w for w in ours.warnings if "missing" not in w] == []
    assert (ours.station, ours.frequency_hz) == (record.station, record.frequency_hz)
    assert abs(ours.start_ns - record.start_ns) <= (0 if revision == 2013 else 500)
    assert ours.utc_offset_s == (record.utc_offset_s if revision == 2013 else None)
    for times_s in (ours.times_s, peer.time):
        np.testing.assert_allclose(times_s, record.times_s, atol=1e-9, rtol=0)
    for sent, back, seen in zip(record.analog, ours.analog, peer.analog, strict=True):
        assert vars(back) | {"values": None} == vars(sent) | {"values": None}
        error = RESOLUTION[data_type] * np.nanmax(np.abs(sent.values), initial=0)
        for values in (back.values, seen):
            np.testing.assert_allclose(values, sent.values, atol=error, rtol=0)
    for sent, back, seen in zip(record.status, ours.status, peer.status, strict=True):
        assert back.values.tolist() == list(seen) == sent.values.tolist()


def test_names_cannot_break_the_cfg(tmp_path):
    write_comtrade(replace(SIMPLE, station="Bay 1, north\r\nside"), tmp_path / "r.cfg")
    assert read_record(tmp_path / "r.cfg").station == "Bay 1; north  side"


def test_a_record_longer_than_the_timestamps_range(tmp_path):
    record = replace(SIMPLE, times_s=np.array([0, 1.5, 90_000]))
    write_comtrade(record, tmp_path / "r.cfg")
    assert read_record(tmp_path / "r.cfg").times_s == pytest.approx(record.times_s)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("r.csv", {}, r"\.cfg"),
        ("r.cff", {"revision": 1999}, "choose revision 2013"),
        ("r.cfg", {"revision": 1991}, "1999 or 2013"),
        ("r.cfg", {"data_type": "text"}, "unknown data type"),
        ("gone/r.cfg", {}, "cannot be written"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(RecordError, match=message):
        write_comtrade(SIMPLE, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_failed_dat_leaves_the_old_cfg(tmp_path):
    (tmp_path / "r.cfg").write_bytes(b"old")
    (tmp_path / "r.dat").mkdir()
    with pytest.raises(RecordError, match="folder"):
        write_comtrade(SIMPLE, tmp_path / "r.cfg")
    assert (tmp_path / "r.cfg").read_bytes() == b"old"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_record_checks_its_own_shape():
    with pytest.raises(RecordError, match="3 values for 2"):
        replace(SIMPLE, times_s=np.array([0, 1.0]))
    with pytest.raises(RecordError, match="rise"):
        replace(SIMPLE, times_s=np.array([0, 1.0, 1.0]))
