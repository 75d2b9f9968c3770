from contextlib import ExitStack

import pytest

from tests.bench.live.puppet import Puppet
from tests.goose.live.conftest import alone, lan, libiec61850

__all__ = ["alone", "lan", "libiec61850"]

pytest.register_assert_rewrite("bench.drivers.contract")


@pytest.fixture
def relay(lan):
    with ExitStack() as stack:
        yield Puppet(lan, stack)
