"""The exceptions of this library."""


class ArcFlashError(Exception):
    """Root of every error that `arcflash` raises on purpose."""
