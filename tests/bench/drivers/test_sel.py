import re
import time
from contextlib import closing

import pytest

from bench.acquire import acquire
from bench.analysis import analyze
from bench.drivers.contract import LinkContract, Rig, WitnessContract
from bench.drivers.sel.options import SelOptions
from bench.drivers.sel.terminal import Terminal
from bench.errors import BenchError
from comtrade_io import read_record, status_edges
from tests.bench.drivers.benches import BY_HAND, Person, lab_file, one_shot, record, relay
from tests.bench.drivers.stand_ins.sel import ETX, PASSWORD, STX, summed

SER = ', evidence = "ser"'
SIGNALS = '[signals]\nlight = { device = "R", channel = "TOL1" }'


@pytest.fixture
def sel(start_sel):
    return start_sel()


def config_for(tmp_path, sel, options="", *more, wait_s=1, keys="clock_error_ms = 5"):
    options = f'{sel.address}, password_env = "SEL_PASSWORD", timeout_s = 2{options}'
    return lab_file(tmp_path, BY_HAND, relay("sel", options, keys, wait_s=wait_s), *more)


def operate(sel, *rows, ahead_s=0):
    """Adds SER rows, each so many milliseconds from now."""
    now_ns = (time.time_ns() // 10**6 + ahead_s * 1000) * 10**6
    rows = rows or [(0, "TOL1   Asserted"), (21, "TOL1   Deasserted")]
    time.sleep(rows[-1][0] / 1000)
    sel.ser += [(now_ns + ms * 10**6, text) for ms, text in rows]
    return now_ns


class TestSel(WitnessContract, LinkContract):
    @pytest.fixture(params=["events by telnet", "events by serial", "SER by telnet"])
    def rig(self, request, tmp_path, start_sel):
        sel = start_sel(telnet="telnet" in request.param)
        yield Rig(
            config_for(tmp_path, sel, SER * ("SER" in request.param)),
            "R",
            after_play=lambda shot: (sel.record(record()), operate(sel)),
            cut_link=sel.close,
            stall=sel.stall,
        )
        assert all(re.fullmatch(r"ID|ACC|QUI|(SER|HIS) \d+|CEV \d+ R", c) for c in sel.commands)


def test_the_stand_ins_checksums_are_the_published_ones():
    assert summed('"SETTINGS"') == '"SETTINGS","02E1"'
    assert summed('"DEVID=SEL-751"') == '"DEVID=SEL-751","03C7"'


@pytest.mark.parametrize("telnet", [True, False])
@pytest.mark.parametrize("style", ["bare", "own frame", "same frame"])
def test_reads_the_event_whatever_the_prompt_and_however_it_trickles(
    tmp_path, start_sel, style, telnet
):
    sel = start_sel(telnet=telnet)
    sel.prompt_style, sel.trickles = style, True
    sel.record(record(ahead_s=-100))
    take = one_shot(config_for(tmp_path, sel), lambda: sel.record(record()))
    assert take.evidence.read_text().splitlines() == sel.events[0][1]
    (edge,) = status_edges(read_record(take.evidence), "TRIP")
    assert edge.time.earliest_ms < 125 <= edge.time.latest_ms + 1e-6
    assert (sel.commands[-1], sel.level) == ("QUI", 0)


def test_a_real_relays_report_comes_through_unchanged(tmp_path, sel, corpus):
    file = corpus / "cev" / "sel710_current_imbalance.cev"
    lines = re.sub("[\x02\x03]", "", file.read_text(encoding="latin-1")).splitlines()
    config = config_for(tmp_path, sel, ", match_by_time = false, raw = false")
    take = one_shot(config, lambda: sel.events.append((time.time_ns(), lines)))
    ours, theirs = read_record(take.evidence), read_record(file)
    assert (ours.samples, ours.warnings) == (256, theirs.warnings)
    assert (ours.analog[0].values == theirs.analog[0].values).all()
    assert "CEV 1" in sel.commands


def test_answers_telnet_and_obeys_flow_control_amid_unasked_messages(tmp_path, sel):
    sel.pauses, sel.unasked = True, f"{STX}\r\nEvent: AG T\r\n{ETX}"
    assert one_shot(config_for(tmp_path, sel), lambda: sel.record(record())).evidence
    assert sel.negotiated == bytes([255, 253, 1, 255, 253, 3, 255, 252, 24])
    assert not sel.spoke_while_paused


def damage_cev(sel, times, damage):
    left = [damage] * times
    sel.tamper = lambda command, lines: left.pop()(lines) if left and "CEV" in command else lines


def flip_a_digit(lines):
    return [*lines[:50], "9" + lines[50], *lines[51:]]


def drop_a_row(lines):
    return lines[:50] + lines[51:]


@pytest.mark.parametrize("damage", [flip_a_digit, drop_a_row, lambda lines: lines[:300]])
def test_a_damaged_report_is_fetched_again(tmp_path, sel, damage):
    damage_cev(sel, 2, damage)
    take = one_shot(config_for(tmp_path, sel, wait_s=20), lambda: sel.record(record()))
    assert take.evidence.read_text().splitlines() == sel.events[0][1]


def test_a_report_that_always_fails_its_checksum_is_an_error(tmp_path, sel):
    damage_cev(sel, 99, flip_a_digit)
    with pytest.raises(BenchError, match="fail their checksum"):
        one_shot(config_for(tmp_path, sel), lambda: sel.record(record()))
    assert sel.commands.count("CEV 1 R") <= 3


def test_an_identity_that_fails_its_checksum_is_an_error(cli, tmp_path, sel):
    assert "SEL-751-R401-V0-Z101100-D20240308" in cli("check", config_for(tmp_path, sel)).out
    sel.tamper = lambda command, lines: [line.replace("R401", "R402") for line in lines]
    assert "fails its checksum" in cli("check", config_for(tmp_path, sel)).err


def test_a_link_lost_inside_a_report_is_made_again(tmp_path, sel):
    sel.drop_after = "CEV"
    take = one_shot(config_for(tmp_path, sel), lambda: sel.record(record()))
    assert take.evidence.read_text().splitlines() == sel.events[0][1]
    assert sel.passwords == [PASSWORD] * 2


def test_logs_in_again_after_the_port_timed_out(tmp_path, sel):
    def act():
        sel.level = 0
        sel.record(record())

    assert one_shot(config_for(tmp_path, sel), act).evidence


def test_an_event_that_renumbers_the_history_does_not_swap_reports(tmp_path, sel):
    def another_event(command, lines):
        if "CEV" in command and len(sel.events) == 1:
            sel.record(record(ahead_s=50))
            return sel.events[0][1]
        return lines

    sel.tamper = another_event
    take = one_shot(config_for(tmp_path, sel, wait_s=20), lambda: sel.record(record()))
    assert take.evidence.read_text().splitlines() == sel.events[1][1]


def test_a_wrong_password_is_tried_once_and_never_shown(cli, tmp_path, sel, monkeypatch):
    monkeypatch.setenv("SEL_PASSWORD", "wr0ng-one")
    second = relay("sel", f'{sel.address}, password_env = "SEL_PASSWORD"{SER}', name="R_ser")
    outcome = cli("check", config_for(tmp_path, sel, "", second))
    assert "refused access level 1" in outcome.err
    assert "wr0ng-one" not in outcome.out + outcome.err
    assert sel.passwords == ["wr0ng-one"]


def test_the_password_is_sent_only_when_it_is_asked_for(cli, tmp_path, sel):
    sel.locked_out = sel.trickles = True
    assert "refused access level 1" in cli("check", config_for(tmp_path, sel)).err
    sel.close()
    assert PASSWORD not in sel.commands


def test_a_line_without_end_is_given_up(cli, tmp_path, sel):
    sel.tamper = lambda command, lines: ["U" * 400_000]
    assert "a line has over" in cli("check", config_for(tmp_path, sel)).err


def test_no_default_password_is_ever_tried(cli, tmp_path, sel):
    outcome = cli("check", lab_file(tmp_path, BY_HAND, relay("sel", sel.address)))
    assert "name the variable in options.password_env" in outcome.err
    assert sel.passwords == []


@pytest.mark.parametrize(
    "command", ["SER C", "SER R", "HIS C", "SUM C", "TAR R", "2AC", "TRI", "SER 1\rSER C", "ID\n"]
)
def test_sends_no_command_that_changes_the_relay(sel, command):
    options = SelOptions(host="127.0.0.1", port=int(sel.address.split()[-1]))
    with closing(Terminal(options)) as terminal, pytest.raises(BenchError, match="only read"):
        terminal.ask(command)
    assert sel.commands == []


def edges_ms(ser, name, zero_ns):
    shift_ms = (ser.start_ns - zero_ns) / 1e6
    return [(round(e.time.ms + shift_ms, 3), e.rising) for e in status_edges(ser, name)]


@pytest.mark.parametrize(
    ("order", "layout"), [("MDY", "%m/%d/%y"), ("YMD", "%Y/%m/%d"), ("DMY", "%d/%m/%Y")]
)
def test_ser_elements_become_status_channels(tmp_path, sel, order, layout):
    sel.date_format, zero_ns = layout, []
    operate(sel, (0, "Relay Powered Up"), (0, "52A  Asserted"), (0, "TOL2 Deasserted"), ahead_s=-9)
    rows = [(0, "TOL1  Asserted"), (3, "FP LOCK   PICKUP"), (21, "TOL1  Deasserted")]
    rows += [(40, "BKR 1   IS OPEN")]
    options = f'{SER}, date_order = "{order}", ser_states = {{ "is open" = false }}'
    config = config_for(tmp_path, sel, options, keys="clock_error_ms = 5\nutc_offset_h = 2")
    take = one_shot(config, lambda: zero_ns.append(operate(sel, *rows, ahead_s=7200)))
    ser = read_record(take.evidence)
    assert {channel.name: edges_ms(ser, channel.name, *zero_ns) for channel in ser.status} == {
        "52A": [],
        "TOL2": [],
        "TOL1": [(0, True), (21, False)],
        "FP LOCK": [(3, True)],
        "BKR 1": [(40, False)],
    }
    assert ser.status_channel("52A").values.all()
    assert not ser.status_channel("TOL2").values.any()


def test_reads_as_many_ser_rows_as_the_shot_made(tmp_path, sel):
    operate(sel, ahead_s=-9)
    rows = [(0, f"SV{number} Asserted") for number in range(40)]
    take = one_shot(config_for(tmp_path, sel, SER), lambda: operate(sel, *rows))
    assert len(read_record(take.evidence).status) == 41


def lose_a_row(sel):
    operate(sel)
    sel.tamper = lambda command, lines: [line for line in lines if not line.startswith("2 ")]


def garble_the_oldest_row(sel):
    operate(sel)
    sel.tamper = lambda command, lines: [re.sub(r"^4 +\d", "4 ~", line) for line in lines]


def garble_a_time_once(sel):
    def garble(command, lines):
        sel.tamper = lambda command, lines: lines
        return [*lines[:-1], re.sub(r"\d(?=   TOL1)", lambda d: str(9 - int(d[0])), lines[-1])]

    operate(sel)
    sel.tamper = garble


def lengthen(pattern):
    """Python refuses to read a number of so many digits."""

    def act(sel):
        sel.tamper = lambda command, lines: [re.sub(pattern, "1" * 5000, one) for one in lines]

    return act


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lose_a_row, "damaged or missing row"),
        (garble_the_oldest_row, "damaged or missing row"),
        (lambda sel: operate(sel, *[(0, "SV1 Asserted")] * 1100), "overflowed"),
        (garble_a_time_once, "two readings of the SER differ"),
        (lengthen(r"^1(?= )"), "damaged or missing row"),
        (lengthen(r"(?<=/)\d{4}"), "damaged or missing row"),
        (lengthen(r"\d\d(?=:\d\d:)"), "damaged or missing row"),
        (lambda sel: sel.ser.clear(), "was cleared"),
        (lambda sel: operate(sel, ahead_s=3600), "s after this shot"),
        (lambda sel: operate(sel, (0, "TOL1 LIT")), 'ser_states = { "LIT" = true }'),
    ],
)
def test_a_ser_that_cannot_be_trusted_is_an_error(tmp_path, sel, act, message):
    operate(sel, ahead_s=-9)
    with pytest.raises(BenchError, match=message):
        one_shot(config_for(tmp_path, sel, SER, SIGNALS), lambda: act(sel))


def test_check_names_an_element_that_the_ser_has_never_shown(cli, tmp_path, sel):
    assert "no row yet for TOL1" in cli("check", config_for(tmp_path, sel, SER, SIGNALS)).out


def test_a_run_times_ser_elements_beside_the_event_on_one_port(tmp_path, start_sel):
    sel = start_sel(telnet=False)
    second = relay("sel", f'{sel.address}, password_env = "SEL_PASSWORD"{SER}', name="R_ser")
    timing = """
        [signals]
        light = { device = "R_ser", channel = "TOL1" }
        out = { device = "R_ser", channel = "OUT101" }
        trip = { device = "R", channel = "TRIP" }
        [intervals]
        output = { from = "light", to = "out" }
        trip = { to = "trip" }
    """

    def play(text):
        sel.record(record())
        rows = ["TOL1 Asserted", "OUT101 Asserted", "TOL1 Deasserted", "OUT101 Deasserted"]
        operate(sel, *zip([0, 7, 30, 40], rows, strict=True))

    config = config_for(tmp_path, sel, "", second, timing)
    acquire(config, tmp_path / "run", armed=True, operator=Person(play))
    for shot in analyze(tmp_path / "run").results.shots:
        output, trip = shot.intervals["output"], shot.intervals["trip"]
        assert (output.ms, output.uncertainty_ms) == pytest.approx((7, 1), abs=0.1)
        assert abs(trip.ms - 25) <= trip.uncertainty_ms < 2
    assert sel.passwords == [PASSWORD]
