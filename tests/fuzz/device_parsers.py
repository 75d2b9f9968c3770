"""Fuzz what reads a device's replies, with atheris. Any error but a `BenchError` is a defect.

    pip install atheris
    python -m tests.fuzz.device_parsers TARGET FOLDER -max_total_time=60

FOLDER is given seeds, and keeps the inputs that reached new code. Other arguments go to libFuzzer.
The input takes the place of the link, so no socket is opened.
"""

import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import atheris

with atheris.instrument_imports(include=["bench.drivers", "bench.sntp", "open61850.ber"]):
    from open61850.ber import encode_tlv as tlv

    from bench.drivers import mms
    from bench.drivers.sel import reports, terminal, transports
    from bench.drivers.sel.options import SelOptions
    from bench.sntp import client, packet

from bench.errors import BenchError
from tests.bench.drivers.stand_ins import sel

# Parts one read, or one reply, from the next.
BREAK = b"\xfe\xfe"
NOW_NS = 1_750_000_000 * 10**9


class Script:
    """A socket, or an MMS client, that gives the input piece by piece and then hangs up."""

    def __init__(self, content):
        self._pieces = iter(content.split(BREAK))

    def recv(self, _size):
        return next(self._pieces, b"")

    def request(self, wire):
        if not (piece := self.recv(0)):
            raise ConnectionError
        return SimpleNamespace(service=wire[1], content=piece)

    def sendall(self, _wire):
        pass

    def settimeout(self, _seconds):
        pass

    def close(self):
        pass


def fuzz_sel(content):
    """Telnet, framing and each report. The first byte chooses the report."""
    script, relay = Script(content[1:]), terminal.Terminal(SelOptions(host="relay"))
    transports.socket = SimpleNamespace(create_connection=lambda *_: script)
    report = ("ID", "HIS", "SER")[sum(content[:1]) % 3]
    if report == "ID":
        reports.identity(relay)
        return
    rows = reports.rows(relay, report, 16)
    assert sorted(rows) == list(range(1, len(rows) + 1))
    for row in rows.values():
        for order in ("MDY", "YMD", "DMY"):
            with suppress(BenchError):
                row.stamp_ns(order)


def fuzz_mms(content):
    for action in (mms._Server.listing, lambda server: server.fetch("a.cfg")):
        server = mms._Server(mms.MmsOptions(host="relay"))
        server._client = Script(content)
        with suppress(BenchError):
            action(server)


def fuzz_sntp(content):
    if reply := packet.Packet.decode(content):
        assert reply.encode() == content[:48]
        with suppress(ConnectionRefusedError):
            if answer := client._answer(reply, NOW_NS, NOW_NS + 10**6):
                assert 0 <= answer.delay_ns <= 10**6
                assert answer.uncertainty_ns > answer.delay_ns / 2 - 1
                assert abs(answer.offset_ns) < 2**63


def sel_seeds():
    def reply(echo, *lines):
        body = "".join(f"{line}\r\n" for line in lines)
        return f"{echo}\r\n{sel.STX}\r\n{body}{sel.ETX}{sel.STX}\r\n=>{sel.ETX}".encode()

    header, login = "#  DATE  TIME  ELEMENT  STATE", reply("ACC", "Level 1") + BREAK
    rows = [f"{n}  05/06/2025  14:01:07.4{n}2  TOL1  Asserted" for n in (2, 1)]
    return [
        b"\0" + sel.NEGOTIATION + reply("ID", sel.summed(f'"{sel.FID}"'), '"CID=1D4A","0267"'),
        b"\1" + login + reply("HIS 16", header, "1 10001 05/06/25 14:01:07.412 AG T $$$$.$$"),
        b"\2" + login + reply("SER 16", header, *rows),
        b"\2" + login + reply("SER 16", header, "1" * 4000 + rows[1]),
        b"\2ACC\r\nPassword: ? " + sel.XOFF.encode() + BREAK + sel.XON.encode(),
    ]


def mms_seeds():
    def page(name, more):
        entry = tlv(0xA0, tlv(0x19, name)) + tlv(0xA1, tlv(0x80, b"\7"))
        return tlv(0xA0, tlv(0x30, tlv(0x30, entry))) + tlv(0x81, more)

    reads = [tlv(0x80, b"\1"), tlv(0x80, b"data"), tlv(0x80, b"") + tlv(0x81, b"\0"), b"\5\0"]
    return [page(b"a.cfg", b"\1") + BREAK + page(b"a.dat", b"\0"), BREAK.join(reads)]


def sntp_seeds():
    now = packet.to_stamp(NOW_NS)
    return [packet.Packet(mode=4, stratum=2, precision=-20, receive=now, transmit=now).encode()]


TARGETS = {
    "sel": (fuzz_sel, sel_seeds),
    "mms": (fuzz_mms, mms_seeds),
    "sntp": (fuzz_sntp, sntp_seeds),
}


def main():
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nTARGET is one of: {', '.join(TARGETS)}")
    (fuzz, seeds), folder = TARGETS[sys.argv[1]], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / f"seed{number}").write_bytes(seed)

    def try_one(content):
        with suppress(BenchError):
            fuzz(content)

    atheris.Setup([sys.argv[0], *sys.argv[2:]], try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
