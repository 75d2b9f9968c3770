import sys
from contextlib import ExitStack, closing

import pytest

from tests.bench.drivers.stand_ins import sel, servers
from tests.bench.drivers.stand_ins.cmc import PYWIN32, Cmc

pytest.register_assert_rewrite("bench.drivers.contract")


@pytest.fixture
def pywin32(monkeypatch):
    monkeypatch.syspath_prepend(PYWIN32)
    yield
    for name in ("pythoncom", "win32com", "win32com.client"):
        sys.modules.pop(name, None)


@pytest.fixture
def cmc(pywin32, monkeypatch):
    with closing(Cmc()) as stand_in:
        monkeypatch.setenv("CMC_PORT", str(stand_in.port))
        yield stand_in
    assert stand_in.refused == []


@pytest.fixture
def start_sel(monkeypatch):
    if sys.platform == "win32":
        pytest.skip("the SEL stand-in needs POSIX file descriptors")
    monkeypatch.setenv("SEL_PASSWORD", sel.PASSWORD)
    with ExitStack() as stack:
        yield lambda **keys: stack.enter_context(closing(sel.Sel(**keys)))


@pytest.fixture
def start_peer(tmp_path, monkeypatch):
    """Starts "ftp", "old ftp" or "mms", serving a folder with an empty COMTRADE in it."""
    if sys.platform == "win32":
        pytest.skip("stalling a peer needs POSIX signals")
    monkeypatch.setenv("FTP_PASSWORD", servers.PASSWORD)

    def start(kind):
        for module in ["pyiec61850", "open61850"] if kind == "mms" else ["pyftpdlib"]:
            pytest.importorskip(module)
        (tmp_path / kind / "COMTRADE").mkdir(parents=True)
        return stack.enter_context(closing(servers.Peer(kind, tmp_path / kind)))

    with ExitStack() as stack:
        yield start
