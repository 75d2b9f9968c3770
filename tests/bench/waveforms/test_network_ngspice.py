"""Waveforms against ngspice, on a netlist that is written here from the same nameplates."""

import cmath
import math
import subprocess

import numpy as np
import pytest

from arcflash.shortcircuit import Network
from bench.waveforms.plant import Fault, FaultType
from bench.waveforms.synth import Playing, choose_meters, synthesize

OMEGA = 2 * math.pi * 60
SETTLING_S, PREFAULT_S, FAULT_S = 0.1, 0.02, 0.1
NEUTRAL_OHM = 0.2

NETWORK = Network(
    frequency_hz=60,
    buses={"H": {"voltage_kv": 230}, "L": {"voltage_kv": 13.8}, "F": {"voltage_kv": 13.8}},
    feeds={"Q": {"bus": "H", "ikss_ka": 7.28, "x_over_r": 15}},
    transformers={
        "T": {
            **{"hv_bus": "H", "lv_bus": "L", "hv_kv": 230, "lv_kv": 13.8, "vector_group": "Dyn1"},
            **{
                "rating_mva": 40,
                "uk_pct": 11.9,
                "ur_pct": 0.4,
                "lv_neutral": {"r_ohm": NEUTRAL_OHM},
            },
        }
    },
    lines={
        "C": {
            **{"from_bus": "L", "to_bus": "F", "length_km": 0.3},
            **{"r_ohm_km": 0.05, "x_ohm_km": 0.12, "r0_ohm_km": 0.05, "x0_ohm_km": 0.36},
        }
    },
    loads={"P": {"bus": "F", "p_mw": 24, "q_mvar": 10}},
)
FEED_OHM = cmath.rect(230 / math.sqrt(3) / 7.28, math.atan(15))
LEAKAGE_OHM = complex(0.4, math.sqrt(11.9**2 - 0.4**2)) / 100 * 13.8**2 / 40
CABLE_OHM, MUTUAL_OHM = complex(0.015, 0.036), 0.024
LOAD_OHM = 13.8**2 / complex(24, -10)


def netlist(faulted, fault_ohm, angle_deg):
    # The load current, with H at nominal voltage; L lags H by 30°.
    load_a = 13_800 / math.sqrt(3) / (LEAKAGE_OHM + CABLE_OHM + LOAD_OHM)
    emf_v = 230_000 / math.sqrt(3) + FEED_OHM * load_a * 13.8 / 230
    strike_s = SETTLING_S + PREFAULT_S
    lead = cmath.phase(emf_v / (load_a * LOAD_OHM)) + math.pi / 6 - OMEGA * strike_s
    turns = 13.8 / math.sqrt(3) / 230

    def impedance(name, start, end, ohm):
        return f"R{name} {start} m{name} {ohm.real}\nL{name} m{name} {end} {ohm.imag / OMEGA}"

    lines = ["feed, delta-star transformer, cable, load and fault", f"RN n 0 {NEUTRAL_OHM}"]
    for index, (p, before) in enumerate(zip("abc", "cab", strict=True)):
        phase_deg = angle_deg + math.degrees(lead) - 120 * index
        lines += [
            f"VS{p} s{p} 0 SIN(0 {math.sqrt(2) * abs(emf_v)} 60 0 0 {phase_deg})",
            impedance(f"q{p}", f"s{p}", f"h{p}", FEED_OHM),
            f"VH{p} h{p} d{p} 0",
            f"E{p} w{p} n d{p} d{before} {turns}",
            f"F{p} d{p} d{before} VL{p} {turns}",
            impedance(f"t{p}", f"w{p}", f"x{p}", LEAKAGE_OHM),
            f"VL{p} x{p} l{p} 0",
            impedance(f"c{p}", f"l{p}", f"f{p}", CABLE_OHM + 1j * MUTUAL_OHM),
            f"K{p} Lc{p} Lc{before} {MUTUAL_OHM / (CABLE_OHM.imag + MUTUAL_OHM)}",
            impedance(f"p{p}", f"f{p}", "star", LOAD_OHM),
        ]
        if p in faulted:
            lines.append(f"S{p} f{p} 0 go 0 fault")
    return "\n".join(
        [
            *lines,
            "RS star 0 1e6",
            f"VGO go 0 PWL(0 0 {strike_s - 1e-7} 0 {strike_s + 1e-7} 1)",
            f".model fault SW(VT=0.5 RON={fault_ohm or 1e-6} ROFF=1e6)",
            ".options method=gear",
            ".control",
            f"tran 1e-5 {strike_s + FAULT_S} {SETTLING_S - 0.001} 1e-5 uic",
            "wrdata out.txt "
            + " ".join(probe.format(p) for probe in PROBES.values() for p in "abc"),
            "quit\n.endc\n.end\n",
        ]
    )


PROBES = {"T@H I": "i(vh{})", "T@H V": "v(h{})", "C@L I": "i(vl{})", "C@L V": "v(l{})"}


@pytest.mark.parametrize(("angle_deg", "fault_ohm"), [(0, 0), (75, 0.15)])
@pytest.mark.parametrize(("fault", "phases"), [("three_phase", "abc"), ("phase_earth", "a")])
def test_both_sides_of_the_transformer(peer_tool, tmp_path, fault, phases, angle_deg, fault_ohm):
    (tmp_path / "case.cir").write_text(netlist(phases, fault_ohm, angle_deg), encoding="ascii")
    command = [peer_tool("ngspice"), "-b", "case.cir"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=120)
    table = np.loadtxt(tmp_path / "out.txt")
    columns = iter(table[:, 1::2].T)

    # No sample falls on the instant at which the voltages jump.
    playing = Playing(angle_deg, 1000 * PREFAULT_S, 1000 * FAULT_S, rate_hz=9625)
    meters = choose_meters(NETWORK, ["T@H", "C@L"], "F")
    record = synthesize(NETWORK, Fault("F", FaultType(fault), fault_ohm), playing, meters).record
    for name in PROBES:
        ours = np.array([record.analog_channel(name + phase).values for phase in "ABC"])
        theirs = [np.interp(record.times_s + SETTLING_S, table[:, 0], next(columns)) for _ in "abc"]
        assert np.abs(ours - theirs).max() < 0.001 * np.abs(theirs).max(), name
