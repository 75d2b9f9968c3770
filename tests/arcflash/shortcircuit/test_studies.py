"""What physics says of any network, and what is said when a study cannot be made."""

import copy
import math
import random
from dataclasses import astuple

import numpy as np
import pytest
from pydantic import ValidationError

from arcflash.shortcircuit import (
    FaultType,
    Network,
    NetworkError,
    ansi,
    check_duty,
    comprehensive,
    fault_flow,
    iec60909,
    iec60909_breaking,
    interrupting_factor,
)
from arcflash.shortcircuit.iec_decay import independently_fed
from arcflash.shortcircuit.layout import Layout
from arcflash.shortcircuit.solver import EARTH, Solver, components
from tests.arcflash.shortcircuit.test_worked_examples import load_case

METHODS = [iec60909, ansi, comprehensive]
CABLE = {"length_km": 2, "r_ohm_km": 0.1, "x_ohm_km": 0.2, "r0_ohm_km": 0.4, "x0_ohm_km": 0.7}
UNIT = {"hv_kv": 110, "lv_kv": 21, "rating_mva": 40, "uk_pct": 12, "ur_pct": 0.4}
MACHINE = {
    "rating_mva": 10,
    "voltage_kv": 20,
    "power_factor": 0.8,
    "xd_subtransient_pu": 0.15,
    "x_over_r": 40,
}
MOTOR = {"voltage_kv": 20, "rating_mva": 3, "locked_rotor_ratio": 5}
BASE = {
    "frequency_hz": 50,
    "buses": {"H": {"voltage_kv": 110}, **{name: {"voltage_kv": 20} for name in "ABC"}},
    "feeds": {"Q": {"bus": "H", "ikss_ka": 20, "x_over_r": 10, "x0_over_x1": 2, "r0_over_x0": 0.1}},
    "transformers": {"T": {"hv_bus": "H", "lv_bus": "A", "vector_group": "Dyn5", **UNIT}},
    "lines": {"L": {"from_bus": "A", "to_bus": "B", **CABLE}},
    "switches": {"S": {"from_bus": "B", "to_bus": "C"}},
    "modes": {"split": {"open": ["S"]}},
}


def network(**changes):
    """BASE, with keys such as lines__L__length_km set, or with None taken out."""
    data = copy.deepcopy(BASE)
    for path, value in changes.items():
        *tables, key = path.split("__")
        table = data
        for name in tables:
            table = table.setdefault(name, {})
        table.pop(key) if value is None else table.update({key: value})
    return Network(**data)


def with_machines(**changes):
    return network(
        generators__G={"bus": "B", **MACHINE}, motors__M={"bus": "C", **MOTOR}, **changes
    )


@pytest.mark.parametrize(("size", "ties"), [(9, 0), (300, 0), (300, 40), (400, 1500)])
def test_selected_inversion_is_the_diagonal_of_the_inverse(size, ties):
    rng = np.random.default_rng(size + ties)
    tied = rng.integers(0, size, ties)
    start = np.concatenate([np.arange(1, size), tied, [0, size // 2]])
    far = (tied + rng.integers(1, size, ties)) % size
    end = np.concatenate([rng.integers(0, np.arange(1, size)), far, [EARTH, EARTH]])
    ratio, ohm = rng.uniform(0.9, 1.1, len(start)), rng.uniform(0.01, 1, (len(start), 2)) @ [1, 1j]
    incidence = np.zeros((size + 1, len(start)))
    incidence[start, range(len(start))], incidence[end, range(len(start))] = 1 / ratio, -1
    inverse = np.linalg.inv((incidence[:-1] / ohm) @ incidence[:-1].T)
    found = Solver(size, start, end, ratio, ohm).driving_point(np.arange(size))
    assert found == pytest.approx(inverse.diagonal(), rel=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_independent_paths_are_those_found_by_removing_each_bus(seed):
    rng, names = random.Random(seed), "abcdefgh"
    pairs = [rng.sample(names, 2) for _ in range(rng.randint(4, 9))]
    layout = Layout(
        Network(
            frequency_hz=50,
            buses={name: {"voltage_kv": 20} for name in names},
            lines={
                f"L{n}": {"from_bus": a, "to_bus": b, **CABLE} for n, (a, b) in enumerate(pairs)
            },
            feeds={
                f"Q{n}": BASE["feeds"]["Q"] | {"bus": rng.choice(names)} for n in range(seed % 3)
            },
            generators={
                f"G{n}": {"bus": rng.choice(names), **MACHINE} for n in range(1 + seed % 4)
            },
        )
    )
    start, end = layout.start[: len(pairs)], layout.end[: len(pairs)]
    expected = []
    for node in range(len(names)):
        kept = (start != node) & (end != node)
        part = components(len(names), start[kept], end[kept])
        here = [
            (n, at)
            for n, at in zip(layout.sources, layout.source_nodes, strict=True)
            if layout.island[at] == layout.island[node]
        ]
        parts = [part[at] for _, at in here if at != node]
        machines = [at for name, at in here if name[0] == "G"]
        expected.append(bool(machines) and all(parts.count(part[at]) <= 1 for at in machines))
    assert independently_fed(layout, np.ones(len(layout.sources), bool)).tolist() == expected


@pytest.mark.parametrize("method", METHODS)
def test_order_of_elements_does_not_matter(method):
    given = load_case("iec_tr_60909_4")["given"]["network"]
    turned = {
        key: dict(reversed(v.items())) if isinstance(v, dict) else v for key, v in given.items()
    }
    forward, backward = method(Network(**given)).buses, method(Network(**turned)).buses
    for bus, row in forward.items():
        assert astuple(backward[bus])[1:] == pytest.approx(astuple(row)[1:])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", FaultType)
def test_currents_add_up_at_every_bus_and_match_the_study(method, fault):
    grid = with_machines(switches__S2={"from_bus": "C", "to_bus": "B"})
    flow = fault_flow(grid, "C", fault, fault_ohm=0.3 + 0.1j, method=method.__name__)
    for bus in grid.buses:
        leaving = sum(np.array(ka) for (_, end), ka in flow.currents_ka.items() if end == bus)
        assert leaving + np.array(flow.fault_ka) * (bus == "C") == pytest.approx([0] * 3, abs=1e-9)
    row = method(grid, fault, fault_ohm=0.3 + 0.1j).buses["C"]
    assert row.ikss_ka == pytest.approx(max(map(abs, flow.fault_ka)))
    assert row.earth_ka == pytest.approx(abs(sum(flow.fault_ka)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", ["three_phase", "phase_phase", "phase_earth"])
def test_fault_resistance_lowers_the_current_and_the_peak(method, fault):
    bolted, damped = (method(with_machines(), fault, fault_ohm=ohm).buses["A"] for ohm in (0, 1))
    assert damped.ikss_ka < bolted.ikss_ka
    assert damped.ip_ka < bolted.ip_ka


def test_off_nominal_ratio_by_hand():
    feed_ohm = 1.1 * 110 / (math.sqrt(3) * 20) * (0.1 + 1j) / abs(0.1 + 1j) * (21 / 110) ** 2
    x_pu = math.sqrt(0.12**2 - 0.004**2)
    unit_ohm = complex(0.004, x_pu) * 21**2 / 40 * 0.95 * 1.1 / (1 + 0.6 * x_pu)
    expected_ka = 1.1 * 20 / math.sqrt(3) / abs(feed_ohm + unit_ohm)
    assert iec60909(network()).buses["A"].ikss_ka == pytest.approx(expected_ka)


@pytest.mark.parametrize("edition", [2001, 2016])
def test_minimum_current_by_hand(edition):
    weak = {"feeds__Q__minimum": {"ikss_ka": 8, "r_over_x": 0}, "lines__L__end_temperature_c": 145}
    x_pu = math.sqrt(0.12**2 - 0.004**2)
    k_t = 0.95 * 1.1 / (1 + 0.6 * x_pu) if edition == 2001 else 1
    ohm = 110j / (math.sqrt(3) * 8) * (21 / 110) ** 2 + k_t * complex(0.004, x_pu) * 21**2 / 40
    grid = network(motors__M={"bus": "C", **MOTOR}, **weak)
    row = iec60909_breaking(grid, t_min_ms=100, case="min", edition=edition).buses["B"]
    assert row.ikss_ka == pytest.approx(20 / math.sqrt(3) / abs(ohm + 0.2 * 1.5 + 0.4j))
    assert row.ib_ka == row.ik_ka == row.ikss_ka


def test_minimum_current_needs_its_own_data():
    with pytest.raises(NetworkError, match=r"(?s)weakest fault level.* Q.*end_temperature_c.* L"):
        iec60909(network(), case="min")


@pytest.mark.parametrize("method", METHODS)
def test_unearthed_network(method):
    grid = network(
        transformers__T__vector_group="Yd5", lines__L__r0_ohm_km=None, lines__L__x0_ohm_km=None
    )
    study = method(grid, "phase_earth", buses="AB")
    assert study.buses["B"].ikss_ka == 0
    assert "nothing earths A, B" in study.warnings[0]
    two_phase_ka = method(grid, "phase_phase").buses["B"].ikss_ka
    assert method(grid, "two_phase_earth", buses="B").buses["B"].ikss_ka == pytest.approx(
        two_phase_ka
    )


def test_healthy_phases_of_an_unearthed_network_rise_to_line_voltage():
    flow = fault_flow(
        network(transformers__T__vector_group="Yd5"), "B", "phase_earth", method="ansi"
    )
    assert np.abs(flow.voltages_kv["A"]) == pytest.approx([0, 20, 20], abs=1e-9)
    assert np.abs(flow.voltages_kv["H"]) == pytest.approx([110 * 20 / 21 / math.sqrt(3)] * 3)


@pytest.mark.parametrize(
    "earthing",
    [
        {"earthing_transformers__Z": {"bus": "A", "x0_ohm": 3, "neutral": {"r_ohm": 100}}},
        {"generators__G": {"bus": "A", "x0_pu": 0.05, "neutral": {"r_ohm": 100}, **MACHINE}},
    ],
)
def test_a_neutral_resistor_sets_the_earth_current(earthing):
    grid = network(transformers__T__vector_group="Yd5", **earthing)
    found_ka = comprehensive(grid, "phase_earth").buses["A"].ikss_ka
    assert found_ka == pytest.approx(20 / math.sqrt(3) / 100, rel=0.002)


def test_generator_alone():
    machine = MACHINE | {"bus": "A", "xq_subtransient_pu": 0.25, "xd_transient_pu": 0.3}
    machine |= {"xd_saturated_pu": 1.6, "excitation_ceiling_pu": 1.3, "lambda_min": 0.45}
    grid = Network(frequency_hz=50, buses={"A": {"voltage_kv": 20}}, generators={"G": machine})
    rated_ka = 10 / math.sqrt(3) / 20
    row = iec60909_breaking(grid, t_min_ms=75).buses["A"]
    ratio = row.ikss_ka / rated_ka
    mu = (0.71 + 0.51 * math.exp(-0.3 * ratio) + 0.62 + 0.72 * math.exp(-0.32 * ratio)) / 2
    assert ratio == pytest.approx((1 + 0.15 * 0.6) / 0.15, rel=1e-3)
    assert row.ib_ka == pytest.approx(mu * row.ikss_ka)
    assert 1.8 < row.ik_ka / rated_ka < 2
    assert iec60909_breaking(grid, t_min_ms=100, case="min").buses["A"].ik_ka == pytest.approx(
        0.45 * rated_ka
    )
    assert ansi(grid).buses["A"].nacd == 0
    assert ansi(grid).buses["A"].ik_ka == pytest.approx(rated_ka / 0.3, rel=1e-3)
    two_phase_ka = comprehensive(grid, "phase_phase").buses["A"].ikss_ka
    assert two_phase_ka == pytest.approx(math.sqrt(3) * rated_ka / (0.15 + 0.2), rel=1e-3)


def test_auxiliaries_of_a_unit_by_hand():
    grid = network(generators__G={"bus": "A", "unit_transformer": "T", **MACHINE})
    x_pu = math.sqrt(0.12**2 - 0.004**2)
    generator_ohm = 1.1 / (1 + 0.15 * 0.6) * 0.15 * 40 * (1 / 40 + 1j)
    grid_ohm = 1.1 * 110 / (math.sqrt(3) * 20) * (0.1 + 1j) / abs(0.1 + 1j) * (21 / 110) ** 2
    grid_ohm += 1.1 / (1 - x_pu * 0.6) * complex(0.004, x_pu) * 21**2 / 40
    row = iec60909(grid).buses["B"]
    assert complex(row.r_ohm, row.x_ohm) == pytest.approx(
        0.2 + 0.4j + 1 / (1 / generator_ohm + 1 / grid_ohm)
    )


def test_a_drive_counts_in_the_first_cycle_only():
    grid = network(motors__D={"bus": "A", "kind": "drive", "voltage_kv": 20, "rating_mva": 6})
    with_drive, without = (iec60909_breaking(g, t_min_ms=50).buses["A"] for g in (grid, network()))
    assert with_drive.ikss_ka - without.ikss_ka == pytest.approx(
        1.1 * 3 * 6 / math.sqrt(3) / 20, rel=0.01
    )
    assert with_drive.ib_ka == pytest.approx(without.ib_ka)
    assert ansi(grid).buses["A"].interrupting_ka == pytest.approx(
        ansi(network()).buses["A"].ikss_ka
    )


@pytest.mark.parametrize(
    ("hp", "pole_pairs", "first_cycle", "interrupting"),
    [
        (1500, 2, 1, 1.5),
        (300, 1, 1, 1.5),
        (300, 2, 1.2, 3),
        (50.1, 2, 1.2, 3),
        (40, 2, np.inf, np.inf),
    ],
)
def test_ansi_motor_classes(hp, pole_pairs, first_cycle, interrupting):
    motor = {
        "bus": "A",
        "power_mw": hp * 745.7e-6,
        "pole_pairs": pole_pairs,
        "x_over_r": 20,
        **MOTOR,
    }
    row, plain = ansi(network(motors__M=motor)).buses["A"], ansi(network()).buses["A"]
    locked_rotor_ka = 5 * 3 / math.sqrt(3) / 20
    assert row.ikss_ka - plain.ikss_ka == pytest.approx(locked_rotor_ka / first_cycle, abs=1e-3)
    assert row.interrupting_ka - plain.ikss_ka == pytest.approx(
        locked_rotor_ka / interrupting, abs=1e-3
    )


def test_ansi_earth_fault_x_over_r():
    grid = network()
    x1, x0 = 1, 2
    assert ansi(grid, "phase_earth").buses["H"].x_over_r == pytest.approx(
        (2 * x1 + x0) / (0.2 * x1 + 0.1 * x0)
    )
    lossy = network(feeds__Q__r0_over_x0=0.4)
    assert ansi(lossy, "phase_earth").buses["H"].x_over_r == pytest.approx(4)


def test_predominant_weighting_takes_one_factor_or_the_other():
    for nacd, whole in ((0.49, 0), (0.5, 1)):
        chosen = interrupting_factor(40, nacd, cycles=5, weighting="predominant")
        assert chosen == interrupting_factor(40, whole, cycles=5)


@pytest.mark.parametrize("method", METHODS)
def test_pure_reactances_and_resistances_stay_finite(method):
    grid = network(feeds__Q__x_over_r=None, feeds__Q__r_over_x=0, lines__L__x_ohm_km=0)
    rows = method(grid).buses
    assert rows["H"].ip_ka == pytest.approx(2 * math.sqrt(2) * 20, rel=1e-3)
    assert np.isfinite([astuple(row)[1:] for row in rows.values()]).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_island_gets_a_message_and_its_motor_feeds_nothing(method):
    grid = network(motors__M={"bus": "C", **MOTOR}).in_mode("split")
    study = method(grid)
    assert (list(study.buses), study.dead) == (["H", "A", "B"], ("C",))
    assert "no feed or generator reaches C" in study.warnings[0]
    with pytest.raises(NetworkError, match="no feed or generator reaches C"):
        method(grid, buses=["C"])


def test_missing_earth_data_are_all_named():
    gaps = (
        "feeds__Q__x0_over_x1",
        "feeds__Q__r0_over_x0",
        "lines__L__r0_ohm_km",
        "lines__L__x0_ohm_km",
    )
    with pytest.raises(NetworkError) as refusal:
        iec60909(network(transformers__T__vector_group=None, **dict.fromkeys(gaps)), "phase_earth")
    assert {place for place, _ in refusal.value.problems} == {
        "feeds.Q",
        "lines.L",
        "transformers.T",
    }


def test_a_loop_of_unlike_phase_shifts_is_refused_where_it_matters():
    grid = network(transformers__T2=BASE["transformers"]["T"] | {"vector_group": "Dyn11"})
    with pytest.raises(NetworkError, match="phase shifts do not cancel"):
        fault_flow(grid, "B", "phase_phase")


def test_an_impedance_lost_in_rounding_is_refused():
    with pytest.raises(NetworkError, match="as a switch"):
        iec60909(network(lines__L__length_km=1e-11, lines__L__parallel=100_000))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lines__L__to_bus": "b"}, "did you mean 'B'"),
        ({"lines__L__to_bus": "A"}, "two of its ends"),
        ({"lines__L__to_bus": "H"}, "joins 20 kV to 110 kV"),
        ({"lines__L__length_km": -1}, "greater than 0"),
        ({"lines__L__length_km": math.nan}, "finite"),
        ({"lines__L__length_km": True}, "valid number"),
        ({"lines__L__x0_ohm_km": None}, "add x0_ohm_km"),
        ({"lines__T": BASE["lines"]["L"]}, "has this name too"),
        ({"feeds__Q__sk_mva": 100}, "keep one"),
        ({"feeds__Q__x_over_r": None}, "add one of x_over_r, r_over_x"),
        ({"transformers__T__ur_pct": 13}, "less than uk_pct"),
        ({"transformers__T__lv_kv": 0.4}, "rated 0.4 kV on bus A"),
        ({"transformers__T__vector_group": "Dyn0"}, "cannot have clock number 0"),
        ({"transformers__T__vector_group": "delta-wye"}, "like Dyn11"),
        ({"transformers__T__hv_neutral": {"r_ohm": 1}}, "needs an N"),
        ({"generators__G": {**MACHINE, "bus": "A", "xd_subtransient_pu": 15}}, "not in per cent"),
        ({"generators__G": {**MACHINE, "bus": "A", "unit_transformer": "T9"}}, "did you mean 'T'"),
        ({"modes__split__close": ["S"]}, "both opened and closed"),
        ({"points__P": {"element": "L", "bus": "H"}}, "choose A or B"),
        ({"breakers__K": {"bus": "A", "standard": "iec", "breaking_ka": 25}}, "contact_parting_ms"),
    ],
)
def test_a_wrong_description_is_refused(changes, words):
    with pytest.raises(ValidationError, match=words):
        network(**changes)


@pytest.mark.parametrize(
    "ask",
    [
        lambda grid: iec60909(grid, "earth"),
        lambda grid: iec60909(grid, fault_ohm=-1),
        lambda grid: iec60909(grid, fault_ohm=math.nan),
        lambda grid: iec60909(grid, peak="D"),
        lambda grid: iec60909(grid, case="minimum"),
        lambda grid: iec60909(grid, buses=["Z"]),
        lambda grid: iec60909_breaking(grid, t_min_ms=0.05),
        lambda grid: ansi(grid, prefault_pu=105),
        lambda grid: grid.in_mode("spilt"),
        check_duty,
    ],
)
def test_a_wrong_question_is_refused(ask):
    with pytest.raises(NetworkError):
        ask(network())


def test_duty_takes_the_earth_fault_where_it_is_larger():
    rated = {"standard": "iec", "breaking_ka": 10, "contact_parting_ms": 60}
    grid = network(breakers={"near": {"bus": "A", **rated}, "far": {"bus": "B", **rated}})
    near, far = check_duty(grid).devices
    assert {fault for _, fault in near.checks} == {"phase_earth"}
    assert {fault for _, fault in far.checks} == {"three_phase"}
    breaking = next(check for check, _ in near.checks if check.quantity == "breaking")
    earth_ka = iec60909(grid, "phase_earth").buses["A"].ikss_ka
    assert breaking.margin_pct == pytest.approx(100 - 10 * earth_ka)


def test_duty_says_when_earth_faults_could_not_be_checked():
    fuse = {"bus": "A", "standard": "ansi", "breaking_ka": 50, "max_kv": 15}
    study = check_duty(network(fuses__F=fuse, transformers__T__vector_group=None))
    assert "are not checked at A" in study.warnings[0]
    assert [check.quantity for check, _ in study.devices[0].checks if not check.passed] == [
        "voltage"
    ]


def test_one_breaker_of_the_mill_passes_by_ansi_and_fails_by_iec():
    """Grigoletto's finding, at bus 50: a 65 kA peak lies between the two methods' peaks."""
    rated = {"bus": "50", "breaking_ka": 31.5, "making_peak_ka": 65}
    breakers = {
        "a": {"standard": "ansi", "interrupting_cycles": 3, **rated},
        "i": {"standard": "iec", "contact_parting_ms": 50, **rated},
    }
    study = check_duty(Network(**load_case("pulp_mill")["given"]["network"], breakers=breakers))
    assert [device.passed for device in study.devices] == [True, False]


def test_duty_takes_two_phases_to_earth_behind_a_small_neutral_resistor():
    rated = {"bus": "A", "standard": "iec", "breaking_ka": 9, "contact_parting_ms": 60}
    grid = network(breakers__Q=rated, transformers__T__lv_neutral={"r_ohm": 0.7})
    (device,) = check_duty(grid).devices
    check, fault = next(pair for pair in device.checks if pair[0].quantity == "breaking")
    # IEC 60909-0's Ik2E, from the transformer alone in the zero sequence.
    bus = iec60909(grid).buses["A"]
    z1, x_pu = complex(bus.r_ohm, bus.x_ohm), math.sqrt(0.12**2 - 0.004**2)
    z0 = 0.95 * 1.1 / (1 + 0.6 * x_pu) * complex(0.004, x_pu) * 21**2 / 40 + 3 * 0.7
    turns = np.exp([2j * np.pi / 3, -2j * np.pi / 3])
    expected_ka = 22 * np.abs(z0 / z1 - turns).max() / abs(z1 + 2 * z0)
    assert (fault, check.duty) == ("two_phase_earth", pytest.approx(expected_ka))
    assert bus.ikss_ka < check.rating < check.duty


@pytest.mark.parametrize("method", [ansi, comprehensive])
def test_a_ratio_that_raises_the_voltage_above_the_prefault_one_is_named(method):
    (warning,) = method(network()).warnings
    assert "raise A, B, C to as much as 1.050 pu" in warning
    assert method(network(), prefault_pu=1.05).warnings == ()
    assert method(network(transformers__T__lv_kv=20)).warnings == ()


def test_time_constants_in_milliseconds_are_refused():
    slow = {"xd_transient_pu": 0.3, "xd_pu": 2, "td_subtransient_s": 30, "td_transient_s": 800}
    with pytest.raises(ValidationError, match=r"(?s)td_subtransient_s.*td_transient_s"):
        network(generators__G={"bus": "B", **MACHINE, **slow})


def test_swapped_fault_levels_are_refused():
    with pytest.raises(ValidationError, match="above the maximum"):
        network(feeds__Q__minimum={"sk_mva": 4000, "x_over_r": 10})
    assert network(feeds__Q__minimum={"ikss_ka": 20, "x_over_r": 5})


def test_a_rating_that_would_not_be_checked_is_refused():
    rated = {"bus": "A", "standard": "iec", "breaking_ka": 25, "contact_parting_ms": 60}
    with pytest.raises(ValidationError, match=r"(?s)close_and_latch_ka.*not checked by it"):
        network(breakers__Q=rated | {"close_and_latch_ka": 1})
