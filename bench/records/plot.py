"""`wave plot`: writing a chart in the format that the file's name asks for."""

from pathlib import Path

from bench.atomic import write_atomically
from bench.errors import BenchError
from bench.records.chart import Chart


def save(chart: Chart, path: Path) -> list[str]:
    """Write the chart, and return the warnings."""
    file_format = path.suffix.lower().removeprefix(".")
    if file_format in ("html", "htm"):
        from bench.records.page import render

        write_atomically(path, render(chart))
        return chart.warnings
    if file_format in ("png", "svg", "pdf"):
        from bench.records.picture import draw

        content, warnings = draw(chart, file_format)
        write_atomically(path, content)
        return [*chart.warnings, *warnings]
    raise BenchError(f"{path}: end the name with .html, .png, .svg or .pdf")
