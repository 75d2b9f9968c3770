"""Real files. Row counts and times are those published with the corpus."""

import json

import comtrade
import numpy as np
import pytest

from comtrade_io import AlignmentError, align, read_record, time_faults

ROWS = {
    "atpdraw_export.cfg": 9600,
    "cff_bom.cff": 10,
    "cff_no_final_newline.cff": 70,
    "cn220_end_xtz.cfg": 3077,
    "cn220_end_ygz.cfg": 2830,
    "cn_1991_segments.cfg": 2131,
    "cn_plant_b_trip.cfg": 11878,
    "cn_rows_exceed_cfg.cfg": 1536,
    "dfr_16bit_timestamp_wrap.cfg": 24768,
    "ge850_nrates0.cfg": 8000,
    "ge_c60_bg_fault.cfg": 1360,
    "gtpplot_ieee123_f1.cfg": 40001,
    "hil690_relay_a.cfg": 6000,
    "hil690_relay_b.cfg": 6000,
    "hil690_rtds.cfg": 14000,
    "ion7650_blank_timestamps.CFG": 2048,
    "malformed_channel_lines.cfg": 256,
    "malformed_en_dash.cfg": 8,
    "plotxy_bad_date.cfg": 5001,
    "ret670_2013_float32.cfg": 7200,
    "ritm_2013_binary32.cfg": 202,
    "ru_110kv_backup.cfg": 1639,
    "ru_1991_cp866.cfg": 120,
    "ru_83_rates.cfg": 5316,
    "sepam_s40_1997.CFG": 2400,
    "short_dat_1991_dmy.cfg": 701,
    "sirius_1991_ascii.cfg": 6000,
    "sirius_1991_binary.cfg": 6000,
    "small_2013_ascii.cfg": 40,
    "small_2013_ascii_cff.cff": 40,
    "small_2013_float32_cff.cff": 301,
    "small_2013_latin1_binary.cfg": 40,
}
# What the `comtrade` package cannot open, or is known to misread.
BEYOND_THE_PEER = (
    "cff_",
    "cn_1991",
    "malformed",
    "plotxy",
    "ru_83",
    "short_dat",
    "sirius_1991_bin",
)
CODE_PAGES = {
    "cn220": "gbk",
    "cn_plant": "gbk",
    "hil690_relay": "cp1251",
    "ru_110": "cp1251",
    "sirius": "cp1251",
    "ru_1991": "cp866",
    "small_2013_latin1": "latin-1",
}
LABELLED = ("hil690_rtds", "hil690_relay_a", "hil690_relay_b", "ge_c60_bg_fault")
LABELLED += ("cn220_end_xtz", "cn220_end_ygz")


@pytest.fixture
def real(corpus):
    return lambda name: read_record(corpus / "comtrade" / (name if "." in name else f"{name}.cfg"))


@pytest.mark.parametrize(("name", "rows"), ROWS.items())
def test_opens_with_the_right_row_count(real, name, rows):
    assert real(name).samples == rows


@pytest.mark.parametrize("name", [name for name in ROWS if not name.startswith(BEYOND_THE_PEER)])
def test_names_and_values_agree_with_the_comtrade_package(corpus, real, name):
    encoding = next((page for start, page in CODE_PAGES.items() if name.startswith(start)), "utf-8")
    peer = comtrade.load(
        str(corpus / "comtrade" / name),
        encoding=encoding,
        use_numpy_arrays=True,
        use_double_precision=True,
        ignore_warnings=True,
    )
    record, rows = real(name), peer.total_samples
    assert [channel.name for channel in record.analog] == peer.analog_channel_ids
    assert [channel.name for channel in record.status] == peer.status_channel_ids
    for channel, values in zip(record.analog, peer.analog, strict=True):
        np.testing.assert_allclose(channel.values[:rows], values, rtol=1e-12, atol=1e-12)
    for channel, values in zip(record.status, peer.status, strict=True):
        np.testing.assert_array_equal(channel.values[:rows], values)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("cn_1991_segments", "gbk"),
        ("malformed_en_dash", "utf-8"),
        ("plotxy_bad_date", "utf-8"),
        ("ru_83_rates", "cp1251"),
    ],
)
def test_what_the_peer_refuses_is_a_times_raw_plus_b(corpus, real, name, encoding):
    cfg, dat = (
        (corpus / "comtrade" / f"{name}.{suffix}").read_text(encoding).replace("–", "-").split("\n")
        for suffix in ("cfg", "dat")
    )
    rows = np.array([line.split(",") for line in dat if line.strip()], dtype=float)
    for k, channel in enumerate(real(name).analog):
        fields = cfg[2 + k].split(",")
        assert channel.name == fields[1].strip()
        np.testing.assert_allclose(
            channel.values, float(fields[5]) * rows[:, 2 + k] + float(fields[6])
        )


def test_minus_one_is_a_value_in_1991_binary(real):
    twins = zip(real("sirius_1991_binary").analog, real("sirius_1991_ascii").analog, strict=True)
    for binary, text in twins:
        np.testing.assert_allclose(binary.values, text.values, rtol=1e-4)


def test_gaps_that_only_timestamps_show_are_kept(corpus, real):
    dat = corpus / "comtrade" / "cn_1991_segments.dat"
    stamps_s = np.loadtxt(dat, delimiter=",", usecols=1) / 1e6
    np.testing.assert_allclose(real("cn_1991_segments").times_s, stamps_s - stamps_s[0], atol=1e-3)


def test_the_step_across_a_rate_change_follows_the_timestamps(real):
    assert np.diff(real("cn220_end_xtz").times_s)[1279] == pytest.approx(1 / 3200)
    assert np.diff(real("cn_plant_b_trip").times_s)[6300] == pytest.approx(1 / 1000)


def test_zone_and_nanoseconds(real):
    record = real("ret670_2013_float32")
    assert record.start_ns == np.datetime64("2023-07-27T00:19:53.156666511").astype(int)
    assert (record.utc_offset_s, record.clock_error_s) == (9 * 3600, 0)


def test_pl4_agrees_with_its_conversion_by_gtpplot(corpus, real):
    record, twin = read_record(corpus / "atp" / "ieee123_f1.pl4"), real("gtpplot_ieee123_f1")
    np.testing.assert_allclose(record.times_s, twin.times_s, atol=1e-12)
    for ours, theirs in zip(record.analog, twin.analog, strict=True):
        np.testing.assert_allclose(ours.values, theirs.values, atol=0.2, rtol=1e-5)
    timing = time_faults(record, currents=["I:FAULTB"])
    assert timing.frequency_hz == 60
    assert timing.faults[0].inception.ms == pytest.approx(152.37, abs=0.02)
    assert timing.faults[0].cleared is None


def test_padded_pl4(corpus):
    record = read_record(corpus / "atp" / "padded_header.pl4")
    assert (record.samples, len(record.analog)) == (15360, 11)
    assert record.times_s[1] == pytest.approx(65.1e-6, rel=1e-3)


def test_cev(corpus):
    record = read_record(corpus / "cev" / "sel710_current_imbalance.cev")
    assert (record.samples, len(record.analog), len(record.status)) == (256, 12, 896 - 247)
    assert np.argmax(record.status_channel("TRIP").values) == 159
    assert np.argmin(record.status_channel("52A").values) == 176
    assert record.analog_channel("IA").values[:2].tolist() == [8.5, -410.1]
    assert record.trigger_ns == np.datetime64("2013-04-22T09:17:46.972", "ns").astype(int)
    assert not any("checksum" in warning for warning in record.warnings)
    assert time_faults(record).faults[0].inception.uncertainty_ms > 1000 / 60


@pytest.mark.parametrize("name", LABELLED)
def test_labelled_times_are_met(corpus, real, name):
    labels = json.loads((corpus / "comtrade" / "events.json").read_text("utf-8"))["records"]
    entry = next(entry for entry in labels if entry["file"] == f"{name}.cfg")
    record = real(name)
    assert list(time_faults(record).currents) == entry["phase_currents"]
    for number, label in enumerate(entry["faults"]):
        faults = time_faults(record, trip=label["trip"] and label["trip"]["channel"]).faults
        assert len(faults) == len(entry["faults"])
        fault = faults[number]
        assert fault.faulted_phases == (label["inception"]["channel"],)
        for found, key in (
            (fault.inception, "inception"),
            (fault.trip, "trip"),
            (fault.cleared, "faulted_phase_interruption"),
            (fault.last_interruption, "last_interruption"),
        ):
            if label[key]:
                assert found.ms == pytest.approx(label[key]["ms"], abs=label[key]["tolerance_ms"])


@pytest.mark.parametrize(
    "name",
    [
        "cn_rows_exceed_cfg",
        "dfr_16bit_timestamp_wrap",
        "ge850_nrates0",
        "ret670_2013_float32",
        "sepam_s40_1997.CFG",
        "short_dat_1991_dmy",
        "sirius_1991_ascii",
    ],
)
def test_load_noise_and_switching_are_not_faults(real, name):
    assert time_faults(real(name)).faults == ()


def test_relay_aligns_with_the_simulator(real):
    found = align(real("hil690_rtds"), real("hil690_relay_a"), [("IBURA1", "Ia")])
    assert found.offset_ms == pytest.approx(840, abs=0.5)
    assert found.uncertainty_ms < 0.2


def test_the_two_ends_of_a_line_align(real):
    found = align(real("cn220_end_xtz"), real("cn220_end_ygz"))
    assert found.offset_ms == pytest.approx(209.1 - 210.7, abs=0.3)


@pytest.mark.parametrize("other", ["cn220_end_xtz", "ge_c60_bg_fault", "ge850_nrates0"])
def test_other_events_are_refused(real, other):
    with pytest.raises(AlignmentError):
        align(real("hil690_relay_a"), real(other))
