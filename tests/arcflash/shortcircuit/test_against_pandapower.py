import json
import subprocess
import sys

import numpy as np
import pytest

from arcflash.shortcircuit import NetworkError, fault_flow, from_pandapower, iec60909
from tests.arcflash.shortcircuit.random_networks import random_net

pp = pytest.importorskip("pandapower")
sc = pytest.importorskip("pandapower.shortcircuit")
pytestmark = pytest.mark.filterwarnings("ignore")

FAULTS = {"three_phase": "3ph", "phase_phase": "2ph", "phase_earth": "1ph"}
ZERO = {
    "vk0_percent": 10,
    "vkr0_percent": 0.5,
    "mag0_percent": 300,
    "mag0_rx": 0.1,
    "si0_hv_partial": 0.8,
}


def read(net):
    return from_pandapower(pp.to_json(net))


def assert_agrees(net, fault="three_phase", case="max", *, peak=False):
    network = read(net)
    rows = iec60909(network, fault, case=case).buses
    tolerance = network.lv_tolerance_pct
    sc.calc_sc(net, fault=FAULTS[fault], case=case, ip=peak, lv_tol_percent=tolerance)
    for quantity in ("ikss_ka", "ip_ka")[: 1 + peak]:
        names = list(network.buses)[: len(net.bus)]
        ours = [getattr(rows[name], quantity) if name in rows else np.nan for name in names]
        theirs = net.res_bus_sc[quantity].reindex(net.bus.index).to_numpy()
        assert ours == pytest.approx(theirs, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("seed", range(12))
def test_meshed_networks_with_off_nominal_ratios(seed):
    assert_agrees(random_net(seed, 30 + 10 * seed), peak=True)


@pytest.mark.parametrize("seed", range(3))
def test_phase_phase_faults(seed):
    assert_agrees(random_net(seed), "phase_phase", peak=True)


@pytest.mark.parametrize("seed", range(3))
def test_earth_faults(seed):
    # pandapower gives every generator a slight path to earth, so there are none here.
    assert_agrees(random_net(seed, generators=False), "phase_earth")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("tolerance_pct", [6, 10])
def test_minimum_currents(fault, tolerance_pct):
    # pandapower keeps K_G for the minimum, which the 2016 edition does not.
    net = random_net(7, generators=False)
    pp.set_user_pf_options(net, lv_tol_percent=tolerance_pct)
    assert_agrees(net, fault, "min")


def test_unearthed_network_draws_its_capacitive_current():
    net = random_net(3, generators=False)
    net.trafo.loc[net.trafo.vn_hv_kv > 100, "vector_group"] = "Yd"
    assert_agrees(net, "phase_earth")
    medium = str(net.bus.index[net.bus.vn_kv == 20][0])
    lines = net.line[net.line.from_bus.map(net.bus.vn_kv) == 20]
    siemens = (
        2e-9 * np.pi * net.f_hz * (lines.c0_nf_per_km * lines.length_km * lines.parallel).sum()
    )
    found_ka = iec60909(read(net), "phase_earth").buses[medium].ikss_ka
    assert found_ka == pytest.approx(3**0.5 * 1.1 * 20 * siemens, rel=0.03)


@pytest.mark.parametrize("group", ["YNd", "Dyn", "YNyn", "Yyn", "YNy"])
def test_vector_groups_and_neutral_reactors(group):
    net = random_net(4, generators=False)
    main = net.trafo.vn_hv_kv > 100
    net.trafo.loc[main, ["vector_group", *ZERO]] = [group, *ZERO.values()]
    net.trafo["xn_ohm"] = np.where(main & (group in ("YNd", "Dyn")), 5.0, 0)
    assert_agrees(net, "phase_earth")


def test_switches_and_elements_out_of_service():
    net = random_net(5, 60)
    medium = net.bus.index[net.bus.vn_kv == 20]
    pp.create_switch(net, medium[3], medium[20], "b")
    pp.create_switch(net, medium[4], medium[21], "b", closed=False)
    pp.create_switch(net, medium[5], medium[22], "b", z_ohm=0.3)
    pp.create_switch(net, net.line.from_bus[12], 12, "l", closed=False)
    pp.create_switch(net, net.trafo.lv_bus[0], 0, "t", closed=False)
    pp.create_impedance(net, medium[6], medium[23], 0.01, 0.05, 10)
    pp.create_load(net, medium[7], 3, 1)
    pp.create_shunt(net, medium[8], 0)
    pp.create_sgen(net, medium[9], 1, in_service=False)
    net.line.loc[20, "in_service"] = False
    net.bus.loc[medium[-1], "in_service"] = False
    net.trafo.loc[1, "parallel"] = 2
    assert_agrees(net)


def test_three_winding_transformer():
    net = random_net(6)
    tertiary, medium = pp.create_bus(net, 10), net.bus.index[net.bus.vn_kv == 20][4]
    pp.create_transformer3w_from_parameters(
        net, 0, medium, tertiary, 115, 21, 10.5, 60, 40, 20, 11, 7, 10, 0.3, 0.25, 0.35, 0, 0
    )
    assert_agrees(net, peak=True)


@pytest.mark.parametrize("on_load", [True, False])
def test_power_station_unit_outside_and_at_its_terminals(on_load):
    net = random_net(8)
    terminals = pp.create_bus(net, 10)
    taps = {"tap_step_percent": 2.5, "tap_max": 2, "tap_min": -2, "tap_neutral": 0}
    unit = pp.create_transformer_from_parameters(
        net,
        1,
        terminals,
        100,
        118,
        10.5,
        0.4,
        13,
        0,
        0,
        oltc=on_load,
        power_station_unit=True,
        **taps,
    )
    machine = {"vn_kv": 10.5, "xdss_pu": 0.17, "rdss_ohm": 0.004, "cos_phi": 0.85, "pg_percent": 5}
    pp.create_gen(net, terminals, 80, sn_mva=100, power_station_trafo=unit, **machine)
    assert_agrees(net, peak=True)


def test_branch_currents():
    net = random_net(9)
    net.trafo[["vn_hv_kv", "vn_lv_kv"]] = net.trafo[["hv_bus", "lv_bus"]].map(net.bus.vn_kv.get)
    flow = fault_flow(read(net), "25")
    sc.calc_sc(net, bus=25, branch_results=True)
    ours = [abs(flow.currents_ka[f"line {n}", str(bus)][0]) for n, bus in net.line.from_bus.items()]
    assert ours == pytest.approx(net.res_line_sc.ikss_ka.to_numpy(), abs=1e-6)


def test_what_cannot_be_modelled_is_refused_by_name():
    net = random_net(1)
    pp.create_sgen(net, 20, 1, name="Roof PV")
    pp.create_ward(net, 21, 1, 1, 1, 1)
    pp.create_impedance(net, 20, 21, 0.01, 0.05, 10, rtf_pu=0.02, name="Z1")
    net.gen.loc[0, "xdss_pu"] = np.nan
    with pytest.raises(NetworkError) as refusal:
        read(net)
    for words in ("'Roof PV'", "ward: cannot", "impedance 'Z1'", "gen 'gen 0': xdss_pu is missing"):
        assert words in str(refusal.value)


def test_names_are_kept_and_made_unique():
    net = random_net(1)
    net.bus.loc[:2, "name"] = ["Subestação", "twin", "twin"]
    assert list(read(net).buses)[:4] == ["Subestação", "twin (bus 1)", "twin (bus 2)", "3"]


@pytest.mark.parametrize(
    "text",
    ["{", "[]", "3", '{"_object": {}}', '{"_object": 3}', "[" * 100_000],
    ids=lambda t: t[:16],
)
def test_other_json_is_refused(text):
    with pytest.raises(NetworkError, match=r"JSON|pandapower"):
        from_pandapower(text)


@pytest.mark.parametrize("cell", ["x", [1], 0, None, 1e300])
def test_a_bad_cell_anywhere_gives_a_message_or_a_finite_result(cell):
    saved = json.loads(pp.to_json(random_net(2, 12)))
    del saved["_object"]["std_types"]
    for name in ("bus", "line", "trafo", "gen", "motor", "ext_grid"):
        table = saved["_object"][name]
        clean = table["_object"]
        for column in range(len(json.loads(clean)["columns"])):
            frame = json.loads(clean)
            frame["data"][0][column] = cell
            table["_object"] = json.dumps(frame)
            try:
                rows = iec60909(from_pandapower(json.dumps(saved))).buses.values()
            except NetworkError:
                continue
            assert all(0 < row.ikss_ka < row.ip_ka < np.inf for row in rows)
        table["_object"] = clean


def test_reading_does_not_import_pandapower():
    code = "import sys, arcflash.shortcircuit; sys.exit('pandapower' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
