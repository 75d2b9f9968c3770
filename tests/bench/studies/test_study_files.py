from pathlib import Path

import pytest

import arcflash as af
import lab_configs
from bench.errors import InputError
from bench.studies.dc import run_dc
from bench.studies.dynamic import run_dynamic
from bench.studies.equipment import Equipment
from bench.studies.scenarios import run_scenarios

EXAMPLES = Path(lab_configs.__file__).parent
BOARD, MACHINE, BATTERY = "switchboard_scenarios", "generator_decrement", "battery_room"
RUNNERS = {BOARD: run_scenarios, MACHINE: run_dynamic, BATTERY: run_dc}


@pytest.fixture
def run(tmp_path):
    """Runs an example, after replacing the first of each key by its value."""

    def edited(example, edits=None):
        text = (EXAMPLES / example / "lab.toml").read_text(encoding="utf-8")
        for old, new in (edits or {}).items():
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
        return RUNNERS[example](tmp_path / "lab.toml")

    return edited


def test_equipment_picks_lee_only_above_15_kv():
    equipment = Equipment(config="voa", gap_mm=152, distance_mm=914.4)
    methods = [equipment.location(voc_kv=kv, ibf_ka=10).method for kv in (15, 34.5)]
    assert methods == ["ieee1584_2018", "lee"]
    # 480 typed for 0.48 must not pass for a 480 kV yard.
    assert af.check(Equipment(preset="switchgear_lv").location(voc_kv=480, ibf_ka=10))


def test_the_switchboard_gives_satos_six_energies(run):
    study = run(BOARD)
    energies = [label.e_cal_cm2 for label in study.labels()]
    assert energies == pytest.approx([8.3, 2.2, 1.8, 3.3, 3.3, 3.0], abs=0.06)
    incoming = study.results[0]
    assert (incoming.governing.protection, incoming.silent) == ("backup", ("arc_relay_upstream",))


def test_an_arc_that_the_cts_see_is_cleared_by_the_arc_relay(run):
    assert run(BOARD, {'upstream_of_cts = ["incomer"]': ""}).results[0].governing.ms == 102


def test_a_label_takes_the_worst_mode(run):
    label = run(BOARD, {'"arc relays", ms = 2.5': '"arc relays", ms = 84'}).labels()[2]
    assert (label.scenario, label.t_ms) == ("tie_closed", 163)


def test_paralleled_infeeds_must_each_be_cleared(run):
    edits = {"{ transformer_b = 10.51 }": "{ transformer_a = 10.51, transformer_b = 10.51 }"}
    with pytest.raises(InputError, match=r"protections\.backup\.clears: missing"):
        run(BOARD, edits)
    for name in ("arc_relay", "arc_relay_across_tie", "arc_relay_upstream", "backup"):
        edits[f"[protections.{name}]"] = f'[protections.{name}]\nclears = ["transformer_a"]'
    with pytest.raises(InputError, match=r"tie_closed.*transformer_b.*not cleared"):
        run(BOARD, edits)


def test_the_generator_example_gives_satos_energy(run):
    name, outcome = run(MACHINE)
    assert (name, outcome.result.governs) == ("PN-01A", "reduced")
    assert (outcome.result.e_cal_cm2, outcome.result.afb_mm) == pytest.approx((8.67, 2969), 0.005)
    assert (outcome.das_cal_cm2, outcome.constant.e_cal_cm2) == pytest.approx((8.67, 11.38), 0.005)


def test_the_voltage_restrained_relay_that_the_example_suggests(run):
    edits = {
        '    { name = "51V delay", ms = 210, reduced_ms = 213 },\n': "",
        "[protections.generator_51v]": "[protections.generator_51v]\novercurrent = "
        '{ pickup_a = 2040, curve = "iec_very", dial = 0.15, voltage_pu = 0.1 }',
    }
    relay = run(MACHINE, edits)[1].full.clearings["generator"].duration.parts[0]
    # The generator's share falls from about 7.3 to 4.5 kA, over a pickup of 510 A.
    assert 2025 / (7300 / 510 - 1) < relay.ms < 2025 / (4500 / 510 - 1)


def test_the_battery_room_gives_catelanis_energies(run):
    cabinet, *_, array = run(BATTERY)
    assert [result.e_cal_cm2 for result in cabinet.results] == pytest.approx([3.56, 3.18], abs=0.01)
    assert (array.governing.method, array.governing.e_cal_cm2) == (
        "doan",
        pytest.approx(13.05, abs=0.01),
    )


def test_a_battery_without_resistance_data_is_estimated(run):
    assert (
        run(BATTERY, {"block_ohm = 0.006": "one_minute_a = 180, capacity_ah = 60"})[0].isc_a == 1800
    )


@pytest.mark.parametrize(
    ("example", "edits", "messages"),
    [
        (
            BOARD,
            {
                '"arc_relay_upstream", "backup"]': '"bakup"]',
                "gap_mm = 30": "gap_mm = 3",
                "transformer_b = 10.51": "transformer_b = 10510",
                "delay_ms = 700": 'curve = "iec_vry"',
                '["incomer"]': '["incoming"]',
            },
            [
                "incoming_cables.protections: 'bakup' is not known; did you mean 'backup'?",
                "compartments.incoming_cables.gap_mm: is 3, but must be from 6.35",
                "modes.tie_closed.infeeds_ka (the sum): is 10510",
                "did you mean 'iec_very'?",
                "did you mean 'incomer'?",
            ],
        ),
        (
            BOARD,
            {"pickup_a = 225": "pickup_a = 250"},
            ["incoming_cables in modes.tie_open", "cleared"],
        ),
        (BOARD, {'"scenarios"': '"dc"'}, ["run relaybench arcflash dc"]),
        (
            MACHINE,
            {"rating_mva = 32.5": "", "x_over_r = 15": "x_over_r = -1", '["incomer_51"]': '["x"]'},
            ["generator.rating_mva: missing", "motors.motors.x_over_r: is -1", "'x' is not known"],
        ),
        (
            MACHINE,
            {"rating_mva = 32.5": "steady_ka = 2"},
            ["either the nameplate or the three currents"],
        ),
        (
            MACHINE,
            {"ibf_ka = 7.599": "", "\nvoltage_kv = 13.8": "\nvoltage_kv = 4.16"},
            ["another voltage"],
        ),
        (MACHINE, {"pickup_a = 2000": "pickup_a = 7200"}, ["utilities.utility: is 'not cleared'"]),
        (MACHINE, {'"switchgear_15kv"': '"switchgear15"'}, ["did you mean 'switchgear_15kv'?"]),
        (
            BATTERY,
            {"cap_2s = true": "", "isc_a = 881": "", "circuit_ohm = 0.010": "circuit_ohm = -1"},
            ["cabinet.t_ms: missing", "pv_combiner.isc_a: missing", "battery.circuit_ohm: is -1"],
        ),
    ],
)
def test_problems_are_reported_together_by_key(run, example, edits, messages):
    with pytest.raises(InputError) as caught:
        run(example, edits)
    for message in messages:
        assert message in str(caught.value)


def test_a_label_is_capped_if_the_cap_kept_another_mode_from_governing(tmp_path):
    (tmp_path / "board.toml").write_text(
        """
        voc_kv = 0.48
        modes.utility.infeeds_ka = { main = 40 }
        modes.standby.infeeds_ka = { main = 3 }
        [protections.main]
        overcurrent = { pickup_a = 5000, delay_ms = 300 }
        parts = [{ name = "breaker", ms = 50 }]
        [compartments.bus]
        preset = "switchgear_lv"
        config = "VCB"
        protections = ["main"]
        cap_2s = true
        """,
        encoding="utf-8",
    )
    (label,) = run_scenarios(tmp_path / "board.toml").labels()
    assert (label.scenario, label.t_ms, label.capped) == ("utility", 350, True)
