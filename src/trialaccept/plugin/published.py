"""The input form that every measure has: an estimate with its standard error, interval or P."""

import numpy as np
import pandera.polars as pa
import polars as pl
import polars.selectors as cs

from trialaccept.core.frames import NO_EFFECT, analysis_scale, floats
from trialaccept.core.internal import HALF_UNIT
from trialaccept.plugin.measure import Effects, InputForm, rule
from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.distribution import critical_value

_estimate, _se, _lower, _upper, _p = map(
    pl.col, ("estimate", "se", "ci_lower", "ci_upper", "p_value")
)
_no_interval = _lower.is_null() & _upper.is_null()
_from_p = _se.is_null() & _no_interval
_MORE_DIGITS = "Give more digits, or the standard error."

HALVES = cs.starts_with(HALF_UNIT)

# The alpha of the two-sided interval that has the published limits.
INTERVAL_ALPHA = (1 - pl.col("ci_level").fill_null(0.95)) * 2 / pl.col("ci_sides").fill_null(2)

_SCHEMA = pa.DataFrameSchema(
    {
        "estimate": pa.Column(pl.Float64),
        **{
            name: pa.Column(pl.Float64, nullable=True)
            for name in ("se", "ci_lower", "ci_upper", "p_value", "df")
        },
    },
    checks=[
        rule("se", _se > 0, "must be above zero", "Give more digits, or leave it blank."),
        rule("ci_lower", _lower <= _upper, "must be below ci_upper", "Swap the two limits."),
        rule(
            "estimate",
            (_lower > _upper).fill_null(False) | ((_lower <= _estimate) & (_estimate <= _upper)),
            "must lie within its interval",
            "Check the estimate and the limits for a lost sign or a typing error.",
        ),
        rule(
            "ci_lower",
            _se.is_not_null() | (_lower != _upper.fill_null(_estimate)),
            "must leave the interval some width",
            _MORE_DIGITS,
        ),
        rule(
            "ci_upper",
            _se.is_not_null() | _lower.is_not_null() | (_upper != _estimate),
            "must leave the interval some width",
            _MORE_DIGITS,
        ),
        rule(
            "p_value",
            ~_from_p | _p.is_null() | ((_p != 1) & (_estimate != NO_EFFECT)),
            "gives no standard error when P is 1 or the estimate is at no effect",
            "Give the interval or the standard error.",
        ),
    ],
)


def nudged(column: str, by: pl.Expr | float) -> pl.Expr:
    """A typed value moved by `by` half-units of its last digit."""
    value, step = pl.col(column), pl.col(HALF_UNIT + column) * by
    if column in ("estimate", "ci_lower", "ci_upper"):
        return pl.when("_typed_as_log").then(value * step.exp()).otherwise(value + step)
    return (value + step).clip(upper_bound=1 - 1e-9) if column == "p_value" else value + step


def _interval_se(rows: pl.DataFrame) -> Floats:
    """From the interval's width, or from its one limit."""
    estimate, lower, upper = (analysis_scale(c) for c in ("estimate", "ci_lower", "ci_upper"))
    reach = floats(rows, pl.coalesce((upper - lower) / 2, estimate - lower, upper - estimate))
    return reach / critical_value(floats(rows, INTERVAL_ALPHA), floats(rows, "df"))


def _effects(rows: pl.DataFrame) -> Effects:
    estimate, se, df = (floats(rows, c) for c in (analysis_scale("estimate"), "se", "df"))
    from_p = rows.select(_from_p).to_series().to_numpy()
    from_interval = np.isnan(se) & ~from_p
    se = np.where(from_interval, _interval_se(rows), se)
    se = np.where(from_p, np.abs(estimate) / critical_value(floats(rows, "p_value"), df), se)
    level_assumed = rows.select(~_no_interval & pl.col("ci_level").is_null()).to_series()
    notes = {
        "se_from_interval": from_interval,
        "se_from_p": from_p,
        "ci_level_assumed": level_assumed.to_numpy(),
    }
    return Effects(estimate, se, df, notes=notes | _contradictions(rows))


def _contradictions(rows: pl.DataFrame) -> dict[str, Bools]:
    """Where published values disagree by more than their rounding allows."""
    df = floats(rows, "df")

    def ends(column: str) -> Floats:
        """The least and the greatest value that round to the typed one."""
        scale = analysis_scale if column not in ("se", "p_value") else lambda value: value
        return np.array([floats(rows, scale(nudged(column, by))) for by in (-1.0, 1.0)])

    def apart(one: Floats, other: Floats) -> Bools:
        slack = 1e-6 * np.minimum(np.abs(one[1]), np.abs(other[1]))
        result: Bools = (one[0] > other[1] + slack) | (other[0] > one[1] + slack)
        return result

    estimate, lower, upper, se, p = map(ends, ("estimate", "ci_lower", "ci_upper", "se", "p_value"))
    bound = pl.col("p_bound").str.extract(r"(\d*\.?\d+(?:[eE]-?\d+)?)$").cast(pl.Float64).clip(0, 1)
    above = pl.col("p_bound").str.contains("^[>≥]")
    bounds = (
        pl.when(above).then(bound).when(bound > 0).then(0.0),
        pl.when(above).then(1.0).otherwise(bound),
    )
    p = np.where(np.isnan(p), [floats(rows, end) for end in bounds], p)
    alpha = floats(rows, INTERVAL_ALPHA)
    reach = (upper - lower[::-1]) / 2
    reach = np.where(np.isnan(reach), estimate - lower[::-1], reach)
    reach = np.where(np.isnan(reach), upper - estimate[::-1], reach)
    interval_se = np.maximum(reach, 1e-300) / critical_value(alpha, df)
    # A difference's interval is often a t interval, up to a tenth wider, with no df reported.
    interval_se[0] /= np.where(np.isnan(df) & ~rows["_is_ratio"].to_numpy(), 1.1, 1)
    size = np.sort(np.abs(estimate), axis=0)
    size[0, estimate[0] * estimate[1] < 0] = 0
    statistic = size / np.where(np.isnan(interval_se), se, interval_se)[::-1]
    statistic[1] = np.minimum(statistic[1], 1e3 + statistic[0])
    from_p = np.array([critical_value(p[1], df), critical_value(p[0], df)])
    excludes, includes = (lower[0] > 0) | (upper[1] < 0), (lower[1] < 0) & (upper[0] > 0)
    opposed = (excludes & (p[0] > alpha)) | (includes & (p[1] < alpha))
    # With a lopsided interval, the P that follows from its width can tell another story.
    critical = critical_value(alpha, df)
    misleading = (excludes & (statistic[1] < critical)) | (includes & (statistic[0] > critical))
    return {
        "interval_conflict": misleading & rows["p_value"].is_null().to_numpy(),
        "p_conflict": apart(statistic, from_p) | opposed,
        "se_conflict": apart(se, interval_se),
        "interval_asymmetric": apart(estimate, (lower + upper) / 2),
    }


PUBLISHED = InputForm(
    "published",
    _SCHEMA,
    _effects,
    one_of=("se", "ci_lower", "ci_upper", "p_value"),
    rounding={
        "estimate": (1, 0),
        "se": (0, 1),
        "ci_lower": (0, -1),
        "ci_upper": (0, 1),
        "p_value": (0, 1),
    },
)
