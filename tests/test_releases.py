"""What users of a release have kept still works."""

import json
import runpy
import shutil
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import ROOT, cli, tables
from trialaccept import analyse, load

RELEASES = sorted(path.parent for path in ROOT.glob("tests/releases/*/program.py"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path):
    shutil.unpack_archive(release / "result.zip", tmp_path / "stored")
    return tmp_path / "stored"


@pytest.mark.parametrize("part", ["functions", "hooks", "flags", "route"])
def test_its_program_runs(release, part, tmp_path):
    runpy.run_path(release / "program.py")[part](tmp_path)


def test_its_configs_run(release):
    for config in release.glob("configs/*.toml"):
        lost = analyse(config).rejected["trial"].to_list()
        assert lost == (["Invented E"] if config.stem == "every_key" else [])


def test_its_tutorial_plugin_runs_and_keeps_the_contract(release):
    row = analyse(release / "tutorial/rates.toml").results.row(0, named=True)
    assert (row["input_form"], row["verdict"]) == ("person_time", "supported")
    assert row["estimate"] == pytest.approx(120 / 2400 / (180 / 2350))
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "contract.py"]
    done = subprocess.run(command, cwd=release / "tutorial", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_run_into_its_result_gives_every_file_column_and_value(release, stored, monkeypatch):
    monkeypatch.chdir(release / "configs")
    before, record = tables(stored), json.loads((stored / "manifest.json").read_text())
    (stored / "mine.txt").write_text("kept")
    assert cli("run", "every_key.toml", "--out", stored).exit_code == 0
    after, manifest = tables(stored), json.loads((stored / "manifest.json").read_text())
    assert (stored / "mine.txt").read_text() == "kept"
    assert set(record) <= set(manifest)
    assert set(record["files"]) <= set(manifest["files"])
    for name, old in before.items():
        new = after[name].select(old.columns)
        if name == "summary":  # a later release may count more things
            new = new.join(old, ["statistic", "category"], "semi", maintain_order="left")
        if "notes" in old:  # a later release may have more to say
            assert (
                new["notes"]
                .str.split(";")
                .list.set_intersection(old["notes"].str.split(";"))
                .list.join(";")
                .equals(old["notes"])
            )
            new = new.with_columns(old["notes"])
        if (finer := release / "converged" / f"{name}.csv").exists():
            old = old.with_row_index().update(
                pl.read_csv(finer).cast({"index": pl.UInt32}), "index"
            )
            old = old.drop("index")
        assert_frame_equal(new, old, rel_tol=1e-6)


def test_its_result_opens_whole(stored, tmp_path):
    result, before = load(stored), tables(stored)
    assert result.tables.keys() == before.keys()
    for name, table in before.items():
        assert_frame_equal(result.tables[name], table)
    assert before["results"]["trial"][0] in result.report()
    assert "whatever effect was planned" not in result.report()
    assert result.charts["accept"].to_dict() and result._repr_html_()
    result.write(tmp_path / "again", exports=["xlsx"])
    assert_frame_equal(load(tmp_path / "again").results, before["results"])
