"""Pooled ACCEPT: for the mean effect, and for the effect in a new setting."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from trialaccept.core.frames import as_lists, attached, floats, groups
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure
from trialaccept.plugin.published import PUBLISHED
from trialaccept.stages.pool.models import alike
from trialaccept.stages.pool.units import FEW_TRIALS
from trialaccept.stages.shared import analyses
from trialaccept.stages.shared.acceptability import PERCENTILES, SUMMARIES
from trialaccept.stages.shared.thresholds import thresholds
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import Distribution, Symmetric
from trialaccept.stats.pooling.bayesian import Priors, posteriors
from trialaccept.stats.pooling.heterogeneity import Trials

col = pl.col
PREDICTIVE = "predictive"
LEANING = ("acceptability_tau_halved", "acceptability_tau_doubled")
LISTS = {"threshold": pl.Float64, "label": pl.UInt8, "acceptability": pl.Float64}
PRIOR = {"mean_sd": pl.Float64, "tau_prior": pl.String, "tau_scale": pl.Float64}
# Röver (2020), and Turner et al. (2012) for the log of tau² in a general setting.
_MEAN_SD, _TAU_SCALE = 4.0, 0.5
_TURNER_MEAN, _TURNER_SD = -2.56, 1.74


def with_priors(units: pl.DataFrame, measure: Measure, trials: Trials) -> pl.DataFrame:
    """A difference in the outcome's own unit gets a flat prior, and one for tau in that unit.

    That is half-normal on half a patient's SD, as for a standardised difference. For a risk
    difference, 0.5 on the log odds is half a patient's variance. Without the arms' sizes, it is
    half-Cauchy on the trials' typical standard error.
    """
    unitless = measure.scale == "log" or measure.standardised
    spread = pl.lit(1.0) if unitless else col("implied_sd") ** (2 if measure.proportion else 1)
    typical = np.sqrt(trials.pools.sizes / trials.pools.sum(1 / trials.variances))
    asked = pl.when((col("pool_tau_prior") != "turner") | measure.turner).then("pool_tau_prior")
    scale = pl.coalesce("pool_tau_scale", _TAU_SCALE * spread)
    family = pl.when(scale.is_null()).then(pl.lit("half_cauchy")).otherwise(pl.lit("half_normal"))
    return units.with_columns(
        mean_sd=col("pool_mean_sd").fill_null(_MEAN_SD if unitless else np.inf),
        tau_prior=pl.coalesce(asked, family),
        tau_scale=pl.when(asked == "turner")
        .then(np.exp(_TURNER_MEAN / 2))
        .otherwise(scale.fill_null(pl.lit(pl.Series(typical)))),
    )


def _priors(units: pl.DataFrame) -> Priors:
    """Of units that share `tau_prior`."""
    family = units["tau_prior"][0].replace("turner", "log_normal")
    sd, scale = floats(units, "mean_sd"), floats(units, "tau_scale")
    return Priors(np.zeros(units.height), sd, family, scale, _TURNER_SD / 2)


def distributions(
    context: Context, units: pl.DataFrame, trials: Trials
) -> Iterator[tuple[str, np.ndarray[tuple[int], np.dtype[np.intp]], Distribution]]:
    """Each analysis of units that share a measure and `tau_prior`, and which units have it."""
    every, asked = np.arange(units.height), dict.fromkeys(context.settings.analyses)
    for name in asked:
        if name == "frequentist":
            centre, se, df = (floats(units, n) for n in ("_scaled_estimate", "se", "df"))
            yield name, every, Symmetric(centre, se, df)
            if "bayesian" not in asked:
                wider = np.sqrt(se**2 + floats(units, "tau2"))
                at = np.flatnonzero(units["pi_lower"].is_not_null())
                yield f"{name}_{PREDICTIVE}", at, Symmetric(centre[at], wider[at], df[at])
        elif name == "bayesian":
            mean, new = posteriors(trials, _priors(units))
            yield from ((name, every, mean), (PREDICTIVE, every, new))
        elif not analyses.is_empirical(context, name):
            applies = analyses.prior_applies(context, name, units["measure"][0], PUBLISHED.name)
            at = np.flatnonzero(units.with_columns(_applies=applies)["_applies"])
            if len(at) and (named := analyses.prior(context, name, units[at])):
                priors = replace(_priors(units[at]), mean=named.mean, sd=named.sd)
                yield name, at, posteriors(trials.take(at), priors)[0]


def evaluations(context: Context, fits: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """A row for each unit and analysis."""
    schema: dict[str, Any] = {
        "unit_id": fits.schema["unit_id"],
        "analysis": pl.String,
        **dict.fromkeys((*SUMMARIES, *LEANING), pl.Float64),
        **{name: pl.List(dtype) for name, dtype in LISTS.items()},
        **PRIOR,
    }
    parts = [pl.DataFrame(schema=schema)]
    for own in alike(context, fits, entries):
        units = with_priors(own.units, own.measure, own.trials).with_row_index("_at")
        units = units.with_columns(
            _below=col("benefit").eq_missing("lower"), _width=col("thresholds").list.len()
        )
        for _, similar in groups(units, "tau_prior", "_below", "_width"):
            trials = own.trials.take(similar["_at"].to_numpy().astype(np.int64))
            for some, batch in trials.batches(cost=3):
                parts += _evaluated(context, similar[some], own.measure, batch)
    return pl.concat(parts, how="diagonal").sort("unit_id", maintain_order=True)


def _evaluated(
    context: Context, units: pl.DataFrame, measure: Measure, trials: Trials
) -> Iterator[pl.DataFrame]:
    natural, labels = thresholds(units, measure)
    x = np.log(natural) if measure.scale == "log" else natural

    def acceptability(effect: Distribution, x: Floats) -> Floats:
        return effect.below(x) if units["_below"][0] else effect.above(x)

    for name, at, effect in distributions(context, units, trials):
        if not len(at):
            continue
        summaries = np.array([effect.mean(), *effect.quantile(PERCENTILES).T])
        with np.errstate(over="ignore"):
            summaries = np.exp(summaries) if measure.scale == "log" else summaries
        values = dict(zip(SUMMARIES, summaries, strict=True))
        few = np.flatnonzero(units["leading"] & (units["trials"] < FEW_TRIALS))
        if name == "bayesian" and len(few):
            priors = _priors(units[few])
            for column, factor in zip(LEANING, (0.5, 2), strict=True):
                other = posteriors(trials.take(few), replace(priors, scale=factor * priors.scale))
                values[column] = np.full(len(at), np.nan)
                values[column][few] = acceptability(other[0], np.zeros((len(few), 1)))[:, 0]
        chances = acceptability(effect, x[at])
        lists = as_lists({"threshold": natural[at], "label": labels[at], "acceptability": chances})
        yield attached(units.select("unit_id", *PRIOR)[at], values).with_columns(
            *lists, analysis=pl.lit(name)
        )
