"""`report.html`: one file with everything in it, which makes no network request."""

import base64
import json
from dataclasses import asdict

import numpy as np
from markupsafe import Markup
from plotly.offline import get_plotlyjs

import arcflash
from bench.analysis import Analysis
from bench.analysis.picture import Currents, Picture
from bench.report import sections, words
from bench.report.advice import advice_in_words
from bench.report.scales import Scale
from bench.report.templating import render
from bench.results import ShotResult

_FULL_SCALE = 32_000
_MISSING = -32_768


def render_page(analysis: Analysis) -> str:
    lab, results = analysis.lab, analysis.results
    answers = sections.answers(lab, results)
    breakdowns = sections.breakdowns(results, (r for answer in answers for r in answer.rows))
    headline = lab.headline_interval
    spreads = sections.spreads(results, headline)
    viewed = [_viewed(*pair) for pair in zip(results.shots, analysis.pictures, strict=True)]
    return render(
        "report.html",
        analysis,
        advice=list(advice_in_words(results.advice)),
        verdicts={scheme.scheme: scheme for scheme in results.schemes},
        answers=answers,
        elsewhere=sections.worst_elsewhere(results, answers),
        ratings=arcflash.ARC_RATINGS_CAL_CM2,
        breakdowns=breakdowns,
        breakdown_scale=Scale.covering(one.row.duration_ms for one in breakdowns),
        headline=headline,
        spreads=spreads,
        spread_scale=Scale.covering(ms for one in spreads for ms in one.values_ms),
        clocks=sections.clock_quality(results),
        cautions=sections.cautions(results),
        troubles=sections.shots_by_text(results, lambda shot: filter(None, [words.trouble(shot)])),
        missing=sections.shots_by_text(results, lambda s: map(": ".join, s.missing.items())),
        findings=sections.shots_by_text(results, lambda shot: shot.findings),
        goose_findings=sections.shots_by_text(results, lambda shot: shot.goose_findings),
        # With every "<" escaped, no name can end the script element that holds the data.
        shots_json=Markup(json.dumps(viewed, separators=(",", ":")).replace("<", "\\u003c")),
        plotly=Markup(get_plotlyjs() if viewed else ""),
    )


def _viewed(shot: ShotResult, picture: Picture) -> dict[str, object]:
    """What the page's script shows of one shot."""
    return {
        "id": shot.id,
        "about": ", ".join(
            filter(
                None, (shot.scheme, shot.case, shot.fault and words.fault(shot.fault), shot.basis)
            )
        ),
        "checks": [[check.name, check.verdict, check.message] for check in shot.checks],
        "intervals": [
            *([name, str(time)] for name, time in shot.intervals.items()),
            *([name, reason] for name, reason in shot.missing.items()),
        ],
        "events": [
            [str(event), event.origin, event.name, event.change, event.device]
            for event in shot.events
        ],
        "marks": [
            [e.origin, e.ms, e.name, e.change]
            for e in shot.events
            if e.name not in {lane.signal for lane in picture.lanes}
        ],
        "files": list(shot.sha256.items()),
        "currents": [_packed(currents) for currents in picture.currents],
        "lanes": [asdict(lane) for lane in picture.lanes],
    }


def _packed(currents: Currents) -> dict[str, object]:
    known = np.isfinite(currents.values)
    scale = float(np.abs(currents.values[known]).max(initial=0)) / _FULL_SCALE or 1.0
    counts = np.where(known, np.rint(currents.values / scale), _MISSING).astype("<i2")
    values = [base64.b64encode(channel.tobytes()).decode() for channel in counts]
    return vars(currents) | {"scale": scale, "values": values}
