"""SNTP (RFC 4330): serving the host's time, and reading a device's clock. No clock is ever set."""

from bench.sntp.client import Answer, query, read_clock
from bench.sntp.server import Server

__all__ = ["Answer", "Server", "query", "read_clock"]
