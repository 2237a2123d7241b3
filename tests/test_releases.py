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
from trialaccept.core.columns import TABLES
from trialaccept.core.releases import THIS_RELEASE, Release
from trialaccept.engine.corrections import CORRECTIONS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RELEASES = sorted(path.parent for path in ROOT.glob("tests/releases/*/program.py"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path):
    shutil.unpack_archive(release / "result.zip", tmp_path / "stored")
    return tmp_path / "stored"


@pytest.mark.parametrize("part", ["functions", "hooks", "flags", "route"])
@pytest.mark.slow
def test_its_program_runs(release, part, tmp_path):
    runpy.run_path(release / "program.py")[part](tmp_path)


def test_its_configs_run(release):
    for config in release.glob("configs/*.toml"):
        lost = analyse(config).rejected["trial"].to_list()
        assert lost == (["Invented E"] if config.stem == "every_key" else [])


@pytest.mark.slow
def test_the_first_tutorial_plugin_runs_and_keeps_the_contract():
    release = RELEASES[0]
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
        moved = {n for n in old.columns if f"input_{n}" in after[name]}  # the user's own
        new = after[name].select(pl.col("input_" * (n in moved) + n).alias(n) for n in old.columns)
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
        if "ci_sequential_lower" in old:  # corrected: past its size, a pool is judged on all trials
            past = old["notes"].str.contains("trials_after_final_look")
            for end in ("lower", "upper"):
                limit, plain = new[f"ci_sequential_{end}"], new[f"ci_{end}"]
                assert list(limit.filter(past)) == pytest.approx(list(plain.filter(past)), rel=0.01)
                old = old.with_columns(limit.zip_with(past, old[limit.name]))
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
    report = result.report()
    assert before["results"]["trial"][0] in report
    assert ("whatever effect was planned" in report) <= ("bf01_minimum" in before["results"])
    assert ('id="pools"' in report) == ("pooled" in before)
    assert result.charts["accept"].to_dict() and result._repr_html_()
    result.write(tmp_path / "again", exports=["xlsx"])
    assert_frame_equal(load(tmp_path / "again").results, before["results"])


def test_its_result_is_charted_as_a_new_run_is(release, stored):
    again = analyse(release / "configs/every_key.toml")
    charts = load(stored).charts
    written = {path.name.removesuffix(".vl.json") for path in stored.glob("charts/*")}
    assert written <= charts.keys() <= again.charts.keys()


def test_its_tables_have_the_columns_that_are_dated_to_it(release, stored):
    number, before = Release.parse(release.name), tables(stored)
    for name, table in TABLES.items():
        frame = before.get(f"trialaccept_{name}", before.get(name))
        if table.since > number or frame is None:
            assert table.since > number or name == "curves"
            continue
        declared = {
            n: dtype for n, dtype in table.schema.items() if table.columns[n].since <= number
        }
        # Where its plugin took a name, ours stands beside it.
        theirs = {n for n in frame.columns if f"trialaccept_{n}" in frame}
        ours = frame.drop(*theirs, "significant", "step_1", strict=False)
        ours = ours.rename(lambda n: n.removeprefix("trialaccept_"))
        assert {n: dtype for n, dtype in ours.schema.items() if n in table.schema} == declared


def test_load_says_that_its_result_predates_corrections(release, stored, tmp_path):
    said = f"stored by trialaccept {release.name}, and predate corrections"
    with pytest.warns(UserWarning, match=said) as caught:
        result = load(stored)
    assert said in result.report() and said in result._repr_html_()
    message = str(caught[0].message)
    assert "registry" not in message
    assert ("column of arm names" in message) == (release.name == "0.2.0")
    assert ("A sheet with several results" in message) == (release.name == "0.1.0")
    result.write(tmp_path / "again")
    with pytest.warns(UserWarning, match=said):
        load(tmp_path / "again")


def test_a_correction_names_the_rows_that_it_may_affect(tmp_path):
    shutil.unpack_archive(RELEASES[0] / "result.zip", tmp_path)
    results = pl.read_parquet(tmp_path / "results.parquet")
    margin = pl.when(pl.col("row") == results.filter(input_form="counts")["row"][0]).then([1.5])
    results = results.with_columns(unacceptable=margin)
    results.write_parquet(tmp_path / "results.parquet")
    row = results.drop_nulls("unacceptable")["row"].item()
    with pytest.warns(UserWarning, match=rf"Counts with a margin: row {row}\."):
        load(tmp_path)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_result_of_this_release_predates_nothing(tmp_path):
    analyse({"trial": "A", "measure": "HR", "estimate": 0.75, "se": 0.09}).write(tmp_path)
    assert "predate" not in load(tmp_path).report()
    assert max(CORRECTIONS) <= THIS_RELEASE
