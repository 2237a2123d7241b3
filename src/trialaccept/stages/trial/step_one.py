"""Step 1: the interval, P against no effect and against a margin, and whether the aim is met."""

import numpy as np
import polars as pl

from trialaccept.core import rules
from trialaccept.core.columns import REPORTED
from trialaccept.core.frames import beside, floats, keyed, noted
from trialaccept.core.internal import NOTE
from trialaccept.core.rules import (
    EQUIVALENCE,
    FAVOURS,
    HAS_MARGIN,
    analysis_scale,
    natural_scale,
)
from trialaccept.plugin.context import Context
from trialaccept.plugin.published import IS_PUBLISHED
from trialaccept.plugin.reported import interval_alpha, interval_se, two_sided
from trialaccept.stages.trial import frequentist
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import critical_value, normal_critical, two_sided_p

col = pl.col
_margins = col("unacceptable").list
_TESTABLE_MARGIN = HAS_MARGIN & col("design").is_not_null()
_CI_ADJUSTED = IS_PUBLISHED & col("ci_adjusted_for").fill_null("none").ne("none")
# Significant at the default level, but not at that of the trial's own interval.
_MAY_HAVE_FAILED = (
    col("_wider_interval")
    & (col("design") == "superiority")
    & rules.significant()
    & rules.NO_EFFECT.is_between("reported_ci_lower", "reported_ci_upper")
).fill_null(False)
ALPHA_UNKNOWN = col(NOTE + "alpha_unknown").fill_null(False)


def with_step_one(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` have the published values under our names, and what their form computed."""
    width_se = interval_se(rows) if rows.select(_CI_ADJUSTED.any()).item() else None
    rows = rows.with_columns(
        *(col(name).alias(f"reported_{name}") for name in (*REPORTED, "p_bound")),
        se="_form_se",
        df="_form_df",
    ).drop("_form_se", "_form_df")
    df = floats(rows, "df")
    p, log_p = two_sided_p(frequentist.statistic(context, rows, np.zeros(rows.height)), df)
    lower, upper = frequentist.limits(context, rows, critical_value(floats(rows, "alpha"), df))
    computed = {"_p": p, "_log_p": log_p, "_lower": lower, "_upper": upper}
    published_p = pl.when("_published_p").then(two_sided(col("p_value")))
    same_level = IS_PUBLISHED & ((interval_alpha() - col("alpha")).abs() < 1e-9)
    rows = (
        beside(rows, keyed(rows, computed))
        .with_columns(
            estimate=pl.coalesce(
                pl.when(IS_PUBLISHED).then("estimate"), natural_scale("_scaled_estimate")
            ),
            ci_lower=pl.coalesce(pl.when(same_level).then("ci_lower"), natural_scale("_lower")),
            ci_upper=pl.coalesce(pl.when(same_level).then("ci_upper"), natural_scale("_upper")),
            p_value=pl.coalesce(published_p, "_p"),
            log10_p=pl.coalesce(published_p.log10(), col("_log_p") / np.log(10)),
        )
        .drop(computed)
        .with_columns(*noted(alpha_unknown=_MAY_HAVE_FAILED))
        .with_columns(aim_met=aim_met(col("ci_lower"), col("ci_upper")))
    )
    return _with_aim_p(context, rows, width_se)


def aim_met(lower: pl.Expr, upper: pl.Expr) -> pl.Expr:
    """Whether the interval rules out the unacceptable value; null without a direction."""
    return pl.when(EQUIVALENCE | ~ALPHA_UNKNOWN).then(rules.clears_margin(lower, upper))


def _clearance(context: Context, rows: pl.DataFrame, scored: pl.Expr) -> Floats:
    """The statistic by which the margin is cleared, or the nearer of two; NaN without one."""
    clear = []
    for margin, sign in ((_margins.min(), 1), (_margins.max(), -1)):
        faced = _TESTABLE_MARGIN & (EQUIVALENCE | (sign == FAVOURS))
        against = floats(rows, pl.when(faced).then(analysis_scale(margin)))
        clear.append(sign * frequentist.statistic(context, rows, against, scored))
    return np.fmin(*clear)


def _by_the_limits(rows: pl.DataFrame, critical: Floats) -> Floats:
    """The same, with each side of a lopsided interval taken at its own width."""
    x, clear = col("_scaled_estimate"), []
    for margin, limit, sign in ((_margins.min(), "ci_lower", 1), (_margins.max(), "ci_upper", -1)):
        share = (x - analysis_scale(margin)) / (x - analysis_scale(limit))
        clear.append(floats(rows, pl.when(EQUIVALENCE | (sign == FAVOURS)).then(share)))
    result: Floats = np.clip(np.fmin(*clear), -1e6, 1e6) * critical
    return result


def _with_aim_p(context: Context, rows: pl.DataFrame, width_se: Floats | None) -> pl.DataFrame:
    df, met = floats(rows, "df"), floats(rows, "aim_met") == 1
    p, log_p = floats(rows, "p_value"), floats(rows, "log10_p") * np.log(10)
    # An interval that was already adjusted speaks for itself, whatever the P or SE beside it.
    widening = np.ones(rows.height)
    if width_se is not None:
        adjusted = (floats(rows, _CI_ADJUSTED) == 1) & ~np.isnan(width_se)
        widening = np.where(adjusted, width_se / floats(rows, "se"), 1)
        by_width = two_sided_p(floats(rows, "_scaled_estimate") / width_se, df)
        p, log_p = np.where(adjusted, by_width, (p, log_p))

    p_margin, lopsided = np.full(rows.height, np.nan), np.zeros(rows.height, bool)
    # A super-superiority trial that went the wrong way is tested for harm.
    harmful = (col("design") == "super_superiority") & (rules.gain("_scaled_estimate") < 0)
    tests_margin = floats(rows, _TESTABLE_MARGIN & ~harmful & col("_estimable")) == 1
    if rows.select(_TESTABLE_MARGIN.any()).item():
        z = _clearance(context, rows, col("_by_score")) / widening
        critical = critical_value(floats(rows, "alpha"), df)
        lopsided = (floats(rows, IS_PUBLISHED) == 1) & ~np.isnan(z) & (met != (z > critical))
        z = np.where(lopsided, _by_the_limits(rows, critical * (1 - 1e-8 * ~met)), z)
        both, log_both = two_sided_p(z, df)
        p_margin = np.where(z > 0, both / 2, 1 - both / 2)
        p = np.where(tests_margin, np.where(z > 0, both, 1), p)
        log_p = np.where(tests_margin, np.where(z > 0, log_both, 0), log_p)
    computed = {
        "p_margin": p_margin,
        "_aim_p": p,
        "_aim_log_p": log_p,
        "_tests_margin": tests_margin,
    }
    return beside(rows, keyed(rows, computed)).with_columns(
        *noted(p_margin_from_limit=pl.lit(pl.Series(lopsided)))
    )


def score_disagrees(context: Context, rows: pl.DataFrame) -> pl.Series:
    """Where a row is tested by Wald's method, and the score test would conclude otherwise."""
    by_wald = col("count_method") == "wald"
    if not rows["count_method"].count():
        return pl.Series(dtype=pl.Boolean).clear(rows.height)
    critical = normal_critical(floats(rows, "alpha"))
    z = frequentist.statistic(context, rows, np.zeros(rows.height), by_wald & ~_TESTABLE_MARGIN)
    by_score, concluded = np.abs(z) > critical, rules.significant()
    if rows.select((by_wald & _TESTABLE_MARGIN).any()).item():
        clear = _clearance(context, rows, by_wald)
        by_score = np.where(np.isnan(clear), by_score, clear > critical)
        concluded = pl.when(_TESTABLE_MARGIN).then("aim_met").otherwise(concluded)
    return rows.select(by_wald & (concluded != pl.lit(pl.Series(by_score)))).to_series()
