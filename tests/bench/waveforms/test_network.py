import math
import tomllib
from importlib.resources import files

import numpy as np
import pytest

from arcflash import Location, arcing_currents
from arcflash.shortcircuit import Network, NetworkError, fault_flow
from bench.errors import BenchError
from bench.networks.enclosure import Enclosure
from bench.waveforms.network import network_plant
from bench.waveforms.plant import Fault, FaultedPlant, FaultType, Point
from bench.waveforms.synth import Playing, arcing_fault, choose_meters, synthesize
from tests.arcflash.shortcircuit.test_worked_examples import load_case

EXAMPLE = files("lab_configs") / "industrial_plant" / "network.toml"
OMEGA = 2 * math.pi * 60
GENERATOR = {
    **{"bus": "G", "rating_mva": 20, "voltage_kv": 13.8, "power_factor": 0.85, "x_over_r": 60},
    **{"xd_subtransient_pu": 0.15, "xd_transient_pu": 0.25, "xd_pu": 1.6},
    **{"td_subtransient_s": 0.035, "td_transient_s": 0.7},
}
RATED_A = 20e3 / math.sqrt(3) / 13.8


@pytest.fixture
def example():
    return tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))


def phasors(sampled, which, at_s, frequency_hz=60):
    """The rms phasors over one cycle about `at_s`, with a drifting offset fitted out."""
    times_s = at_s + np.linspace(-0.5, 0.5, 65) / frequency_hz
    turn = 2 * math.pi * frequency_hz * times_s
    drift = [((times_s - at_s) * frequency_hz) ** power for power in range(3)]
    basis = np.array([np.cos(turn), -np.sin(turn), *drift]).T
    cos, sin, *_ = np.linalg.lstsq(basis, sampled(which, times_s).T)[0]
    return (cos + 1j * sin) / math.sqrt(2)


def strike(network, fault, *points):
    plant = network_plant(network, points)
    return plant, FaultedPlant(plant, fault).strike(90)


def assert_same_as_symmetrical_components(network, bus, fault):
    flow = fault_flow(network, bus, fault, method="comprehensive")
    points = [Point(end, element) for element, end in flow.currents_ka]
    plant, transient = strike(network, Fault(bus, fault), *points)
    # The plant holds the feed's bus at nominal voltage; the study holds the faulted bus.
    nominal_v = network.buses[bus].voltage_kv * 1000 / math.sqrt(3)
    scale = 1000 * FaultedPlant(plant, Fault(bus, fault)).prefault_v / nominal_v
    for point, expected_ka in zip(points, flow.currents_ka.values(), strict=True):
        found_a = phasors(transient.currents_a, plant.points[point], 50, network.frequency_hz)
        # Each wire has 0.1 µΩ of contact resistance, which shows at 480 V.
        assert found_a / scale == pytest.approx(expected_ka, rel=1e-4, abs=1e-4), point
    for name, expected_kv in flow.voltages_kv.items():
        found_v = phasors(transient.voltages_v, plant.buses[name], 50, network.frequency_hz)
        assert found_v / scale == pytest.approx(expected_kv, abs=1e-2), name


@pytest.mark.parametrize("fault", FaultType)
@pytest.mark.parametrize("bus", ["HV", "SUB", "LV"])
def test_meshed_network_settles_to_its_symmetrical_components(example, bus, fault):
    passive = Network(**example | {"generators": {}, "motors": {}, "loads": {}}).in_mode("tied")
    assert_same_as_symmetrical_components(passive, bus, fault)


@pytest.mark.parametrize("group", ["Dyn5", "Dyn11", "YNyn0", "YNyn6", "YNd1", "Yzn11", "Dd2"])
@pytest.mark.parametrize("fault", ["phase_earth", "two_phase_earth"])
def test_every_kind_of_vector_group(example, group, fault):
    unit = example["transformers"]["T1"] | {"vector_group": group, "uk0_pct": 6, "lv_neutral": None}
    buses = {name: example["buses"][name] for name in ("HV", "MV1")}
    network = Network(
        frequency_hz=60, buses=buses, feeds=example["feeds"], transformers={"T": unit}
    )
    assert_same_as_symmetrical_components(network, "MV1", FaultType(fault))


def test_three_winding_transformers():
    given = load_case("iec_tr_60909_4")["given"]["network"]
    network = Network(**given | {"generators": {}, "motors": {}})
    assert_same_as_symmetrical_components(network, "3", FaultType.PHASE_EARTH)


def test_prefault_load_flow(example):
    points = Point("MV2", "G1"), Point("MV2", "process"), Point("MV1", "compressor")
    plant, transient = strike(Network(**example), Fault("LV", FaultType.THREE_PHASE), *points)

    def volts(bus):
        return phasors(transient.voltages_v, plant.buses[bus], -1)

    def mva(point):
        return (
            volts(point.bus) * phasors(transient.currents_a, plant.points[point], -1).conj()
        ).sum() / 1e6

    assert abs(volts("HV")) == pytest.approx([138e3 / math.sqrt(3)] * 3)
    assert mva(points[0]) == pytest.approx(-12, abs=1e-4)
    assert mva(points[1]) == pytest.approx((16 + 6j) * 3 * abs(volts("MV2")[0] / 13.8e3) ** 2)
    assert mva(points[2]).real == pytest.approx(0.8 * 3.7 / 0.96, rel=0.08)


def test_currents_are_continuous_at_inception(example):
    point = Point("HV", "T1")
    plant, transient = strike(Network(**example), Fault("SUB", FaultType.THREE_PHASE), point)
    before_a, after_a = transient.currents_a(plant.points[point], np.array([-1e-9, 1e-9])).T
    assert after_a == pytest.approx(before_a, abs=1e-2)
    assert abs(before_a).max() > 10


@pytest.mark.parametrize("outside_pu", [0, 0.3])
def test_generator_decrement(outside_pu):
    """The textbook formula, with each time constant stretched by the reactance outside."""
    reactor = {"from_bus": "G", "to_bus": "F", "x_ohm": (outside_pu or 1e-6) * 13.8**2 / 20}
    buses = {name: {"voltage_kv": 13.8} for name in "GF"}
    network = Network(
        frequency_hz=60, buses=buses, generators={"G1": GENERATOR}, reactors={"X": reactor}
    )
    point = Point("G", "G1")
    plant, transient = strike(network, Fault("F", FaultType.THREE_PHASE), point)
    sub, trans, sync = 0.15 + outside_pu, 0.25 + outside_pu, 1.6 + outside_pu
    t_sub, t_trans = 0.035 * (0.25 / 0.15) * sub / trans, 0.7 * (1.6 / 0.25) * trans / sync
    for at_s in (0.02, 0.05, 0.1, 0.5, 2, 20):
        decaying = (1 / sub - 1 / trans) * math.exp(-at_s / t_sub)
        decaying += (1 / trans - 1 / sync) * math.exp(-at_s / t_trans)
        found_a = abs(phasors(transient.currents_a, plant.points[point], at_s))
        assert math.sqrt(np.mean(found_a**2)) == pytest.approx(
            RATED_A * (decaying + 1 / sync), rel=0.025
        )
    assert FaultedPlant(plant, Fault("F", FaultType.THREE_PHASE)).rms_ka == pytest.approx(
        RATED_A / sub / 1000, rel=1e-3
    )


def test_motor_current_fades_with_its_time_constant(example):
    example["motors"]["compressor"] |= {"decay_s": 0.08, "load_pu": 0}
    point = Point("MV1", "compressor")
    plant, transient = strike(Network(**example), Fault("MV1", FaultType.THREE_PHASE), point)
    early, late, gone = (
        abs(phasors(transient.currents_a, plant.points[point], at_s)).mean()
        for at_s in (0.05, 0.13, 2)
    )
    locked_rotor_a = 5.5 * 3.7e3 / 0.96 / 0.9 / math.sqrt(3) / 13.2
    assert early == pytest.approx(locked_rotor_a * math.exp(-0.05 / 0.08), rel=0.05)
    assert late / early == pytest.approx(math.exp(-1), rel=0.01)
    assert gone < 0.1


def test_machines_recover_after_the_fault_goes_out(example):
    point = Point("MV2", "G1")
    plant = network_plant(Network(**example), [point])
    faulted = FaultedPlant(plant, Fault("MV2", FaultType.THREE_PHASE))
    transient = faulted.strike(0)
    assert 0.1 < transient.interrupt(faulted.fault_wires, 0.1, 1) < 0.12
    before_a, after_a = (phasors(transient.currents_a, plant.points[point], t) for t in (-1, 30))
    assert after_a == pytest.approx(before_a, rel=1e-4)


def test_the_mill_with_all_its_motors_starts_at_the_published_current():
    case = load_case("pulp_mill")
    given = case["given"]["network"]
    for unit in given["transformers"].values():
        unit["vector_group"] = "Dyn1"
    faulted = FaultedPlant(network_plant(Network(**given)), Fault("50", FaultType.THREE_PHASE))
    published_ka = next(row[1] for row in case["tables"][0]["rows"] if row[0] == "50")
    at_nominal = 13_800 / math.sqrt(3) / faulted.prefault_v
    assert faulted.rms_ka * at_nominal == pytest.approx(published_ka, rel=0.003)
    first_a = faulted.strike(0).currents_a(faulted.fault_wires, np.linspace(0, 1 / 60, 200))
    assert abs(first_a[:, 0]).max() < 1
    assert 2.3 < abs(first_a).max() / faulted.rms_ka / 1000 < 2.6


@pytest.mark.parametrize("reduced", [False, True])
def test_arc_resistance_gives_the_ieee_1584_current(example, reduced):
    network = Network(**example | {"motors": {}, "loads": {}, "generators": {}})
    bolted = Fault("LV", FaultType.THREE_PHASE)
    bolted_ka = abs(fault_flow(network, "LV", method="comprehensive").fault_ka[0])
    location = Location(voc_kv=0.48, ibf_ka=bolted_ka, config="HCB", preset="switchgear_lv")
    point = Point("LV", "T3")
    fault = arcing_fault(network, bolted, Enclosure("HCB"), reduced=reduced)
    plant, transient = strike(network, fault, point)
    found_a = abs(phasors(transient.currents_a, plant.points[point], 1))
    assert found_a == pytest.approx([1000 * arcing_currents(location)[reduced]] * 3, rel=1e-4)


def test_a_breaker_clears_at_current_zeros_and_the_motors_feed_on(example):
    network = Network(**example)
    playing = Playing(fault_ms=80, postfault_ms=60, opening=(Point("MV1", "T1"),))
    meters = choose_meters(network, ["T1@MV1", "compressor@MV1"], "MV1")
    made = synthesize(network, Fault("MV1", FaultType.THREE_PHASE), playing, meters)
    after = made.record.times_s > 0.1 + made.cleared_ms / 1000
    incomer_a = made.record.analog_channel("T1@MV1 IB").values
    assert 80 < made.cleared_ms < 80 + 1000 / 60
    assert abs(incomer_a[after]).max() < 1e-6
    assert "motors feed the fault on" in made.record.warnings[-1]
    assert abs(np.diff(incomer_a)).max() < 1.05 * math.sqrt(2) * 11e3 * OMEGA / 9600
    assert abs(made.record.analog_channel("compressor@MV1 IB").values[after]).max() > 100


def test_opening_the_wrong_breaker_is_not_a_cleared_fault(example):
    network = Network(**example)
    playing = Playing(postfault_ms=60, opening=(Point("MV1", "cable"),))
    made = synthesize(network, Fault("MV1", FaultType.THREE_PHASE), playing, network.points)
    assert made.cleared_ms is None
    assert "still fed" in made.record.warnings[-1]


def test_a_point_may_name_the_neighbouring_bus(example):
    plant = network_plant(Network(**example), [Point("SUB", "LV"), Point("SUB", "T3")])
    assert plant.points[Point("SUB", "LV")] == plant.points[Point("SUB", "T3")]
    with pytest.raises(BenchError, match="did you mean 'cable'"):
        network_plant(Network(**example), [Point("SUB", "cabel")])


def test_missing_values_stop_only_the_faults_that_need_them(example):
    del example["lines"]["cable"]["r0_ohm_km"], example["lines"]["cable"]["x0_ohm_km"]
    plant = network_plant(Network(**example))
    assert FaultedPlant(plant, Fault("LV", FaultType.PHASE_EARTH)).rms_ka > 30
    with pytest.raises(BenchError, match=r"lines\.cable: an earth fault needs r0_ohm_km"):
        FaultedPlant(plant, Fault("SUB", FaultType.PHASE_EARTH))
    example["transformers"]["T3"]["vector_group"] = "Dyn"
    with pytest.raises(NetworkError, match=r"transformers\.T3: its phase shift"):
        network_plant(Network(**example))


def test_a_dead_bus_and_an_impossible_load_are_refused(example):
    example["lines"]["cable"]["in_service"] = False
    with pytest.raises(BenchError, match="no source reaches bus LV"):
        FaultedPlant(network_plant(Network(**example)), Fault("LV", FaultType.THREE_PHASE))
    example["generators"]["G1"]["output_mw"] = 12_000
    with pytest.raises(BenchError, match="cannot carry its load"):
        network_plant(Network(**example))
