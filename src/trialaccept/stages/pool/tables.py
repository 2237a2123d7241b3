"""The tables of pooled evidence."""

import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import free_name
from trialaccept.core.columns.declaration import Table
from trialaccept.core.columns.pools import (
    CUMULATIVE,
    POOL_LABELS,
    POOL_TABLES,
    POOLED,
    POOLED_ACCEPT,
    POOLED_DISTRIBUTIONS,
    POOLED_TRIALS,
)
from trialaccept.core.frames import attached, noted
from trialaccept.core.internal import LABEL, NOTE
from trialaccept.core.matching import coded, spelt_out
from trialaccept.core.rules import DIRECTION, clears_margin, natural_scale
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.accept import LISTS, PREDICTIVE, PRIOR, TAU_SENSITIVITY
from trialaccept.stages.pool.bias import trial_risks
from trialaccept.stages.pool.cumulative import with_trial_limits
from trialaccept.stages.pool.estimates import conclusion, side_of
from trialaccept.stages.pool.method_groups import method_groups
from trialaccept.stages.pool.steps import CONCLUSIONS
from trialaccept.stages.pool.syntheses import FEW_TRIALS, IS_HEADLINE, with_parts
from trialaccept.stages.shared.thresholds import LABELS

col = pl.col
_LABELS = [name for column in POOL_LABELS for name in column.names.split()]
_KEY = ":synthesis_id"  # apart from any name of the user's
_ENDS = ("lower", "upper")
_TAKEN = {name for table in POOL_TABLES for name in table.columns}


def label_columns(table: pl.DataFrame | pl.LazyFrame) -> list[str]:
    """The pooling columns of one of these tables."""
    names = table.collect_schema().names()
    return names[1 : names.index("measure")]


def synthesis_labels(syntheses: pl.DataFrame) -> pl.DataFrame:
    """Each synthesis's key, and the columns that each table begins with.

    A pooling column that has one of our names becomes input_NAME.
    """
    names = [name.removeprefix(LABEL) for name in syntheses.select(cs.starts_with(LABEL)).columns]
    named = {free_name(name, _TAKEN | ({*names} - {name})): LABEL + name for name in names}
    pooling = (col(label).alias(name) for name, label in named.items())
    text = syntheses.select(*pooling, "measure", "subgroup")
    return syntheses.select(col("synthesis_id").alias(_KEY), "pool").hstack(list(map(coded, text)))


def labelled(labels: pl.DataFrame, rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The labels of each row's synthesis, and then the table's other columns."""
    values = rows.select(name for name in table.schema if name not in _LABELS)
    labels = labels.rename(
        {n: free_name(n, [*values.columns, *labels.columns]) for n in labels.columns if n in values}
    )
    return labels.drop(_KEY)[labels[_KEY].search_sorted(rows["synthesis_id"])].hstack(values)


def pooled(
    labels: pl.DataFrame, chances: pl.DataFrame, cumulative: pl.DataFrame, *parts: pl.DataFrame
) -> pl.DataFrame:
    """`parts` are keyed by `synthesis_id`, and the first has a row for each."""
    priors = chances.group_by("synthesis_id").agg(
        col(*PRIOR, *TAU_SENSITIVITY).first(ignore_nulls=True)
    )
    table = with_subgroup_weights(with_parts(*parts, priors), cumulative)
    table = with_intervals(table, chances, ["synthesis_id"]).with_columns(
        pl.when(~col("sparse")).then(col("tau_prior", "tau_scale")).name.keep()
    )
    credible = ("credible_lower", "credible_upper")
    by_credible = pl.coalesce(clears_margin(*credible), side_of(*credible))
    table = table.with_columns(
        *noted(
            tau_prior_unsuited=col("pool_tau_prior") != col("tau_prior"),
            bayesian_disagrees=by_credible != conclusion(),
            tau_beyond_prior=col("credible_lower").is_not_null()
            & (col("tau2").sqrt() > 2 * col("tau_scale")),
        ),
        *(col(name).alias(f"pool_{name}") for name in PRIOR),
        col("n").cast(pl.Int64),
    )
    codes = sorted(name.removeprefix(NOTE) for name in table.select(cs.starts_with(NOTE)).columns)
    notes = spelt_out(table.select(col(NOTE + code).fill_null(False).alias(code) for code in codes))
    table = table.with_columns(cs.float().fill_nan(None), notes=notes.cast(pl.String))
    return labelled(labels, table.with_columns(**CONCLUSIONS), POOLED)


def with_intervals(pooled: pl.DataFrame, summaries: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """With the credible interval, and the one prediction interval that is quoted.

    The frequentist one takes tau² as known, which needs several trials and an estimate above zero.
    """
    for analysis, name in (("bayesian", "credible"), (PREDICTIVE, "prediction")):
        ends = (col(end).alias(f"{name}_{end}") for end in _ENDS)
        part = summaries.select(*keys, *ends).filter(summaries["analysis"] == analysis)
        pooled = pooled.join(part, keys, "left", nulls_equal=True, maintain_order="left")
    frequentist = (
        col("credible_lower").is_null() & (col("trials") >= FEW_TRIALS) & (col("tau2") > 0)
    )
    return pooled.with_columns(
        pl.when(frequentist)
        .then(f"pi_{end}")
        .when(col("trials") > 1)
        .then(f"prediction_{end}")
        .alias(f"prediction_{end}")
        for end in _ENDS
    )


def with_subgroup_weights(pooled: pl.DataFrame, cumulative: pl.DataFrame) -> pl.DataFrame:
    """Each subgroup's `weight` in its whole pool is that of its trials there.

    It has none if one of them is there with other patients too.
    """
    weights = (
        cumulative.select("pool", "subgroup", "trial_subgroup", "weight")
        .filter(col("subgroup").is_null(), col("trial_subgroup").is_not_null())
        .group_by("pool", subgroup="trial_subgroup")
        # Added in order, so that no other pool can change the last bit.
        .agg(col("weight").cum_sum().last(), _in_the_total=pl.len())
    )
    in_a_total = ~IS_HEADLINE & col("estimate").is_not_null()
    weighed = pooled.join(weights, ["pool", "subgroup"], "left", maintain_order="left")
    # A review may leave a subgroup's trials out of its total.
    whole = col("_in_the_total").eq_missing(col("trials")) | col("review_estimate").is_not_null()
    return weighed.with_columns(pl.when(in_a_total, whole).then(col("weight").fill_null(0))).drop(
        "_in_the_total"
    )


def accept(labels: pl.DataFrame, syntheses: pl.DataFrame, chances: pl.DataFrame) -> pl.DataFrame:
    sides = syntheses.select("synthesis_id", "benefit", direction=DIRECTION)
    curves = chances.select("synthesis_id", "analysis", *LISTS).join(
        sides, "synthesis_id", maintain_order="left"
    )
    rows = (
        curves.with_columns(map(coded, curves[["analysis", "benefit", "direction"]]))
        .with_row_index("curve")
        .explode(list(LISTS))
        .filter(col("threshold").is_not_nan())
        .with_columns(label=pl.lit(coded(pl.Series(LABELS))).gather(col("label")))
    )
    step = (col("acceptability") - col("acceptability").shift(-1)).abs()
    to_next = pl.when(col("curve") == col("curve").shift(-1)).then(step)
    return labelled(labels, rows.with_columns(probability_to_next=to_next), POOLED_ACCEPT)


def distributions(labels: pl.DataFrame, chances: pl.DataFrame) -> pl.DataFrame:
    return labelled(labels, chances, POOLED_DISTRIBUTIONS)


def trials(
    context: Context,
    labels: pl.DataFrame,
    syntheses: pl.DataFrame,
    trials: pl.DataFrame,
    judged: pl.DataFrame,
) -> pl.DataFrame:
    at = syntheses["synthesis_id"].search_sorted(trials["synthesis_id"])
    rows = trials.hstack(syntheses.select("alpha", "_is_ratio")[at])
    by_peto = syntheses.filter(pool_method="peto")
    for group in method_groups(context, by_peto, trials.filter("_estimable")):
        pooled_as = {"_scaled_estimate": group.model.estimates, "se": group.model.variances**0.5}
        keys = ["synthesis_id", "row"]
        rows = rows.update(attached(group.effects.select(keys), pooled_as), on=keys)
    rows = rows.with_columns(
        trial_risks(trials, judged),
        trial_estimate=natural_scale("_scaled_estimate"),
        trial_se="se",
        trial_year="year",
        trial_patients="patients",
    )
    return labelled(labels, with_trial_limits(rows), POOLED_TRIALS)


def cumulative(labels: pl.DataFrame, running: pl.DataFrame) -> pl.DataFrame:
    return labelled(labels, running.rename({"year": "trial_year"}), CUMULATIVE)
