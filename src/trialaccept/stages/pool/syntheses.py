"""The table of syntheses: the settings and size of each, or the reason why it has no result."""

import numpy as np
import polars as pl
import polars.selectors as cs

from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.internal import AS_PUBLISHED, NOTE
from trialaccept.core.matching import signature
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.rows import IN_A_REVIEW, INHERITED, LEFT_OUT
from trialaccept.stats.arrays import Floats
from trialaccept.stats.ragged import Ragged

col = pl.col
FEW_TRIALS = 5
# The syntheses that are reported in full: whole pools, and subgroups where a review shows no total.
IS_HEADLINE = col("subgroup").is_null() | col("subgroup").is_not_null().all().over("pool")
_REASON = (
    pl.when(col("conflicts") != "")
    .then(pl.format("Its rows disagree on {}. Give the pool one value, or split it.", "conflicts"))
    .when(NOTE + "benefit_conflict")
    .then(
        pl.lit(
            "Its rows disagree on the direction of benefit, so their effects would cancel. Give "
            "every row its benefit, and reverse those that run the other way or split the pool."
        )
    )
    .when(NOTE + "opposite_contrasts")
    .then(
        pl.format(
            "{} is the treatment in one row and the control in another. Put it on the same side "
            "in every row, or pool by arm_treatment and arm_control too.",
            "on_both_sides",
        )
    )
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
    context: Context, settings: pl.DataFrame, rows: pl.DataFrame, trials: pl.DataFrame
) -> pl.DataFrame:
    """A row for each, in order of `synthesis_id`. `trials` include those without an effect."""
    table = _of_rows(rows).join(settings, "pool", maintain_order="left")
    effects = trials.filter("_estimable")
    table = with_parts(
        table, _of_effects(effects), _control_risks(trials), _unsuited_rows(context, table, effects)
    )
    table = table.with_columns(
        col("trials", "results", "trials_merged", "trials_averaged").fill_null(0),
        *noted(opposite_contrasts=col("on_both_sides").is_not_null() & ~IN_A_REVIEW),
    )
    return table.with_columns(
        *noted(
            years_differ=col("averaged_over").str.split(";").list.contains("year"),
            no_trials=col("trials") == 0,
            method_unsuited=col("unsuited_row").is_not_null(),
            repeated_result=col("repeated") > 0,
            single_trial=col("trials") == 1,
            few_trials=col("trials").is_between(2, FEW_TRIALS - 1),
        ),
        not_estimable=col("rows_read") - pl.sum_horizontal(*LEFT_OUT, "results"),
        rows_merged=col("results") - col("trials"),
        sparse=False,
        is_headline=IS_HEADLINE,
        reason=_REASON,
    )


def with_parts(table: pl.DataFrame, *parts: pl.DataFrame) -> pl.DataFrame:
    """With the columns of frames that have a row for some syntheses, and null for the others."""
    for part in parts:
        table = table.join(part, "synthesis_id", "left", maintain_order="left")
    return table


def _of_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """What a review printed for each synthesis, and the rows that it reads and leaves out."""
    used = col("left_out").is_null()
    flagged = rows.with_columns(
        *(col("left_out").eq(reason).alias(reason) for reason in LEFT_OUT),
        *(col(NOTE + code) & used for code in INHERITED),
        of_change=pl.when(used).then("of_change"),
    )
    return flagged.group_by("synthesis_id", maintain_order=True).agg(
        col("pool", "subgroup").first(),
        cs.starts_with(AS_PUBLISHED).first(ignore_nulls=True),
        col(*LEFT_OUT).sum().cast(pl.Int64),
        col([NOTE + code for code in INHERITED]).any(),
        *noted(
            mixed_measures=col("mixed").any(),
            change_and_final=col("of_change").any() & ~col("of_change").all(),
        ),
        rows_read=pl.len().cast(pl.Int64),
    )


def _control_risks(trials: pl.DataFrame) -> pl.DataFrame:
    """All control events over all control patients. Trials without events have their share."""
    table = trials.group_by("synthesis_id", maintain_order=True).len()
    if table.is_empty():
        return table.select("synthesis_id", observed_risk=pl.lit(None, pl.Float64))
    pools = Ragged(table["len"].to_numpy().astype(np.int64))
    events, patients = (pools.sum(floats(trials, n)) for n in ("events_control", "n_control"))
    return attached(table.drop("len"), {"observed_risk": events / patients})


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
        same_trial=seen_before("_trial_id"),
        same_control=seen_before("control_arm"),
        is_table=col("input_form") == "counts",
        merged=col("combined_by").str.starts_with("merged"),
        averaged=col("combined_by").str.ends_with("averaged"),
    )
    table = flagged.group_by("synthesis_id", maintain_order=True).agg(
        *noted(
            trial_repeated=col("same_trial").any(),
            control_repeated=col("same_control").any(),
            many_zero_cells=4 * col("zero_cell").sum() > col("zero_cell").count(),
        ),
        col("results").sum(),
        dated=col("year").count(),
        all_tables=col("is_table").all(),
        trials=pl.len().cast(pl.Int64),
        trials_merged=col("merged").sum().cast(pl.Int64),
        trials_averaged=col("averaged").sum().cast(pl.Int64),
    )
    apart = (
        effects.select("synthesis_id", "averaged_over")
        .drop_nulls()
        .select("synthesis_id", col("averaged_over").str.split(";"))
        .explode("averaged_over")
        .group_by("synthesis_id")
        .agg(col("averaged_over").unique().sort())
        .with_columns(col("averaged_over").list.join(";"))
    )
    table = with_parts(table, apart)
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
            # The SD within arms, pooled by degrees of freedom.
            "observed_sd": np.sqrt(total(squares) / total(n1 + n2 - 2)),
            # The SD that the standard errors imply, as se² = SD² (n1 + n2) / (n1 n2).
            "implied_sd": np.sqrt(total(col("se") ** 2 * n1 * n2) / total(n1 + n2)),
        }
    return attached(table, values)
