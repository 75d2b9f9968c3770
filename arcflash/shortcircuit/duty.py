"""Breakers and fuses against their ratings, each by the standard that it was rated to.

A device is given the whole fault current of its bus, which no feeder's breaker can exceed.
"""

from dataclasses import dataclass
from math import exp, inf, sqrt

from arcflash.shortcircuit.ansi_method import AnsiBus, Weighting, ansi, interrupting_factor
from arcflash.shortcircuit.asymmetry import dc_share, kappa, peak_factor, rms_factor
from arcflash.shortcircuit.devices import Breaker, Fuse
from arcflash.shortcircuit.errors import NetworkError, listed
from arcflash.shortcircuit.faults import FaultType
from arcflash.shortcircuit.iec_method import IecBreakingBus, iec60909_breaking
from arcflash.shortcircuit.impedances import Nameplate
from arcflash.shortcircuit.layout import Layout, no_source
from arcflash.shortcircuit.network import Network
from arcflash.shortcircuit.sources import LOW_VOLTAGE_KV
from arcflash.shortcircuit.zero_sequence import ZeroSequence

# IEC 60947-2: peak over rms of the type test, for breaking capacities up to so many kA. Below
# its table the test is taken as having no offset.
_IEC_LV_PEAK_RATIOS = ((4.5, 1.41), (6, 1.5), (10, 1.7), (20, 2.0), (50, 2.1), (inf, 2.2))
_MAKING_RATIO = {50: 2.5, 60: 2.6}
_CLOSE_AND_LATCH_RATIO = 1.6


@dataclass(frozen=True)
class Check:
    """One rating against what the network asks of it."""

    quantity: str
    duty: float
    rating: float
    unit: str = "kA"

    @property
    def margin_pct(self) -> float:
        """The part of the rating that is left; negative when it is exceeded."""
        return 100 * (1 - self.duty / self.rating)

    @property
    def passed(self) -> bool:
        return self.duty <= self.rating


@dataclass(frozen=True)
class DeviceDuty:
    """`checks` pairs each check with the type of fault that is worst for it."""

    name: str
    bus: str
    standard: str
    checks: tuple[tuple[Check, FaultType], ...]
    longest_delay_s: float | None

    @property
    def passed(self) -> bool:
        return all(check.passed for check, _ in self.checks)


@dataclass(frozen=True)
class DutyStudy:
    devices: tuple[DeviceDuty, ...]
    warnings: tuple[str, ...]


def check_duty(
    network: Network, *, prefault_pu: float = 1.0, weighting: Weighting = "interpolated"
) -> DutyStudy:
    """Check every breaker and fuse, for three-phase faults and, given the data, earth faults."""
    devices: list[tuple[str, Breaker | Fuse]] = [*network.breakers.items(), *network.fuses.items()]
    if not devices:
        raise NetworkError(("", "there is nothing to check; describe breakers or fuses"))
    layout = Layout(network)
    live, dead = layout.choose(device.bus for _, device in devices)
    warnings = [f"{no_source(dead)}; their devices are not checked"] if dead else []
    incomplete = ZeroSequence(layout, Nameplate(network)).lacking()
    earthed = [bus for bus in live if bus not in incomplete]
    if lacking := [bus for bus in live if bus in incomplete]:
        warnings.append(
            f"earth faults, which can be the larger, are not checked at {listed(lacking)}; "
            "a phase-earth study there names the missing values"
        )
    devices = [(name, device) for name, device in devices if device.bus not in dead]
    checker = _Checker(network, prefault_pu, weighting)
    # Behind a small neutral resistor, two phases to earth draw more than either other fault.
    faults = {
        FaultType.THREE_PHASE: live,
        FaultType.PHASE_EARTH: earthed,
        FaultType.TWO_PHASE_EARTH: earthed,
    }
    results = []
    for name, device in devices:
        worst: dict[str, tuple[Check, FaultType]] = {}
        for fault, buses in faults.items():
            for check in checker.checks(device, fault, buses) if device.bus in buses else ():
                if check.quantity not in worst or check.duty > worst[check.quantity][0].duty:
                    worst[check.quantity] = check, fault
        interrupting = worst.get("interrupting")
        delay_s = None
        if interrupting and interrupting[0].passed:
            kv = network.buses[device.bus].voltage_kv
            delay_s = longest_delay_s(kv, interrupting[0].rating, interrupting[0].duty)
        results.append(
            DeviceDuty(name, device.bus, device.standard, tuple(worst.values()), delay_s)
        )
    return DutyStudy(tuple(results), tuple(warnings))


class _Checker:
    """Makes each study once, however many devices need it."""

    def __init__(self, network: Network, prefault_pu: float, weighting: Weighting) -> None:
        self._network, self._prefault_pu, self._weighting = network, prefault_pu, weighting
        self._ansi: dict[FaultType, dict[str, AnsiBus]] = {}
        self._iec: dict[tuple[FaultType, float], dict[str, IecBreakingBus]] = {}

    def checks(self, device: Breaker | Fuse, fault: FaultType, buses: list[str]) -> list[Check]:
        network = self._network
        kv, hz = network.buses[device.bus].voltage_kv, network.frequency_hz
        if device.standard == "ansi":
            if fault not in self._ansi:
                study = ansi(network, fault, buses=buses, prefault_pu=self._prefault_pu)
                self._ansi[fault] = dict(study.buses)
            row, kv = self._ansi[fault][device.bus], kv * self._prefault_pu
            checks = ansi_checks(device, row, kv=kv, frequency_hz=hz, weighting=self._weighting)
        else:
            t_min_ms = (isinstance(device, Breaker) and device.contact_parting_ms) or 20
            if (fault, t_min_ms) not in self._iec:
                rows = iec60909_breaking(network, fault, buses=buses, t_min_ms=t_min_ms).buses
                self._iec[fault, t_min_ms] = dict(rows)
            checks = iec_checks(
                device, self._iec[fault, t_min_ms][device.bus], kv=kv, frequency_hz=hz
            )
        return checks + ([Check("voltage", kv, device.max_kv, "kV")] if device.max_kv else [])


def iec_checks(
    device: Breaker | Fuse, bus: IecBreakingBus, *, kv: float, frequency_hz: int
) -> list[Check]:
    """IEC 62271-100 for breakers above 1 kV, IEC 60947-2 below, and fuses by their test peak."""
    rated_ka = _rated_ka(device, kv)
    if isinstance(device, Fuse):
        test_ratio = sqrt(2) * float(kappa(device.test_x_over_r or 1))
        return [Check("breaking", max(bus.ikss_ka, bus.ip_ka / test_ratio), rated_ka)]
    if kv <= LOW_VOLTAGE_KV:
        test_ratio = next(ratio for most_ka, ratio in _IEC_LV_PEAK_RATIOS if rated_ka <= most_ka)
        if device.making_peak_ka:
            test_ratio = device.making_peak_ka / rated_ka
        return [Check("breaking", max(bus.ikss_ka, bus.ip_ka / test_ratio), rated_ka)]
    dc = exp(-(device.contact_parting_ms or 0) / device.dc_time_constant_ms)
    if device.dc_pct is not None:
        dc = device.dc_pct / 100
    return [
        Check(
            "making peak",
            bus.ip_ka,
            device.making_peak_ka or _MAKING_RATIO[frequency_hz] * rated_ka,
        ),
        Check("breaking", bus.ib_ka, rated_ka),
        Check("asymmetrical breaking", bus.ib_asym_ka, rated_ka * float(rms_factor(dc))),
    ]


def ansi_checks(
    device: Breaker | Fuse,
    bus: AnsiBus,
    *,
    kv: float,
    frequency_hz: int,
    weighting: Weighting = "interpolated",
) -> list[Check]:
    """C37.010 or C37.5 for breakers above 1 kV; the first cycle alone for all the rest."""
    rated_ka = _rated_ka(device, kv)
    low = kv <= LOW_VOLTAGE_KV
    if isinstance(device, Fuse) or low or device.interrupting_cycles is None:
        test_x_over_r = _ansi_test_x_over_r(device, rated_ka, low=low)
        factor = first_cycle_factor(bus.x_over_r, test_x_over_r, by_peak=low)
        return [Check("breaking", bus.ikss_ka * factor, rated_ka)]
    factor = interrupting_factor(
        bus.interrupting_x_over_r,
        bus.nacd,
        cycles=device.interrupting_cycles,
        rated_on=device.rated_on,
        weighting=weighting,
    )
    checks = [Check("interrupting", bus.interrupting_ka * factor, rated_ka)]
    rms_ka, peak_ka = device.close_and_latch_ka, device.making_peak_ka
    if rms_ka is None and peak_ka is None:
        most_ka = device.max_breaking_ka or rated_ka
        rms_ka, peak_ka = _CLOSE_AND_LATCH_RATIO * most_ka, _MAKING_RATIO[frequency_hz] * most_ka
    if rms_ka:
        checks.append(Check("close and latch", bus.asym_ka, rms_ka))
    if peak_ka:
        checks.append(Check("making peak", bus.ip_ka, peak_ka))
    return checks


def first_cycle_factor(x_over_r: float, test_x_over_r: float, *, by_peak: bool) -> float:
    """How much harder than the type test the first half cycle is, by its peak or its rms."""
    ratios = [x_over_r, test_x_over_r]
    found, tested = (
        peak_factor(ratios, "half_cycle") if by_peak else rms_factor(dc_share(ratios, 0.5))
    )
    return max(1.0, float(found / tested))


def longest_delay_s(kv: float, rated_ka: float, current_ka: float) -> float:
    """C37.010's permissible tripping delay, which keeps I²t at its rated value."""
    return (2 if kv < 100 else 1) * (rated_ka / current_ka) ** 2


def _rated_ka(device: Breaker | Fuse, kv: float) -> float:
    """The breaking capability at `kv`. Only older ANSI breakers gain at a lower voltage."""
    rated_ka = device.breaking_ka or 0
    if isinstance(device, Fuse) or device.standard == "iec" or device.max_breaking_ka is None:
        return rated_ka
    mva = device.breaking_mva or sqrt(3) * rated_ka * (device.max_kv or kv)
    return min(mva / (sqrt(3) * kv), device.max_breaking_ka)


def _ansi_test_x_over_r(device: Breaker | Fuse, rated_ka: float, *, low: bool) -> float:
    if isinstance(device, Fuse):
        return device.test_x_over_r or (4.9 if low else 15)
    if device.construction == "power":
        return 6.6
    if device.construction == "fused_power" or rated_ka > 20:
        return 4.9
    return 3.18 if rated_ka > 10 else 1.73
