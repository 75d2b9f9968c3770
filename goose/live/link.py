"""What every way of reaching an interface offers."""

from typing import NamedTuple, Protocol

from goose.errors import GooseError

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
