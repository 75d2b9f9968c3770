import pytest

from goose import read_capture
from tests.goose.wire import pcap, timed


@pytest.fixture
def save(tmp_path):
    def write(content, name="capture.pcap"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def read(save):
    """The report on frames 10 ms apart, or on (ms, frame) pairs."""
    return lambda *frames, scl=None: read_capture(save(pcap(timed(frames))), scl)
