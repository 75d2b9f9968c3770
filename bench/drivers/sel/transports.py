"""Bytes to and from a relay's terminal, on a serial port or by Telnet. Failures are `OSError`."""

import re
import socket
from typing import Protocol

import serial

from bench.drivers.sel.options import SelOptions

_READ_WAIT_S = 0.05

_IAC, _WILL, _WONT, _DO, _DONT = 255, 251, 252, 253, 254
_ECHO, _SUPPRESS_GO_AHEAD = 1, 3
_TELNET_COMMAND = re.compile(rb"\xff(?:\xfa.*?\xff\xf0|[\xfb-\xfe].|[^\xfa-\xfe])", re.DOTALL)
_LONGEST_TELNET_COMMAND = 1024


class Transport(Protocol):
    def read(self) -> bytes:
        """What has come, after a short wait at most; perhaps nothing."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def connect(options: SelOptions) -> Transport:
    return _Serial(options) if options.serial_port else _Telnet(options)


class _Serial:
    def __init__(self, options: SelOptions) -> None:
        self._port = serial.Serial(
            options.serial_port,
            options.baud,
            timeout=_READ_WAIT_S,
            write_timeout=options.timeout_s,
            exclusive=True,
        )

    def read(self) -> bytes:
        return self._port.read(self._port.in_waiting or 1)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


class _Telnet:
    """Lets the relay echo and drop go-aheads, and refuses every other option (RFC 854)."""

    def __init__(self, options: SelOptions) -> None:
        self._socket = socket.create_connection((options.host, options.port), options.timeout_s)
        self._socket.settimeout(_READ_WAIT_S)
        self._unread = b""
        self._answered: set[bytes] = set()

    def read(self) -> bytes:
        try:
            arrived = self._socket.recv(65536)
        except TimeoutError:
            return b""
        if not arrived:
            raise ConnectionError("the relay closed the connection")
        text, rest = b"", self._unread + arrived
        while (at := rest.find(_IAC)) >= 0 and (command := _TELNET_COMMAND.match(rest, at)):
            text += rest[:at] + self._answer(command[0])
            rest = rest[command.end() :]
        # What follows a last IAC is a command whose end is still to come.
        more, iac, begun = rest.partition(bytes([_IAC]))
        self._unread = iac + begun
        if len(begun) > _LONGEST_TELNET_COMMAND:
            raise ConnectionError("what answers does not speak Telnet")
        return text + more

    def write(self, data: bytes) -> None:
        # Telnet allows no bare CR.
        self._socket.sendall(data.replace(b"\r", b"\r\n"))

    def close(self) -> None:
        self._socket.close()

    def _answer(self, command: bytes) -> bytes:
        """Returns the text that the command stands for."""
        verb = command[1]
        if verb in (_WILL, _DO) and command not in self._answered:
            self._answered.add(command)
            welcome = command[2] in (_ECHO, _SUPPRESS_GO_AHEAD)
            answer = _WONT if verb == _DO else _DO if welcome else _DONT
            self._socket.sendall(bytes([_IAC, answer, command[2]]))
        return bytes([_IAC]) if verb == _IAC else b""
