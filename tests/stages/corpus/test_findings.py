"""The stored findings, against counts made straight from the results and the pools."""

import numpy as np
import polars as pl
import pytest

from trialaccept import analyse

col = pl.col
SIGNIFICANT = col("p_value") <= 0.05


@pytest.fixture(scope="module")
def result():
    """Of invented trials: 30 outcomes with 5 each, and one of them listed twice."""
    random = np.random.default_rng(3)
    trials = pl.DataFrame(
        {
            "trial": [f"T{i}" for i in range(150)],
            "outcome": [f"O{i // 5}" for i in range(150)],
            "subgroup": random.choice(["young", "old"], 150),
            "site": random.choice(["north", "south"], 150),
            "events_treatment": random.binomial(300, random.uniform(0.15, 0.36, 150)),
            "events_control": random.binomial(300, 0.3, 150),
        }
    ).with_columns(n_treatment=300, n_control=300)
    return analyse(
        pl.concat([trials, trials.head(1)]),
        defaults={"measure": "RR", "benefit": "lower"},
        analyses="frequentist",
        pool_by="outcome",
        group_by="site",
    )


def stored(result, finding, group=None, size=None):
    chosen = col("group").eq_missing(group), col("size").eq_missing(size)
    row = result.tables["findings"].filter(*chosen, finding=finding)
    count, of, share = row.select("count", "of", "share").row(0)
    assert row.height == 1 and share == count / of
    return count, of


def counted(rows, holds):
    return rows.filter(holds).height, rows.height


def test_findings_of_results(result):
    distinct = result.results.head(150)
    assert stored(result, "rows_repeated") == (1, 151)
    assert stored(result, "significant") == counted(distinct, SIGNIFICANT)
    north = distinct.filter(site="north")
    assert stored(result, "significant", "north") == counted(north, SIGNIFICANT)
    positive, negative = distinct.filter(SIGNIFICANT), distinct.filter(~SIGNIFICANT)
    assert stored(result, "against_treatment") == counted(positive, col("estimate") > 1)
    assert stored(result, "step_2_not_assessed") == counted(positive, col("estimate") < 1)
    ruled_out = counted(negative, col("ci_lower") > 0.8)
    assert stored(result, "worthwhile_ruled_out") == ruled_out and ruled_out[0] > 0
    assert stored(result, "negative:ruled_out", size="middle") == ruled_out
    z = col("estimate").log().abs() / col("se")
    assert stored(result, "z:0.00") == counted(distinct, z < 0.25)


def test_findings_of_pools(result):
    pools = result.pooled.filter(col("subgroup").is_null())
    assert stored(result, "pools_significant") == counted(pools, SIGNIFICANT)
    significant = pools.filter(SIGNIFICANT)
    fragile = col("leave_one_out_changes") > 0
    assert stored(result, "pools_hang_on_one_trial") == counted(significant, fragile)
    assert stored(result, "pools_predict_no_effect") == counted(significant, col("pi_upper") > 1)
    assert stored(result, "pools_without_result") == (0, 30)


def test_a_forest_plots_limits_and_weights_are_stored(result):
    trials = result.tables["cumulative"].join(result.results, "row", suffix="_alone")
    for side in ("lower", "upper"):
        np.testing.assert_allclose(trials[f"trial_ci_{side}"], trials[f"ci_{side}"], rtol=1e-12)
    for pool, subgroup, weight in result.pooled["pool", "subgroup", "weight"].rows():
        within = trials.filter(pool=pool, trial_subgroup=subgroup or "")["weight"].sum()
        assert weight == (pytest.approx(within) if subgroup else None)
