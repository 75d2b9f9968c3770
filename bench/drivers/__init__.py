"""Drivers: each makes one device play shots, or hand over what it saw of them."""

from bench.drivers.protocols import Clocked, Driver, Flash, Identified, Player, Setup, Witness
from bench.drivers.registry import device_checks, driver_for

__all__ = [
    "Clocked",
    "Driver",
    "Flash",
    "Identified",
    "Player",
    "Setup",
    "Witness",
    "device_checks",
    "driver_for",
]
