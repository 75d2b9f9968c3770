"""`run` and `check` on a config that is an arc-flash study, which has no shots."""

import json
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.acquire import require_unused
from bench.atomic import write_atomically
from bench.cli import arcflash_views as views
from bench.cli.output import print_json
from bench.inputs.toml import read_toml
from bench.runfolder import RunFolder
from bench.studies import export
from bench.studies.dc import run_dc
from bench.studies.dynamic import run_dynamic
from bench.studies.files import KINDS
from bench.studies.scenarios import run_scenarios


def is_study(config: Path) -> bool:
    return read_toml(config).get("study") in KINDS


def run_study(config: Path, out: Path | None, *, as_json: bool) -> None:
    """Print the study as its `arcflash` command does; keep it, with its results, in `out`."""
    if out:
        require_unused(out)
    results, show, warnings = _calculate(config)
    views.warn_once(warnings)
    if out:
        out.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(config, RunFolder(out).config)
        write_atomically(RunFolder(out).results, json.dumps(results, indent=1) + "\n")
    if as_json:
        print_json(results)
    else:
        show()


def _calculate(config: Path) -> tuple[object, Callable[[], None], list[str]]:
    match read_toml(config)["study"]:
        case "scenarios":
            study = run_scenarios(config)
            return (
                export.scenarios_json(study.name, study.results),
                partial(views.show_scenarios, study.name, study.results),
                [text for one in study.results for text in one.result.warnings],
            )
        case "dynamic":
            name, outcome = run_dynamic(config)
            show = partial(views.show_dynamic, name, outcome)
            return export.dynamic_json(name, outcome), show, list(outcome.result.warnings)
        case _:
            outcomes = run_dc(config)
            warnings = [text for one in outcomes for each in one.results for text in each.warnings]
            rows = [export.dc_json(one) for one in outcomes]
            return {"rows": rows}, partial(views.show_dc, outcomes), warnings
