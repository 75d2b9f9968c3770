import subprocess
import sys

import pytest

from bench.examples import examples

NEED_AN_INTERFACE = {"live_process_bus"}

WITHOUT_UNIX = """
import os, signal, socket, sys
sys.modules.update(dict.fromkeys("fcntl termios tty pty pwd grp resource syslog".split()))
for module, names in (
    (os, "fork geteuid getuid killpg setsid sched_setscheduler sched_getaffinity"),
    (signal, "SIGHUP SIGKILL SIGALRM SIGPIPE"),
    (socket, "AF_PACKET AF_UNIX"),
):
    for name in names.split():
        vars(module).pop(name, None)
import arcflash.shortcircuit, comtrade_io, goose.live
from bench.cli.main import main
main(sys.argv[1:])
"""


@pytest.mark.parametrize("name", sorted(examples().keys() - NEED_AN_INTERFACE))
def test_an_example_runs_as_it_is_copied_out(cli, tmp_path, name):
    assert cli("init", tmp_path / "lab", "--from", name).status == 0
    assert cli("check", tmp_path / "lab/lab.toml").status == 0
    outcome = cli(
        "run", tmp_path / "lab/lab.toml", "--out", tmp_path / "run", "--shots", 1, "--json"
    )
    assert (outcome.status, bool(outcome.json)) == (0, True)
    assert (tmp_path / "run/results.json").is_file()


def test_the_demo_needs_nothing_of_unix(tmp_path):
    out = tmp_path / "instalação"
    command = [sys.executable, "-X", "warn_default_encoding", "-c", WITHOUT_UNIX]
    done = subprocess.run([*command, "demo", "--out", out, "--shots", "1"], capture_output=True)
    assert (done.returncode, b"EncodingWarning" in done.stderr) == (0, False), done.stderr
    assert (out / "report.html").is_file()


def test_help_imports_nothing_heavy():
    code = "import sys, bench.cli.main; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"numpy", "scipy", "scapy", "plotly", "matplotlib"}.isdisjoint(loaded.stdout.split())
