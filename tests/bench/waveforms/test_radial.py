"""Expected values are the textbook solutions of an R-L circuit and of symmetrical components."""

import math

import numpy as np
import pytest

from bench.errors import BenchError
from bench.waveforms.plant import Fault, FaultedPlant, FaultType, Point
from bench.waveforms.radial import StatedBus, radial_plant

CYCLE_S = 1 / 60
LATE_S = 2 + np.arange(256) * CYCLE_S / 256


def study(group="Dyn1", load_a=0.0, **bus_c):
    buses = {
        "A": StatedBus(230, 8.75, 15),
        "B": StatedBus(230, 7.28, 15, fed_from="A"),
        "C": StatedBus(13.8, 15.64, 15, load_a=load_a, fed_from="B", transformer=group, **bus_c),
    }
    return radial_plant(buses, 60)


def phasors_a(plant, transient, point, times_s=LATE_S):
    currents_a = transient.currents_a(plant.points[point], times_s)
    return math.sqrt(2) * (currents_a * np.exp(-2j * np.pi * 60 * times_s)).mean(axis=1)


@pytest.mark.parametrize(("bus", "bolted_ka"), [("A", 8.75), ("B", 7.28), ("C", 15.64)])
def test_each_bus_draws_its_stated_current(bus, bolted_ka):
    plant = study()
    three_phase = FaultedPlant(plant, Fault(bus, FaultType.THREE_PHASE))
    phase_phase = FaultedPlant(plant, Fault(bus, FaultType.PHASE_PHASE))
    assert three_phase.rms_ka == pytest.approx(bolted_ka, rel=1e-5)
    assert phase_phase.rms_ka == pytest.approx(bolted_ka * math.sqrt(3) / 2, rel=1e-5)


@pytest.mark.parametrize("earth_fault_ka", [0.4, 12.0, 17.0])
def test_a_stated_earth_fault_current_flows(earth_fault_ka):
    faulted = FaultedPlant(study(earth_fault_ka=earth_fault_ka), Fault("C", FaultType.PHASE_EARTH))
    assert faulted.rms_ka == pytest.approx(earth_fault_ka, rel=1e-5)


@pytest.mark.parametrize("angle_deg", [0, 50, 90, 200])
def test_dc_offset_follows_the_inception_angle(angle_deg):
    plant = study()
    transient = FaultedPlant(plant, Fault("C", FaultType.THREE_PHASE)).strike(angle_deg)
    times_s = np.linspace(0, 0.1, 500)
    omega, shift = 2 * math.pi * 60, math.radians(angle_deg) - math.atan(15)
    shape = np.sin(omega * times_s + shift) - math.sin(shift) * np.exp(-omega * times_s / 15)
    into_bus_a = -transient.currents_a(plant.points[Point("C", "B")], times_s)[0]
    assert into_bus_a == pytest.approx(math.sqrt(2) * 15640 * shape, abs=1)


@pytest.mark.parametrize(("group", "idle_phase"), [("Dyn1", 1), ("Dyn11", 2)])
def test_an_earth_fault_is_two_phase_behind_the_delta(group, idle_phase):
    plant = study(group)
    transient = FaultedPlant(plant, Fault("C", FaultType.PHASE_EARTH)).strike(90)
    expected_a = np.full(3, 15640 * 13.8 / 230 / math.sqrt(3))
    expected_a[idle_phase] = 0
    assert abs(phasors_a(plant, transient, Point("A", "B"))) == pytest.approx(expected_a, abs=0.05)


@pytest.mark.parametrize("clock", [1, 5, 7, 11])
def test_load_current_lags_by_the_clock_number(clock):
    plant = study(f"Dyn{clock}", load_a=500)
    transient = FaultedPlant(plant, Fault("C", FaultType.THREE_PHASE)).strike(0)
    high = phasors_a(plant, transient, Point("B", "C"), LATE_S - 3)[0]
    low = -phasors_a(plant, transient, Point("C", "B"), LATE_S - 3)[0]
    assert np.degrees(np.angle(high / low)) % 360 == pytest.approx(30 * clock)
    assert abs(low) == pytest.approx(500, rel=0.02)


def test_the_last_two_poles_clear_a_quarter_cycle_after_the_first():
    plant = study()
    transient = FaultedPlant(plant, Fault("C", FaultType.THREE_PHASE)).strike(0)
    a, b, c = plant.points[Point("A", "B")]
    first_s = transient.next_zero_s(a, 1.0, 2.0)
    transient.switch(first_s, opening=[a])
    remaining_a = abs(phasors_a(plant, transient, Point("A", "B")))
    assert remaining_a == pytest.approx([0, *[15640 * 0.06 * math.sqrt(3) / 2] * 2], abs=0.05)
    for pole in (b, c):
        assert transient.next_zero_s(pole, first_s, 2.0) - first_s == pytest.approx(
            CYCLE_S / 4, 1e-4
        )


def test_voltage_divides_across_the_impedances():
    plant = study()
    transient = FaultedPlant(plant, Fault("B", FaultType.THREE_PHASE)).strike(30)
    peak_v = 230e3 * math.sqrt(2 / 3)
    before_v = transient.voltages_v(plant.buses["B"], np.array([-1e-9]))[0, 0]
    during_v = transient.voltages_v(plant.buses["A"], LATE_S).max()
    assert before_v == pytest.approx(peak_v / 2, rel=1e-4)
    assert during_v == pytest.approx(peak_v * (1 - 7.28 / 8.75), rel=1e-3)


def test_arc_resistance_brings_the_current_to_the_one_asked_for():
    fault = study().fault_of_current(Fault("C", FaultType.THREE_PHASE), 14.0)
    bolted_ohm = 13.8 / math.sqrt(3) / 15.64 * np.exp(1j * math.atan(15))
    assert 13.8 / math.sqrt(3) / abs(bolted_ohm + fault.resistance_ohm) == pytest.approx(14.0, 1e-5)


def test_currents_that_cannot_flow_are_refused():
    with pytest.raises(BenchError, match=r"at most 15\.64 kA"):
        study().fault_of_current(Fault("C", FaultType.THREE_PHASE), 16.0)
    buses = {"A": StatedBus(11, 10, 15), "B": StatedBus(11, 12, 15, fed_from="A")}
    with pytest.raises(BenchError, match="at most 10 kA"):
        radial_plant(buses, 50)
