"""What each pool adds to the findings over many pools."""

import polars as pl

from trialaccept.core.frames import has_note
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.syntheses import IS_HEADLINE

col = pl.col
NO_POOLS = pl.LazyFrame(schema={"pool": pl.Int64})


def pool_facts(context: Context, pooled: pl.DataFrame) -> pl.DataFrame:
    """A column for each finding: whether a pool counts in it, or null if not even in its `of`."""
    ratios = [m.name for m in context.registry.measures.values() if m.scale == "log"]
    no_effect = col("measure").cast(pl.String).is_in(ratios).cast(pl.Float64)
    significant = col("significant")
    several = (col("trials") > 1) & col("reason").is_null()
    predicted = col("prediction_lower").is_not_null()
    planned, printed = (col(n).is_not_null() for n in ("sequential_verdict", "printed_estimate"))
    return pooled.filter(IS_HEADLINE).select(
        "pool",
        pools_significant=pl.when(several).then(significant),
        pools_hang_on_one_trial=pl.when(several, significant).then(has_note("hangs_on_one_trial")),
        pools_predict_no_effect=pl.when(predicted, significant).then(
            no_effect.is_between("prediction_lower", "prediction_upper", closed="none")
        ),
        pools_crossed_bound=pl.when(planned, significant).then(col("first_crossing").is_not_null()),
        pools_differ_from_review=pl.when(printed).then(has_note("differs_from_review")),
        pools_method_changed=has_note("method_changed"),
        pools_conclusion_changed=has_note("conclusion_changed"),
        pools_without_result=col("reason").is_not_null(),
    )
