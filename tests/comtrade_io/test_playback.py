from dataclasses import replace

import numpy as np
import pytest

import comtrade_io as io
from comtrade_io import AnalogChannel, Record, RecordError, StatusChannel


def tone(hz, times_s):
    return np.sin(2 * np.pi * hz * times_s + 0.3)


def record_of(wave, rate_hz=20_000, **channel):
    times_s = np.arange(int(0.3 * rate_hz)) / rate_hz
    return Record(
        times_s=times_s,
        frequency_hz=60,
        start_ns=10**18,
        analog=(AnalogChannel(**{"name": "IA", "unit": "A", "values": wave(times_s)} | channel),),
        status=(StatusChannel("TRIP", times_s >= 0.1003),),
    )


@pytest.mark.parametrize("rate_hz", [1000, 4800, 7777.7])
def test_resampling_stops_what_would_alias_onto_the_fundamental(rate_hz):
    record = io.resample(record_of(lambda t: tone(60, t) + tone(rate_hz - 60, t)), rate_hz)
    inner = (record.times_s > 0.02) & (record.times_s < 0.28)
    assert np.abs(record.analog[0].values - tone(60, record.times_s))[inner].max() < 1e-3
    assert 0.1003 <= record.times_s[np.argmax(record.status[0].values)] < 0.1004 + 1 / rate_hz


def test_resampling_upwards_removes_skew():
    record = io.resample(record_of(lambda t: tone(60, t + 200e-6), 1200, skew_us=200), 10_000)
    assert np.abs(record.analog[0].values - tone(60, record.times_s))[3:].max() < 1e-3
    assert record.analog[0].skew_us == 0


def test_missing_values_and_gaps_are_not_made_up():
    with pytest.raises(RecordError, match=r"missing value at 100\.0 ms"):
        io.resample(record_of(lambda t: np.where(t < 0.1, 1, np.nan)), 1000)
    record = record_of(np.sin)
    with pytest.raises(RecordError, match="gap"):
        io.resample(replace(record, times_s=record.times_s + (record.times_s > 0.1)), 1000)


@pytest.mark.parametrize(("hz", "rate_hz"), [(60, 4800), (60, 1000), (59.5, 10_000)])
def test_the_prefault_is_extended_without_a_seam(hz, rate_hz):
    def wave(t):
        return (tone(hz, t) + 0.05 * tone(5 * hz, t)) * np.where(t < 0.10005, 1, 3)

    original = record_of(wave, rate_hz)
    record = io.extend_prefault(original, 10)
    added_s = (original.start_ns - record.start_ns) / 1e9
    assert added_s == pytest.approx(10 / hz, abs=1 / rate_hz)
    assert np.abs(record.analog[0].values - wave(record.times_s - added_s)).max() < 0.02
    assert record.status[0].values.sum() == original.status[0].values.sum()


def test_a_start_transient_is_not_repeated_however_large_the_fault():
    def wave(t):
        return tone(60, t) * np.where(t < 0.1, 1, 80) + 2 * np.exp(-t / 0.004)

    with pytest.raises(RecordError, match="not steady"):
        io.extend_prefault(record_of(wave), 5)


def test_a_fault_is_never_repeated_as_prefault():
    with pytest.raises(RecordError, match="not steady"):
        io.extend_prefault(record_of(lambda t: tone(60, t) * (t > 0.02)), 5)


@pytest.mark.parametrize(
    ("channel", "ratios", "expected"),
    [
        ({"unit": "kA", "side": "P"}, {"ct": (1200, 5)}, 10),
        ({"side": "P", "primary": 600, "secondary": 5}, {}, 0.02),
        ({"side": "S", "primary": 600, "secondary": 5}, {"ct": (1200, 1)}, 0.24),
        ({"side": "S", "primary": 600, "secondary": 5}, {}, 2.4),
        ({"unit": "В/кВ", "side": "S", "primary": 220, "secondary": 100}, {}, 2.4),
        ({"unit": "kV"}, {"vt": (4800, 120)}, 60),
    ],
)
def test_ratios(channel, ratios, expected):
    record = io.to_secondary(record_of(lambda t: t * 0 + 2.4, **channel), **ratios)
    assert record.analog[0].values[0] == pytest.approx(expected)
    assert record.analog[0].side == "S"


def test_doubtful_ratios_are_refused():
    with pytest.raises(RecordError, match="state the CT ratio"):
        io.to_secondary(record_of(np.sin, side="P"))
    with pytest.raises(RecordError, match="mix kV with V"):
        io.to_secondary(record_of(np.sin, unit="kV", side="P", primary=220, secondary=100))


def test_peaks_are_checked_in_amperes():
    record = record_of(lambda t: t * 0 - 0.05, unit="kA")
    io.check_peaks(record, max_a=50, max_v=1)
    with pytest.raises(RecordError, match="'IA' peaks at 50 A, above the limit of 45 A"):
        io.check_peaks(record, max_a=45)


def test_cropping_moves_the_start():
    record = io.crop(record_of(lambda t: t), 100, 200)
    assert (record.start_ns, record.samples) == (10**18 + 10**8, 2001)
    assert record.analog[0].values[0] == pytest.approx(0.1)
