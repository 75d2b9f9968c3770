"""Reports: results as JSON, as one page that works offline, as CSV and as JUnit."""

from bench.report.files import write_reports

__all__ = ["write_reports"]
