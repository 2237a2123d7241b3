"""What a pool would give if the results that were averaged came from different patients."""

import polars as pl

from trialaccept.core.frames import noted
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.effects import synthesis_trials, trial_effects
from trialaccept.stages.pool.estimates import RESULT, conclusion, estimates
from trialaccept.stages.pool.syntheses import syntheses, with_parts

col = pl.col


def uncorrelated(
    context: Context, estimated: pl.DataFrame, settings: pl.DataFrame, rows: pl.DataFrame
) -> pl.DataFrame:
    """Each headline synthesis that averaged some rows, pooled again with `pool_correlation` 0."""
    affected = estimated.filter(
        "is_headline",
        col("reason").is_null(),
        col("trials_averaged") > 0,
        col("pool_correlation") > 0,
    )
    names = {f"uncorrelated_{name}": name for name in RESULT}
    refitted = affected
    if affected.height:
        rows = rows.filter(col("synthesis_id").is_in(affected["synthesis_id"].implode()))
        rows = rows.with_columns(pool_correlation=0.0)
        trials = synthesis_trials(context, rows)
        refitted = estimates(
            context, syntheses(context, settings, rows, trials), trial_effects(trials)
        )
    return with_parts(affected, refitted.select("synthesis_id", **names)).select(
        "synthesis_id",
        *names,
        *noted(correlation_matters=conclusion() != conclusion("uncorrelated_")),
    )
