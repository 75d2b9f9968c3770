"""GOOSE and Sampled Values: codecs, capture files, SCL and stream checks."""

from goose.errors import GooseError

__all__ = ["GooseError"]
