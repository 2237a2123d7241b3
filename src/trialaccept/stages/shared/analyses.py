"""The distribution of the true effect under each analysis."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from trialaccept.core.columns import slug
from trialaccept.core.errors import UsageError, suggest
from trialaccept.core.frames import floats, for_forms, gathered, groups, noted
from trialaccept.core.rules import HAS_MARGIN, MARGIN, analysis_scale, gain
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Prior
from trialaccept.stages.trial.frequentist import confidence, wald
from trialaccept.stats.distribution import Distribution
from trialaccept.stats.empirical import COCHRANE, SignalPrior
from trialaccept.stats.priors import updated

DEFAULT = ("frequentist", "bayesian")
# The centre of each prior: from the unacceptable value at 0 to the expected effect at 1.
STANCES = {"sceptical": 0.0, "enthusiastic": 1.0, "pessimistic": -1.0}
EMPIRICAL = ("empirical", "corpus")
_ORIGIN = analysis_scale(MARGIN)
_EXPECTED = analysis_scale("expected_effect_converted") - _ORIGIN


def check_analyses(context: Context) -> None:
    settings, registry = context.settings, context.registry
    scales = [("log_" if m.scale == "log" else "") + m.name for m in registry.measures.values()]
    for name, declared in settings.priors.items():
        if name in (*DEFAULT, *STANCES):
            raise UsageError(f"priors.{name}: that is a built-in analysis. Choose another name.")
        measure, as_log = registry.spellings.get(slug(declared.scale), (None, False))
        if measure is None:
            advice = suggest(declared.scale, scales)
            raise UsageError(f"priors.{name}: there is no scale {declared.scale!r}. {advice}")
        if registry.measures[measure].scale == "log" and not as_log:
            raise UsageError(
                f"priors.{name}: a ratio's prior is normal on the log scale. Use "
                f'scale = "log_{measure}", with the mean and SD of the natural log.'
            )
        if registry.measures[measure].proportion and abs(declared.mean) > 1:
            raise UsageError(f"priors.{name}: type the mean and SD as proportions, as in -0.12.")
    known = (*DEFAULT, *STANCES, *EMPIRICAL, *settings.priors)
    for name in settings.analyses:
        if name not in known:
            raise UsageError(f"There is no analysis {name!r}. {suggest(name, known)}")


def is_empirical(context: Context, analysis: str) -> bool:
    """A user's own prior keeps its name."""
    return analysis in EMPIRICAL and analysis not in context.settings.priors


def signal_prior(context: Context, analysis: str) -> SignalPrior | None:
    return COCHRANE if analysis == "empirical" else context.corpus


def _prior_measure(context: Context, analysis: str) -> str:
    return context.registry.spellings[slug(context.settings.priors[analysis].scale)][0]


def prior_applies(context: Context, analysis: str, measure: str, form: str) -> pl.Expr:
    if analysis in DEFAULT or is_empirical(context, analysis):
        return pl.lit(True)
    if analysis in STANCES:
        return ((_EXPECTED != 0) & (gain(_EXPECTED) > 0).fill_null(True)).fill_null(False)
    exact = context.registry.forms(measure)[form].posterior
    scales = (measure, *(exact.prior_measures if exact else ()))
    return pl.lit(_prior_measure(context, analysis) in scales)


def _is_exact(context: Context, analysis: str, measure: str, form: str) -> bool:
    """Whether the form's own posterior serves, and not the estimate with its standard error."""
    exact = context.registry.forms(measure)[form].posterior
    if exact is None or analysis in DEFAULT:
        return exact is not None and analysis == "bayesian"
    scale = measure if analysis in STANCES else _prior_measure(context, analysis)
    return scale in exact.prior_measures


def available(context: Context, analysis: str, measure: str, form: str) -> pl.Expr:
    """Which rows of one measure and input form have what this analysis needs."""
    if is_empirical(context, analysis):
        return pl.col("_estimable") & (signal_prior(context, analysis) is not None)
    has_likelihood = pl.col("_estimable") | _is_exact(context, analysis, measure, form)
    return has_likelihood & prior_applies(context, analysis, measure, form)


def prior(context: Context, analysis: str, rows: pl.DataFrame) -> Prior | None:
    """The named prior of rows that share a measure. Each stance leaves 5% in one tail."""
    if analysis in DEFAULT:
        return None
    if analysis in STANCES:
        expected = floats(rows, _EXPECTED)
        return Prior(
            rows["measure"][0],
            floats(rows, _ORIGIN) + STANCES[analysis] * expected,
            np.abs(expected) / ndtri(0.95),
        )
    declared, ones = context.settings.priors[analysis], np.ones(rows.height)
    return Prior(_prior_measure(context, analysis), declared.mean * ones, declared.sd * ones)


def distribution(context: Context, analysis: str, rows: pl.DataFrame) -> Distribution:
    """For available rows that share a measure, an input form and `_by_score`."""
    if is_empirical(context, analysis) and (signal := signal_prior(context, analysis)):
        return signal.posterior(floats(rows, "_scaled_estimate"), floats(rows, "se"))
    measure, form = rows["measure"][0], rows["input_form"][0]
    exact, named = context.registry.forms(measure)[form].posterior, prior(context, analysis, rows)
    if exact and _is_exact(context, analysis, measure, form):
        return exact.distribution(for_forms(rows), named, context.settings.model.model_dump())
    # Under a flat prior the posterior is the confidence distribution.
    return updated(wald(rows), named.mean, named.sd) if named else confidence(context, rows)


def prior_notes(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    """Note the rows on which a named prior was asked for and cannot be used."""
    named = [name for name in context.settings.analyses if name not in DEFAULT]
    parts = []
    design = ("benefit", "expected_effect_converted", "unacceptable", "_is_ratio")
    comparisons = comparisons.select("row", "measure", "input_form", *design)
    for (measure, form), rows in groups(comparisons, "measure", "input_form") if named else ():
        applies = pl.all_horizontal(prior_applies(context, n, measure, form) for n in named)
        unsuited = HAS_MARGIN & any(is_empirical(context, name) for name in named)
        flags = noted(prior_unavailable=~applies, empirical_prior_unsuited=unsuited)
        parts.append(rows.select("row", *flags))
    return gathered(parts, {})
