"""The `mms` driver: records by the file services of IEC 61850, which are only ever read.

open61850 makes the association and carries requests. It has no file services, so the four that
are needed (ISO 9506-2: directory, open, read and close) are encoded here.
"""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from bench.drivers.collecting import MAX_LISTED, Collector, FileOptions, require_small
from bench.drivers.links import LONGEST_TRANSFER_S, Host, LinkError, Port, Seconds, cause_of
from bench.drivers.protocols import Driver, Setup
from bench.errors import BenchError

if TYPE_CHECKING:
    from open61850.mms import MmsClient

_OPEN, _READ, _CLOSE, _DIRECTORY = 0xBF48, 0x9F49, 0x9F4A, 0xBF4D
_TEXT, _SEQUENCE = 0x19, 0x30


class MmsOptions(FileOptions):
    """An empty `directory` is the root."""

    host: Host
    port: Port = 102
    directory: Annotated[str, Field(pattern=r"^[ -~]*$")] = "COMTRADE"
    timeout_s: Seconds = 10


class _Server:
    def __init__(self, options: MmsOptions) -> None:
        self._options, self._where = options, f"{options.host} port {options.port}"
        self._client: MmsClient | None = None

    def describe(self) -> str:
        return f"MMS at {self._where}"

    def listing(self) -> dict[str, object]:
        directory, after = self._options.directory, b""
        files: dict[str, object] = {}
        with self._session(f"list '{directory}'") as client:
            while len(files) <= MAX_LISTED:
                wanted = _name(0xA0, directory) if directory else b""
                reply = _ask(client, _DIRECTORY, wanted + after)
                page = dict(_entries(reply[0xA0]))
                if not any(reply.get(0x81, b"")):
                    return files | page
                if not page.keys() - files.keys():
                    raise ValueError("its listing promises more, and gives none")
                files |= page
                after = _name(0xA1, next(reversed(page)))
        return files

    def fetch(self, name: str) -> bytes:
        content, until_s = bytearray(), time.monotonic() + LONGEST_TRANSFER_S
        with self._session(f"read {name}") as client:
            handle = _ask(client, _OPEN, _name(0xA0, name) + _tlv(0x81, b"\0"))[0x80]
            while time.monotonic() < until_s:
                reply = _ask(client, _READ, handle)
                content += reply[0x80]
                require_small(name, len(content))
                if not any(reply.get(0x81, b"\xff")):
                    _ask(client, _CLOSE, handle)
                    return bytes(content)
            raise TimeoutError(f"unfinished after {LONGEST_TRANSFER_S} s")

    def close(self) -> None:
        """The server closes the files of an association that ends."""
        if self._client:
            self._client.close()
        self._client = None

    @contextmanager
    def _session(self, doing: str) -> Iterator["MmsClient"]:
        from open61850.mms import MmsClient, MmsError, MmsReject, ServiceError

        options = self._options
        try:
            if self._client is None:
                self._client = MmsClient.connect(
                    options.host, options.port, timeout=options.timeout_s
                )
            yield self._client
        except (ServiceError, MmsReject) as error:
            self.close()
            raise BenchError(
                f"{self._where} would not {doing} ({error}); check options.directory, "
                "and that file transfer is enabled in the relay"
            ) from error
        except (MmsError, OSError, ValueError, KeyError) as error:
            self.close()
            cause = "a reply lacks a field" if isinstance(error, KeyError) else cause_of(error)
            raise LinkError(
                f"cannot {doing} at {self._where} ({cause}); check the address and the link, "
                "and that IEC 61850 is enabled in the relay"
            ) from error
        except BenchError:
            self.close()
            raise


def _ask(client: "MmsClient", service: int, content: bytes) -> dict[int, bytes]:
    reply = client.request(_tlv(service, content))
    if reply.service != service & 0xFF:
        raise ValueError(f"service {service & 0xFF} was answered by service {reply.service}")
    return dict(_parts(reply.content))


def _entries(listed: bytes) -> Iterator[tuple[str, bytes]]:
    """Each file's name, and its size and time just as they were encoded."""
    for _, entry in _parts(dict(_parts(listed)).get(_SEQUENCE, b"")):
        fields = dict(_parts(entry))
        name = b"".join(text for _, text in _parts(fields[0xA0]))
        # Latin-1 gives every name back in the very bytes that it was listed in.
        yield name.decode("latin-1"), fields.get(0xA1, b"")


def _name(tag: int, name: str) -> bytes:
    return _tlv(tag, _tlv(_TEXT, name.encode("latin-1")))


def _tlv(tag: int, content: bytes) -> bytes:
    from open61850.ber import encode_tlv

    return encode_tlv(tag, content)


def _parts(content: bytes) -> list[tuple[int, bytes]]:
    from open61850.ber import iter_tlvs

    return [(part.tag, part.value) for part in iter_tlvs(content)]


@contextmanager
def _open(setup: Setup, name: str) -> Iterator[Collector]:
    if find_spec("open61850") is None:
        raise BenchError('the mms driver needs its extra: pip install "relaybench[mms]"')
    options = MmsOptions.model_validate(setup.lab.devices[name].options)
    with closing(_Server(options)) as server:
        yield Collector(setup, name, options, server)


DRIVERS = {
    "relay": Driver(
        MmsOptions, _open, notice="The mms driver has met no relay, only the libiec61850 server."
    )
}
