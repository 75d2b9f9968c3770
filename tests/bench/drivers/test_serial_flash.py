"""A pseudo-terminal has no modem lines, so their system calls are answered and noted here."""

import os
import struct
import time

import pytest

from bench.drivers.contract import FlashContract, Rig
from bench.errors import BenchError
from tests.bench.drivers.benches import BY_HAND, CMC, Person, lab_file, one_shot

fcntl = pytest.importorskip("fcntl")
termios = pytest.importorskip("termios")


class Lines:
    def __init__(self, ioctl):
        self._ioctl, self.state, self.raised, self.unplugged = ioctl, 0, [], False
        self.calls = 0

    def ioctl(self, descriptor, request, *arguments):
        if request not in (termios.TIOCMBIS, termios.TIOCMBIC):
            return self._ioctl(descriptor, request, *arguments)
        self.calls += 1
        if self.unplugged:
            raise OSError(5, "Input/output error")
        (bits,) = struct.unpack("I", arguments[0])
        if request == termios.TIOCMBIS:
            self.raised.append(bits)
        self.state = self.state | bits if request == termios.TIOCMBIS else self.state & ~bits
        return arguments[0]


@pytest.fixture
def port():
    near, far = os.openpty()
    yield os.ttyname(far)
    os.close(near)
    os.close(far)


@pytest.fixture
def lines(monkeypatch):
    lines = Lines(fcntl.ioctl)
    monkeypatch.setattr(fcntl, "ioctl", lines.ioctl)
    return lines


def flash(port, options=""):
    return f"""
[devices.flash]
role = "flash"
driver = "serial_flash"
options = {{ serial_port = "{port}"{options} }}
"""


class TestSerialFlash(FlashContract):
    @pytest.fixture
    def rig(self, tmp_path, cmc, port, lines):
        config = lab_file(tmp_path, CMC, flash(port, ", hold_ms = 60000"))
        return Rig(config, "flash", is_energised=lambda: bool(lines.state), light=("S1",))


@pytest.mark.parametrize(("line", "bit"), [("rts", termios.TIOCM_RTS), ("dtr", termios.TIOCM_DTR)])
def test_raises_its_line_once_and_lets_go_on_time(tmp_path, cmc, port, lines, line, bit):
    def wait_for_dark():
        until_s = time.monotonic() + 20
        while lines.state:
            assert time.monotonic() < until_s
            time.sleep(0.01)

    config = lab_file(tmp_path, CMC, flash(port, f', line = "{line}", hold_ms = 20'))
    one_shot(config, wait_for_dark, "flash", light=("S1",))
    assert lines.raised == [bit]


def test_a_check_leaves_the_port_shut(cli, tmp_path, cmc, port, lines):
    assert "only a run opens" in cli("check", lab_file(tmp_path, CMC, flash(port))).out
    assert lines.calls == 0
    assert "no serial port" in cli("check", lab_file(tmp_path, CMC, flash(tmp_path / "tty"))).err


def test_the_port_stays_shut_until_the_flash_is_covered(tmp_path, cmc, port, lines):
    def refuse(text):
        raise BenchError(text)

    config = lab_file(tmp_path, CMC, flash(port))
    with pytest.raises(BenchError, match="The flash is covered"):
        one_shot(config, device="flash", light=("S1",), operator=Person(refuse))
    assert (lines.calls, cmc.played) == (0, [])


def test_a_port_without_modem_lines_is_refused_before_any_shot(tmp_path, cmc, port):
    with pytest.raises(BenchError, match="cannot use the modem lines"):
        one_shot(lab_file(tmp_path, CMC, flash(port)), device="flash", light=("S1",))
    assert cmc.played == []


def test_an_adapter_lost_mid_shot_is_an_error_and_the_current_stops(tmp_path, cmc, port, lines):
    cmc.on_played = lambda played: setattr(lines, "unplugged", True)
    with pytest.raises(BenchError, match="see that the flash is off"):
        one_shot(lab_file(tmp_path, CMC, flash(port)), device="flash", light=("S1",))
    assert not cmc.is_energised()


def test_a_shot_played_by_hand_cannot_cue_it(cli, tmp_path, port):
    assert "only the operator knows" in cli("check", lab_file(tmp_path, BY_HAND, flash(port))).err
