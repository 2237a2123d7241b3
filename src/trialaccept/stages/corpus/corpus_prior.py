"""The analysis `corpus`: a prior on the effect over its standard error, fitted to the run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import polars as pl

from trialaccept.core.frames import floats
from trialaccept.plugin.context import Context
from trialaccept.stats.empirical import COCHRANE, SignalPrior

col = pl.col
FEWEST = 200
# The fit is to counts in steps of |z|, which add up exactly over partitions. A z past the largest
# is more often an error in the data than a signal, and counts as the largest.
_STEP, _LARGEST = 0.02, 20.0


def z_counts(row_kinds: pl.DataFrame, comparisons: pl.DataFrame) -> pl.DataFrame:
    size = (col("_scaled_estimate") / col("se")).abs().clip(upper_bound=_LARGEST)
    steps = (
        comparisons.select(step=(size / _STEP).floor()).filter(~row_kinds["uncounted"]).drop_nulls()
    )
    return steps.group_by("step").len()


def corpus_prior(counts: pl.LazyFrame) -> pl.DataFrame:
    """A row for each part of the mixture, or none if there are too few results."""
    steps = counts.group_by("step").agg(col("len").sum()).sort("step").collect()
    results = int(steps["len"].sum())
    prior = SignalPrior((), ())
    if results >= FEWEST:
        prior = COCHRANE.refitted((floats(steps, "step") + 0.5) * _STEP, floats(steps, "len"))
    table = pl.DataFrame(
        {"weight": prior.weights, "sd": prior.sds}, dict.fromkeys(("weight", "sd"), pl.Float64)
    )
    return table.with_columns(results=pl.lit(results, pl.Int64))


def with_prior(context: Context, table: pl.DataFrame) -> Context:
    prior = SignalPrior(tuple(table["weight"]), tuple(table["sd"])) if table.height else None
    return replace(context, corpus=prior)


def after_the_fit(
    function: Callable[..., Any], table: pl.DataFrame, context: Context, *frames: Any
) -> Any:
    """Run a stage that draws on every analysis."""
    return function(with_prior(context, table), *frames)
