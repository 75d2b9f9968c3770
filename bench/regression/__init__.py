"""Regression tests on recorded captures: `NAME.expect.toml` files, written and judged."""

from bench.regression.draft import Draft, write_draft
from bench.regression.expectations import Expectations, load_expectations
from bench.regression.judge import Outcome, Verdict, judge, worst
from bench.regression.run import FileResult, find_expectation_files, read_evidence, run_file

__all__ = [
    "Draft",
    "Expectations",
    "FileResult",
    "Outcome",
    "Verdict",
    "find_expectation_files",
    "judge",
    "load_expectations",
    "read_evidence",
    "run_file",
    "worst",
    "write_draft",
]
