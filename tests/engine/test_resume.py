"""Runs that are killed, run out of disk, or meet another run. Each is a real process."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from helpers import mixed_corpus, tables

pytestmark = pytest.mark.slow

PLUGIN = """
import os, pathlib, time
import polars as pl
from trialaccept import Stage, hookimpl

FACTOR = 1

def scaled(comparisons):
    if "HOLD" in os.environ and comparisons["row"].min() > 60:
        pathlib.Path(os.environ["HOLD"]).touch()
        time.sleep(60)
    return comparisons.select("row", scaled=pl.col("se") * FACTOR)

@hookimpl
def trialaccept_stages():
    ranks = lambda scaled: scaled.select("row", rank=pl.col("scaled").rank().over("pool"))
    total = lambda ranks: ranks.select(pl.col("rank").mean())
    return [
        Stage("scaled", scaled, ["comparisons"], "scaled", "results"),
        Stage("ranks", ranks, ["scaled"], "ranks", "results", "pool"),
        Stage("total", total, ["ranks"], "total", scope="run"),
    ]
"""


def command(folder, *flags):
    split = ["--partition-rows", "30", "--workers", "1", "--pool-by", "outcome"]
    return [sys.executable, "-m", "trialaccept", "run", "run.toml", "--out", "out", *split, *flags]


def run(folder, *flags, **options):
    return subprocess.run(
        command(folder, *flags), cwd=folder, capture_output=True, text=True, **options
    )


def resumed(folder):
    return json.loads((folder / "out/manifest.json").read_text())["partitions"]["resumed"]


def same(found, expected):
    return found.keys() == expected.keys() and all(found[n].equals(expected[n]) for n in expected)


@pytest.fixture(scope="module")
def killed_run(tmp_path_factory):
    """A whole result; then a second run, met by a third, and killed in its third partition."""
    folder = tmp_path_factory.mktemp("killed")
    mixed_corpus().write_csv(folder / "a.csv")
    (folder / "scaled.py").write_text(PLUGIN)
    (folder / "run.toml").write_text('inputs = ["a.csv"]\nplugins = ["scaled.py"]')
    assert run(folder).returncode == 0
    before = tables(folder / "out")
    with subprocess.Popen(command(folder), cwd=folder, env=os.environ | {"HOLD": "held"}) as held:
        while not (folder / "held").exists() and held.poll() is None:
            time.sleep(0.05)
        rival = run(folder)
        held.send_signal(signal.SIGKILL)
    saved = shutil.copytree(folder, tmp_path_factory.mktemp("saved") / "copy")
    return folder, saved, before, rival


@pytest.fixture
def killed(killed_run):
    """The folder as the kill left it, and the tables of an undisturbed run."""
    folder, saved, before, _ = killed_run
    shutil.rmtree(folder)
    shutil.copytree(saved, folder)
    return folder, before


def test_a_second_run_into_the_folder_is_refused(killed_run):
    rival = killed_run[-1]
    assert (rival.returncode, "Another run is writing" in rival.stderr) == (1, True)


def test_a_kill_spares_the_previous_result_and_the_finished_partitions(killed):
    folder, before = killed
    assert same(tables(folder / "out"), before)
    assert "Resumed 2 of 4 partitions" in run(folder).stderr
    assert same(tables(folder / "out"), before)
    assert not (folder / "out/.trialaccept/partitions").exists()


def test_changed_plugin_code_is_never_served_from_the_cache(killed):
    folder, before = killed
    (folder / "scaled.py").write_text(PLUGIN.replace("FACTOR = 1", "FACTOR = 2"))
    run(folder)
    assert resumed(folder) == 0
    assert tables(folder / "out")["results"]["scaled"].equals(2 * before["results"]["scaled"])


def test_changed_settings_are_never_served_from_the_cache(killed):
    folder, _ = killed
    run(folder, "--set", "alpha=0.01")
    assert resumed(folder) == 0
    assert set(tables(folder / "out")["results"]["alpha"]) == {0.01}


def test_a_changed_row_recomputes_its_own_partition(killed):
    folder, _ = killed
    (folder / "a.csv").write_text((folder / "a.csv").read_text().replace(",433,", ",434,", 1))
    run(folder)
    assert resumed(folder) == 1
    assert tables(folder / "out")["results"]["n_treatment"][0] == 434


def test_a_damaged_partition_is_computed_again(killed):
    folder, before = killed
    path = next(folder.glob("out/.trialaccept/partitions/*/accept.*.arrow"))
    path.write_bytes(path.read_bytes().replace(b"\x3f", b"\x3e", 1))
    run(folder)
    assert (resumed(folder), same(tables(folder / "out"), before)) == (1, True)


@pytest.mark.parametrize("room", [10_000, 500_000], ids=["in a partition", "in the report"])
def test_a_full_disk_is_one_line_and_costs_nothing(killed, room):
    folder, before = killed
    done = run(folder, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("Error: Could not write to out")
    assert "Traceback" not in done.stderr
    assert same(tables(folder / "out"), before)
    assert run(folder).returncode == 0
    assert resumed(folder) >= 2


def test_a_full_disk_while_reading_stops_the_run_and_skips_no_file(tmp_path):
    (tmp_path / "in").mkdir()
    mixed_corpus().write_csv(tmp_path / "in/a.csv")
    script = (
        "import trialaccept.reading.sources.shelf as s, trialaccept.cli as c; "
        "s.IN_MEMORY = 10; c.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "run", "in", "--out", "out"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("Error: Could not write to out")
    assert "Traceback" not in done.stderr
