"""Analyze: from a run folder, and nothing else, to results."""

from bench.analysis.run import Analysis, analyze

__all__ = ["Analysis", "analyze"]
