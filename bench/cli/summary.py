"""The tables that close a run in the terminal."""

from collections.abc import Mapping

from arcflash import METHODS
from bench.cli.output import print_table, say, warn
from bench.config import Lab
from bench.report import sections, words
from bench.report.advice import margins_in_words
from bench.results import Results
from bench.runfolder import RunFolder

_MOST_LISTED = 6


def print_summary(lab: Lab, results: Results, folder: RunFolder) -> None:
    say(results.name + (" (simulated)" if results.simulated else ""))
    headlines = {lab.headline_interval, *(bus.duration.interval for bus in lab.buses.values())}
    # One shot is small enough to show whole.
    shown = [s for s in results.statistics if len(results.shots) == 1 or s.interval in headlines]
    if shown and not results.commissioning:
        say()
        print_table(
            [
                "interval",
                "scheme",
                "case",
                "fault",
                "shots",
                "min ms",
                "mean",
                "max",
                "spread",
                "±",
            ],
            (
                [
                    *(
                        s.interval,
                        s.scheme,
                        s.case or words.NONE,
                        words.fault(s.fault),
                        str(s.shots),
                    ),
                    *(f"{ms:.1f}" for ms in (s.min_ms, s.mean_ms, s.max_ms, s.spread_ms)),
                    words.rounded_up(s.uncertainty_ms),
                ]
                for s in shown
            ),
        )
    _print_tests(results)
    _print_energy(results)
    say()
    for line in margins_in_words(results.advice):
        say(f"advice, {line}")
    for text, places in sections.cautions(results).items():
        say(f"note, {places}: {text}")
    _print_some(sections.shots_by_text(results, lambda s: filter(None, [words.trouble(s)])), "")
    _print_some(sections.shots_by_text(results, lambda s: map(": ".join, s.missing.items())), "no ")
    for check in results.checks:
        say(f"{check.verdict}: {check.message}")
    findings = sections.shots_by_text(results, lambda shot: shot.findings + shot.goose_findings)
    for notice in results.notices:
        warn(notice)
    for text, ids in list(findings.items())[:_MOST_LISTED]:
        warn(f"{_shots(ids)}: {text}")
    if len(findings) > _MOST_LISTED:
        warn(f"{len(findings) - _MOST_LISTED} more findings are in the report")
    if results.shots:
        tallies = "; ".join(f"{one.scheme}: {words.tally(one)}" for one in results.schemes)
        say(f"Verdict: {results.verdict} ({tallies})")
    say(f"Report: {folder.report}")
    if results.commissioning:
        say(f"Commissioning record: {folder.commissioning}")


def _print_tests(results: Results) -> None:
    if not results.commissioning:
        return
    verdicts = {(test.kind, test.sensor): test.verdict for test in results.commissioning}
    kinds, sensors = (list(dict.fromkeys(names)) for names in zip(*verdicts, strict=True))
    say()
    rows = (
        [kind, *(verdicts[kind, sensor] or "not tested" for sensor in sensors)] for kind in kinds
    )
    print_table(["test", *sensors], rows)


def _print_energy(results: Results) -> None:
    if not results.energy:
        return
    say()
    print_table(
        ["bus", "scheme", "method", "arc ms", "basis", "cal/cm²", "AFB mm", "PPE"],
        (
            [
                *(row.bus, row.scheme, METHODS[row.method], words.duration(row), words.basis(row)),
                *(words.energy(row.e_cal_cm2), words.boundary(row), words.ppe(row)),
            ]
            for row in sorted(words.with_variants(results.energy), key=lambda row: row.bus)
        ),
    )


def _print_some(shots_by_text: Mapping[str, list[str]], lead: str) -> None:
    for text, ids in list(shots_by_text.items())[:_MOST_LISTED]:
        say(f"{_shots(ids)}: {lead}{text}")
    if len(shots_by_text) > _MOST_LISTED:
        say(f"… and {len(shots_by_text) - _MOST_LISTED} more in the report")


def _shots(ids: list[str]) -> str:
    return f"shot {ids[0]}" + (f" and {len(ids) - 1} more" if len(ids) > 1 else "")
