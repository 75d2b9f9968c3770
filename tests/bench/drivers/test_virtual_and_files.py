"""The drivers that need no hardware keep the same contract."""

import pytest

from bench.drivers.contract import PlayerContract, Rig, WitnessContract
from tests.bench.drivers.benches import save
from tests.bench.lab.labs import edited, written


class TestVirtualWitnesses(WitnessContract):
    @pytest.fixture(params=["IED_A", "lan"])
    def rig(self, request, tmp_path):
        return Rig(edited(tmp_path / "lab"), request.param)


class TestVirtualTestSet(PlayerContract, WitnessContract):
    @pytest.fixture
    def rig(self, tmp_path):
        return Rig(edited(tmp_path / "lab"), "test_set")


class TestFiles(WitnessContract):
    @pytest.fixture
    def rig(self, tmp_path):
        text = 'frequency_hz = 60\n[devices.R]\nrole = "relay"\ndriver = "files"\n'
        for number in (1, 2):
            save(tmp_path / "lab", f"event{number}", ahead_s=number)
            text += f'[[recorded]]\nid = {number}\nfiles.R = "event{number}.cfg"\n'
        return Rig(written(tmp_path / "lab", text), "R")
