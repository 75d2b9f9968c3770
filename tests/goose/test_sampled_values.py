import numpy as np
import pytest

import goose
from goose import Asdu, SvFrame, decode_sv, encode_sv, read_sampled_values
from tests.goose import wire
from tests.goose.wire import START_NS

DELAY_MS = 1.5


def traffic(indexes, *, rate=4000, asdus=1, modulus=None, channels=8, pace=1, link=None, **more):
    """A merging unit whose every channel counts the samples since the top of a second."""
    frames = []
    for first in indexes:
        counts = range(first, first + asdus)
        parts = (wire.asdu(n % (modulus or rate), [n] * channels, **more) for n in counts)
        frames.append((pace * counts[-1] * 1000 / rate + DELAY_MS, wire.sv(*parts, **link or {})))
    return frames


@pytest.fixture
def load(save):
    return lambda frames, **options: read_sampled_values(
        save(wire.pcap(wire.timed(frames))), **options
    )


def test_the_encoder_matches_a_frame_built_by_hand():
    asdus = tuple(
        Asdu(sv_id="MU01", smp_cnt=n, values=(-5, 7), qualities=(3, 3), smp_synch=1) for n in (1, 2)
    )
    frame = SvFrame(dst="01:0c:cd:01:00:01", app_id=1, asdus=asdus)
    octets = wire.sv(*(wire.asdu(n, (-5, 7), quality=3) for n in (1, 2)))
    assert (encode_sv(frame), decode_sv(octets)) == (octets, frame)


@pytest.mark.parametrize(
    "wrong", [{"values": (2**31,)}, {"values": (0.5,)}, {"qualities": (0, 0)}, {"smp_cnt": 65536}]
)
def test_what_cannot_be_sent_raises_our_error(wrong):
    with pytest.raises(goose.EncodeError):
        encode_sv(SvFrame(asdus=(Asdu(**{"sv_id": "a", "smp_cnt": 0, "values": (0,), **wrong}),)))


def test_9_2le_is_scaled_and_timed(load):
    stream = load(traffic(range(3900, 4100), synch=2)).stream()
    assert [channel.name for channel in stream.currents] == ["Ia", "Ib", "Ic", "In"]
    assert [channel.name for channel in stream.voltages] == ["Va", "Vb", "Vc", "Vn"]
    assert np.array_equal(stream.currents[0].values, np.arange(3900, 4100) / 1000)
    assert np.array_equal(stream.voltages[3].values, np.arange(3900, 4100) / 100)
    assert (stream.sample_rate_hz, stream.gaps, stream.warnings) == (4000, (), ())
    assert (stream.start_ns, stream.utc_start_ns) == (
        START_NS + 976_500_000,
        START_NS + 975_000_000,
    )


@pytest.mark.parametrize(
    ("rate", "asdus"), [(4000, 1), (4800, 1), (4800, 2), (12800, 8), (14400, 6), (15360, 8)]
)
@pytest.mark.parametrize("wraps", [False, True])
def test_the_rate_comes_from_the_wrap_or_the_pace(load, rate, asdus, wraps):
    first = rate - 480 if wraps else 0
    stream = load(traffic(range(first, first + 960, asdus), rate=rate, asdus=asdus)).stream()
    assert (stream.sample_rate_hz, stream.samples, stream.gaps) == (rate, 960, ())
    assert stream.start_ns == pytest.approx(
        START_NS + first * 10**9 // rate + 1_500_000, abs=300, rel=0
    )


def test_a_rate_in_the_frames_is_used(load):
    fields = {"rate": wire.tlv(0x86, (9600).to_bytes(2)), "mod": wire.tlv(0x88, b"\0\1")}
    frames = [wire.sv(wire.asdu(0, **fields))]
    assert load(frames).stream().sample_rate_hz == 9600


def test_a_rate_that_nothing_shows_is_not_guessed(load):
    slow = traffic(range(80), pace=40)
    assert load(slow).stream().sample_rate_hz is None
    stream = load(slow, sample_rate_hz=4000).stream()
    assert (stream.sample_rate_hz, stream.samples) == (4000, 80)
    assert stream.warnings == ("captured at 100 samples a second, not at 4000",)


@pytest.mark.parametrize(
    ("start", "missing"),
    [(3850, 7), (3995, 10), (3900, 300), (3900, 4000), (3900, 9234), (3900, 2500)],
)
def test_missing_samples_are_nan_and_move_no_other(load, start, missing):
    kept = [*range(3700, start), *range(start + missing, start + missing + 200)]
    stream = load(traffic(kept)).stream()
    values = stream.currents[0].values
    assert stream.gaps == (goose.SampleGap(start - 3700, missing, start - 3700 + 1),)
    assert np.array_equal(np.flatnonzero(stream.currents[0].good) + 3700, kept)
    assert np.array_equal(values[~np.isnan(values)], np.array(kept) / 1000)


def test_late_and_repeated_frames_fall_into_place(load):
    frames = traffic(range(3900, 4100))
    frames[99], frames[100] = (frames[99][0], frames[100][1]), (frames[100][0], frames[99][1])
    stream = load([frame for frame in frames for _ in "AB"]).stream()
    assert np.array_equal(stream.currents[0].values, np.arange(3900, 4100) / 1000)
    assert stream.warnings == ()


def test_a_stall_of_the_capturing_pc_is_no_gap(load):
    frames = [(max(ms, 400) if ms > 300 else ms, octets) for ms, octets in traffic(range(4100))]
    stream = load(frames).stream()
    assert (stream.sample_rate_hz, stream.samples, stream.warnings) == (4000, 4100, ())


def test_a_count_that_wraps_each_cycle_is_not_taken_for_the_rate(load):
    stream = load(traffic(range(400), modulus=80)).stream()
    assert (stream.sample_rate_hz, stream.samples, stream.gaps) == (4000, 400, ())


def test_a_jump_of_the_count_on_synchronizing_makes_no_false_gap(load):
    frames = [(n / 4, wire.sv(wire.asdu(n + 1000 * (n >= 200)))) for n in range(400)]
    stream = load(frames).stream()
    assert (stream.samples, stream.gaps) == (400, ())
    assert "smpCnt jumps at frame 201" in stream.warnings[0]
    assert stream.jump_frames == (201,)


def test_quality_is_kept_and_reported(load):
    stream = load(traffic(range(100)) + traffic(range(100, 103), quality=0x42)).stream()
    assert stream.currents[1].quality.tolist() == [0] * 100 + [0x42] * 3
    assert "Ib: 3 samples are flagged invalid+failure" in stream.warnings


def test_other_layouts_need_the_number_of_currents(load):
    frames = traffic(range(100), channels=12)
    assert load(frames).stream().currents == ()
    stream = load(frames, currents=9).stream()
    assert (len(stream.currents), [c.name for c in stream.voltages]) == (9, ["V1", "V2", "V3"])
    with pytest.raises(goose.SignalError, match="12 channels"):
        load(frames, currents=13)


def test_streams_are_kept_apart_and_chosen_by_name(load):
    frames = sorted(
        traffic(range(100))
        + traffic(range(50), sv_id="MU02", link={"tags": "81008001"})
        + traffic(range(70), sv_id="MU03")
    )
    capture = load([*frames, (99, wire.sv(wire.asdu(0))[:-1])])
    assert {s.sv_id: s.samples for s in capture.streams} == {"MU01": 100, "MU02": 50, "MU03": 70}
    assert [(finding.kind, finding.frame_number) for finding in capture.findings] == [
        ("malformed", 221)
    ]
    assert load(frames, sv_id="MU02").stream().samples == 50
    with pytest.raises(goose.SignalError, match="choose one"):
        capture.stream()
    with pytest.raises(goose.SignalError, match="did you mean 'MU01'"):
        load(frames, sv_id="mu01")


def test_a_long_silence_is_refused_before_it_is_filled(load):
    with pytest.raises(goose.CaptureError, match="over 50,000,000"):
        load(traffic([*range(100), 4000 * 86400]))


@pytest.mark.parametrize("slip", [120, -120, 20, -20])
def test_a_counter_that_is_set_anew_neither_adds_nor_removes_time(load, slip):
    counts = ((n + slip * (n >= 3000)) % 4000 for n in range(6000))
    frames = [(n / 4, wire.sv(wire.asdu(count, [n] * 8))) for n, count in enumerate(counts)]
    stream = load(frames).stream()
    assert np.array_equal(stream.currents[0].values, np.arange(6000) / 1000)
    assert "smpCnt jumps at frame 3001" in stream.warnings[0]


@pytest.mark.parametrize("size", [3200, 3600, 6000])
def test_samples_that_a_stalled_pc_dropped_stay_a_gap(load, size):
    kept = [*range(3060), *range(3160, size)]
    times_ms = (790 if 3000 <= n < 3160 else n / 4 for n in kept)
    frames = (frame for _, frame in traffic(kept))
    stream = load(list(zip(times_ms, frames, strict=True))).stream()
    assert [(gap.start, gap.missing) for gap in stream.gaps] == [(3060, 100)]
    assert len(stream.warnings) == 1


def test_a_simulated_twin_is_marked_and_can_be_chosen(load):
    capture = load(sorted(traffic(range(200)) + traffic(range(200), link={"reserved": 0x8000})))
    with pytest.raises(goose.SignalError, match=r"\(simulated\); choose one by its sender"):
        capture.stream("MU01")
    assert capture.stream(simulated=False).warnings == ()
    assert "simulated" in capture.stream(simulated=True).warnings[0]


def test_an_absurd_rate_is_refused(load):
    with pytest.raises(goose.SignalError, match="sample rate"):
        load(traffic(range(10)), sample_rate_hz=1e300)


UNIT = """<SCL><IED name="M"><AccessPoint><Server><LDevice inst="U"><LN0 lnClass="LLN0">
<DataSet name="s"><FCDA lnClass="TCTR" lnInst="1" doName="AmpSv" fc="MX"/></DataSet>
<SampledValueControl name="s" datSet="s" smvID="MU01" smpRate="{rate}" smpMod="SmpPerSec"/></LN0>
<LN lnClass="TCTR" inst="1" lnType="T"><DOI name="AmpSv"><SDI name="sVC">{own}</SDI></DOI></LN>
</LDevice></Server></AccessPoint></IED><DataTypeTemplates>
<LNodeType id="T"><DO name="AmpSv" type="SAV"/></LNodeType>
<DOType id="SAV"><DA name="instMag" bType="Struct" type="AV" fc="MX"/>
<DA name="q" bType="Quality" fc="MX"/><DA name="sVC" bType="Struct" type="S" fc="CF"/></DOType>
<DAType id="AV"><BDA name="x" bType="{type}"/></DAType>
<DAType id="S"><BDA name="scaleFactor" bType="FLOAT32"><Val>{scale}</Val></BDA></DAType>
</DataTypeTemplates></SCL>"""
USUAL = {"rate": 4000, "own": "", "type": "INT32", "scale": 0.001}


@pytest.mark.parametrize(
    ("changes", "sent", "amperes", "warned"),
    [
        ({}, 400, 0.4, False),
        ({"scale": 0.01}, 400, 4, True),
        ({"own": '<DAI name="scaleFactor"><Val>0.5</Val></DAI>'}, 400, 200, True),
        ({"own": '<DAI name="offset"><Val>-1</Val></DAI>'}, 400, -0.6, True),
        ({"type": "FLOAT32"}, 0x43C80000, 400, False),
        ({"type": "FLOAT32"}, 0x7F800000, np.nan, False),
        ({"rate": "9" * 400}, 400, 0.4, True),
        ({"rate": 2**63 - 1}, 400, 0.4, True),
    ],
)
def test_the_scl_gives_a_channels_type_and_scale(load, save, changes, sent, amperes, warned):
    scl = goose.load_scl(save(UNIT.format(**USUAL | changes), "unit.icd"))
    stream = load([(0, wire.sv(wire.asdu(0, [sent])))], scl=scl).stream()
    assert stream.currents[0].values[0] == pytest.approx(amperes, nan_ok=True)
    assert any("SCL" in text or "rate" in text for text in stream.warnings) == warned


def test_a_second_lan_that_lags_is_no_jump(load):
    lagging = [(time_ms + 3, frame) for time_ms, frame in traffic(range(3000))]
    stream = load(sorted(traffic(range(2900)) + lagging)).stream()
    assert np.array_equal(stream.currents[0].values, np.arange(3000) / 1000)
    assert stream.warnings == ()
