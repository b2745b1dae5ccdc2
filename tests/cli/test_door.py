"""Help, flags, suggestions, progress and Ctrl-C."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tbrlib._analysis.settings import SETTINGS, Topic
from tbrlib._cli import main
from tbrlib._support import progress

ROLES = ["--outcome", "pain", "--better", "lower", "--treatment", "arm"]


@pytest.mark.parametrize("command", ["estimate", "report"])
def test_help_opens_on_an_example_and_groups_every_flag(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert f"tbrlib {command} trial.csv --outcome" in "".join(text.splitlines()[:10])
    places = [text.index(f"\n{topic.lower()}:\n") for topic in Topic]
    groups = dict(zip(Topic, map(slice, places, [*places[1:], None]), strict=True))
    assert [name for name, each in SETTINGS.items() if f"--{name} " not in text[groups[each.topic]]] == ["data"]


@pytest.mark.parametrize("last", [["--treated", "Active"], ["--treated", "Active", "--where", "sex=F"]])
def test_the_file_may_follow_a_flag_that_takes_a_list(cli, study, last):
    data = study.with_name("trial.csv")
    code, out, _ = cli("estimate", "--json", *ROLES, *last, data)
    assert (code, out) == cli("estimate", data, "--json", *ROLES, *last)[:2]
    assert json.loads(out)["settings"]["treated"] == "Active"


def test_a_bare_file_gets_its_columns_and_a_command_that_works(cli, tmp_path, table):
    data = tmp_path / "my trial.csv"
    table.assign(arm=table.arm.replace({"Active": "new drug"}).mask(table.index < 20, "old drug")).to_csv(data)
    code, out, err = cli("estimate", data, "--covariates", "age")
    assert (code, out) == (2, "")
    assert "'F', 'M'" in err
    assert all(f"\n  {name} " in err for name in table)
    (command,) = (line for line in err.splitlines() if line.startswith("  tbrlib "))
    words = shlex.split(command.replace("COLUMN", "pain").replace("HIGHER_OR_LOWER", "lower"))
    given = json.loads(cli(*words[1:], "--json")[1])["settings"]
    assert [given[name] for name in ("treated", "control", "covariates")] == ["new drug", "Placebo", ["age"]]


def test_only_the_command_shows_progress_and_only_of_a_long_loop(capfd, monkeypatch):
    def shown():
        assert [time.sleep(0.02) or item for item in progress.tracked("abc", "letters")] == list("abc")
        return capfd.readouterr().err

    with progress.showing_progress():
        assert shown() == ""
        monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.6)
        for _ in progress.tracked("a", "one slow item"):
            time.sleep(1.5)
            assert "one slow item" in capfd.readouterr().err
        capfd.readouterr()
        monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
        assert "letters" in shown()
    assert shown() == ""


def has_begun_to_import(process):
    return any("numpy" in region.path for region in process.memory_maps())


def has_a_kernel(process):
    return any("ipykernel_launcher" in child.cmdline() for child in process.children())


def has_a_busy_worker(process):
    return any(child.cpu_times().user > 0.3 for child in process.children())


@pytest.mark.skipif(not psutil.LINUX, reason="reads a process's memory map")
@pytest.mark.parametrize(
    ("command", "ready"),
    [
        ("estimate {study}", has_begun_to_import),
        ("report {study} --out out", has_a_kernel),
        ("report {study} --out out", has_a_busy_worker),
        ("simulate paper --jobs 2", has_a_busy_worker),
    ],
)
def test_ctrl_c_gives_one_line(study, command, ready):
    process = psutil.Popen(
        [sys.executable, "-m", "tbrlib", *(word.format(study=study) for word in command.split())],
        cwd=study.parent,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not ready(process):
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    lines = process.communicate(timeout=60)[1].decode().split("\n")
    assert process.returncode == 130
    assert [line for line in lines if line and not line.startswith("\r")] == ["Interrupted."]
