from importlib.metadata import EntryPoint, entry_points

import numpy as np
import pandera.polars as pa
import polars as pl
import pytest

from helpers import EARNEST, cli, plugin, run
from trialaccept import (
    Effects,
    InputForm,
    Measure,
    PluginError,
    Posterior,
    Reader,
    Sheet,
    Stage,
    analyse,
    rule,
)
from trialaccept.plugin import registry

SCHEMA = pa.DataFrameSchema({"score": pa.Column(pl.Float64, pa.Check.gt(0))})
SCORES = [{"measure": "scored", "score": score} for score in (1, 2, 3)]


def scored(effects=lambda rows: Effects(rows["score"], np.ones(rows.height)), **form):
    return plugin(
        measures=[Measure("scored", "identity", [InputForm("score", SCHEMA, effects, **form)])]
    )


def test_an_outside_measure_has_its_own_columns_and_checks():
    result = run(*SCORES, {"measure": "scored", "score": -1}, plugins=[scored()])
    assert result.results["estimate"].to_list() == [1, 2, 3]
    assert "score '-1' must pass greater_than(0)" in result.rejected["reason"].item()


def _raises_on_two(rows):
    return Effects([1 / (score - 2) for score in rows["score"]], np.ones(rows.height))


@pytest.mark.parametrize(
    ("faulty", "lost"),
    [
        (scored(_raises_on_two), [2]),
        (scored(lambda rows: Effects(np.sqrt(2.5 - rows["score"].to_numpy()), rows["score"])), [3]),
        (scored(lambda rows: Effects(rows["score"], rows["score"] - 1)), [1]),
        (scored(lambda rows: Effects([1.0], [1.0])), [1, 2, 3]),
        (scored(lambda rows: None), [1, 2, 3]),
        (scored(posterior=Posterior(lambda *_: 1 / 0)), [1, 2, 3]),
    ],
    ids=["raises", "nan", "zero se", "wrong shape", "wrong type", "posterior raises"],
)
def test_a_faulty_measure_costs_only_its_own_rows(faulty, lost):
    result = run(*SCORES, EARNEST, plugins=[faulty])
    assert result.rejected["row"].to_list() == lost
    assert result.rejected["reason"].str.contains("'throwaway'").all()
    assert set(result.accept["row"]) == set(result.results["row"]) == {1, 2, 3, 4} - set(lost)


def test_a_schema_check_that_raises_costs_only_its_own_rows():
    schema = pa.DataFrameSchema({"score": pa.Column(pl.Float64, pa.Check(lambda _: 1 / 0))})
    faulty = plugin(measures=[Measure("scored", "identity", [InputForm("score", schema, print)])])
    assert run(*SCORES, EARNEST, plugins=[faulty]).results["row"].to_list() == [4]


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (plugin(measures=[Measure("odds_ratio", "log")]), "'odds_ratio' and 'throwaway' both"),
        (
            plugin(measures=[Measure("other", "log", aliases=["HR"])]),
            "both provide the measure 'hr'",
        ),
        (plugin(measures=[Measure("other", "logit")]), "'throwaway' is broken.*'logit'"),
        (plugin(measures=["other"]), "not a Measure"),
        (plugin(measure=[]), "unknown hook 'trialaccept_measure'"),
        (plugin(), "implements no hook"),
        (plugin(stages=[Stage("a", print, ["reslts"], "x")]), "Did you mean 'results'"),
        (plugin(stages=[Stage("a", print, [], "accept")]), "gives 'accept', and so does"),
        (
            plugin(stages=[Stage("a", print, ["y"], "x"), Stage("b", print, ["x"], "y")]),
            "need each other",
        ),
        (plugin(stages=[Stage("a", lambda: 1 / 0, [], "x")]), "'throwaway' failed: ZeroDivision"),
        (
            plugin(stages=[Stage("a", lambda c: c["row", "se"], ["comparisons"], "x", "results")]),
            "already has",
        ),
    ],
)
def test_a_broken_or_clashing_plugin_is_named(faulty, message):
    with pytest.raises(PluginError, match=message):
        run(EARNEST, plugins=[faulty])


def test_a_broken_installed_plugin_is_named_and_left_out(monkeypatch):
    points = [
        *entry_points(group="trialaccept"),
        EntryPoint("lost", "no_such_module", "trialaccept"),
    ]
    monkeypatch.setattr(registry, "entry_points", lambda group: points)
    done = cli("measures")
    assert done.exit_code == 0
    assert "Plugin 'lost' (no_such_module) is broken" in done.stderr
    assert "standardised_mean_difference" in done.stdout


def test_outside_stages_add_columns_and_tables():
    def z(comparisons):
        return comparisons.select("row", z=pl.col("estimate") / pl.col("se"))

    def large(results):
        return results.filter(pl.col("z") > 1).select("row")

    stages = [
        Stage("large", large, ["results"], "large"),
        Stage("z", z, ["comparisons"], "z", "results"),
    ]
    result = run(EARNEST, plugins=[plugin(stages=stages)])
    assert result.results["z"].item() == pytest.approx(1.2427, abs=1e-3)
    assert result.tables["large"]["row"].to_list() == [1]


def test_a_stage_may_give_rows_that_do_not_exist():
    def extra(comparisons):
        return pl.DataFrame({"row": [2, None, 2**63 - 1, 1, -1], "extra": [20, 0, 0, 10, 0]})

    stage = Stage("extra", extra, ["comparisons"], "extra", "results")
    result = run(EARNEST, EARNEST, EARNEST, plugins=[plugin(stages=[stage])])
    assert result.results["extra"].to_list() == [10, 20, None]


def test_an_outside_reader_feeds_validation(tmp_path):
    def read(path, options):
        return [
            Sheet(
                pl.DataFrame([{"trial": name, **EARNEST} for name in path.read_text().split(",")])
            )
        ]

    (tmp_path / "a.names").write_text("A,")
    result = analyse(tmp_path, plugins=[plugin(readers=[Reader("names", [".names"], read)])])
    assert (result.results["trial"].to_list(), result.rejected["line"].to_list()) == (["A"], [2])


def test_a_fault_at_a_corner_of_the_rounding_costs_only_its_own_row():
    def effects(rows):
        if ((rows["score"] > 3) & (rows["score"] < 4)).any():
            raise ValueError("too large")
        return Effects(rows["score"], np.ones(rows.height))

    moving = scored(effects, rounding={"score": (1, 0)})
    result = run(*SCORES, plugins=[moving], defaults={"expected_effect": 1})
    assert result.rejected["row"].to_list() == [3]


@pytest.mark.parametrize(
    "schema",
    [
        pa.DataFrameSchema({"score": pa.Column(pl.Float64, pa.Check.lt(3))}),
        pa.DataFrameSchema(
            {"score": pa.Column(pl.Float64)},
            checks=[pa.Check(lambda data: data.lazyframe.select(pl.col("score") < 3))],
        ),
        pa.DataFrameSchema(
            {"score": pa.Column(pl.Float64)},
            checks=[rule("score", pl.col("score") < limit, "is too high", "") for limit in (9, 3)],
        ),
    ],
)
def test_every_kind_of_check_in_a_schema_is_applied(schema):
    form = InputForm("score", schema, lambda rows: Effects(rows["score"], np.ones(rows.height)))
    result = run(*SCORES, plugins=[plugin(measures=[Measure("scored", "identity", [form])])])
    assert result.rejected["row"].to_list() == [3]
