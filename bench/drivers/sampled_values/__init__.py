"""The `sampled_values` driver: this host as the test set of a process-bus relay."""

from bench.drivers.protocols import Driver
from bench.drivers.sampled_values.options import SampledValuesOptions, check
from bench.drivers.sampled_values.player import open_player

DRIVERS = {
    "test_set": Driver(
        SampledValuesOptions,
        open_player,
        check,
        energises=True,
        notice="The sampled_values driver has been tested against libiec61850 and virtual relays, "
        "and has met no hardware.",
    )
}
