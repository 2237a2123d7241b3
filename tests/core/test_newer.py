"""A name that came after the first release gives way to a user's or a plugin's."""

import polars as pl
import pytest

from helpers import HAZARD, run
from trialaccept import Stage, hookimpl
from trialaccept.core.columns import COMPUTED, TABLES
from trialaccept.core.newer import NEWER
from trialaccept.core.releases import V0_1, V0_2
from trialaccept.engine import upgrades

LATER_RESULTS = [name for name in COMPUTED if name in NEWER]


def test_a_users_columns_are_carried():
    ours, result = run(HAZARD).results, run(HAZARD | dict.fromkeys(LATER_RESULTS, "mine"))
    assert result.results.select(ours.columns).equals(ours)
    assert {result.results[f"input_{name}"].item() for name in LATER_RESULTS} == {"mine"}


def test_a_plugins_columns_keep_their_names():
    class Plugin:
        @hookimpl
        def trialaccept_stages(self):
            mine = dict.fromkeys(LATER_RESULTS, pl.lit("mine"))
            add = lambda comparisons: comparisons.select("row", **mine)  # noqa: E731
            return [Stage("mine", add, ["comparisons"], "mine", "results")]

    plain, result = run(HAZARD), run(HAZARD, plugins=[Plugin()])
    for name in LATER_RESULTS:
        assert result.results[name].item() == "mine"
        assert result.results[f"trialaccept_{name}"].equals(plain.results[name])
    assert result.summary.equals(plain.summary) and result._repr_html_() == plain._repr_html_()


def test_settings_that_name_a_users_column_follow_it():
    rows = [HAZARD | {"warnings": text} for text in ("some", "none", "none")]
    result = run(*rows, group_by="warnings", pool_by="warnings", show="warnings=some")
    assert set(result.summary["group"]) == {None, "some", "none"}
    assert result.pooled.select("input_warnings", "trials").rows() == [("some", 1), ("none", 2)]
    assert result._study.listed["row"].to_list() == [1]


@pytest.mark.parametrize("release", [V0_1, V0_2], ids=str)
def test_an_upgrade_fills_later_columns_and_moves_their_namesakes_aside(release, monkeypatch):
    result = run(HAZARD | {"unacceptable": 1.3, "benefit": "lower"})
    table = TABLES["results"]
    later = [name for name in table.schema if table.columns[name].since > release]
    written = result.results.with_columns(**dict.fromkeys(later, pl.lit("mine"))).lazy()

    def halve(tables, context):
        return {"results": tables["results"].with_columns(p_margin=pl.col("p_value") / 2)}

    monkeypatch.setattr(upgrades, "UPGRADES", [(V0_2, halve)])
    shown = upgrades.upgraded({"results": written}, release, result._study.context)
    results = shown["results"].collect()
    assert results.select(table.schema.names()).schema == table.schema
    assert all(results[f"input_{name}"].item() == "mine" for name in later)
    expected = result.results["p_value"] / 2 if release == V0_1 else result.results["p_margin"]
    assert results["p_margin"].equals(expected)
