"""Syntheses that share a measure and a method, as arrays that are fitted together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from trialaccept.core.errors import PluginError, describe
from trialaccept.core.frames import attached, floats, groups
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure
from trialaccept.stages.pool.rows import IN_A_REVIEW
from trialaccept.stages.pool.settings import METHODS
from trialaccept.stages.shared.acceptability import to_natural
from trialaccept.stats.arrays import Floats
from trialaccept.stats.pooling.heterogeneity import Trials
from trialaccept.stats.pooling.models import Fit, Model, with_wider_interval
from trialaccept.stats.ragged import Ragged

col = pl.col


class MethodGroup(NamedTuple):
    """`pools` says which of `effects` belong to each of `syntheses`."""

    syntheses: pl.DataFrame
    effects: pl.DataFrame
    measure: Measure
    pools: Ragged
    model: Model

    @property
    def trials(self) -> Trials:
        return Trials(self.pools, self.model.estimates, self.model.variances)

    def natural(self, values: Floats) -> Floats:
        return to_natural(values, ratio=self.measure.scale == "log")

    def fit(self, *, random: bool) -> Fit:
        batches = ((pools, at) for _, pools, at in self.pools.batches())
        fit = replace(self.model, random=random).fits(batches)
        if random and self.syntheses["pool_interval"][0] is None:
            fit = with_wider_interval(fit, floats(self.syntheses, "alpha"))
        # A pool of one is that trial, though RevMan takes no account of its degrees of freedom.
        alone = self.syntheses.select((col("trials") == 1) & ~IN_A_REVIEW).to_series().to_numpy()
        trial_df = floats(self.effects, "df")[self.pools.starts]
        return fit._replace(df=np.where(alone, trial_df, fit.df))


def method_groups(
    context: Context, syntheses: pl.DataFrame, effects: pl.DataFrame
) -> Iterator[MethodGroup]:
    """Of the syntheses that can be pooled."""
    usable = syntheses.filter(col("reason").is_null())
    for way_of_pooling, some in groups(usable, "measure", *METHODS, "sparse"):
        name, method, model, tau2, interval, sparse = way_of_pooling
        theirs = effects.filter(col("synthesis_id").is_in(some["synthesis_id"].implode()))
        measure = context.registry.measures[name]
        estimates, se = floats(theirs, "_scaled_estimate"), floats(theirs, "se")
        terms = total = None
        try:
            if method == "peto" and measure.peto:
                counts = theirs["input_form"] == "counts"
                peto = measure.peto(theirs.filter(counts))
                estimates[counts.to_numpy()], se[counts.to_numpy()] = peto.estimate, peto.se
            if method == "mantel_haenszel" and measure.mantel_haenszel:
                corrected = col("zero_cell") & (not sparse or measure.scale != "log")
                tables = theirs.with_columns(_zero_cell=corrected)
                terms = np.array(measure.mantel_haenszel.terms(tables), float)
                total = measure.mantel_haenszel.total
        except Exception as error:
            raise PluginError(f"The measure {name!r} failed to pool: {describe(error)}") from error
        hksj = interval != "wald"
        way = Model(estimates, se**2, model == "random", tau2 == "reml", hksj, terms, total)
        yield MethodGroup(some, theirs, measure, Ragged(some["trials"].to_numpy()), way)


def of_each_synthesis(
    grouped: Iterator[MethodGroup],
    compute: Callable[[MethodGroup], Mapping[str, Floats]],
    names: Sequence[str],
) -> pl.DataFrame:
    """What `compute` gives, by `synthesis_id`. The columns `names` exist even with no group."""
    empty = pl.DataFrame(schema={"synthesis_id": pl.UInt32, **dict.fromkeys(names, pl.Float64)})
    parts = (attached(group.syntheses.select("synthesis_id"), compute(group)) for group in grouped)
    return pl.concat([empty, *parts], how="diagonal")
