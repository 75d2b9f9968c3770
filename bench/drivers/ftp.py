"""The `ftp` driver: records from a relay's FTP server, which is only ever read."""

import ftplib
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from bench.drivers.collecting import Collector, FileOptions, require_small
from bench.drivers.links import (
    LONGEST_TRANSFER_S,
    Host,
    LinkError,
    Password,
    Port,
    Seconds,
    Text,
    cause_of,
)
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError

_UNKNOWN_COMMAND = ("500", "501", "502", "504")
_NO_FILES = ("450", "550")


class FtpOptions(FileOptions):
    host: Host
    port: Port = 21
    user: Text = "anonymous"
    password_env: str | None = None
    directory: Text | None = None
    passive: bool = True
    timeout_s: Seconds = 10


class _Server:
    def __init__(self, options: FtpOptions) -> None:
        self._options, self._where = options, f"{options.host} port {options.port}"
        self._password = Password(options.password_env) if options.password_env else None
        self._ftp: ftplib.FTP | None = None
        self._has_mlsd = True

    def describe(self) -> str:
        return f"FTP at {self._where}"

    def listing(self) -> dict[str, object]:
        with self._session("list the files") as ftp:
            if self._has_mlsd:
                try:
                    return _by_facts(_lines(ftp, "MLSD"))
                except ftplib.error_perm as error:
                    if not str(error).startswith(_UNKNOWN_COMMAND):
                        raise
                    self._has_mlsd = False
            try:
                return _by_line(_lines(ftp, "NLST"), _lines(ftp, "LIST"))
            except (ftplib.error_perm, ftplib.error_temp) as error:
                if not str(error).startswith(_NO_FILES):
                    raise
                return {}

    def fetch(self, name: str) -> bytes:
        with self._session(f"read {name}") as ftp:
            return _download(ftp, f"RETR {name}")

    def close(self) -> None:
        if self._ftp:
            self._ftp.close()
        self._ftp = None

    @contextmanager
    def _session(self, doing: str) -> Iterator[ftplib.FTP]:
        try:
            yield self._ftp or self._connect()
        except ftplib.error_perm as error:
            self.close()
            raise BenchError(
                f"{self._where} would not {doing} ({self._quote(error)}); "
                "check options.user, its password, and options.directory"
            ) from None
        except (ftplib.Error, OSError, EOFError, UnicodeError) as error:
            self.close()
            raise LinkError(
                f"cannot {doing} at {self._where} ({self._quote(error)}); check the address and "
                "the link, and that FTP is enabled in the relay"
            ) from None
        except BenchError:
            self.close()
            raise

    def _connect(self) -> ftplib.FTP:
        options = self._options
        # Latin-1 gives every name back in the very bytes that it was listed in.
        self._ftp = ftp = ftplib.FTP(timeout=options.timeout_s, encoding="latin-1")
        ftp.connect(options.host, options.port)
        ftp.login(options.user, self._password.for_sending() if self._password else "")
        if self._password:
            self._password.accepted()
        ftp.set_pasv(options.passive)
        if options.directory:
            ftp.cwd(options.directory)
        return ftp

    def _quote(self, error: Exception) -> str:
        """A server may repeat the password in its refusal, so the cause is never chained."""
        return self._password.hidden_in(cause_of(error)) if self._password else cause_of(error)


def _download(ftp: ftplib.FTP, command: str) -> bytes:
    content, until_s = bytearray(), time.monotonic() + LONGEST_TRANSFER_S

    def add(block: bytes) -> None:
        content.extend(block)
        require_small(f"the answer to {command}", len(content))
        if time.monotonic() > until_s:
            raise TimeoutError(f"unfinished after {LONGEST_TRANSFER_S} s")

    ftp.retrbinary(command, add)
    return bytes(content)


def _lines(ftp: ftplib.FTP, command: str) -> list[str]:
    return [line.decode("latin-1") for line in _download(ftp, command).splitlines() if line]


def _by_facts(lines: list[str]) -> dict[str, object]:
    entries = (line.partition(" ") for line in lines)
    return {name: facts for facts, _, name in entries if "type=file" in facts.casefold()}


def _by_line(names: list[str], lines: list[str]) -> dict[str, object]:
    """LIST has no standard layout, but a file's line ends in its name and changes as it does."""
    by_ending = {line[at + 1 :]: line for line in lines for at, c in enumerate(line) if c == " "}
    return {name: by_ending.get(name.rpartition("/")[2]) for name in names}


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[Collector]:
    options = FtpOptions.model_validate(setup.lab.devices[name].options)
    with closing(_Server(options)) as server:
        yield Collector(setup, name, options, server)


DRIVERS = {
    "relay": Driver(
        FtpOptions, _open, notice="The ftp driver has met no relay, only the pyftpdlib server."
    )
}
