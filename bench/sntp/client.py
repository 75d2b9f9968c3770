"""Reading a device's clock against the host's."""

import math
import re
import secrets
import socket
import time
from dataclasses import dataclass

from bench.errors import BenchError
from bench.runfolder import ClockReading
from bench.sntp.packet import PORT, SERVER, UNSYNCHRONISED, Packet, from_stamp

_ADDRESS = re.compile(r"(?:\[(?P<v6>[\w:.%-]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?")
_BARE_V6 = re.compile(r"[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*(%[\w.-]+)?")
# The "kiss-o'-death" codes: such a reply asks us to stop, and its times mean nothing.
_REFUSALS = (b"RATE", b"DENY", b"RSTR")
_MOST_SILENCES = 2


@dataclass(frozen=True)
class Answer:
    """At `host_ns` the device's clock was ahead by `offset_ns`, ± `uncertainty_ns`.

    The uncertainty is half the round trip, `delay_ns`, plus the ticks of both clocks.
    """

    host_ns: int
    offset_ns: int
    delay_ns: int
    uncertainty_ns: int
    stratum: int
    synchronised: bool


def read_clock(device: str, address: str) -> ClockReading | None:
    """The clock at `host` or `host:port`, for the run folder; None if it is silent."""
    answer = query(address)
    if answer is None:
        return None
    return ClockReading(
        device=device,
        host_ns=answer.host_ns,
        offset_ns=answer.offset_ns,
        # The analysis allows half of this either way, which must cover a coarse clock too.
        uncertainty_ns=answer.uncertainty_ns,
    )


def query(address: str, *, exchanges: int = 4, timeout_s: float = 0.25) -> Answer | None:
    """The tightest of a few exchanges; None if nothing answers within `timeout_s`, twice."""
    host, port = _split(address)
    answers: list[Answer] = []
    try:
        family, kind, _, _, peer = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as link:
            link.connect(peer)
            for tried in range(1, exchanges + 1):
                if answer := _exchange(link, timeout_s):
                    answers.append(answer)
                elif tried - len(answers) == _MOST_SILENCES:
                    break
    except UnicodeError as error:
        raise _malformed(address) from error
    except OSError:
        pass  # Unreachable, unknown or refusing: there is nothing more to read.
    return min(answers, key=lambda answer: answer.uncertainty_ns, default=None)


def _split(address: str) -> tuple[str, int]:
    if _BARE_V6.fullmatch(address):
        return address, PORT
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < (port := int(match["port"] or PORT)) < 65536:
        raise _malformed(address)
    return match["v6"] or match["name"], port


def _malformed(address: str) -> BenchError:
    return BenchError(f"'{address}' is not an SNTP address; write host, host:port or [IPv6]:port")


def _exchange(link: socket.socket, timeout_s: float) -> Answer | None:
    # The server only echoes this stamp. A random one tells its reply from any stale one.
    nonce = secrets.randbits(64) | 1
    request = Packet(transmit=nonce).encode()
    # The counter is read first, so that a pause between the two can only widen the bounds.
    began_ns, sent_ns = time.perf_counter_ns(), time.time_ns()
    link.send(request)
    while (left_s := timeout_s - (time.perf_counter_ns() - began_ns) / 1e9) > 0:
        link.settimeout(left_s)
        try:
            wire = link.recv(1024)
        except TimeoutError:
            break
        back_ns = sent_ns + time.perf_counter_ns() - began_ns
        reply = Packet.decode(wire)
        if reply and reply.mode == SERVER and reply.originate == nonce:
            return _answer(reply, sent_ns, back_ns)
    return None


def _answer(reply: Packet, sent_ns: int, back_ns: int) -> Answer | None:
    if reply.stratum == 0 and reply.reference_id in _REFUSALS:
        raise ConnectionRefusedError
    if not (reply.receive and reply.transmit):
        return None
    arrived_ns, left_ns = from_stamp(reply.receive, sent_ns), from_stamp(reply.transmit, sent_ns)
    delay_ns = (back_ns - sent_ns) - (left_ns - arrived_ns)
    ticks_ns = math.ceil((2.0 ** min(reply.precision, 0) + _host_tick_s()) * 1e9)
    if left_ns < arrived_ns or delay_ns < -2 * ticks_ns:
        return None  # Its clock was stepped, or its stamps are wrong.
    return Answer(
        host_ns=(sent_ns + back_ns) // 2,
        offset_ns=(arrived_ns - sent_ns + left_ns - back_ns) // 2,
        delay_ns=max(delay_ns, 0),
        uncertainty_ns=max(delay_ns, 0) // 2 + ticks_ns,
        stratum=reply.stratum,
        synchronised=reply.leap != UNSYNCHRONISED and 0 < reply.stratum < 16,
    )


def _host_tick_s() -> float:
    return time.get_clock_info("time").resolution
