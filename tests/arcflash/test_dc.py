import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import arcflash as af

BANK = {"voltage_v": 120, "isc_a": 2000, "t_ms": 2000, "distance_mm": 450, "enclosed": True}


@given(st.floats(10, 10_000), st.floats(1, 1e6), st.floats(1, 500))
def test_the_arc_current_balances_the_circuit(voltage_v, isc_a, gap_mm):
    source = BANK | {"voltage_v": voltage_v, "isc_a": isc_a}
    iarc_a = 1000 * af.dc_energy("stokes_oppenlander", gap_mm=gap_mm, **source).iarc_ka
    assert voltage_v * iarc_a / isc_a + (20 + 0.534 * gap_mm) * iarc_a**0.12 == pytest.approx(
        voltage_v
    )


def test_the_boundary_is_where_the_energy_is_1_2():
    afb_mm = af.dc_energy("doan", **BANK).afb_mm
    assert af.dc_energy("doan", **BANK | {"distance_mm": afb_mm}).e_cal_cm2 == pytest.approx(1.2)


def test_arrays_give_the_published_pair():
    both = BANK | {"voltage_v": [120, 1000], "isc_a": [2000, 881]}
    assert af.dc_energies("doan", **both).e_cal_cm2 == pytest.approx([3.56, 13.05], abs=0.006)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("voltage_v", 1001),
        ("voltage_v", 0.125),
        ("isc_a", math.nan),
        ("isc_a", None),
        ("t_ms", 0),
        ("t_ms", af.NOT_CLEARED),
        ("distance_mm", 45),
    ],
)
def test_bad_inputs_are_refused(field, value):
    with pytest.raises(af.RangeError, match=f"^{field}"):
        af.dc_energy("doan", **BANK | {field: value})


def test_warnings():
    def warnings(**changes):
        return " ".join(af.dc_energy("stokes_oppenlander", gap_mm=25, **BANK | changes).warnings)

    assert warnings() == ""
    assert "capped" in warnings(t_ms=af.NOT_CLEARED, cap_2s=True)
    assert "photovoltaic" in warnings(photovoltaic=True)
    assert "in kA?" in warnings(isc_a=2)
    assert "shorter gap" in warnings(voltage_v=48)


def test_battery_currents():
    bank = {"blocks": 10, "block_v": 12, "block_ohm": 0.006}
    assert af.battery_current_a(**bank, strings=2, circuit_ohm=0.01) == pytest.approx(120 / 0.04)
    with pytest.raises(af.RangeError, match="block_ohm"):
        af.battery_current_a(**bank | {"block_ohm": 6})
    with pytest.raises(af.RangeError, match="use its resistance"):
        af.battery_current_estimate_a(one_minute_a=900, capacity_ah=400)
