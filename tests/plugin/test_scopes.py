"""Stages that see a pool or the whole run, and what else a plugin's stage can declare."""

from dataclasses import replace

import pandera.polars as pa
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import scoped_plugin
from helpers import EARNEST, HAZARD, cli, mixed_corpus, plugin, run, sited, tables
from trialaccept import PluginError, Section, Stage, UsageError, analyse
from trialaccept.core import internal
from trialaccept.engine import partitions, pipeline
from trialaccept.engine.graph import execute
from trialaccept.engine.job import Job
from trialaccept.reading.sources import shelf

col = pl.col
CORPUS = sited(mixed_corpus())
OPTIONS = {"plugins": [scoped_plugin], "pool_by": "site", "analyses": "frequentist"}


@pytest.fixture(scope="module")
def whole():
    return analyse(CORPUS, **OPTIONS)


def test_a_pool_is_the_rows_that_agree_in_the_columns_and_the_measure(whole):
    results, sizes = whole.results, whole.tables["sizes"]
    expected = results.group_by("site", "measure", maintain_order=True).len()
    assert sizes["pool"].to_list() == list(range(1, expected.height + 1))
    assert sizes.select("site", "rows").rows() == expected.select("site", "len").rows()
    assert sizes["lost"].sum() == whole.rejected.height > 0
    assert results.select(col("share").max().over("site", "measure") == 1).to_series().all()


def test_later_stages_see_whole_trials_again_and_add_to_the_results(whole):
    results = whole.results
    best = results.select(col("p_value").min().over("trial") / col("p_value").mean()).to_series()
    assert results["relative"].to_list() == pytest.approx(best.to_list())
    assert results["notes"].str.contains("small").equals(best < 0.01)
    assert results.columns[-5:] == ["share", "relative", "notes", "id", "site"]
    assert whole.tables["copied"]["row"].equals(results["row"])


@pytest.mark.parametrize("rows", [7, 45])
def test_any_partition_size_in_memory_or_on_disk(whole, rows, tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "IN_MEMORY", 40)
    monkeypatch.setattr(partitions, "_WINDOW", 50)
    CORPUS.write_parquet(tmp_path / "a.parquet")
    (tmp_path / "run.toml").write_text(
        f"inputs = 'a.parquet'\nplugins = '{scoped_plugin.__file__}'"
    )
    flags = ["--pool-by", "site", "--analysis", "frequentist", "--partition-rows", rows]
    assert cli("run", tmp_path / "run.toml", "--out", tmp_path / "out", *flags).exit_code == 0
    for found in (tables(tmp_path / "out"), analyse(CORPUS, partition_rows=rows, **OPTIONS).tables):
        assert found.keys() == whole.tables.keys()
        for name in found.keys() - {"rejected"}:
            assert_frame_equal(found[name], whole.tables[name], check_exact=True)


def test_later_stages_see_whole_trials_when_these_are_interleaved():
    shuffled = CORPUS.sample(fraction=1, shuffle=True, seed=1)
    one, many = (analyse(shuffled, partition_rows=n, **OPTIONS).tables for n in (1000, 20))
    for name in one:
        assert_frame_equal(one[name], many[name], check_exact=True)


def test_without_pools_only_the_stages_that_need_them_are_skipped():
    found = analyse(CORPUS, plugins=[scoped_plugin], analyses="frequentist")
    assert {"count", "n"} == found.tables.keys() & {"sizes", "overall", "again", "count", "n"}
    assert found.tables["n"]["of"][0] == found.accept.height


def test_a_users_column_keeps_its_values_beside_a_stages_of_the_same_name():
    stages = [
        Stage(
            "a",
            lambda c: c.select("row", mine="input_pool"),
            ["comparisons"],
            "a",
            "results",
            "pool",
        )
    ]
    row = {**HAZARD, "pool": "deep", "mine": "own"}
    results = run(row, plugins=[plugin(stages=stages)], pool_by="pool").results
    assert results.select("mine", "input_mine", "pool").row(0) == ("deep", "own", "deep")


def test_pooling_by_a_column_that_is_not_there_is_refused():
    with pytest.raises(UsageError, match=r"--pool-by: the input has no column 'sitee'.*'site'"):
        analyse(CORPUS, pool_by="sitee")


def test_the_graph_shows_each_scope():
    lines = {line.split()[0]: line.split() for line in cli("graph").stdout.splitlines()}
    assert (lines["accept"][1], lines["summary"][1]) == ("trial", "run")


def _with_setting(**more):
    schema = pa.DataFrameSchema({"gain": pa.Column(pl.Float64, pa.Check.gt(0), default=2)})
    stage = Stage(
        "g", lambda c: c.select("row", g="gain"), ["comparisons"], "g", columns=schema, **more
    )
    return [plugin(stages=[stage])]


def test_a_stages_setting_comes_from_the_cell_then_the_default_then_the_stage():
    rows = ({**HAZARD, "gain": 5}, HAZARD, {**HAZARD, "gain": -1})
    for defaults, second in (({}, 2), ({"gain": 3}, 3)):
        result = run(*rows, plugins=_with_setting(), defaults=defaults)
        assert result.tables["g"]["g"].to_list() == [5, second]
        assert "gain '-1' must pass greater_than(0)" in result.rejected["reason"].item()
    with pytest.raises(UsageError, match="The default gain=0 is wrong"):
        run(HAZARD, plugins=_with_setting(), defaults={"gain": 0})


def test_a_sections_text_stays_text_and_its_fault_costs_no_table(tmp_path):
    section = Section("<b>T</b>", "<script>x</script>", pl.DataFrame({"<i>": ["<u>"]}))
    page = run(HAZARD, plugins=_with_setting(report=lambda _: section)).report()
    assert all(f"&lt;{tag}&gt;" in page for tag in ("b", "script", "i", "u"))
    run(HAZARD, plugins=_with_setting(report=lambda _: 1 / 0)).write(tmp_path)
    assert "could not make its section: ZeroDivisionError" in (tmp_path / "report.html").read_text()
    assert tables(tmp_path)["g"].height == 1


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (Stage("a", print, [], "x", scope="review"), "scope of a is 'review'"),
        (Stage("a", print, [], "x", notes={"n": "N."}), "output must be 'results'"),
        (
            Stage("a", lambda c: c.select("se"), ["comparisons"], "x", scope="pool"),
            "`pool` or `row`",
        ),
        (Stage("a", lambda c: c.select("se"), ["comparisons"], "x", "results", "run"), "`row` col"),
        (
            Stage("a", lambda c: c.select("no"), ["comparisons"], "x", scope="run"),
            "'throwaway' fail",
        ),
    ],
)
def test_a_faulty_stage_is_named(stage, message):
    with pytest.raises(PluginError, match=message):
        run(EARNEST, plugins=[plugin(stages=[stage])], pool_by="trial")


def test_every_internal_column_between_stages_is_declared():
    job = Job.plan([CORPUS], {})
    given = {"context": job.context, "read": job.read()[1].whole()}
    first = pipeline.graph(job.context)[0]
    frames = execute(replace(first, kept=[stage.gives for stage in first.stages]), given, {})
    declared = [value for name, value in vars(internal).items() if name.isupper()]
    prefixes = tuple(value for value in declared if isinstance(value, str))
    names = {name for group in declared if isinstance(group, dict) for name in group}
    private = {name for frame in frames.values() for name in frame.columns if name[0] == "_"}
    assert {name for name in private - names if not name.startswith(prefixes)} == set()
    assert {*internal.CHECKED, *internal.COMPARISONS} <= private
