import shutil
from importlib.resources import files

import pytest

import goose
from lab_configs.pcap_regression import make_capture


@pytest.fixture
def example(tmp_path):
    """A copy of the example's folder."""
    source = files("lab_configs") / "pcap_regression"
    return shutil.copytree(source, tmp_path / "lab", ignore=shutil.ignore_patterns("__pycache__"))


@pytest.fixture
def delay_the_trip(example):
    return lambda: goose.write_pcapng(example / "feeder_trip.pcapng", make_capture.frames(30))
