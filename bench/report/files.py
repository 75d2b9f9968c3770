"""Writing every report of a run into its folder."""

from pathlib import Path

from bench.analysis import Analysis
from bench.atomic import write_atomically
from bench.report.commissioning import commissioning_files
from bench.report.exports import energy_csv, junit_xml, shots_csv
from bench.report.page import render_page
from bench.runfolder import RunFolder


def write_reports(analysis: Analysis, folder: RunFolder) -> None:
    results = analysis.results
    # All are rendered first, so that a failure leaves no mix of old and new.
    contents: dict[Path, str] = {
        folder.results: results.model_dump_json(indent=1) + "\n",
        folder.report: render_page(analysis),
        folder.root / "energy.csv": energy_csv(results),
        folder.root / "shots.csv": shots_csv(results),
        folder.root / "junit.xml": junit_xml(results),
    }
    if results.commissioning:
        contents |= commissioning_files(analysis, folder)
    for path, content in contents.items():
        write_atomically(path, content)
