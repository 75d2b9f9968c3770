"""The exceptions of this library."""


class GooseError(Exception):
    """Root of every error that `goose` raises on purpose."""


class DecodeError(GooseError):
    """A frame is malformed. `offset` counts bytes from the start of the Ethernet frame."""

    def __init__(self, reason: str, offset: int) -> None:
        super().__init__(reason, offset)
        self.reason = reason
        self.offset = offset

    def __str__(self) -> str:
        return f"byte {self.offset}: {self.reason}"


class EncodeError(GooseError):
    """A value cannot be put on the wire."""


class CaptureError(GooseError):
    """A capture file cannot be used."""


class SclError(GooseError):
    """An SCL file cannot be used."""


class SignalError(GooseError):
    """A stream or member is unknown, ambiguous, or cannot be read as a binary signal."""
