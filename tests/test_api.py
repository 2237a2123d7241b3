import doctest

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialaccept
from helpers import EARNEST, HAZARD, run
from trialaccept import InputError, UsageError, analyse, api

ROWS = [{"trial": "007", **EARNEST}, {"trial": "B", **HAZARD, "thresholds": [0.5, 0.9]}]


def test_every_table_converts_to_pandas(tmp_path):
    rows = pl.DataFrame([*ROWS, {"trial": "C", **HAZARD}, {"trial": "bad", "measure": "HR"}])
    arm = pl.lit("new", pl.Enum(["new", "old"]))
    result = analyse(rows.with_columns(kind=arm), pool_by="measure", curves=True)
    result.write(tmp_path)
    for tables in (result.tables, trialaccept.load(tmp_path).tables):
        converted = {name: table.to_pandas() for name, table in tables.items()}
        assert {n: t.shape for n, t in converted.items()} == {n: t.shape for n, t in tables.items()}
        assert list(converted["results"]["thresholds"][1]) == [0.5, 0.9]
        assert list(converted["results"]["kind"]) == ["new"] * 3
        assert list(converted["results"]["verdict"]) == tables["results"]["verdict"].to_list()
        assert converted["rejected"]["reasons"][0][0] == tables["rejected"]["reasons"][0][0]


def test_every_kind_of_source_gives_the_same_tables(tmp_path):
    typed = pl.DataFrame(ROWS)
    typed.write_parquet(tmp_path / "a.parquet")
    typed.with_columns(pl.col("thresholds").cast(pl.List(pl.String)).list.join(";")).write_csv(
        tmp_path / "a.csv"
    )
    expected = analyse(typed)
    assert expected.results["trial"].to_list() == ["007", "B"]
    for source in (
        tmp_path / "a.parquet",
        str(tmp_path / "a.csv"),
        typed.lazy(),
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS).set_index("trial"),
    ):
        for name, table in analyse(source).tables.items():
            assert_frame_equal(table, expected.tables[name])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.parquet"]


def test_rows_count_across_inputs_and_a_folder_leaves_our_results_out(trials, tmp_path):
    analyse(trials).write(tmp_path / "out")
    result = analyse([tmp_path, trials])
    assert (result.results["row"].to_list(), result.rejected["row"].to_list()) == ([1, 3], [2, 4])


def test_strict_raises_with_the_reason(trials):
    with pytest.raises(InputError, match="must not exceed n_treatment"):
        analyse(trials, strict=True)


def test_an_unknown_kind_of_source_is_explained():
    with pytest.raises(UsageError, match="Pass a path"):
        analyse(42)


def test_the_tables_keep_their_types_when_empty():
    full, empty = run(EARNEST), run({**EARNEST, "n_control": 0})
    for name in ("results", "accept", "distributions"):
        assert empty.tables[name].schema == full.tables[name].schema
    assert empty.rejected.schema == full.rejected.schema


def test_the_documented_example():
    outcome = doctest.testmod(api)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_every_public_name_resolves():
    assert all(getattr(trialaccept, name) is not None for name in trialaccept.__all__)
