import shutil

import pytest

from bench.acquire import acquire
from bench.analysis import analyze
from bench.examples import examples
from bench.report import write_reports
from bench.runfolder import RunFolder


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """The demo's run folder. Tests only read it."""
    folder = tmp_path_factory.mktemp("demo") / "run"
    acquire(examples()["selectivity"] / "lab.toml", folder)
    write_reports(analyze(folder), RunFolder(folder))
    return folder


@pytest.fixture(scope="session")
def demo(demo_run):
    return analyze(demo_run).results


@pytest.fixture(scope="session")
def _small_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small") / "run"
    acquire(examples()["selectivity"] / "lab.toml", folder, shots=1)
    return folder


@pytest.fixture
def small_run(_small_run, tmp_path):
    """A copy of an 18-shot run, free to damage."""
    return shutil.copytree(_small_run, tmp_path / "small")
