"""A session with a SEL relay's ASCII terminal, which can only read."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from bench.drivers.collecting import require_small
from bench.drivers.links import LONGEST_TRANSFER_S, LinkError, Password, cause_of
from bench.drivers.sel.options import SelOptions
from bench.drivers.sel.transports import Transport, connect
from bench.errors import BenchError

# Whole commands, since level 1 can also erase records (SER C) and unlatch a trip (TAR R).
_ALLOWED = re.compile(r"ID|(SER|HIS) [1-9][0-9]{0,3}|CEV [1-9][0-9]{0,3}( R)?")

_STX, _ETX, _XON, _XOFF, _CAN = "\x02", "\x03", "\x11", "\x13", "\x18"
_PROMPTS = ("=", "=>", "=>>")
_LINE_END = re.compile(r"([\r\n\x02\x03])")
# A bare "=" may be the first half of "=>".
_QUIET_S = 0.3
_GOODBYE_S = 1.0
# An event report names all its bits on one line.
_LONGEST_LINE = 1 << 18


@dataclass
class _Reply:
    """The lines between a command's echo and the next prompt, which may be framed or bare."""

    awaited_echo: str
    lines: list[str] = field(default_factory=list)
    prompt: str = ""
    unfinished: str = ""
    _framed: bool = False

    def add(self, text: str) -> None:
        *parts, self.unfinished = _LINE_END.split(self.unfinished + text)
        if len(self.unfinished) > _LONGEST_LINE:
            raise ConnectionError(f"a line has over {_LONGEST_LINE:,} characters")
        for line, end in zip(parts[::2], parts[1::2], strict=True):
            if self.prompt:
                return  # The rest was sent unasked.
            if self.awaited_echo:
                if line.strip().upper().lstrip("=> ") == self.awaited_echo:
                    self.awaited_echo = ""
            elif line.strip() in _PROMPTS and (end == _ETX or not self._framed):
                self.prompt = line.strip()
            elif line.strip():
                self.lines.append(line)
            self._framed = end == _STX or (self._framed and end != _ETX)

    def is_over(self, quiet_s: float) -> bool:
        bare = self.unfinished.strip()
        waiting = not (self.prompt or self.awaited_echo or self._framed)
        if waiting and bare in _PROMPTS and (bare != "=" or quiet_s >= _QUIET_S):
            self.prompt = bare
        return bool(self.prompt)

    @property
    def asks_for_password(self) -> bool:
        last = [*self.lines[-1:], self.unfinished]
        return not self.awaited_echo and any("Password:" in line for line in last)


class Terminal:
    """Connects and logs in when it has to. After a `LinkError` it starts afresh."""

    def __init__(self, options: SelOptions) -> None:
        self._options, self.address = options, options.address
        self._password = Password(options.password_env) if options.password_env else None
        self._transport: Transport | None = None
        self._logged_in = self._paused = False

    def ask(self, command: str) -> list[str]:
        """The lines of the relay's answer."""
        if not _ALLOWED.fullmatch(command):
            raise BenchError(f"'{command}' is not among the commands that only read; not sent")
        try:
            if self._transport is None:
                self._transport, self._paused = connect(self._options), False
                # Stop the reply that a killed run may have left running.
                self._transport.write(_CAN.encode())
            if command != "ID" and not self._logged_in:
                self._log_in()
            reply = self._say(command)
            if self._logged_in and reply.prompt == "=":
                self._log_in()  # The port had timed out, back to level 0.
                reply = self._say(command)
        except OSError as error:
            self._hang_up()
            raise LinkError(
                f"no answer to {command} from {self.address} ({cause_of(error)}); check the "
                "cable or address, the port's settings, and that no other program has it"
            ) from error
        except BaseException:
            self._hang_up()
            raise
        return reply.lines

    def close(self) -> None:
        try:
            if self._logged_in:
                with suppress(OSError):
                    self._say("QUI", _GOODBYE_S)
        finally:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._transport:
            self._transport.close()
        self._transport, self._logged_in = None, False

    def _log_in(self) -> None:
        reply = self._say("ACC")
        # Anywhere but at its question, the relay would echo the password and obey it as a command.
        if not reply.prompt and reply.asks_for_password:
            if self._password is None:
                raise BenchError(
                    f"{self.address} asks for its level 1 password; put that in an environment "
                    "variable, and name the variable in options.password_env"
                )
            # Nothing of this reply is ever shown, in case the relay echoes what it was sent.
            reply = self._exchange(self._password.for_sending(), _Reply(""), logging_in=True)
        if reply.prompt not in _PROMPTS[1:]:
            raise BenchError(
                f"{self.address} refused access level 1; check the password. It was tried once "
                "only, since wrong passwords can lock the port"
            )
        if self._password:
            self._password.accepted()
        self._logged_in = True

    def _say(self, command: str, timeout_s: float | None = None) -> _Reply:
        return self._exchange(command, _Reply(command), timeout_s, logging_in=command == "ACC")

    def _exchange(
        self, text: str, reply: _Reply, timeout_s: float | None = None, *, logging_in: bool
    ) -> _Reply:
        assert self._transport is not None
        arrivals = self._arrivals(timeout_s or self._options.timeout_s)
        while self._paused:
            next(arrivals)
        self._transport.write(f"{text}\r".encode())
        for arrived, quiet_s in arrivals:
            reply.add(arrived)
            if reply.is_over(quiet_s):
                break
            # Waiting for quiet keeps the end of one question from passing for the next.
            refused = logging_in and any("Invalid" in line for line in reply.lines)
            if refused or (logging_in and quiet_s >= _QUIET_S and reply.asks_for_password):
                break
        return reply

    def _arrivals(self, timeout_s: float) -> Iterator[tuple[str, float]]:
        """Text as it comes, without flow control, and how long the relay has been quiet."""
        assert self._transport is not None
        began_s = heard_s = time.monotonic()
        size = 0
        while True:
            text, now_s = self._transport.read().decode("latin-1"), time.monotonic()
            if text:
                heard_s, size = now_s, size + len(text)
                require_small(f"the answer of {self.address}", size)
            if _XON in text or _XOFF in text:
                self._paused = text.rfind(_XOFF) > text.rfind(_XON)
            yield re.sub(f"[\0{_XON}{_XOFF}]", "", text), now_s - heard_s
            if now_s - heard_s > timeout_s:
                raise TimeoutError(f"silent for {timeout_s:g} s")
            if now_s - began_s > LONGEST_TRANSFER_S:
                raise TimeoutError(f"unfinished after {LONGEST_TRANSFER_S} s")
