"""OMICRON Control Center, with no member that is not documented."""

import threading
import time
from pathlib import Path
from types import SimpleNamespace

from comtrade_io import read_record


class ControlCenter:
    """`outcome` is what the module's properties read after a test."""

    def __init__(self, com_error):
        self.outcome = {"State": 5, "Offline": False}
        self.sufficient, self.on_played = True, lambda: None
        self.played, self.running = [], 0
        self._com_error, self._dead, self._until_s = com_error, False, 0
        self._awake = threading.Event()
        self._awake.set()

    def cut(self):
        self._dead = True

    def stall(self):
        self._awake.clear()

    def close(self):
        self.cut()
        self._awake.set()

    def is_energised(self):
        return time.monotonic() < self._until_s

    def dispatch(self, prog_id):
        assert prog_id == "OCCenter.Application"
        self._answer()
        self.running += 1
        return SimpleNamespace(Documents=SimpleNamespace(Open=self._open), Quit=self._quit)

    def _answer(self):
        self._awake.wait()
        if self._dead:
            raise self._com_error("The RPC server is unavailable.")

    def _quit(self):
        self._answer()
        self.running -= 1

    def _open(self, path):
        assert Path(path).is_absolute()
        template, imported = Path(path).read_text(), []

        def test(blocks):
            assert blocks
            self._until_s = time.monotonic() + 0.05
            self.played.append(*imported)
            self.on_played()
            time.sleep(0.06)
            self._answer()
            vars(module).update(self.outcome)

        def write(path, *form):
            self._answer()
            Path(path).write_text(f"{template} {form}")

        waveform = SimpleNamespace(Import=lambda path, flag: imported.append(read_record(path)))
        module = SimpleNamespace(
            Specific=SimpleNamespace(Document=waveform, Quit=self._answer),
            Clear=self._answer,
            Test=test,
            State=0,
            Offline=False,
            SufficientHardware=self.sufficient,
        )
        return SimpleNamespace(
            TestModules=SimpleNamespace(Count=1, Item={1: module}.__getitem__),
            ExportResults=write,
            ExportDataXML=write,
            SaveAs=write,
        )
