"""The processes that take partitions off the command. Each run is a real process."""

import json
import os
import signal
import subprocess
import sys
import time

import polars as pl
import psutil
import pytest

from helpers import cli, mixed_corpus, tables, until
from trialaccept.cli import startup
from trialaccept.engine.helpers import Helpers

SERVING = "from trialaccept.engine.helpers import serve; serve()"
FLAGS = ("--pool-by", "outcome", "--partition-rows", "40", "--workers", "2")
# With a helper for a small file on any machine. It says which calls a helper answered.
COMMAND = """
import pickle, sys, types
from trialaccept.cli import main, startup
from trialaccept.engine import helpers

def load(pipe):
    answer = pickle.load(pipe)
    print("answered", type(answer).__name__, *getattr(answer, "tables", ()), flush=True)
    return answer

helpers.pickle = types.SimpleNamespace(**{**vars(pickle), "load": load})
startup._HELPED_BYTES, startup.cores = range(10**9), lambda: 2
startup._may_load_plugins = lambda _: False
main()
"""


def started(folder, *flags):
    mixed_corpus(60).write_csv(folder / "a.csv")
    command = [sys.executable, "-c", COMMAND, "run", folder / "a.csv", "--out", folder / "out"]
    return subprocess.Popen([*command, *FLAGS, *flags], stdout=subprocess.PIPE, text=True)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_as_without_a_helper(folder, *flags):
    assert cli("run", folder / "a.csv", "--out", folder / "alone", *FLAGS, *flags).exit_code == 0
    found, wanted = tables(folder / "out"), tables(folder / "alone")
    assert found.keys() == wanted.keys()
    for name, table in wanted.items():
        assert found[name].equals(table), name
    pages = [(folder / name / "report.html").read_bytes() for name in ("out", "alone")]
    assert pages[0] == pages[1]


def test_a_helper_takes_part_in_every_pass_and_changes_nothing(tmp_path):
    flags = ("--analysis", "bayesian", "--analysis", "corpus", "--curves")
    with started(tmp_path, *flags) as command:
        answers = {*command.stdout.read().split()}
    assert command.returncode == 0
    assert {"results", "pooled", "curves", "Lists"} <= answers
    assert_as_without_a_helper(tmp_path, *flags)


def test_a_run_goes_on_when_its_helper_is_killed(tmp_path):
    with started(tmp_path) as command:
        assert command.stdout.readline().startswith("answered")
        (helper,) = psutil.Process(command.pid).children()
        helper.kill()
        command.stdout.read()
    assert command.returncode == 0
    assert_as_without_a_helper(tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_helper_ends_with_the_command_and_the_run_resumes(tmp_path, number):
    with started(tmp_path) as command:
        assert command.stdout.readline().startswith("answered")
        (helper,) = psutil.Process(command.pid).children()
        command.send_signal(number)
        command.stdout.read()
    until(lambda: is_gone(helper))
    started(tmp_path).communicate()
    assert json.loads((tmp_path / "out/manifest.json").read_text())["partitions"]["resumed"]
    assert_as_without_a_helper(tmp_path)


def test_what_a_helper_cannot_do_is_done_here():
    with Helpers(SERVING, 1) as helpers:
        assert helpers.call(lambda: "cannot be pickled") == "cannot be pickled"
    with Helpers("raise SystemExit", 1) as helpers:
        assert helpers.call(os.getpid) == os.getpid()
    with Helpers(SERVING, 1) as helpers:
        assert helpers.call(print, "noise") is None
        assert helpers.call(os.getpid) != os.getpid()
        with pytest.raises(ValueError, match="non-negative"):
            helpers.call(time.sleep, -1)
        assert helpers.call(os.getpid) == os.getpid()


@pytest.mark.parametrize(
    ("name", "size", "given", "count"),
    [
        ("a.csv", 10**7, {}, 3),
        ("a.XLSX", 10**7, {"workers": 2}, 1),
        ("a.csv", 10**7, {"workers": 1}, 0),
        ("a.csv", 10**7, {"scheduler": "tcp://127.0.0.1:8786"}, 0),
        ("a.csv", 10**5, {}, 0),
        ("a.csv", 10**8, {}, 0),
        ("a.rm5", 10**7, {}, 0),
    ],
)
def test_only_a_middling_table_gets_helpers(tmp_path, monkeypatch, name, size, given, count):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size)
    monkeypatch.setattr(startup, "Helpers", lambda _, count: count)
    monkeypatch.setattr(startup, "cores", lambda: 16)
    monkeypatch.setattr(startup, "_may_load_plugins", lambda _: False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.delitem(sys.modules, pl.__name__)
    flags = {"workers": None, "scheduler": None, **given}
    assert startup.helpers_for([tmp_path / name], flags) == count
