"""The lab config: its tables, and loading it with every problem reported at once."""

from bench.config.lab import Lab
from bench.config.load import load_lab

__all__ = ["Lab", "load_lab"]
