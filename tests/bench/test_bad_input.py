"""Every command that takes a path, given each kind of bad one."""

import random
import shutil
from pathlib import Path

import pytest
import typer

from bench.acquire import acquire
from bench.analysis import analyze
from bench.cli.main import app
from bench.examples import examples
from bench.report import write_reports
from bench.runfolder import RunFolder

PLACE = "--preset switchgear_lv --config VCB --voc-kv 0.48 --t-ms 100"
SENDER = "-i absent0 --gocb-ref FEEDERPROT/LLN0$GO$gcb01"

# The path under test is in brackets; every path is a good one until a test spoils it.
READERS = [
    "check [lab.toml]",
    "run [lab.toml] --out new",
    "virtual-relays [lab.toml] -i absent0",
    "shortcircuit [network.toml]",
    "goose decode [feeder_trip.pcapng]",
    "goose decode feeder_trip.pcapng --scl [station.scd]",
    "goose summary [feeder_trip.pcapng]",
    "goose summary feeder_trip.pcapng --scl [station.scd]",
    "goose events [feeder_trip.pcapng]",
    "goose events feeder_trip.pcapng --scl [station.scd]",
    "goose samples [feeder_trip.pcapng]",
    "goose samples feeder_trip.pcapng --scl [station.scd]",
    "goose scl [station.scd]",
    "goose expect [feeder_trip.pcapng]",
    "goose expect feeder_trip.pcapng --scl [station.scd]",
    "goose regress [feeder_trip.expect.toml]",
    "goose regress feeder_trip.expect.toml --capture [feeder_trip.pcapng]",
    "goose replay [feeder_trip.pcapng] -i absent0",
    "goose capture -i absent0 --out new.pcapng --scl [station.scd]",
    f"goose publish {SENDER} --scl [station.scd]",
    f"goose pingpong {SENDER} --answer B --scl [station.scd]",
    "wave info [IED_B.cfg]",
    "wave info [IED_B.dat]",
    "wave timing [IED_B.cfg]",
    "wave align [IED_A.cfg] IED_B.cfg",
    "wave align IED_A.cfg [IED_B.cfg]",
    "wave convert [IED_B.cfg] new.cfg",
    "wave plot [IED_B.cfg]",
    "wave synth [network.toml] --bus LV --out new.cfg",
    "wave atp-deck [network.toml] --bus LV --out new.atp",
    "wave atp-run [network.toml] --bus LV --out new.cfg -- absent-atp",
    "arcflash table [plant.csv]",
    "arcflash table [plant.xlsx]",
    "arcflash scenarios [switchboard_scenarios.toml]",
    "arcflash dynamic [generator_decrement.toml]",
    "arcflash dc [battery_room.toml]",
]
RUN_READERS = [
    "analyze [run]",
    "compare [run] other_run",
    "compare other_run [run]",
    "run lab.toml --resume --out [run]",
]
RUN_PARTS = {
    "analyze": ("run.json", "lab.toml"),
    "compare": ("run.json", "results.json"),
    "run": ("run.json", "lab.toml"),
}
WRITERS = [
    "goose expect feeder_trip.pcapng --out [new.expect.toml]",
    "wave convert IED_B.cfg [new.cfg]",
    "wave convert IED_B.cfg [new.cff]",
    "wave plot IED_B.cfg --out [new.html]",
    "wave plot IED_B.cfg --out [new.svg]",
    "wave synth feeder.toml --bus A --out [new.cfg]",
    "wave atp-deck feeder.toml --bus A --out [new.atp]",
    "arcflash table plant.csv --out [new.csv]",
    "arcflash table plant.csv --out [new.xlsx]",
    "arcflash table plant.csv --labels [new.pdf]",
    "arcflash scenarios switchboard_scenarios.toml --out [new.csv]",
    "arcflash scenarios switchboard_scenarios.toml --labels [new.svg]",
    "arcflash dynamic generator_decrement.toml --plot [new.svg]",
    "arcflash dynamic generator_decrement.toml --out [new.csv]",
    "arcflash dc battery_room.toml --labels [new.pdf]",
    f"arcflash sweep ibf_ka --from 10 --to 20 {PLACE} --out [new.csv]",
    f"arcflash sweep ibf_ka --from 10 --to 20 {PLACE} --plot [new.svg]",
    f"arcflash label --name A --ibf-ka 20 {PLACE} --out [new.svg]",
]
FOLDER_WRITERS = [
    "demo --out [new]",
    "init [new]",
    "run lab.toml --out [new]",
    "run battery_room.toml --out [new]",
    "wave atp-run feeder.toml --bus A --out new.cfg --keep [kept] -- absent-atp",
]
TAKE_NO_PATH = {"sntp serve", "sntp query", "arcflash calc", "arcflash category", "arcflash tasks"}

FEEDER = """
frequency_hz = 50
buses = { A = { voltage_kv = 20 } }
feeds.grid = { bus = "A", ikss_ka = 10, x_over_r = 10, x0_over_x1 = 1, r0_over_x0 = 0.1 }
"""
PLANT = "name,preset,config,voc_kv,ibf_ka,t_ms\nMCC,switchgear_lv,VCB,0.48,25,100\n"


def _cut(path):
    """Keeps the first half; in TOML, up to a key whose value is lost."""
    whole = path.read_bytes()
    half = len(whole) // 2
    ends = {".toml": whole.rfind(b" = ") + 3, ".csv": len(whole) - 9, ".pcapng": half | 1}
    path.write_bytes(whole[: ends.get(path.suffix, half | 1)])


def _folder(path):
    path.unlink()
    path.mkdir()


SPOILERS = {
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "binary": lambda path: path.write_bytes(b"\x89PNG\r\n\x1a\n" + random.Random(1).randbytes(999)),
    "prose": lambda path: path.write_bytes(b"Minutes of the meeting\nNothing was decided.\n"),
    "cut": _cut,
    "folder": _folder,
}


@pytest.fixture(scope="module")
def good_files(tmp_path_factory):
    from openpyxl import Workbook

    folder = tmp_path_factory.mktemp("good")
    known = examples()
    acquire(known["selectivity"] / "lab.toml", folder / "run", shots=1)
    write_reports(analyze(folder / "run"), RunFolder(folder / "run"))
    for file in (*folder.glob("run/shots/0001/IED_*"), *known["pcap_regression"].glob("*.*")):
        shutil.copy(file, folder)
    shutil.copy(known["selectivity"] / "lab.toml", folder)
    shutil.copy(known["industrial_plant"] / "network.toml", folder)
    for name in ("switchboard_scenarios", "generator_decrement", "battery_room"):
        shutil.copy(known[name] / "lab.toml", folder / f"{name}.toml")
    (folder / "feeder.toml").write_text(FEEDER, encoding="utf-8")
    (folder / "plant.csv").write_text(PLANT, encoding="utf-8")
    book = Workbook()
    for line in PLANT.splitlines():
        book.active.append(line.split(","))
    book.save(folder / "plant.xlsx")
    return folder


@pytest.fixture(autouse=True)
def _among_good_files(good_files, tmp_path, monkeypatch):
    for file in good_files.glob("*.*"):
        shutil.copy(file, tmp_path)
    monkeypatch.chdir(tmp_path)


def path_in(command):
    return Path(command[command.index("[") + 1 : command.index("]")])


def words(command, path):
    return [path if word.startswith("[") else word for word in command.split()]


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(outcome, path):
    assert outcome.status == 2, outcome
    assert str(path) in outcome.err + outcome.out, outcome
    assert ".partial" not in outcome.err


@pytest.mark.parametrize("how", SPOILERS)
@pytest.mark.parametrize("command", READERS)
def test_a_bad_file_is_refused_by_name(cli, command, how):
    path = path_in(command)
    SPOILERS[how](path)
    before = contents()
    outcome = cli(*words(command, path))
    if how == "cut" and path.suffix in (".pcapng", ".dat") and outcome.status != 2:
        # The whole frames or samples before the cut are evidence still.
        assert "warning" in outcome.err or "inconclusive" in outcome.out.lower(), outcome
        return
    # A COMTRADE record goes by the name of its CFG.
    assert_refused(outcome, path.stem if path.suffix == ".dat" else path)
    assert contents() == before


@pytest.mark.parametrize("how", SPOILERS)
@pytest.mark.parametrize(
    ("command", "part"), [(one, part) for one in RUN_READERS for part in RUN_PARTS[one.split()[0]]]
)
def test_a_damaged_run_is_refused_by_name(cli, good_files, command, part, how):
    shutil.copytree(good_files / "run", "run", ignore=shutil.ignore_patterns("shots", "*.html"))
    SPOILERS[how](Path("run", part))
    before = contents()
    outcome = cli(*words(command.replace("other_run", "[run]"), "run"))
    assert_refused(outcome, "run")
    assert part in outcome.err
    assert contents() == before


@pytest.mark.parametrize("path", ["absent", "hollow", "plant.csv"])
@pytest.mark.parametrize("command", RUN_READERS)
def test_what_is_no_run_is_refused_by_name(cli, good_files, command, path):
    Path("hollow").mkdir()
    arguments = [good_files / "run" if w == "other_run" else w for w in words(command, path)]
    assert_refused(cli(*arguments), path)


@pytest.mark.parametrize("how", ["in no folder", "under a file", "a folder"])
@pytest.mark.parametrize("command", WRITERS)
def test_an_output_that_cannot_be_written_is_refused_by_name(cli, command, how):
    path = path_in(command)
    if how == "a folder":
        path.mkdir()
    else:
        path = ("absent" if how == "in no folder" else "plant.csv") / path
    before = contents()
    assert_refused(cli(*words(command, path)), path)
    assert contents() == before


@pytest.mark.parametrize("path", ["plant.csv", Path("plant.csv", "new")], ids=str)
@pytest.mark.parametrize("command", FOLDER_WRITERS)
def test_a_folder_that_cannot_be_made_is_refused_by_name(cli, command, path):
    before = contents()
    assert_refused(cli(*words(command, path)), path)
    assert contents() == before


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        ("check [network.toml]", "relaybench shortcircuit"),
        ("check [feeder_trip.expect.toml]", "relaybench goose regress"),
        ("arcflash dc [lab.toml]", "relaybench run"),
        ("arcflash dc [generator_decrement.toml]", "relaybench arcflash dynamic"),
    ],
)
def test_another_of_our_files_is_sent_to_its_command(cli, command, remedy):
    outcome = cli(*words(command, path_in(command)))
    assert_refused(outcome, path_in(command))
    assert remedy in outcome.err


def commands_under(group):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from (f"{name} {inner}" for inner in commands_under(command))
        else:
            yield name


def test_no_command_is_left_out():
    walked = READERS + RUN_READERS + WRITERS + FOLDER_WRITERS
    names = set(commands_under(typer.main.get_command(app)))
    assert {n for n in names if not any(c.startswith(f"{n} ") for c in walked)} == TAKE_NO_PATH
