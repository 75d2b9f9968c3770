import csv
import re
import shlex
import shutil
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook

import lab_configs

EXAMPLES = Path(lab_configs.__file__).parent

# IEEE 1584-2018 annex D.1 and D.2, and an open-air case from Sato's section 5.5.2.
TABLE = """\
name,config,voc_kv,ibf_ka,gap_mm,distance_mm,height_mm,width_mm,depth_mm,t_ms,t_reduced_ms
Seção D1,VCB,4.16,15,104,914.4,1143,762,508,197,223
=D2,VCB,0.48,45,32,609.6,610,610,254,61.3,319
Yard,HOA,13.8,15,152,914.4,,,,150,300
"""
D1 = shlex.split("--preset switchgear_5kv_45in --config vcb --voc-kv 4.16 --ibf-ka 15")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def table(cli):
    def run(text, *options, encoding="utf-8"):
        Path("in.csv").write_bytes(text.encode(encoding))
        return cli("arcflash", "table", "in.csv", *options)

    return run


def test_table_json(table):
    first, second, third = table(TABLE, "--json").json["rows"]
    assert (first["name"], second["name"]) == ("Seção D1", "=D2")
    assert [row["e_cal_cm2"] for row in (first, second)] == pytest.approx([3.189, 12.704], abs=1e-3)
    assert [row["afb_mm"] for row in (first, second, third)] == pytest.approx(
        [1704, 2669, 3094], abs=1
    )
    assert (first["full"]["iarc_ka"], first["full"]["e_j_cm2"]) == pytest.approx(
        (12.979, 12.152), abs=1e-3
    )
    assert first["full"]["afb_mm"] == pytest.approx(1606, abs=1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE.replace(",", ";").replace(".", ","), "cp1252"),
        (TABLE.replace(",", ";").replace(".", ",").replace("1143", "1.143"), "utf-8-sig"),
        (TABLE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Estudo de arco,,\n\n" + TABLE.replace("\n", "\n,,,\n").replace("VCB", "vcb"), "utf-8"),
        (TABLE.replace("voc_kv", " Voc (kV) ").replace("4.16", "4160 V"), "utf-8"),
        (TABLE.replace("reduced_ms", "reduced_ms,note") + "," * 11 + "checked\n", "utf-8"),
        (TABLE.replace(",,,,", ",0,-,n/a,"), "utf-8"),
        (
            "Name,Config,Voc_kV,Ibf_kA,Gap_mm,WkD_mm,H_mm,W_mm,D_mm"
            + TABLE[TABLE.index(",t_ms") :],
            "utf-8",
        ),
    ],
)
def test_a_resaved_table_gives_the_same_result(table, text, encoding):
    assert table(text, "--json", encoding=encoding).json == table(TABLE, "--json").json


def test_another_code_page_is_noticed_and_can_be_named(table):
    text = TABLE.replace("Seção", "Секция")
    refused = table(text, encoding="cp1251")
    assert (refused.status, "give its encoding" in refused.err) == (2, True)
    assert "Секция" in table(text, "--encoding", "cp1251", encoding="cp1251").out
    assert table(TABLE, encoding="cp1252").err == ""


def test_a_workbook_gives_the_same_result(cli, table):
    workbook = Workbook()
    workbook.active.append(["Arc-flash study"])
    for row in csv.reader(TABLE.splitlines()):
        workbook.active.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    workbook.save("in.xlsx")
    assert cli("arcflash", "table", "in.xlsx", "--json").json == table(TABLE, "--json").json


def test_every_bad_cell_is_reported_at_once_and_nothing_is_written(table):
    text = TABLE.replace("VCB,4.16,15", "VCW,4.16,nan").replace("609.6", "200")
    outcome = table(
        text.replace("13.8", "34.5").replace(",150,", ",,"), "--out", "out.csv", "--json"
    )
    assert (outcome.status, outcome.out, Path("out.csv").exists()) == (2, "", False)
    assert sorted(re.findall(r"row (\d), column (\w+)", outcome.err)) == [
        ("2", "config"),
        ("2", "ibf_ka"),
        ("3", "distance_mm"),
        ("4", "t_ms"),
        ("4", "voc_kv"),
    ]
    assert "is 200, but must be from 305" in outcome.err


def test_a_missing_column_is_reported_once(table):
    outcome = table("name,voc_kv,ibf_ka,t_ms,preset\n" + "a,4.16,15,100,mcc_5kv\n" * 50)
    assert (outcome.status, outcome.err.count("column config")) == (2, 1)


@pytest.mark.parametrize("heading", ["t_reduced_s", "t_reduce_ms", "t_red_ms", "T reduced"])
def test_a_misspelt_time_column_is_not_ignored(table, heading):
    outcome = table(TABLE.replace("t_reduced_ms", heading))
    assert outcome.status == 2
    assert "name it t_reduced_ms" in outcome.err


def test_rows_may_choose_their_method_and_cap(table):
    text = (
        "name,method,equipment_class,voc_kv,ibf_ka,gap_mm,distance_mm,t_ms,cap_2s,note\n"
        "A,Lee,,230,8.75,,457.2,800,,x\n"
        "C,,switchgear,13.8,15.64,153,914.4,400,no,\n"
        "C,,switchgear,13.8,15.64,153,914.4,not cleared,yes,\n"
    )
    outcome = table(text, "--json", "--method", "ieee1584_2002")
    rows = outcome.json["rows"]
    assert [row["e_cal_cm2"] for row in rows] == pytest.approx([3939, 10.39, 5 * 10.39], 0.002)
    assert [row["capped"] for row in rows] == [False, False, True]
    assert "row 4: the duration was capped" in outcome.err
    assert "columns not used: note" in outcome.err


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("text", [TABLE, TABLE.replace(",", ";").replace(".", ",")])
def test_written_results_can_be_read_again(cli, table, name, text):
    before = table(text, "--out", name, "--json").json["rows"]
    again = cli("arcflash", "table", name, "--json")
    assert (again.json["rows"], again.err) == (before, "")


def test_a_name_stays_text_in_written_sheets(table):
    assert "Highest: =D2, 12.71 cal/cm²" in table(TABLE, "--out", "out.xlsx").out
    cell = load_workbook("out.xlsx").active["A3"]
    assert (cell.value, cell.data_type) == ("=D2", "s")
    table(TABLE, "--out", "out.csv")
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (rows[1]["name"], float(rows[1]["e_cal_cm2"])) == (
        "'=D2",
        pytest.approx(12.704, abs=1e-3),
    )


def test_arcing_currents_come_before_any_time_is_known(cli, table):
    text = re.sub(r"(,[^,\n]*){2}\n", "\n", TABLE)
    row = table(text, "--currents", "--json", "--out", "next.csv").json["rows"][0]
    assert row["reduced"] == {"iarc_ka": pytest.approx(12.675, abs=1e-3)}
    assert "e_cal_cm2" not in row
    assert "row 2, column t_ms: missing" in cli("arcflash", "table", "next.csv").err


@pytest.mark.parametrize(
    ("name", "message"), [("in.csv", "is an input"), ("x.doc", ".xlsx"), ("no/x.csv", "no folder")]
)
def test_a_bad_output_is_refused(table, name, message):
    outcome = table(TABLE, "--out", name)
    assert (outcome.status, message in outcome.err) == (2, True)
    assert Path("in.csv").read_text(encoding="utf-8") == TABLE


def test_table_prints_rounded_up_and_writes_labels(table):
    assert "12.71" in table(TABLE, "--labels", "labels.svg").out
    assert Path("labels.svg").read_text(encoding="utf-8").count("declared, not measured") == 3


def test_calc(cli):
    options = (*D1, "--t-ms", 197, "--t-reduced-ms", 223, "--rating", 8, "--compare")
    report = cli("arcflash", "calc", *options, "--json").json
    assert report["e_cal_cm2"] == pytest.approx(3.189, abs=1e-3)
    assert report["rating"]["in_hand_ms"] == pytest.approx(223 * (8 / 3.189 - 1), abs=0.1)
    assert "refused" in report["methods"]["doughty_neal"]
    text = cli("arcflash", "calc", *options).out
    assert "3.19 cal/cm² at 914.4 mm" in text
    assert "categor" not in text


def test_calc_reads_a_relay_at_each_arcing_current(cli):
    relay = shlex.split("--pickup-a 2000 --curve iec_very --dial 0.1 --part breaker=50:measured")
    report = cli("arcflash", "calc", *D1, *relay, "--json").json
    times = [report[current]["t_ms"] for current in ("full", "reduced")]
    assert times == pytest.approx([1350 / (ka / 2 - 1) + 50 for ka in (12.979, 12.675)], abs=0.02)
    assert [p["basis"] for p in report["durations"]["full"]["parts"]] == ["declared", "measured"]


def test_the_2004_category_replaces_todays_ppe(cli):
    report = cli("arcflash", "calc", *D1, "--t-ms", 197, "--category-2004", "--json").json
    assert (report["category_2004"], "ppe" in report) == (1, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--t-ms: missing"),
        ("--t-ms nan", "--t-ms: is nan"),
        ("--t-ms inf", "2 s cap"),
        ("--t-ms 100 --ibf-ka 70", "--ibf-ka: is 70, but must be from 0.2 to 65 kA"),
        ("--t-ms 100 --part breaker=50", "left out"),
        ("--part breaker=fast", "written like breaker=70"),
        ("--pickup-a 2000 --delay-ms 100", "--part: missing"),
        ("--pickup-a 12800 --delay-ms 0 --part breaker=50", "below the 12675 A"),
        ("--t-ms 100 --rating -1", "--rating"),
    ],
)
def test_calc_refuses(cli, options, message):
    outcome = cli("arcflash", "calc", *D1, *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_sweep(cli):
    ends = ("--from", 197, "--to", 394, "--points", 2, "--all-configs")
    outputs = ("--plot", "s.png", "--out", "s.csv", "--json")
    rows = cli("arcflash", "sweep", "t_ms", *ends, *D1, *outputs).json["rows"]
    assert [row["full_e_j_cm2"] for row in rows[:2]] == pytest.approx([12.152, 24.303], abs=1e-3)
    assert len(rows) == len(Path("s.csv").read_text(encoding="utf-8").splitlines()) - 1 == 10
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_out_of_range_is_refused_briefly(cli):
    outcome = cli("arcflash", "sweep", "ibf_ka", "--from", 10, "--to", 900, *D1, "--t-ms", 100)
    assert (outcome.status, outcome.err.count("0.2 to 65 kA")) == (2, 1)


def test_label(cli):
    options = ("--name", "SWG", "--t-ms", 197, "--basis", "simulated", "--date", "2025-03-04")
    assert cli("arcflash", "label", *D1, *options, "--out", "l.svg", "--language", "pt").status == 0
    text = Path("l.svg").read_text(encoding="utf-8")
    assert all(part in text for part in ("NÃO AFIXAR", "3,0 cal/cm²", "2025-03-04"))


def test_dc_from_options(cli):
    options = shlex.split("--voltage-v 120 --isc-a 2000 --distance-mm 450 --gap-mm 25.4")
    (row,) = cli("arcflash", "dc", *options, "--cap-2s", "--json").json["rows"]
    assert [one["e_cal_cm2"] for one in row["methods"].values()] == pytest.approx(
        [3.56, 3.18], abs=0.01
    )
    assert "--t-ms: missing" in cli("arcflash", "dc", *options).err
    assert "either" in cli("arcflash", "dc", "lab.toml", "--open-air").err


def test_the_table_method_gives_no_energy(cli):
    options = shlex.split("--voc-kv 0.48 --ibf-ka 40 --t-ms 100 --distance-mm 455")
    report = cli("arcflash", "category", "mcc", *options, "--json").json
    assert report == {"category": 4, "afb_mm": 4300, "distance_mm": 455, "min_rating_cal_cm2": 40}
    assert cli("arcflash", "category", "panelboard", *options).status == 2
    assert "Applying temporary grounds" in cli("arcflash", "tasks").out


@pytest.mark.parametrize(
    ("example", "figure"),
    [("switchboard_scenarios", "2051"), ("generator_decrement", "8.6"), ("battery_room", "3.56")],
)
def test_each_example_runs_by_the_command_that_it_names(cli, example, figure):
    text = Path(shutil.copy(EXAMPLES / example / "lab.toml", ".")).read_text(encoding="utf-8")
    arguments = re.search(r"Run it with: relaybench (.*)", text)[1].split()
    assert figure in cli(*arguments).out
    assert Path(arguments[-1]).stat().st_size > 1000
    assert cli(*arguments[:3], "--json").json


def test_studies_write_their_rows(cli):
    cli("arcflash", "dynamic", EXAMPLES / "generator_decrement/lab.toml", "--out", "d.xlsx")
    *_, last = load_workbook("d.xlsx").active.values
    assert (last[2], last[-1]) == (394, pytest.approx(8.67, 0.005))
    cli("arcflash", "scenarios", EXAMPLES / "switchboard_scenarios/lab.toml", "--out", "s.csv")
    assert Path("s.csv").read_text(encoding="utf-8").count("= 787 ms") == 2


SHORT = "name,preset,config,voc_kv,ibf_ka,t_ms,{}\nA,mcc_lv_deep,VCB,0.48,25,100,{}\n"


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("Working distance (in)", "distance_mm"),
        ("Distância", "distance_mm"),
        ("Reduced time (ms)", "t_reduced_ms"),
        ("Clearing time at reduced current", "t_reduced_ms"),
        ("Enclosure depth", "depth_mm"),
        ("Bus gap", "gap_mm"),
    ],
)
def test_a_column_that_a_default_would_stand_in_for_is_refused(table, heading, meant):
    result = table(SHORT.format(heading, 900))
    assert (result.status, f"name it {meant}" in result.err) == (2, True)


@pytest.mark.parametrize("heading", ["Reduced current (kA)", "Boundary distance", "Remarks"])
def test_other_columns_are_only_listed(table, heading):
    result = table(SHORT.format(heading, 900))
    assert (result.status, result.err) == (0, f"warning: columns not used: {heading}\n")


def test_a_method_may_be_written_as_it_is_printed(table):
    (row,) = table(SHORT.format("method", "IEEE 1584-2002"), "--json").json["rows"]
    assert row["method"] == "ieee1584_2002"


def test_the_cap_is_written_out_with_the_table(cli, table):
    before = table(SHORT.format("t_reduced_ms", 5000), "--cap-2s", "--out", "o.csv", "--json").json
    assert before["rows"][0]["capped"]
    assert cli("arcflash", "table", "o.csv", "--json").json == before


def test_a_depth_in_inches_does_not_make_a_box_shallow_in_silence(table):
    assert "is it in inches" in table(SHORT.format("depth_mm", 10)).err
    assert table(SHORT.format("depth_mm", "10 in")).err == ""


def test_a_preset_can_be_swept_over_every_config_by_the_2002_method(cli):
    asked = shlex.split("gap_mm --from 13 --to 40 --all-configs --method ieee1584_2002 --t-ms 100")
    place = shlex.split("--preset mcc_lv_deep --voc-kv 0.4 --ibf-ka 20 --json")
    rows = cli("arcflash", "sweep", *asked, *place).json["rows"]
    energies = {row["series"]: row["e_cal_cm2"] for row in rows}
    assert energies["VOA"] == energies["HOA"] < energies["VCB"]


def test_time_in_hand_says_when_it_counts_from_the_cap(cli):
    result = cli("arcflash", "calc", *D1, "--t-ms", "inf", "--cap-2s", "--rating", 40)
    assert "in hand (counted from the 2 s cap)" in result.out


def test_a_breaker_that_never_opens_is_not_blamed_on_the_pickup(cli):
    relay = "--pickup-a", 1000, "--delay-ms", 50, "--part", "breaker=inf"
    result = cli("arcflash", "calc", *D1, *relay)
    assert (result.status, "pickup" in result.err, "not cleared" in result.err) == (2, False, True)


@pytest.mark.parametrize(("language", "words"), [("en", "may be higher"), ("pt", "pode ser maior")])
def test_a_photovoltaic_label_says_that_the_method_does_not_fit(cli, language, words):
    asked = "--labels", "dc.svg", "--language", language
    cli("arcflash", "dc", EXAMPLES / "battery_room" / "lab.toml", *asked)
    assert Path("dc.svg").read_text(encoding="utf-8").count(words) == 1
