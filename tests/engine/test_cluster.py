"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client

from helpers import EARNEST, ROOT, cli, mixed_corpus, plugin, run, sited, tables
from trialaccept import Measure, PluginError, analyse

# The first worker to reach the later rows kills itself, as a crash or a batch system would.
pytestmark = pytest.mark.cluster

PLUGIN = """
import os, pathlib, signal
from trialaccept import Stage, hookimpl

def fatal(comparisons):
    marker = pathlib.Path(__file__).with_name("killed")
    if "IS_WORKER" in os.environ and comparisons["row"].min() > 40:
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return comparisons.select("row")
        os.kill(os.getpid(), signal.SIGKILL)
    return comparisons.select("row")

@hookimpl
def trialaccept_stages():
    return [Stage("fatal", fatal, ["comparisons"], "seen")]
"""


SLOW = PLUGIN.replace(
    "    marker = ", '    open("begun", "w").close(); __import__("time").sleep(99)\n    marker = '
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster"), 2) as (address, processes):
        yield address, processes[1:]


@contextmanager
def started(folder, workers):
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", folder / "scheduler.json"]

    def start(role, *flags):
        command = [sys.executable, "-m", "dask", role, *shared, *flags]
        environment = os.environ | {"IS_WORKER": "1"}
        return subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(workers)]
    try:
        deadline = time.monotonic() + 120
        while not (folder / "scheduler.json").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        time.sleep(0.2)
        address = json.loads((folder / "scheduler.json").read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_same_results_with_a_worker_killed_mid_run(cluster, tmp_path):
    address, workers = cluster
    mixed_corpus().write_csv(tmp_path / "a.csv")
    (tmp_path / "fatal.py").write_text(PLUGIN)
    (tmp_path / "run.toml").write_text('inputs = ["a.csv"]\nplugins = ["fatal.py"]')
    flags = ["--scheduler", address, "--partition-rows", 20]
    done = cli("run", tmp_path / "run.toml", "--out", tmp_path / "far", *flags)
    assert done.exit_code == 0, done.stderr
    assert sorted(worker.poll() or 0 for worker in workers) == [-9, 0]
    cli("run", tmp_path / "run.toml", "--out", tmp_path / "near")
    far, near = tables(tmp_path / "far"), tables(tmp_path / "near")
    assert far.keys() == near.keys()
    assert all(far[name].equals(near[name]) for name in near)


def test_stages_of_every_scope(cluster):
    corpus = sited(mixed_corpus())
    options = {"plugins": [ROOT / "tests/scoped_plugin.py"], "pool_by": "site"}
    far = analyse(corpus, scheduler=cluster[0], partition_rows=40, **options).tables
    near = analyse(corpus, **options).tables
    assert far.keys() == near.keys() > {"sizes", "overall", "again", "cumulative"}
    assert all(far[name].equals(near[name]) for name in near)


def test_a_worker_that_lacks_a_plugin_says_so(cluster):
    mine = plugin(measures=[Measure("mine", "identity")])
    with pytest.raises(
        PluginError, match=r"worker tcp://127.0.0.1:\d+ lacks the plugin 'throwaway'"
    ):
        run(EARNEST, plugins=[mine], scheduler=cluster[0])


def test_no_scheduler_is_one_clear_line(trials, tmp_path, monkeypatch):
    monkeypatch.setattr("trialaccept.engine.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        done = cli("run", trials, "--out", tmp_path / "out", "--scheduler", address)
    assert (done.exit_code, "No Dask scheduler answers" in done.stderr) == (1, True)


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_cluster_that_goes_away_is_one_clear_line(tmp_path, trials, lost):
    (tmp_path / "slow.py").write_text(SLOW)
    (tmp_path / "run.toml").write_text(f'inputs = ["{trials.name}"]\nplugins = ["slow.py"]')
    code = "import trialaccept.engine.cluster as c, trialaccept.cli as t; c._DESERTED_SECONDS = 2"
    with started(tmp_path, 1) as (address, processes):
        command = [sys.executable, "-c", f"{code}; t.main()", "run", "run.toml", "--out", "out"]
        with subprocess.Popen(
            [*command, "--scheduler", address], cwd=tmp_path, stderr=subprocess.PIPE, text=True
        ) as run:
            while not (tmp_path / "begun").exists() and run.poll() is None:
                time.sleep(0.1)
            processes[lost == "workers"].kill()
            lines = [
                line for line in run.communicate(timeout=90)[1].splitlines() if "%" not in line
            ]
    assert run.returncode == 1 and len(lines) == 1 and f"The cluster at {address}" in lines[0]
