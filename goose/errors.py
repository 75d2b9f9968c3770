"""The exceptions of this library."""


class GooseError(Exception):
    """Root of every error that `goose` raises on purpose."""
