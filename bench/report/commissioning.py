"""The commissioning record, and the labels for the doors."""

import base64
from datetime import datetime
from pathlib import Path

import arcflash
from bench.analysis import Analysis
from bench.report import sections, words
from bench.report.templating import render
from bench.results import Verdict
from bench.runfolder import RunFolder
from bench.studies.labels import Label, label_svg


def commissioning_files(analysis: Analysis, folder: RunFolder) -> dict[Path, str]:
    plan, results = analysis.lab.commissioning, analysis.results
    assert plan is not None
    # A label rests on the protection working, so a run that did not pass gives none.
    labels = _labels(analysis, plan.scheme) if results.verdict == Verdict.PASS else []
    pictures = [label_svg([label], plan.label_language).encode() for label in labels]
    page = render(
        "commissioning.html",
        analysis,
        plan=plan,
        tests={(test.sensor, test.kind): test for test in results.commissioning},
        kinds=list(dict.fromkeys(test.kind for test in results.commissioning)),
        cautions=sections.cautions(results),
        labels=[base64.b64encode(picture).decode() for picture in pictures],
    )
    return {folder.commissioning: page}


def _labels(analysis: Analysis, scheme: str) -> list[Label]:
    lab, date = analysis.lab, datetime.fromisoformat(analysis.manifest.started).date()
    rows = words.with_variants(row for row in analysis.results.energy if row.scheme == scheme)
    return [
        Label.of(
            arcflash.incident_energy(
                lab.location(row.bus),
                # Just over the cap, so that the label says that it was applied.
                *(
                    one.duration_ms + row.capped * (one.duration_ms >= 2000)
                    for one in (row.full, row.reduced)
                ),
                cap_2s=row.capped,
            ),
            row.bus,
            [*dict.fromkeys([*(part.basis for part in row.parts), row.basis])],
            scenario=row.scheme,
            date=date,
        )
        for row in rows
        if row.full and row.reduced and row.basis
    ]
