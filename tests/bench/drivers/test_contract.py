"""The contracts fail a driver that has not earned them."""

import pytest

from bench.drivers import contract
from bench.errors import BenchError
from tests.bench.drivers.benches import BY_HAND, lab_file, relay


@pytest.mark.parametrize("options", ['pth = "."', 'path = "missing"'], ids=["config", "device"])
def test_an_earlier_error_does_not_pass_for_a_lost_link(tmp_path, options):
    rig = contract.Rig(lab_file(tmp_path, BY_HAND, relay("folder", options)), "R")
    link = contract.LinkContract()
    with pytest.raises(BenchError):
        link.test_a_check_explains_a_dead_link(rig, tuple)
    with pytest.raises(AssertionError, match="before the link was lost"):
        link.test_a_link_lost_mid_shot_is_an_error_and_outputs_go_off(rig, tuple)
