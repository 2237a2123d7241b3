"""What a published estimate, interval and P say, and where they disagree beyond their rounding."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import polars.selectors as cs

from trialaccept.core.frames import floats
from trialaccept.core.internal import HALF_UNIT
from trialaccept.core.rules import HAS_MARGIN, analysis_scale
from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.distribution import critical_value

col = pl.col
# Where the arms' sizes are not given, a difference may have been tested on as few as these.
_FEWEST_DF = 12
HALVES = cs.starts_with(HALF_UNIT)


def interval_alpha(prefix: str = "") -> pl.Expr:
    """The alpha of the two-sided interval that has the published limits."""
    level, sides = col(f"{prefix}ci_level").fill_null(0.95), col(f"{prefix}ci_sides").fill_null(2)
    return ((1 - level) * 2 / sides).round(14)


def two_sided(p: pl.Expr) -> pl.Expr:
    return pl.when(col("p_sides") == 1).then(2 * pl.min_horizontal(p, 1 - p)).otherwise(p)


def nudged(column: str, by: pl.Expr | float) -> pl.Expr:
    """A typed value moved by `by` half-units of its last digit."""
    value, step = col(column), col(HALF_UNIT + column) * by
    if column in ("estimate", "ci_lower", "ci_upper"):
        return (
            pl.when("_typed_as_log")
            .then(value * step.exp())
            .when(col("_turned") & col("_is_ratio"))  # it was the inverse that was typed
            .then(1 / (1 / value - step))
            .otherwise(value + step)
        )
    return (value + step).clip(upper_bound=1 - 1e-9) if column == "p_value" else value + step


def interval_se(rows: pl.DataFrame) -> Floats:
    """From the interval's width, or from its one limit."""
    estimate, lower, upper = (analysis_scale(c) for c in ("estimate", "ci_lower", "ci_upper"))
    reach = floats(rows, pl.coalesce((upper - lower) / 2, estimate - lower, upper - estimate))
    return reach / critical_value(floats(rows, interval_alpha()), floats(rows, "df"))


def _ends(rows: pl.DataFrame, column: str) -> Floats:
    """The least and the greatest value that round to the typed one, on the analysis scale."""
    if rows[column].null_count() == rows.height:
        return np.full((2, rows.height), np.nan)
    scale = analysis_scale if column not in ("se", "p_value") else lambda value: value
    return np.array([floats(rows, scale(nudged(column, by))) for by in (-1.0, 1.0)])


def _p_range(rows: pl.DataFrame) -> Floats:
    """Of an exact P as typed, or of a bound such as <0.001."""
    bound = col("p_bound").str.extract(r"(\d*\.?\d+(?:[eE]-?\d+)?)$").cast(pl.Float64).clip(0, 1)
    above = col("p_bound").str.contains("^[>≥]")
    bounds = (
        pl.when(above).then(bound).when(bound > 0).then(0.0),
        pl.when(above).then(1.0).otherwise(bound),
    )
    exact = _ends(rows, "p_value")
    return np.where(np.isnan(exact), [floats(rows, end) for end in bounds], exact)


def _doubled(p: Floats) -> Floats:
    """A range of one-sided P as one of two-sided P."""
    return np.sort(2 * np.minimum(p, 1 - p), axis=0)


def _gap(one: Floats, other: Floats) -> Floats:
    """How far apart two ranges lie: above zero only if they do not meet."""
    slack = 1e-6 * np.minimum(np.abs(one[1]), np.abs(other[1]))
    result: Floats = np.maximum(one[0] - other[1], other[0] - one[1]) - slack
    return result


@dataclass(frozen=True)
class _Result:
    """The ranges that the rounding of a published result allows.

    Its P may be of a t test on as few as `fewest_df`. An interval from that same t is `widening`
    times as wide as the one that `se` assumes.
    """

    estimate: Floats
    se: Floats
    df: Floats
    fewest_df: Floats
    widening: Floats

    def statistic(self, against: Floats | float) -> Floats:
        distance = self.estimate - against
        size = np.sort(np.abs(distance), axis=0)
        size[0, distance[0] * distance[1] < 0] = 0
        ends: Floats = size / self.se[::-1]
        ends[1] = np.minimum(ends[1], 1e3 + ends[0])
        return ends

    def misfit(self, p: Floats, against: Floats | float) -> Floats:
        """How far a range of two-sided P lies from the test against an effect."""
        implied = np.array([critical_value(np.minimum(end, 1), self.df) for end in p[::-1]])
        by_t = critical_value(np.minimum(p[0], 1), self.fewest_df) / self.widening
        implied[1] = np.fmax(implied[1], by_t)
        return _gap(self.statistic(against), implied)


def _fewest_df(rows: pl.DataFrame) -> Floats:
    """Those given, or else Welch's least: one under the smaller arm. NaN for a normal test."""
    smaller = pl.min_horizontal("n_treatment", "n_control")
    unreported = (smaller - 1).clip(lower_bound=2).fill_null(_FEWEST_DF)
    return floats(rows, pl.coalesce("df", pl.when(~col("_is_ratio")).then(unreported)))


def contradictions(rows: pl.DataFrame) -> dict[str, Bools]:
    df, alpha = floats(rows, "df"), floats(rows, interval_alpha())
    estimate, lower, upper, se = (
        _ends(rows, c) for c in ("estimate", "ci_lower", "ci_upper", "se")
    )
    below, above = estimate - lower[::-1], upper - estimate[::-1]
    reach = (upper - lower[::-1]) / 2
    reach = np.where(np.isnan(reach), np.fmax(below, above), reach)
    critical = critical_value(alpha, df)
    implied_se = np.maximum(reach, 1e-300) / critical
    fewest_df = _fewest_df(rows)
    widening = np.where(np.isnan(reach[0]), 1, critical_value(alpha, fewest_df) / critical)
    # Limits are often made with 1.96 or 1.65, and a difference's with a t of unreported df.
    unreported = np.isnan(df) & ~np.isnan(fewest_df)
    implied_se[0] /= np.where(unreported, np.maximum(widening, 1.1), 1.004)
    implied_se[1] *= 1.004
    result = _Result(
        estimate, np.where(np.isnan(implied_se), se, implied_se), df, fewest_df, widening
    )

    typed_p = _p_range(rows)
    one_sided = floats(rows, "p_sides") == 1
    p = np.where(one_sided, _doubled(typed_p), typed_p)
    excludes = (lower[0] > 0) | (upper[1] < 0)
    includes = np.where(estimate.mean(axis=0) > 0, lower[1] < 0, upper[0] > 0)
    misfit = result.misfit(p, 0)
    conflict = (misfit > 0) | (excludes & (p[0] > alpha)) | (includes & (p[1] < alpha))
    of_margin = conflict & (_margin_misfit(rows, result, typed_p) < np.maximum(misfit, 1e-300))

    adjusted = [col(name).fill_null("none") for name in ("ci_adjusted_for", "p_adjusted_for")]
    comparable = (floats(rows, adjusted[0] == adjusted[1]) == 1) & ~of_margin
    # With a lopsided interval, the P that follows from its width can tell another story.
    statistic = result.statistic(0)
    misleading = (excludes & (statistic[1] < critical)) | (includes & (statistic[0] > critical))
    exact_p = rows["p_value"].is_not_null().to_numpy()
    return {
        "interval_conflict": misleading & ~exact_p,
        "p_conflict": conflict & comparable,
        "p_tests_margin": of_margin,
        "interval_spans_no_effect": includes & comparable & exact_p & (p[0] < alpha),
        "se_conflict": (_gap(se, implied_se) > 0) & (floats(rows, adjusted[0] == "none") == 1),
        "interval_asymmetric": _gap(estimate, (lower + upper) / 2) > 0,
        "interval_lopsided": (below[0] > 2 * above[1]) | (above[0] > 2 * below[1]),
    }


def _margin_misfit(rows: pl.DataFrame, result: _Result, p: Floats) -> Floats:
    """The least misfit to a test against either margin, one-sided or two; NaN without one."""
    least = np.full(rows.height, np.nan)
    if not rows.select(HAS_MARGIN.any()).item():
        return least
    margins = col("unacceptable").list
    # A one-sided P is above a half where the estimate is on the wrong side of the margin.
    readings = (p, _doubled(p))
    for margin in (margins.min(), margins.max()):
        against = floats(rows, pl.when(HAS_MARGIN).then(analysis_scale(margin)))
        for reading in readings:
            least = np.fmin(least, result.misfit(reading, against))
    return least
