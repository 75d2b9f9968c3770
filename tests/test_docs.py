"""The manual's examples run and its links lead somewhere. docs/architecture.md has the marks."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import comtrade_io
from bench.acquire import acquire
from bench.examples import examples
from tests.bench.atp.stand_in import pl4
from tests.bench.lab import labs

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
REACH_A_DEVICE = {"--arm", "-i", "--interface", "sntp"}


@dataclass
class Block:
    language: str
    mark: str
    text: str


def blocks(page):
    found = FENCED.findall(page.read_text(encoding="utf-8"))
    return [Block(*info.partition(" ")[::2], text) for info, text in found]


def commands(block):
    """Each command's words, and the exit status that its comment promises."""
    for line in filter(None, block.text.replace("\\\n", " ").splitlines()):
        promise = re.search(r"# exits with (\d)", line)
        yield shlex.split(line, comments=True), int(promise[1]) if promise else 0


@pytest.fixture(scope="module")
def readers_files(tmp_path_factory):
    """What the pages take the reader to have: a first run, some records and a network."""
    folder = tmp_path_factory.mktemp("reader")
    acquire(labs.edited(folder / "mylab", labs.ONE_ANGLE), folder / "run1")
    (folder / "feeder.toml").write_text(blocks(ROOT / "docs/networks.md")[0].text, encoding="utf-8")

    record = comtrade_io.read_record(folder / "run1/shots/0001/IED_B.cfg")
    comtrade_io.write_comtrade(record, folder / "relay.cfg")
    comtrade_io.write_comtrade(record, folder / "relay_a.cfg")
    renamed = comtrade_io.select_channels(record, [("IA", "IL1")])
    comtrade_io.write_comtrade(renamed, folder / "relay_b.cfg")

    times_s = np.arange(2001) * 1e-4
    wave = np.sin(2 * np.pi * 60 * times_s)
    case = SimpleNamespace(
        outputs=["BUSA"], switches=[("BUSA", "LINA", True)], end_s=times_s[-1], step_s=times_s[1]
    )
    (folder / "case.pl4").write_bytes(pl4(case, np.c_[times_s, 3400 * wave, 900 * wave]))
    return folder


def run_command(cli, words):
    """The exit status, and all that was printed."""
    assert REACH_A_DEVICE.isdisjoint(words), f"mark the block of {words} as manual"
    match words:
        case ["cd", folder]:
            os.chdir(folder)
            return 0, ""
        case ["relaybench", *arguments]:
            outcome = cli(*arguments)
            return outcome.status, outcome.out + outcome.err
        case ["python", *arguments]:
            pass
        case ["pytest", *_]:
            arguments = ["-m", *words]
        case _:
            pytest.fail(f"mark the block of {words} as manual")
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def check_unrun(cli, page, block):
    """All that can be checked without running it."""
    if block.language == "python":
        compile(block.text, page.name, "exec")
    elif block.language == "sh":
        for words, _ in commands(block):
            if "relaybench" in words:
                arguments = words[words.index("relaybench") + 1 :]
                arguments = arguments[: arguments.index("--")] if "--" in arguments else arguments
                outcome = cli(*arguments, "--help")
                assert outcome.status == 0, (words, outcome.err)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.stem)
def test_the_examples_run(cli, page, readers_files, tmp_path, monkeypatch):
    if page.stem != "first-run":
        shutil.copytree(readers_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    printed = ""
    for block in blocks(page):
        if block.language == "toml":
            tomllib.loads(block.text)
        if block.mark.startswith("file="):
            Path(block.mark.removeprefix("file=")).write_text(block.text, encoding="utf-8")
            continue
        match block.language, block.mark:
            case _, "manual":
                check_unrun(cli, page, block)
            case "sh", "":
                for words, promised in commands(block):
                    status, text = run_command(cli, words)
                    assert status == promised, (words, text)
                    printed += text
            case "python", "":
                exec(compile(block.text, page.name, "exec"), {})
            case "text", "":
                assert [line for line in block.text.splitlines() if line not in printed] == []
            case "toml", "":
                assert "frequency_hz" not in tomllib.loads(block.text), "save a whole config"
            case _:
                pytest.fail(f"a block is marked '{block.language} {block.mark}'")


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def links(page):
    return [link for link in re.findall(r"\]\(([^)]+)\)", prose(page)) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_paths_lead_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.is_file(), link
        assert not anchor or anchor in anchors(target), link
    for path in re.findall(r"\b(?:tests|lab_configs)/[\w/.]*\w", page.read_text(encoding="utf-8")):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page():
    assert {ROOT / link.partition("#")[0] for link in links(PAGES[0])} >= set(PAGES[1:])


def test_the_first_run_lists_every_example():
    text = prose(ROOT / "docs/first-run.md")
    assert [name for name in examples() if f"`{name}`" not in text] == []
