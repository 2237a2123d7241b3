"""What each pool adds to the findings over many pools."""

import polars as pl

from trialaccept.core.columns import ARM_DATA
from trialaccept.core.frames import has_note
from trialaccept.core.matching import signature
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.syntheses import IS_HEADLINE

col = pl.col
NO_POOLS = pl.LazyFrame(schema={"pool": pl.Int64})
# These are of the evidence, which a review may pool twice. The others are of its analyses.
_OF_EVIDENCE = (
    "pools_significant",
    "pools_hang_on_one_trial",
    "pools_predict_no_effect",
    "pools_crossed_bound",
)


def _contents(pooled_trials: pl.DataFrame) -> pl.DataFrame:
    """`contents` is equal for pools of the same trials with the same data, under any measure."""
    no_arms = pl.all_horizontal(col(f"{n}_treatment").is_null() for n in ("events", "mean"))
    trials = pooled_trials.select(
        col("pool", *ARM_DATA),
        col("subgroup", "trial").cast(pl.String),
        pl.when(no_arms).then(col("trial_estimate", "trial_se")).name.keep(),
    )
    member = signature(["trial", *ARM_DATA, "trial_estimate", "trial_se"])
    trials = trials.select("pool", "subgroup", contents=member)
    return trials.group_by("pool", "subgroup").agg(col("contents").sum())  # it wraps, in any order


def each_pool_once(facts: pl.DataFrame) -> pl.DataFrame:
    """The findings' columns alone, with later listings of a pool's evidence made null."""
    if "contents" not in facts:
        return facts.drop("pool")
    counted = col("pools_significant").is_not_null()
    first = pl.when(counted).then("contents").is_first_distinct()
    return (
        facts.sort("pool", maintain_order=True)
        .with_columns(
            pl.when(first).then(col(_OF_EVIDENCE)).name.keep(),
            pools_repeated=pl.when(counted).then(~first),
        )
        .drop("pool", "contents")
    )


def pool_facts(context: Context, pooled: pl.DataFrame, pooled_trials: pl.DataFrame) -> pl.DataFrame:
    """A column for each finding: whether a pool counts in it, or null if not even in its `of`."""
    ratios = [m.name for m in context.registry.measures.values() if m.scale == "log"]
    no_effect = col("measure").cast(pl.String).is_in(ratios).cast(pl.Float64)
    significant = col("significant")
    several = (col("trials") > 1) & col("reason").is_null()
    predicted = col("prediction_lower").is_not_null()
    planned, printed = (col(n).is_not_null() for n in ("sequential_verdict", "printed_estimate"))
    headlines = pooled.filter(IS_HEADLINE).with_columns(col("subgroup").cast(pl.String))
    contents = headlines.select("pool", "subgroup").join(
        _contents(pooled_trials),
        ["pool", "subgroup"],
        "left",
        nulls_equal=True,
        maintain_order="left",
    )
    return headlines.select(
        "pool",
        contents["contents"],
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
