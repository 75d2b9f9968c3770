"""The exceptions of this library."""


class RecordError(Exception):
    """Root of every error that `comtrade_io` raises on purpose."""
