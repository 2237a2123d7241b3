"""Pooled ACCEPT: for the mean effect, and for the effect in a new setting."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from trialaccept.core.frames import as_lists, attached, floats, groups
from trialaccept.core.rules import LOWER_IS_BETTER
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure
from trialaccept.plugin.published import PUBLISHED
from trialaccept.stages.pool.method_groups import method_groups
from trialaccept.stages.pool.syntheses import FEW_TRIALS
from trialaccept.stages.shared import analyses
from trialaccept.stages.shared.acceptability import SUMMARIES, acceptability, summarised, to_natural
from trialaccept.stages.shared.thresholds import thresholds
from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.distribution import Distribution, Symmetric
from trialaccept.stats.pooling.bayesian import Priors, posteriors
from trialaccept.stats.pooling.heterogeneity import Trials

col = pl.col
PREDICTIVE = "predictive"
# The factor on the scale of the prior for tau, behind each of these columns.
TAU_SENSITIVITY = {"acceptability_tau_halved": 0.5, "acceptability_tau_doubled": 2}
LISTS = {"threshold": pl.Float64, "label": pl.UInt8, "acceptability": pl.Float64}
PRIOR = {"mean_sd": pl.Float64, "tau_prior": pl.String, "tau_scale": pl.Float64}
# Weakly informative for a log odds ratio (Röver, J Stat Softw 2020;93:6).
_MEAN_SD, _TAU_SCALE = 4.0, 0.5
# Of the log of tau² in a general setting (Turner et al., Int J Epidemiol 2012;41:818).
_TURNER_MEAN, _TURNER_SD = -2.56, 1.74


def with_priors(syntheses: pl.DataFrame, measure: Measure, trials: Trials) -> pl.DataFrame:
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
    return syntheses.with_columns(
        mean_sd=col("pool_mean_sd").fill_null(_MEAN_SD if unitless else np.inf),
        tau_prior=pl.coalesce(asked, family),
        tau_scale=pl.when(asked == "turner")
        .then(np.exp(_TURNER_MEAN / 2))
        .otherwise(scale.fill_null(pl.lit(pl.Series(typical)))),
    )


def _priors(syntheses: pl.DataFrame) -> Priors:
    """Of syntheses that share `tau_prior`."""
    family = syntheses["tau_prior"][0].replace("turner", "log_normal")
    sd, scale = floats(syntheses, "mean_sd"), floats(syntheses, "tau_scale")
    return Priors(np.zeros(syntheses.height), sd, family, scale, _TURNER_SD / 2)


def distributions(
    context: Context, syntheses: pl.DataFrame, trials: Trials
) -> Iterator[tuple[str, Ints, Distribution]]:
    """Each analysis of syntheses that share a measure and `tau_prior`, and which have it."""
    every, asked = np.arange(syntheses.height), dict.fromkeys(context.settings.analyses)
    sparse = syntheses["sparse"][0]
    for name in asked:
        if name == "frequentist":
            centre, se, df = (floats(syntheses, n) for n in ("_scaled_estimate", "se", "df"))
            yield name, every, Symmetric(centre, se, df)
            if "bayesian" not in asked:
                wider = np.sqrt(se**2 + floats(syntheses, "tau2"))
                at = np.flatnonzero(syntheses["pi_lower"].is_not_null())
                yield f"{name}_{PREDICTIVE}", at, Symmetric(centre[at], wider[at], df[at])
        elif name == "bayesian" and sparse:
            yield (
                name,
                every,
                _one_estimate(syntheses, np.zeros(len(every)), floats(syntheses, "mean_sd")),
            )
        elif name == "bayesian":
            mean, new = posteriors(trials, _priors(syntheses))
            yield from ((name, every, mean), (PREDICTIVE, every, new))
        elif not analyses.is_empirical(context, name):
            applies = analyses.prior_applies(context, name, syntheses["measure"][0], PUBLISHED.name)
            at = np.flatnonzero(syntheses.with_columns(_applies=applies)["_applies"])
            if len(at) and (named := analyses.prior(context, name, syntheses[at])):
                if sparse:
                    yield name, at, _one_estimate(syntheses[at], named.mean, named.sd)
                else:
                    priors = replace(_priors(syntheses[at]), mean=named.mean, sd=named.sd)
                    yield name, at, posteriors(trials.take(at), priors)[0]


def _one_estimate(syntheses: pl.DataFrame, mean: Floats, sd: Floats) -> Distribution:
    """A normal prior, updated by the pooled estimate. Few events say nothing useful of tau."""
    of_data, of_prior = floats(syntheses, "se") ** -2.0, sd**-2.0
    precision = of_data + of_prior
    centre = (of_data * floats(syntheses, "_scaled_estimate") + of_prior * mean) / precision
    return Symmetric(centre, precision**-0.5, np.full(len(centre), np.nan))


def evaluations(context: Context, estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """A row for each synthesis and analysis."""
    schema: dict[str, Any] = {
        "synthesis_id": estimates.schema["synthesis_id"],
        "analysis": pl.String,
        **dict.fromkeys((*SUMMARIES, *TAU_SENSITIVITY), pl.Float64),
        **{name: pl.List(dtype) for name, dtype in LISTS.items()},
        **PRIOR,
    }
    parts = [pl.DataFrame(schema=schema)]
    for group in method_groups(context, estimates.with_columns(pool_interval=None), effects):
        syntheses = with_priors(group.syntheses, group.measure, group.trials).with_columns(
            _place=pl.int_range(pl.len()),
            _below=LOWER_IS_BETTER,
            _width=col("thresholds").list.len(),
        )
        for _, similar in groups(syntheses, "tau_prior", "_below", "_width"):
            for some, trials in group.trials.take(similar["_place"].to_numpy()).batches(cost=3):
                parts += _evaluated(context, similar[some], group.measure, trials)
    return pl.concat(parts, how="diagonal").sort("synthesis_id", maintain_order=True)


def _evaluated(
    context: Context, syntheses: pl.DataFrame, measure: Measure, trials: Trials
) -> Iterator[pl.DataFrame]:
    natural, labels = thresholds(syntheses, measure)
    ratio = measure.scale == "log"
    scaled = np.log(natural) if ratio else natural
    for name, at, effect in distributions(context, syntheses, trials):
        if not len(at):
            continue
        summaries = to_natural(summarised(effect, len(at)), ratio=ratio)
        values = dict(zip(SUMMARIES, summaries, strict=True))
        if name == "bayesian" and not syntheses["sparse"][0]:
            values |= _under_other_tau_priors(syntheses, trials)
        chances = acceptability(effect, scaled[at], below=syntheses["_below"][0])
        lists = as_lists({"threshold": natural[at], "label": labels[at], "acceptability": chances})
        yield attached(syntheses.select("synthesis_id", *PRIOR)[at], values).with_columns(
            *lists, analysis=pl.lit(name)
        )


def _under_other_tau_priors(syntheses: pl.DataFrame, trials: Trials) -> dict[str, Floats]:
    """The acceptability of no effect, where so few trials leave tau to its prior."""
    values = {name: np.full(syntheses.height, np.nan) for name in TAU_SENSITIVITY}
    if len(few := np.flatnonzero(syntheses["is_headline"] & (syntheses["trials"] < FEW_TRIALS))):
        priors, no_effect = _priors(syntheses[few]), np.zeros((len(few), 1))
        for name, factor in TAU_SENSITIVITY.items():
            mean, _ = posteriors(trials.take(few), replace(priors, scale=factor * priors.scale))
            values[name][few] = acceptability(mean, no_effect, below=syntheses["_below"][0])[:, 0]
    return values
