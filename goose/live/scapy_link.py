"""An interface through scapy: Npcap on Windows, BPF devices on macOS."""

import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from scapy.all import conf
from scapy.error import Scapy_Exception
from scapy.packet import Raw

from goose.ethernet import ethertype_of
from goose.live.link import BATCH_FRAMES, HeardFrame, LinkError
from goose.names import nearest

_REMEDY = (
    "install Npcap, and run as administrator if it was installed for administrators only"
    if sys.platform == "win32"
    else "check its link, and run with sudo or with access to /dev/bpf* (Wireshark's ChmodBPF)"
)


class ScapyListener:
    stamps = "scapy"

    def __init__(self, interface: str, ethertypes: Collection[int]) -> None:
        self.interface, self._ethertypes = interface, ethertypes
        with _explained(interface):
            self._socket = conf.L2listen(iface=_find(interface), promisc=True)

    def receive(self, timeout_s: float) -> list[HeardFrame]:
        frames: list[HeardFrame] = []
        with _explained(self.interface):
            for _ in range(BATCH_FRAMES):
                if not self._socket.select([self._socket], max(timeout_s, 0)):
                    break
                timeout_s = 0
                _, wire, time_s = self._socket.recv_raw()
                if wire and ethertype_of(wire) in self._ethertypes:
                    time_ns = round(float(time_s) * 1e6) * 1000 if time_s else time.time_ns()
                    frames.append(HeardFrame(time_ns, wire))
        return frames

    def dropped(self) -> None:
        """scapy does not say."""

    def close(self) -> None:
        self._socket.close()


class ScapySender:
    def __init__(self, interface: str) -> None:
        self.interface = interface
        found = _find(interface)
        self.address: str = found.mac
        with _explained(interface):
            self._socket = conf.L2socket(iface=found, promisc=False)

    def send(self, wire: bytes) -> bool:
        with _explained(self.interface):
            self._socket.send(Raw(wire))
        return True

    def check(self) -> None:
        """scapy does not show the state of a link."""

    def close(self) -> None:
        self._socket.close()


def _find(interface: str) -> Any:
    conf.ifaces.reload()
    known = {
        name: one
        for one in conf.ifaces.values()
        for name in (one.network_name, one.description, one.name)
    }
    if interface not in known:
        raise LinkError(f"there is no interface '{interface}'; {nearest(interface, known)}")
    return known[interface]


@contextmanager
def _explained(interface: str) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, Scapy_Exception) as error:
        raise LinkError(f"{interface} cannot be used ({error}); {_REMEDY}") from error
