"""The input form that every measure has: an estimate with its standard error, interval or P."""

from dataclasses import replace

import numpy as np
import pandera.polars as pa
import polars as pl

from trialaccept.core.frames import floats
from trialaccept.core.rules import NO_EFFECT, analysis_scale
from trialaccept.plugin.measure import Effects, InputForm, rule
from trialaccept.plugin.reported import contradictions, interval_se, two_sided
from trialaccept.stats.distribution import critical_value
from trialaccept.stats.summaries import se_of_g

_estimate, _se, _lower, _upper = map(pl.col, ("estimate", "se", "ci_lower", "ci_upper"))
_p = two_sided(pl.col("p_value"))
_no_interval = _lower.is_null() & _upper.is_null()
_from_p = _se.is_null() & _no_interval
_MORE_DIGITS = "Give more digits, or the standard error."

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


def estimates(rows: pl.DataFrame) -> Effects:
    """Without the search for values that contradict each other."""
    estimate, se, df = (floats(rows, c) for c in (analysis_scale("estimate"), "se", "df"))
    from_p = rows.select(_from_p).to_series().to_numpy()
    from_interval = np.isnan(se) & ~from_p
    se = np.where(from_interval, interval_se(rows), se)
    se = np.where(from_p, np.abs(estimate) / critical_value(floats(rows, _p), df), se)
    level_assumed = rows.select(~_no_interval & pl.col("ci_level").is_null()).to_series()
    notes = {
        "se_from_interval": from_interval,
        "se_from_p": from_p,
        "ci_level_assumed": level_assumed.to_numpy(),
        "p_doubled": floats(rows, (pl.col("p_sides") == 1) & _p.is_not_null()) == 1,
    }
    return Effects(estimate, se, df, notes=notes)


def _effects(rows: pl.DataFrame) -> Effects:
    effects = estimates(rows)
    return replace(effects, notes={**effects.notes, **contradictions(rows)})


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
IS_PUBLISHED = pl.col("input_form") == PUBLISHED.name

_SIZES = ("n_treatment", "n_control")


def _from_sizes(rows: pl.DataFrame) -> Effects:
    g, n1, n2 = (floats(rows, name) for name in ("estimate", *_SIZES))
    return Effects(g, se_of_g(g, n1, n2), notes={"se_from_sizes": np.ones(rows.height, bool)})


# The last resort of a standardised difference, whose precision follows from the arms' sizes.
WITH_SIZES = InputForm(
    "estimate_with_sizes",
    pa.DataFrameSchema(
        {"estimate": pa.Column(pl.Float64), **{name: pa.Column(pl.Int64) for name in _SIZES}},
        checks=[
            rule(name, pl.col(name) >= 2, "must be at least 2", "Check the arm's size.")
            for name in _SIZES
        ],
    ),
    _from_sizes,
    rounding={"estimate": (1, 0)},
)
