"""Results do not depend on how a run is split, or on the order of its rows."""

import gc

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import cli, mixed_corpus, tables
from trialaccept import analyse
from trialaccept.core.matching import coded
from trialaccept.engine import partitions
from trialaccept.output.parquet import write_parquet
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.sources import shelf
from trialaccept.stages.trial import rounding
from trialaccept_readers import parquet

CORPUS = mixed_corpus()
SHUFFLED = CORPUS.sample(fraction=1, shuffle=True, seed=1)
OPTIONS = {
    "analyses": ["frequentist", "bayesian", "sceptical"],
    "group_by": "measure",
    "curves": True,
}


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name, table in expected.items():
        assert_frame_equal(found[name], table, check_exact=True)


@pytest.fixture(scope="module")
def whole():
    return analyse(SHUFFLED, **OPTIONS)


@pytest.mark.parametrize(("rows", "workers"), [(17, 1), (50, 3)])
@pytest.mark.slow
def test_any_partition_size_and_worker_count(whole, rows, workers):
    split = analyse(SHUFFLED, partition_rows=rows, workers=workers, **OPTIONS)
    assert split.manifest["partitions"]["count"] > 1
    assert whole.rejected.height > 0
    assert_same(split.tables, whole.tables)


def test_any_row_order(whole):
    ordered = analyse(CORPUS, partition_rows=40, **OPTIONS)

    def by_id(result, name):
        ids = result.results.select("row", "id")
        table = (
            result.tables[name].drop("id", strict=False).join(ids, on="row", maintain_order="left")
        )
        return table.drop("row").sort("id", maintain_order=True)

    for name in ("results", "accept", "distributions"):
        assert_frame_equal(by_id(ordered, name), by_id(whole, name), check_exact=True)
    assert_frame_equal(ordered.summary, whole.summary)


@pytest.mark.parametrize("corpus", [CORPUS, SHUFFLED], ids=["grouped", "interleaved"])
@pytest.mark.slow
def test_the_path_of_a_corpus_too_large_for_memory(tmp_path, monkeypatch, corpus):
    corpus.write_parquet(tmp_path / "a.parquet")
    assert cli("run", tmp_path / "a.parquet", "--out", tmp_path / "one").exit_code == 0
    for module, name, value in (
        (parquet, "_BATCH", 35),
        (shelf, "IN_MEMORY", 40),
        (partitions, "_WINDOW", 45),
    ):
        monkeypatch.setattr(module, name, value)
    assert (
        cli(
            "run", tmp_path / "a.parquet", "--out", tmp_path / "many", "--partition-rows", 30
        ).exit_code
        == 0
    )
    assert_same(tables(tmp_path / "many"), tables(tmp_path / "one"))
    assert [path.name for path in (tmp_path / "many/.trialaccept").iterdir() if path.is_dir()] == []


def test_two_spellings_of_a_trial_stay_in_one_partition():
    names = ["Lef\u00e8vre 1", *"abcdef", " Lefe\u0300vre\u00a01"]
    rows = pl.DataFrame({"trial": names, "measure": "MD", "estimate": range(1, 9), "se": 1})
    results = analyse(rows, defaults={"role": "primary"}, partition_rows=2).results
    assert results["family_members"].to_list() == [2, 1, 1, 1, 1, 1, 1, 2]


def test_patients_fit_alike_in_any_partition():
    from helpers import REFERENCE

    section = {"trial_column": "trial", "arm": "arm", "control": "old", "measure": "HR"}
    section |= {"time": "time", "event": "event", "covariates": ["age", "site"], "strata": "sex"}
    one, many = (
        analyse(REFERENCE / "patient_models.csv", patients=section, partition_rows=n)
        for n in (99, 5)
    )
    assert_same(many.tables, one.tables)


def test_enums_that_differ_between_pieces_are_written_as_text(tmp_path):
    """This rests on `metadata=` and `read_parquet_metadata`, which polars calls unstable."""
    import pyarrow.parquet

    many = [str(n) for n in range(300)]
    texts = [
        pl.DataFrame({"few": ["b", "a", None] * 100, "many": many, "blank": None, "mixed": "x"}),
        pl.DataFrame({"few": ["c", "b"], "many": ["7", None], "blank": None, "mixed": "y"}),
    ]
    texts = [text.cast(pl.String) for text in texts]
    pieces = [text.select(coded(column) for column in text) for text in texts]
    pieces[1] = pieces[1].with_columns(pl.col("mixed").cast(pl.String))
    write_parquet([piece.lazy() for piece in pieces], path := tmp_path / "a.parquet")
    assert_frame_equal(pl.read_parquet(path), pl.concat(texts))
    assert_frame_equal(pl.from_arrow(pyarrow.parquet.read_table(path)), pl.concat(texts))
    assert pl.scan_parquet(path).filter(few="c").collect().height == 1


def test_another_library_reads_a_run_in_partitions(tmp_path):
    import pyarrow.parquet

    CORPUS.write_csv(tmp_path / "a.csv")
    cli("run", tmp_path / "a.csv", "--out", tmp_path / "out", "--partition-rows", 50)
    for name, table in tables(tmp_path / "out").items():
        assert (
            pyarrow.parquet.read_table(tmp_path / f"out/{name}.parquet").to_pylist()
            == table.to_dicts()
        )


def test_a_batch_that_was_read_is_freed_without_waiting_for_the_collector():
    gc.collect()
    gc.disable()
    try:
        analyse(mixed_corpus(12), analyses="frequentist")
        assert not [each for each in gc.get_objects() if isinstance(each, Contents)]
    finally:
        gc.enable()


def test_rounding_is_judged_alike_in_any_batches(monkeypatch):
    whole = analyse(mixed_corpus(12), analyses="frequentist").results
    monkeypatch.setattr(rounding, "_AT_ONCE", 10)
    assert 0 < whole["rounding_sensitive"].sum() < whole.height
    assert analyse(mixed_corpus(12), analyses="frequentist").results.equals(whole)
