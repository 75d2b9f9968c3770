import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.goose.live.network import lacking, lan_in


@pytest.fixture
def alone():
    """Asked for beside `lan`: no other worker's real-time processes may starve this test's."""


@pytest.fixture
def lan(tmp_path, tmp_path_factory, request):
    """Two namespaces, with the test inside `lan.bench`: the host's interfaces are out of reach."""
    if reason := lacking():
        pytest.skip(reason)
    import fcntl

    # The workers' folders have one parent.
    with (tmp_path_factory.getbasetemp().parent / "real-time.lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX if "alone" in request.fixturenames else fcntl.LOCK_SH)
        bridged = getattr(request, "param", False)
        with lan_in(tmp_path, bridged=bridged) as made, made.bench.entered():
            yield made


@pytest.fixture
def libiec61850(lan):
    """Starts libiec61850 at the relay's end of the LAN."""
    if not find_spec("pyiec61850"):
        pytest.skip("needs pyiec61850-ng")

    def start(role, *arguments):
        script = Path(__file__).with_name("libiec61850_peer.py")
        return lan.relays.start(sys.executable, script, role, "relay0", *arguments).said(
            "listening"
        )

    return start
