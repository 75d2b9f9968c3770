"""What every way of reaching an interface offers, and the choice between them."""

import sys
from collections.abc import Collection
from contextlib import closing
from typing import NamedTuple, Protocol

from goose.errors import GooseError
from goose.ethernet import GOOSE_ETHERTYPE, SV_ETHERTYPE

BATCH_FRAMES = 1024


class LinkError(GooseError):
    """An interface cannot be used, or what should be on it is not."""


class HeardFrame(NamedTuple):
    """An Ethernet frame, and when it passed the interface, on the host's clock."""

    time_ns: int
    wire: bytes


class Listener(Protocol):
    """Hears both ways, so it also tells when a frame from this host really left."""

    interface: str

    @property
    def stamps(self) -> str:
        """Who stamps the frames that arrive: `hardware`, `kernel` or `scapy`."""

    def receive(self, timeout_s: float) -> list[HeardFrame]:
        """The frames that wait, up to `BATCH_FRAMES`; if none does, wait that long for one."""

    def dropped(self) -> int | None:
        """How many frames were lost because we read too slowly; None if that cannot be known."""

    def close(self) -> None: ...


class Sender(Protocol):
    """`address` is the interface's own MAC address."""

    interface: str
    address: str

    def send(self, wire: bytes) -> bool:
        """Send an Ethernet frame. False if the interface's queue had no room for it."""

    def check(self) -> None:
        """Raise `LinkError` if the link is known to be dead, which sending does not show."""

    def close(self) -> None: ...


def open_listener(
    interface: str,
    *,
    goose: bool = True,
    sampled_values: bool = True,
    hardware_stamps: bool = False,
) -> "closing[Listener]":
    """Start hearing GOOSE, Sampled Values or both; use it in a `with`. It sends nothing.

    With `hardware_stamps`, a card that can is set to stamp every frame, until the listener closes.
    """
    ethertypes = [GOOSE_ETHERTYPE] * goose + [SV_ETHERTYPE] * sampled_values
    return closing(_listener(_named(interface), ethertypes, hardware_stamps))


def open_sender(interface: str) -> "closing[Sender]":
    """Get ready to send on an interface; use it in a `with`."""
    return closing(_sender(_named(interface)))


def _named(interface: str) -> str:
    # To scapy, no name means the default interface.
    if not interface.strip():
        raise LinkError("no interface is named, and there is no default; name one")
    return interface


def _listener(interface: str, ethertypes: Collection[int], hardware_stamps: bool) -> Listener:
    if sys.platform == "linux":
        from goose.live.packet_socket import PacketListener

        return PacketListener(interface, ethertypes, hardware_stamps)
    from goose.live.scapy_link import ScapyListener

    return ScapyListener(interface, ethertypes)


def _sender(interface: str) -> Sender:
    if sys.platform == "linux":
        from goose.live.packet_socket import PacketSender

        return PacketSender(interface)
    from goose.live.scapy_link import ScapySender

    return ScapySender(interface)
