"""Short-circuit currents by IEC 60909, ANSI/IEEE and the comprehensive method; breaker duty.

>>> network = Network.model_validate({
...     "frequency_hz": 50,
...     "buses": {"A": {"voltage_kv": 20}},
...     "feeds": {"grid": {"bus": "A", "ikss_ka": 10, "x_over_r": 10}},
... })
>>> round(iec60909(network).buses["A"].ip_ka, 2)
24.69
"""

from arcflash.shortcircuit.ansi_method import AnsiBus, ansi, interrupting_factor
from arcflash.shortcircuit.comprehensive_method import ComprehensiveBus, comprehensive
from arcflash.shortcircuit.duty import Check, DeviceDuty, DutyStudy, check_duty
from arcflash.shortcircuit.errors import NetworkError
from arcflash.shortcircuit.faults import FaultType, Study
from arcflash.shortcircuit.flow import Flow, fault_flow
from arcflash.shortcircuit.iec_method import (
    Contribution,
    IecBreakingBus,
    IecBus,
    iec60909,
    iec60909_breaking,
    iec60909_contributions,
)
from arcflash.shortcircuit.network import Network
from arcflash.shortcircuit.pandapower_json import from_pandapower

__all__ = [
    "AnsiBus",
    "Check",
    "ComprehensiveBus",
    "Contribution",
    "DeviceDuty",
    "DutyStudy",
    "FaultType",
    "Flow",
    "IecBreakingBus",
    "IecBus",
    "Network",
    "NetworkError",
    "Study",
    "ansi",
    "check_duty",
    "comprehensive",
    "fault_flow",
    "from_pandapower",
    "iec60909",
    "iec60909_breaking",
    "iec60909_contributions",
    "interrupting_factor",
]
