"""A SEL relay's terminal, by Telnet on loopback or on a pseudo-terminal."""

import os
import re
import select
import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

STX, ETX, XON, XOFF = "\x02", "\x03", "\x11", "\x13"
PASSWORD = "Ott3r-s3cret"
FID = "FID=SEL-751-R401-V0-Z101100-D20240308"
HEADING = [
    "SEL-751                        Date: 05/06/2025   Time: 14:02:11",
    "INCOMER 2                      Time Source: Internal",
    "",
    "Serial No = 0000000001",
    "FID = SEL-751-R401-V0-Z101100-D20240308     CID = 1D4A",
    "",
]
# WILL echo, WILL suppress go-ahead, DO terminal type, and a request for that type.
NEGOTIATION = bytes([255, 251, 1, 255, 251, 3, 255, 253, 24, 255, 250, 24, 1, 255, 240])


def summed(*fields):
    line = "".join(f"{field}," for field in fields)
    return f'{line}"{sum(line.encode()) & 0xFFFF:04X}"'


def moment(stamp_ns):
    return datetime.fromtimestamp(stamp_ns // 10**6 / 1000, UTC)


def cev(record):
    """A record as a raw event report, with an unused bit before the others."""
    at, rate_hz = moment(record.trigger_ns), round(1 / record.times_s[1])
    trigger_row = round((record.trigger_ns - record.start_ns) / 1e9 * rate_hz)
    names = ["*", *(channel.name for channel in record.status)]
    names += ["*"] * (-len(names) % 8)
    lines = [
        summed('"FID"'),
        summed(f'"{FID}"'),
        summed(*(f'"{label}"' for label in ("MONTH", "DAY", "YEAR", "HOUR", "MIN", "SEC", "MSEC"))),
        summed(at.month, at.day, at.year, at.hour, at.minute, at.second, at.microsecond // 1000),
        summed('"FREQ"', '"SAM/CYC_A"', '"SAM/CYC_D"', '"NUM_OF_CYC"'),
        summed(60, rate_hz // 60, rate_hz // 60, record.samples / (rate_hz // 60)),
        summed(*(f'"{c.name}(A)"' for c in record.analog), '"TRIG"', f'"{" ".join(names)}"'),
    ]
    analog = [channel.primary_values() for channel in record.analog]
    for row in range(record.samples):
        bits = "".join(["0", *(str(int(channel.values[row])) for channel in record.status)])
        word = f'"{int(bits.ljust(len(names), "0"), 2):0{len(names) // 4}X}"'
        mark = ">" if row == trigger_row else " "
        lines.append(summed(*(f"{values[row]:.1f}" for values in analog), mark, word))
    return [*lines, summed('"SETTINGS"'), "=", "=> not a prompt", "CTR := 200"]


class Sel:
    """`tamper` may change the lines of any reply. `prompt_style` is bare, own frame or same."""

    def __init__(self, *, telnet=True):
        self.events, self.ser, self.commands, self.passwords = [], [], [], []
        self.tamper = lambda command, lines: lines
        self.prompt_style, self.date_format, self.unasked = "own frame", "%m/%d/%Y", ""
        self.level, self.negotiated, self.spoke_while_paused = 0, b"", False
        self.silent = self.pauses = self.trickles = self._asked = self._ended = False
        self.drop_after, self.locked_out = None, False
        self._telnet, self._link = telnet, None
        if telnet:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.address = f'host = "127.0.0.1", port = {self._listener.getsockname()[1]}'
        else:
            import tty

            self._link, self._far_end = os.openpty()
            tty.setraw(self._far_end)
            os.set_blocking(self._link, False)
            self.address = f'serial_port = "{os.ttyname(self._far_end)}"'
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def record(self, record):
        self.events.insert(0, (record.trigger_ns, cev(record)))

    def stall(self):
        self.silent = True

    def close(self):
        self._ended = True
        self._thread.join()

    def _serve(self):
        typed = b""
        while not self._ended:
            if self._link is None:
                if select.select([self._listener], [], [], 0.02)[0]:
                    self._link, typed = self._listener.accept()[0].detach(), b""
                    self.level, self._asked = 0, False
                    self._send(NEGOTIATION.decode("latin-1") + "TERMINAL SERVER\r\n=")
            elif select.select([self._link], [], [], 0.02)[0]:
                typed = self._hear(typed)
        self._hang_up()
        if self._telnet:
            self._listener.close()
        else:
            os.close(self._far_end)

    def _hear(self, typed):
        try:
            data = os.read(self._link, 4096)
            if not data:
                raise ConnectionError
            self.negotiated += b"".join(re.findall(rb"\xff..", data, re.DOTALL))
            typed += re.sub(rb"\xff..|[\n\x18]", b"", data, flags=re.DOTALL)
            *lines, typed = typed.split(b"\r")
            for line in lines if not self.silent else ():
                self._obey(line.decode())
        except OSError:
            self._hang_up()
        return typed

    def _hang_up(self):
        if self._link is not None:
            os.close(self._link)
        self._link = None

    def _obey(self, line):
        if self._asked:
            self.passwords.append(line)
            self._asked, self.level = line != PASSWORD, int(line == PASSWORD)
            if self._asked:
                self._send(f"{line}\r\n{STX}\r\nInvalid Password\r\n{ETX}{STX}Password: ? {ETX}")
            else:
                self._reply("*" * len(line), ["Level 1"])
            return
        self.commands.append(line)
        if line == "ACC" and self.locked_out:
            self._send(f"ACC\r\n{STX}\r\nInvalid Access Level\r\n{ETX}")
        elif line == "ACC" and not self.level:
            self._asked = True
            self._send(f"ACC\r\n{STX}\r\nPassword: ? {ETX}")
        else:
            self._reply(line, self.tamper(line, self._answer(line)))

    def _answer(self, command):
        if command == "ID":
            return [summed(f'"{FID}"'), '"CID=1D4A","0267"', '"DEVID=SEL-751","03C7"']
        if command in ("QUI", "ACC"):
            self.level = int(command == "ACC")
            return []
        if not self.level:
            return ["Invalid Access Level"]
        if asked := re.fullmatch(r"HIS (\d+)", command):
            rows = [
                f"{number}  {10000 + number} {self._stamp(at_ns)}  AG T  $$$$.$$  4100  60.00"
                for number, (at_ns, _) in enumerate(self.events[: int(asked[1])], 1)
            ]
            header = "#   REF    DATE      TIME         EVENT   LOCAT   CURR   FREQ"
            return [*HEADING, header, *rows] if rows else ["History Buffer Empty"]
        if asked := re.fullmatch(r"SER (\d+)", command):
            newest = self.ser[-min(int(asked[1]), 1024) :]
            rows = [
                f"{len(newest) - index}    {self._stamp(at_ns)}   {text}"
                for index, (at_ns, text) in enumerate(newest)
            ]
            header = "#    DATE        TIME           ELEMENT       STATE"
            return [*HEADING, header, *rows] if rows else ["No SER Data"]
        if asked := re.fullmatch(r"CEV (\d+)( R)?", command):
            return list(self.events[int(asked[1]) - 1][1])
        return ["Invalid Command"]

    def _stamp(self, at_ns):
        return moment(at_ns).strftime(f"{self.date_format}  %H:%M:%S.%f")[:-3]

    def _reply(self, echo, lines):
        prompt, body = "=" + ">" * self.level, "".join(f"{line}\r\n" for line in lines)
        ending = {
            "bare": f"{ETX}\r\n{prompt}",
            "own frame": f"{ETX}{STX}\r\n{prompt}{ETX}",
            "same frame": f"{prompt}{ETX}",
        }[self.prompt_style]
        text = f"{echo}\r\n{STX}{XOFF * self.pauses}\r\n{body}{ending}{self.unasked}"
        if self.drop_after and echo.startswith(self.drop_after):
            self.drop_after = None
            self._send(text[: len(text) // 2])
            raise ConnectionError
        self._send(text)
        if self.pauses:
            time.sleep(0.05)
            self.spoke_while_paused |= bool(select.select([self._link], [], [], 0)[0])
            self._send(XON)

    def _send(self, text):
        data = text.encode("latin-1")
        while data and not self._ended:
            if select.select([], [self._link], [], 0.02)[1]:
                size = 1 if self.trickles and len(data) < 40 else 1024
                with suppress(BlockingIOError):
                    data = data[os.write(self._link, data[:size]) :]
                time.sleep(0.002 * (size == 1))
