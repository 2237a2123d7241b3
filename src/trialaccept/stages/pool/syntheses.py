"""The table of syntheses: the settings and size of each, or the reason why it has no result."""

import numpy as np
import polars as pl
import polars.selectors as cs

from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.internal import AS_PUBLISHED, LABEL
from trialaccept.core.matching import signature
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.rows import LEFT_OUT
from trialaccept.stats.arrays import Floats
from trialaccept.stats.ragged import Ragged

col = pl.col
FEW_TRIALS = 5
# The syntheses that are reported in full: whole pools, and subgroups where a review shows no total.
IS_HEADLINE = col("subgroup").is_null() | col("subgroup").is_not_null().all().over("pool")
_REASON = (
    pl.when(col("conflicts") != "")
    .then(pl.format("Its rows disagree on {}. Give the pool one value, or split it.", "conflicts"))
    .when(col("trials") == 0)
    .then(pl.lit("No trial in it gives an estimate. Without events, pool the risk difference."))
    .when(col("unsuited_row").is_not_null())
    .then(
        pl.format(
            "pool_method {} cannot serve row {}: it needs counts, and a measure that it suits. "
            "Use inverse_variance.",
            "pool_method",
            "unsuited_row",
        )
    )
)


def syntheses(
    context: Context, settings: pl.DataFrame, rows: pl.DataFrame, effects: pl.DataFrame
) -> pl.DataFrame:
    """A row for each, in order of `synthesis_id`."""
    table = _of_rows(rows).join(settings, "pool", maintain_order="left")
    table = with_parts(table, _of_effects(effects), _unsuited_rows(context, table, effects))
    return table.with_columns(col("trials").fill_null(0)).with_columns(
        *noted(
            no_trials=col("trials") == 0,
            method_unsuited=col("unsuited_row").is_not_null(),
            repeated_result=col("repeated") > 0,
            single_trial=col("trials") == 1,
            few_trials=col("trials").is_between(2, FEW_TRIALS - 1),
        ),
        is_headline=IS_HEADLINE,
        reason=_REASON,
    )


def with_parts(table: pl.DataFrame, *parts: pl.DataFrame) -> pl.DataFrame:
    """With the columns of frames that have a row for some syntheses, and null for the others."""
    for part in parts:
        table = table.join(part, "synthesis_id", "left", maintain_order="left")
    return table


def _of_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Each synthesis's labels, what a review printed for it, and the rows that it leaves out."""
    flagged = rows.with_columns(col("left_out").eq(reason).alias(reason) for reason in LEFT_OUT)
    return flagged.group_by("synthesis_id", maintain_order=True).agg(
        col("pool", "subgroup").first(),
        cs.starts_with(LABEL).first(),
        cs.starts_with(AS_PUBLISHED).first(ignore_nulls=True),
        col(*LEFT_OUT).sum().cast(pl.Int64),
        *noted(mixed_measures=col("mixed").any()),
    )


def _unsuited_rows(context: Context, table: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """The first that the pool's method cannot take. A log-rank estimate is Peto's already."""

    def cannot_take(method: str) -> pl.Expr:
        able = [m.name for m in context.registry.measures.values() if getattr(m, method)]
        can = col("measure").is_in(able) & (col("input_form") == "counts")
        return (col("pool_method") == method) & ~can

    unsuited = cannot_take("mantel_haenszel") | (
        cannot_take("peto") & (col("input_form") != "logrank")
    )
    methods = table.select("synthesis_id", "measure", "pool_method")
    forms = effects.select("synthesis_id", "row", "input_form").join(methods, "synthesis_id")
    return forms.filter(unsuited).group_by("synthesis_id").agg(unsuited_row=col("row").min())


def _of_effects(effects: pl.DataFrame) -> pl.DataFrame:
    """What the pooled trials say of their patients. A value is null unless every trial gives it."""

    def seen_before(name: str) -> pl.Expr:
        return col(name).is_not_null() & ~signature(["synthesis_id", name]).is_first_distinct()

    flagged = effects.with_columns(
        same_trial=seen_before("_trial_id"), same_control=seen_before("control_arm")
    )
    table = flagged.group_by("synthesis_id", maintain_order=True).agg(
        *noted(
            trial_repeated=col("same_trial").any(),
            control_repeated=col("same_control").any(),
            many_zero_cells=4 * col("zero_cell").sum() > pl.len(),
        ),
        undated=col("year").has_nulls(),
        trials=pl.len().cast(pl.Int64),
    )
    pools = Ragged(table["trials"].to_numpy())

    def total(value: pl.Expr) -> Floats:
        """By numpy, whose order of addition does not depend on the other pools."""
        return pools.sum(floats(effects, value)) if effects.height else np.empty(0)

    n1, n2 = col("n_treatment"), col("n_control")
    squares = (n1 - 1) * col("sd_treatment") ** 2 + (n2 - 1) * col("sd_control") ** 2
    with np.errstate(all="ignore"):
        values = {
            "n": total(col("patients")),
            "effective_n": total(col("effective_patients")),
            "observed_risk": total(col("events_control")) / total(n2),
            # The SD within arms, pooled by degrees of freedom.
            "observed_sd": np.sqrt(total(squares) / total(n1 + n2 - 2)),
            # The SD that the standard errors imply, as se² = SD² (n1 + n2) / (n1 n2).
            "implied_sd": np.sqrt(total(col("se") ** 2 * n1 * n2) / total(n1 + n2)),
        }
    return attached(table, values)
