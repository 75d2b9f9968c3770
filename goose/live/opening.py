"""Opening an interface, in the way that this system allows."""

import sys
from collections.abc import Collection
from contextlib import closing

from goose.ethernet import GOOSE_ETHERTYPE, SV_ETHERTYPE
from goose.live.link import LinkError, Listener, Sender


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
