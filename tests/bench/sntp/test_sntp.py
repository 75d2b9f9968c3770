import getpass
import json
import re
import signal
import socket
import subprocess
import sys
import time

import pytest

from bench.errors import BenchError
from bench.sntp import query, read_clock
from tests.bench.sntp.clocks import device_clock

YEAR_S = 365 * 86400


@pytest.fixture
def server():
    command = [
        "sntp",
        "serve",
        "--bind",
        "127.0.0.1",
        "--port",
        "0",
        "--duration",
        "120",
        "--json",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "bench", *command],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        process.port = int(re.search(r"port (\d+)", process.stderr.readline())[1])
        yield process
        process.kill()


@pytest.mark.parametrize("version", [3, 4])
def test_ntplib_reads_our_server(server, version):
    client = pytest.importorskip("ntplib").NTPClient()
    reply = client.request("127.0.0.1", version=version, port=server.port)
    assert (reply.leap, reply.version, reply.mode, reply.stratum) == (0, version, 4, 10)
    # One clock is at both ends, so the true offset is zero. ntplib rounds to a microsecond.
    assert abs(reply.offset) <= reply.delay / 2 + 5e-6


def test_chrony_accepts_our_server(server, peer_tool, tmp_path):
    config = tmp_path / "chrony.conf"
    config.write_text(
        f"server 127.0.0.1 port {server.port} iburst minpoll -4 maxpoll -4\n"
        f"port 0\ncmdport 0\nbindcmdaddress /\npidfile {tmp_path / 'pid'}\n"
    )
    # -Q prints the offset and exits, and -x forbids any control of the clock.
    command = [peer_tool("chronyd"), "-Q", "-x", "-U", "-u", getpass.getuser()]
    command += ["-t", "40", "-f", config]
    said = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stderr
    assert abs(float(re.search(r"System clock wrong by (\S+) seconds \(ignored\)", said)[1])) < 0.01


def test_the_server_answers_only_requests_and_lists_its_clients_when_stopped(server):
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.connect(("127.0.0.1", server.port))
        link.settimeout(20)
        for first in (0x24, 0x25, 0x26, 0x27, 0x03, 0x3B):  # other modes, and no known version
            link.send(bytes([first]) + bytes(47))
        link.send(b"")
        link.send(b"\x23" + bytes(46))
        link.send(b"\x23" + bytes(39) + b"12345678" + bytes(900))
        reply = link.recv(2000)
    assert (len(reply), reply[24:32]) == (48, b"12345678")
    assert "127.0.0.1 asked" in server.stderr.readline()
    if sys.platform != "win32":
        server.send_signal(signal.SIGTERM)
        out, _ = server.communicate(timeout=20)
        assert json.loads(out) == {"clients": [{"address": "127.0.0.1", "requests": 1}]}
        assert server.returncode == 0


def test_serve_explains_a_port_in_use_and_has_no_default_address(cli, server):
    outcome = cli("sntp", "serve", "--bind", "127.0.0.1", "--port", server.port, "--duration", 1)
    assert outcome.status == 2
    assert "another time service has that port" in outcome.err
    assert "--bind" in cli("sntp", "serve").err


@pytest.mark.parametrize("ahead_s", [0, 0.0042, -3600, 20 * YEAR_S, -40 * YEAR_S])
def test_the_true_offset_lies_within_the_reading_even_past_2036(ahead_s):
    with device_clock(ahead_s) as address:
        reading = read_clock("R", address)
    assert abs(reading.offset_ns - ahead_s * 1e9) <= reading.uncertainty_ns + 1000
    assert reading.device == "R"
    assert abs(reading.host_ns - time.time_ns()) < 30e9


@pytest.mark.parametrize("flaw", [{"way_back_s": 0.02}, {"precision": -4}])
def test_the_reading_covers_a_one_sided_delay_and_a_coarse_clock(flaw):
    with device_clock(1, **flaw) as address:
        reading = read_clock("R", address)
    assert abs(reading.offset_ns - 1e9) <= reading.uncertainty_ns
    assert reading.uncertainty_ns >= 10e6


def test_the_tightest_exchange_is_kept():
    delays_s = [0.4, 0, 0, 0.4]
    with device_clock(change=lambda reply: time.sleep(delays_s.pop()) or [reply]) as address:
        assert query(address, timeout_s=10).delay_ns < 0.4e9


def test_a_stale_reply_is_passed_over():
    with device_clock(7, change=lambda r: [r[:24] + bytes(range(24)), r]) as address:
        assert query(address, timeout_s=10).offset_ns == pytest.approx(7e9, abs=1e9)


@pytest.mark.parametrize(
    "change",
    [
        lambda reply: [],
        lambda reply: [reply[:47]],
        lambda reply: [b"\x23" + reply[1:]],
        lambda reply: [reply[:40] + bytes(8)],
        lambda reply: [b"\xe4\0" + reply[2:12] + b"RATE" + reply[16:]],
        lambda reply: [reply[:40] + b"\0\0\0\1" + reply[44:]],
    ],
    ids=["silent", "cut", "not a server", "no time", "refusal", "impossible times"],
)
def test_no_reading_is_made_of_a_bad_reply(change):
    with device_clock(change=change) as address:
        assert read_clock("R", address) is None


@pytest.mark.parametrize("address", ["", "a b", "host:", "host:0", "host:70000", "ntp://x", "[::1"])
def test_a_malformed_address_is_an_error(address):
    with pytest.raises(BenchError, match="write host, host:port"):
        read_clock("R", address)


def test_query_prints_the_offset_and_warns_of_an_unsynchronised_clock(cli):
    with device_clock(-2.5, change=lambda reply: [b"\xe4" + reply[1:]]) as address:
        outcome = cli("sntp", "query", address, "--json")
        assert "ahead, ms" in cli("sntp", "query", address).out
    assert abs(outcome.json["offset_ms"] + 2500) <= outcome.json["uncertainty_ms"] + 0.001
    assert outcome.json["synchronised"] is False
    assert "not synchronised" in outcome.err


def test_query_explains_silence(cli):
    with device_clock(change=lambda reply: []) as address:
        outcome = cli("sntp", "query", address, "--timeout-s", 0.05)
    assert outcome.status == 2
    assert "clock_error_ms" in outcome.err
