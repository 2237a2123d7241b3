"""What trials at risk of bias give to a pool, and what it says without them."""

import numpy as np
import polars as pl

from trialaccept.core.columns import BIAS_JUDGEMENTS
from trialaccept.core.frames import floats, noted
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.estimates import RESULT, conclusion, result
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups, of_each_synthesis
from trialaccept.stages.pool.syntheses import with_parts
from trialaccept.stats.arrays import Floats

col = pl.col
LOW_RISK = tuple(f"low_risk_{name}" for name in RESULT)
# A trial without a judgement is not known to be at low risk, though another of its rows may be.
_FROM_BEST_TO_WORST = pl.Enum([BIAS_JUDGEMENTS[0], "", *BIAS_JUDGEMENTS[1:]])


def judged_rows(comparisons: pl.DataFrame) -> pl.DataFrame:
    return comparisons.select("row", "risk_of_bias").drop_nulls()


def rows_of(trials: pl.DataFrame) -> pl.DataFrame:
    """Each `row` behind each of these trials, which has the number `place` among them."""
    rows = trials.select(row=pl.coalesce("combined_rows", pl.concat_list("row")))
    return rows.with_row_index("place").explode("row")


def trial_risks(trials: pl.DataFrame, judged: pl.DataFrame) -> pl.Series:
    """The `risk_of_bias` of each trial of a synthesis is that of the worst row behind it."""
    if judged.is_empty():
        return pl.Series("risk_of_bias", dtype=pl.String).clear(trials.height)
    rows = rows_of(trials).join(judged.select("row", "risk_of_bias"), "row", "left")
    rank = col("risk_of_bias").cast(pl.String).fill_null("").cast(_FROM_BEST_TO_WORST)
    worst = rows.group_by("place").agg(rank.max()).sort("place")["risk_of_bias"]
    return worst.cast(pl.String).replace("", None)


def bias(
    context: Context, estimates: pl.DataFrame, effects: pl.DataFrame, judged: pl.DataFrame
) -> pl.DataFrame:
    """Of each headline synthesis in which some trial is judged."""
    effects = effects.with_columns(trial_risks(effects, judged))
    counts = (
        effects.select("synthesis_id", "risk_of_bias")
        .drop_nulls()
        .group_by("synthesis_id")
        .agg(
            judged_trials=pl.len(),
            low_risk_trials=(col("risk_of_bias") == "low").sum(),
            high_risk_trials=(col("risk_of_bias") == "high").sum(),
        )
        .with_columns(pl.exclude("synthesis_id").cast(pl.Int64))
    )
    pools = estimates.join(counts, "synthesis_id", maintain_order="left").filter("is_headline")
    shares = of_each_synthesis(
        method_groups(context, pools, effects), _high_risk_weight, ["weight_high_risk"]
    )
    mixed = pools.filter(col("low_risk_trials").is_between(1, col("trials") - 1)).with_columns(
        trials="low_risk_trials", pool_interval="asked_interval"
    )
    grouped = method_groups(context, mixed, effects.filter(risk_of_bias="low"))
    return with_parts(pools, shares, of_each_synthesis(grouped, _refit, LOW_RISK)).select(
        *counts.columns,
        *("weight_high_risk", *LOW_RISK),
        *noted(low_risk_differs=conclusion() != conclusion("low_risk_")),
    )


def _high_risk_weight(group: MethodGroup) -> dict[str, Floats]:
    shares = group.model.shares(group.pools, floats(group.syntheses, "tau2"))
    is_high = (group.effects["risk_of_bias"] == "high").fill_null(False).to_numpy()
    return {"weight_high_risk": np.minimum(group.pools.sum(shares * is_high), 1)}


def _refit(group: MethodGroup) -> dict[str, Floats]:
    return result(group, group.fit(random=group.model.random), "low_risk_")
