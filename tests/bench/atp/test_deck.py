import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcflash.shortcircuit import Network, NetworkError
from bench.atp import cards, write_deck
from bench.waveforms.plant import Fault, FaultType, Point
from bench.waveforms.synth import Playing, choose_meters, synthesize
from tests.bench.atp.stand_in import Case
from tests.bench.waveforms.test_network import EXAMPLE

SHORT = {"prefault_ms": 5, "fault_ms": 25, "rate_hz": 9625}


def described():
    """The example plant, without what a deck cannot hold."""
    plant = tomllib.loads(EXAMPLE.read_text(encoding="utf-8")) | {"motors": {}}
    for key in ("xd_pu", "td_subtransient_s", "td_transient_s"):
        del plant["generators"]["G1"][key]
    return plant


def deck_of(plant, fault="phase_earth"):
    network = Network(**plant)
    return write_deck(network, Fault("LV", FaultType(fault)), Playing(), network.points)


def assert_deck_plays_as_synth(network, fault, playing, names):
    meters = choose_meters(network, names, fault.bus)
    deck, record = (
        write_deck(network, fault, playing, meters),
        synthesize(network, fault, playing, meters).record,
    )
    case = Case(deck.text)
    times_s, *columns = case.solve().T
    marked = [tuple(switch[:2]) for switch in case.switches if switch[-1]]
    plotted = dict(zip([*case.outputs, *marked], columns, strict=True))
    for name in meters:
        for symbol, keys in (("I", deck.currents[name]), ("V", deck.voltages[name])):
            expected = np.array(
                [record.analog_channel(f"{name} {symbol}{p}").values for p in "ABC"]
            )
            found = [np.interp(record.times_s, times_s, plotted[key]) for key in keys]
            # A stepped solver rings for a few steps after each switching.
            error = np.quantile(np.abs(found - expected), 0.985)
            assert error < 0.005 * np.abs(expected).max() + 0.2, (name, symbol)


@pytest.mark.parametrize("fault", FaultType)
def test_a_deck_is_the_circuit_of_synth(fault):
    network = Network(**described()).in_mode("tied")
    names = ["T3@SUB", "T3@LV", "T1@HV", "G1@MV2", "tie@MV1"]
    assert_deck_plays_as_synth(
        network, Fault("LV", fault, 0.002, 1.05), Playing(40, **SHORT), names
    )


@pytest.mark.parametrize("opening", [(), (Point("SUB", "T3"),)])
def test_clearing(opening):
    playing = Playing(postfault_ms=25, opening=opening, **SHORT)
    fault = Fault("LV", FaultType.THREE_PHASE)
    assert_deck_plays_as_synth(Network(**described()), fault, playing, ["T3@SUB", "T3@LV"])


@pytest.mark.parametrize(
    "group", ["Dyn5", "Dyn7", "Dyn11", "YNyn0", "YNyn6", "YNd1", "Yd11", "Dd2", "Yy0"]
)
def test_vector_groups(group):
    plant = described()
    plant["transformers"]["T3"]["vector_group"] = group
    fault = Fault("LV", FaultType.TWO_PHASE_EARTH)
    assert_deck_plays_as_synth(Network(**plant), fault, Playing(**SHORT), ["T3@SUB", "T3@LV"])


def three_windings(hv_lv_pct):
    plant = described()
    del plant["transformers"]["T1"]
    pairs = {"hv_mv": 9, "hv_lv": hv_lv_pct, "mv_lv": 7}
    plant["three_winding_transformers"] = {
        "T1": {
            **{"hv_bus": "HV", "mv_bus": "MV1", "hv_kv": 138, "mv_kv": 13.8, "lv_kv": 4.16},
            **{
                pair: {"rating_mva": 25, "uk_pct": pct, "x_over_r": 20}
                for pair, pct in pairs.items()
            },
            "vector_group": "YNyn0d1",
        }
    }
    return plant


def test_three_windings():
    fault = Fault("MV1", FaultType.PHASE_EARTH)
    assert_deck_plays_as_synth(
        Network(**three_windings(12)), fault, Playing(**SHORT), ["T1@HV", "T1@MV1"]
    )
    with pytest.raises(NetworkError, match="negative arm"):
        deck_of(three_windings(18))


def test_what_a_deck_cannot_hold_is_refused_by_name():
    plant = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))
    plant["transformers"]["T3"]["uk0_pct"] = 5
    plant["earthing_transformers"] = {"Z": {"bus": "MV1", "x0_ohm": 3}}
    plant["switches"] = {name: {"from_bus": "MV1", "to_bus": "MV2"} for name in ("tie", "twin")}
    with pytest.raises(NetworkError) as refusal:
        deck_of(plant)
    assert {place.partition(".")[2] for place, _ in refusal.value.problems} == {
        *("G1", "compressor", "small_motors", "T3", "Z", "twin")
    }


def test_a_name_cannot_become_a_card():
    plant = described()
    plant["loads"]["x\r\n$INCLUDE, ção {" + "y" * 99] = plant["loads"].pop("lighting")
    lines = deck_of(plant).text.encode("ascii").decode().split("\r\n")
    assert {line for line in lines if "$" in line} == {"$VINTAGE,0", "$VINTAGE,1"}
    assert max(map(len, lines)) == 80


@given(st.floats(1e-9, 1e9), st.sampled_from([(6, 0.05), (10, 1e-5), (16, 1e-11)]))
def test_a_number_fills_its_field_and_has_a_point(value, field):
    text = cards.number(value, field[0])
    assert len(text) == field[0]
    assert "." in text
    assert float(text) == pytest.approx(value, rel=field[1])


def fields(line, spans):
    """What lies in each span of columns, and the columns outside them that are not blank."""
    inside = {column for first, last in spans for column in range(first, last + 1)}
    stray = [column for column, char in enumerate(line, 1) if char != " " and column not in inside]
    cells = [line[first - 1 : last].strip() for first, last in spans]
    return [
        float(cell) if re.fullmatch(r"-?\d*\.[\dEe+-]*", cell) else cell for cell in cells
    ], stray


NODES = [(1, 2), (3, 8), (9, 14)]
WIDE = [*NODES, (27, 42), (43, 58)]
WINDING = [*NODES, (27, 32), (33, 38), (39, 44)]
HEAD = [(3, 13), (15, 20), (39, 44), (45, 50)]
SWITCH = [*NODES, (15, 24), (25, 34), (80, 80)]
SOURCE = [(1, 2), (3, 8), (11, 20), (21, 30), (31, 40), (61, 70), (71, 80)]


def real_cards(corpus, name, pattern, count=1):
    lines = (corpus / "atp" / name).read_text(encoding="latin-1").splitlines()
    first = next(index for index, line in enumerate(lines) if re.match(pattern, line))
    return lines[first : first + count]


@pytest.mark.parametrize(
    ("name", "pattern", "spans", "rewrite"),
    [
        ("XfmrSat_net.atp", "14THEV_B", SOURCE, lambda c: cards.cosine_source(*c[1:5])),
        ("scrx9.atp", r"  FAULTA {14}2", SWITCH, lambda c: cards.switch(*c[1:5], output=True)),
        ("scrx9.atp", " 2LOWA", WINDING, lambda c: cards.winding(2, c[1], c[2], c[3:])),
        ("scrx9.atp", " 2LOWB", WINDING, lambda c: cards.winding(2, c[1], c[2])),
        ("scrx9.atp", " 1HIGHA", WINDING, lambda c: cards.winding(1, c[1], c[2], c[3:])),
        (
            "scrx9.atp",
            "  TRANSFORMER  ",
            HEAD,
            lambda c: cards.transformer(c[2], magnetising_ohm=c[3])[0],
        ),
        ("scrx9.atp", "  TRANSFORMER X", HEAD, lambda c: cards.transformer(c[2], copy_of=c[1])[0]),
        ("scrx9.atp", " +9999", [(13, 16)], lambda c: cards.transformer("X", magnetising_ohm=1)[1]),
        ("XfmrSat_net.atp", "  B5___A", WIDE[:-1], lambda c: cards.series_rl(*c[1:])[:42]),
        (
            "XfmrSat.atp",
            "  B3___A",
            [(3, 8), (9, 14), (15, 20)],
            lambda c: cards.voltage_outputs(c)[0],
        ),
    ],
)
def test_each_card_has_the_columns_of_a_real_one(corpus, name, pattern, spans, rewrite):
    cells, _ = fields(real_cards(corpus, name, pattern)[0], spans)
    assert fields(rewrite(cells), spans) == (cells, [])


def test_a_coupled_section_has_the_columns_of_a_real_one(corpus):
    real = [
        fields(line, WIDE)[0] for line in real_cards(corpus, "IEEE123_PV_net.atp", " 1109  A20", 6)
    ]
    ohm = np.zeros((3, 3), dtype=complex)
    ohm[np.tril_indices(3)] = [complex(*cells[3:]) for cells in real]
    starts, ends = zip(*(cells[1:3] for cells in real if cells[0]), strict=True)
    assert [fields(line, WIDE) for line in cards.coupled_rl(starts, ends, ohm)] == [
        (c, []) for c in real
    ]


def test_the_frame_is_that_of_a_real_deck(corpus):
    real = (corpus / "atp" / "scrx9.atp").read_text(encoding="latin-1").splitlines()
    theirs, ours = (
        [line.rstrip() for line in lines if not line.startswith("C ")]
        for lines in (real, deck_of(described()).text.splitlines())
    )
    eights = [(first, first + 7) for first in range(1, 65, 8)]
    assert fields(ours[1], eights)[0][::2] == fields(theirs[1], eights)[0][::2]
    assert [ours[2][first - 1 : last] for first, last in (eights[0], eights[-1])] == [
        theirs[2][first - 1 : last] for first, last in (eights[0], eights[-1])
    ]
    frame = r"BEGIN|/(?!TACS|MODELS)|BLANK (?!TACS|MODELS)"
    assert [c for c in ours if re.match(frame, c)] == [c for c in theirs if re.match(frame, c)]
    assert ours[-1] == theirs[-1] == "BLANK"
