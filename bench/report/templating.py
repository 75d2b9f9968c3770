"""Filling in a page's template. Everything is escaped unless it is marked as markup."""

from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

import arcflash
from bench.analysis import Analysis
from bench.report import words


def render(template: str, analysis: Analysis, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("bench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        words=words,
        methods=arcflash.METHODS,
        version=version("relaybench"),
        lab=analysis.lab,
        manifest=analysis.manifest,
        results=analysis.results,
    )
    return environment.get_template(template).render(values)
