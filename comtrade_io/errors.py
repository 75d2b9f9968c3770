"""The exceptions of this library."""


class RecordError(Exception):
    """Root of every error that `comtrade_io` raises on purpose."""


class ChannelError(RecordError):
    """A channel is not in the record, or it is not clear which one is meant."""


class AlignmentError(RecordError):
    """Two records do not show the same event, or show it too poorly to fix their offset."""
