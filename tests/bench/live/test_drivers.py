import csv
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import goose
from bench.contacts import read_contacts
from bench.drivers.contract import LinkContract, PlayerContract, Rig, WitnessContract
from bench.errors import BenchError, InputError, SpoiltShotError
from comtrade_io import read_record
from goose import live
from tests.bench.live.puppet import GOCB_REF
from tests.bench.live.rigs import LONG_FAULT, PatientRig, lab_file
from tests.goose.live.network import until

RATE_HZ = 4000
QUICK = ("max_fault_ms = 600", "max_fault_ms = 100")


def rig_for(device, folder, relay, *edits, kind=PatientRig):
    return kind(
        lab_file(folder, *edits),
        device,
        after_play=relay.reset,
        is_energised=relay.is_energised,
        cut_link=relay.cut,
        stall=relay.mute,
    )


class TestSampledValues(PlayerContract, WitnessContract, LinkContract):
    @pytest.fixture
    def rig(self, tmp_path, relay):
        return rig_for("set", tmp_path, relay, QUICK)


class TestEthernet(WitnessContract, LinkContract):
    @pytest.fixture
    def rig(self, tmp_path, relay):
        # With no test set, so that each error is this driver's own.
        config = lab_file(tmp_path)
        text = config.read_text(encoding="utf-8")
        by_hand = 'driver = "operator"\noptions = { max_peak_a = 90 }\n'
        start, end = text.index('driver = "sampled_values"'), text.index("[devices.lan]")
        text = (text[:start] + by_hand + text[end:]).replace('trip = { device = "set"', "# {")
        config.write_text(text, encoding="utf-8")
        return Rig(config, "lan", cut_link=relay.cut, stall=relay.mute)

    def test_holds_the_state_before_the_shot_and_a_frame_after_it(self, rig, relay):
        with rig.opened() as devices:
            devices["lan"].watch(rig.shots[0])
            relay.trip()
            played_ns = time.time_ns()
            path = devices["lan"].collect(rig.shots[0], rig.config.parent / "lan")
            assert devices["lan"].read_clock().offset_ns == 0
        trip = goose.read_capture(path).signal(GOCB_REF, 0)
        assert (trip.initial, [edge.level for edge in trip.edges]) == (False, [True])
        assert trip.last_ns > played_ns


def shoot(rig, mid_shot=tuple, **changes):
    with rig.opened() as devices:
        return rig.shoot(devices, rig.shots[0].model_copy(update=changes), mid_shot)


def received(relay, take):
    """Of the shot's frames as they came: the ms from the inception, and the values."""
    with (take.folder / "played.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    first_ns = int(rows[0]["left_ns"])
    asdus = [goose.decode_sv(w).asdus[0] for time_ns, w in relay.listen() if time_ns >= first_ns]
    start = next(at for at, asdu in enumerate(asdus) if asdu.smp_cnt == int(rows[0]["smp_cnt"]))
    values = np.array([asdu.values for asdu in asdus[start:]])
    return (np.arange(len(values)) + int(rows[0]["sample"])) / RATE_HZ * 1000, values, rows


def rms(values):
    return np.sqrt(np.mean(np.square(values, dtype=float), axis=0))


def test_the_current_stops_the_breakers_time_after_the_trip(tmp_path, relay):
    rig = rig_for("set", tmp_path, relay, ("max_fault_ms = 600", "max_fault_ms = 3000"))
    take = shoot(rig, relay.trip)
    log, (times_ms, values, rows) = read_contacts(take.evidence), received(relay, take)
    inception = next(row for row in rows if row["sample"] == "0")
    # Counted from when it left, a late first sample would make the relay look quicker.
    assert log.inception_ns == int(inception["due_ns"]) < int(inception["left_ns"])
    assert (take.breaker, log.initial) == ("CB", {"1": False})
    ((trip_ns, channel, closed),) = log.changes
    assert (channel, closed) == ("1", True)
    opens_ms = (trip_ns - int(inception["due_ns"])) / 1e6 + 300
    last_ms = times_ms[np.flatnonzero(np.abs(values[:, :3]).max(axis=1) > 1000)[-1]]
    assert opens_ms - 1000 / RATE_HZ - 1e-3 <= last_ms <= opens_ms
    # 9-2LE counts 1 mA and 10 mV. The load, the fault and 13.8 kV / √3 are the config's.
    before, late = values[times_ms < 0], values[(times_ms >= 200) & (times_ms < 300)]
    assert rms(before[:, :3]) == pytest.approx([400e3] * 3, rel=0.06)
    assert rms(before[:, 4:7]) == pytest.approx([13.8e5 / 3**0.5] * 3, rel=0.03)
    assert rms(late[:, :3]) == pytest.approx([4e6] * 3, rel=0.03)
    played = read_record(take.folder / "played.cfg")
    played_a = played.analog_channel("R IA").primary_values()
    assert played_a == pytest.approx(values[: len(played_a), 0] / 1000, abs=1)


def test_a_failed_breaker_leaves_the_fault_on_until_the_limit(tmp_path, relay):
    failed = ('opens = ["CB"]', 'failed_breakers = ["CB"]')
    take = shoot(rig_for("set", tmp_path, relay, failed), relay.trip)
    times_ms, values, _ = received(relay, take)
    assert take.breaker is None
    assert times_ms[np.flatnonzero(values.any(axis=1))[-1]] == 600 - 1000 / RATE_HZ


def test_a_shot_with_no_fault_carries_only_load(tmp_path, relay):
    take = shoot(rig_for("set", tmp_path, relay, QUICK), fault=None)
    _, values, _ = received(relay, take)
    assert np.abs(values[:, :3]).max() == pytest.approx(400e3 * 2**0.5, rel=0.06)


def test_nothing_is_sent_before_the_first_shot_and_the_flag_is_on(tmp_path, relay):
    rig = rig_for("set", tmp_path, relay, QUICK)
    with rig.opened() as devices:
        assert relay.listen() == []
        rig.shoot(devices, rig.shots[0])
    frames = [goose.decode_sv(wire) for _, wire in relay.listen()]
    assert {(f.simulation, f.vlan_id, f.app_id, f.dst) for f in frames} == {
        (True, 7, 0x4000, "01:0c:cd:04:00:00")
    }


def test_libiec61850_takes_our_samples(tmp_path, relay, libiec61850):
    peer = libiec61850("samples", "0x4000")
    take = shoot(
        rig_for("set", tmp_path, relay, QUICK, ("[plan]", '[plan]\nfaults = ["phase_earth"]'))
    )
    until(lambda: any(max(map(abs, m["values"][:3])) > 2e6 for m in peer.messages), "the fault")
    sent = {(a.smp_cnt, a.values) for _, w in relay.listen() for a in goose.decode_sv(w).asdus}
    messages = peer.messages
    assert {(m["sv_id"], m["size"], m["neutral_quality"]) for m in messages} == {
        ("MU01", 64, 0x2000)
    }
    assert {(m["smp_cnt"], tuple(m["values"])) for m in messages} <= sent
    assert all(m["values"][3] == sum(m["values"][:3]) for m in messages)
    assert take.breaker is None


def sending_process():
    tasks = Path("/proc/self/task").glob("*/children")
    children = [int(pid) for task in tasks for pid in task.read_text().split()]
    (found,) = (p for p in children if b"streamer.py" in Path(f"/proc/{p}/cmdline").read_bytes())
    return found


def test_a_late_shot_is_spoilt(tmp_path, relay):
    def hold_up_the_sender():
        os.kill(pid := sending_process(), signal.SIGSTOP)
        time.sleep(0.03)
        os.kill(pid, signal.SIGCONT)

    rig = rig_for("set", tmp_path, relay, ("resolution_ms = 100", "resolution_ms = 5"), kind=Rig)
    with pytest.raises(SpoiltShotError, match=r"ms late|not seen to leave"):
        shoot(rig, hold_up_the_sender)


def test_a_breaker_that_we_open_too_late_spoils_the_shot(tmp_path, relay):
    def trip_and_dawdle():
        relay.trip()
        time.sleep(0.4)

    with pytest.raises(SpoiltShotError, match="before the breaker's opening"):
        shoot(rig_for("set", tmp_path, relay), trip_and_dawdle)


def test_a_trip_whose_first_frame_was_lost_is_not_blamed_on_the_relay(tmp_path, relay):
    def trip():
        relay.losing = 3
        relay.trip()

    with pytest.raises(SpoiltShotError, match="sqNum 0"):
        shoot(rig_for("set", tmp_path, relay), trip)


def test_no_shot_is_played_onto_a_standing_trip(tmp_path, relay):
    relay.trip()
    with pytest.raises(BenchError, match=r"R\.trip still stands"):
        shoot(rig_for("set", tmp_path, relay))
    assert not any(any(goose.decode_sv(wire).asdus[0].values) for _, wire in relay.listen())


@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL] if os.name == "posix" else [0]
)
def test_however_a_run_ends_the_fault_current_stops(lan, tmp_path, relay, number):
    config = lab_file(tmp_path, LONG_FAULT)
    run = lan.bench.relaybench("run", config, "--out", tmp_path / "run", "--arm")

    def faulted():
        assert run.poll() is None, run.err
        frames = relay.listen()
        return frames and max(map(abs, goose.decode_sv(frames[-1].wire).asdus[0].values[:3])) > 2e6

    until(faulted, "the fault")
    stopped_s = time.monotonic()
    run.stop(number)
    until(lambda: not relay.is_energised(), "the current to stop")
    until(lambda: len(relay.listen()) == (time.sleep(0.3) or len(relay.listen())), "silence")
    assert time.monotonic() - stopped_s < 20
    assert "Traceback" not in run.err


def test_a_check_names_the_silent_stream_and_the_one_that_was_heard(tmp_path, relay, cli):
    outcome = cli("check", lab_file(tmp_path, ("GO$trip", "GO$trap"), ("wait_s = 2", "wait_s = 1")))
    assert outcome.status == 2
    assert outcome.err.count("nothing came from R/LLN0$GO$trap") == 2
    assert outcome.err.count(f"did you mean '{GOCB_REF}'") == 2


def test_a_check_finds_a_rival_for_our_stream(lan, tmp_path, relay, cli):
    asdu = goose.Asdu(sv_id="MU01", smp_cnt=0, values=(0,) * 8)
    wire = goose.encode_sv(goose.SvFrame(simulation=True, asdus=(asdu,)))
    goose.write_pcapng(tmp_path / "mu.pcapng", ((n * 10**6, wire) for n in range(30_000)))
    lan.relays.relaybench("goose", "replay", tmp_path / "mu.pcapng", "-i", "relay0", "--arm")
    with live.open_listener("bench0", goose=False) as listener:
        until(lambda: listener.receive(0.1), "the rival")
    assert "already sends MU01" in cli("check", lab_file(tmp_path)).err


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("streams.R", "streams.Q"), "there is no relay 'Q'"),
        (('"R.trip"', '"R.trap"'), "did you mean 'R.trip'"),
        (('"R.trip"', '"R.pickup"'), "no input trips CB"),
        (('channel = "1"', 'channel = "2"'), "set has no '2'"),
        (("vlan_id = 7", "vlan_id = 7000"), "vlan_id"),
        (('interface = "bench0"\n', ""), "interface"),
    ],
)
def test_wrong_wiring_is_found_in_the_config(tmp_path, edit, words):
    with pytest.raises(InputError, match=words):
        assert Rig(lab_file(tmp_path, edit), "set").lab
