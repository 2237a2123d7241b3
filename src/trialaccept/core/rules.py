"""The rules of the contract that several layers apply, as expressions on a row."""

import polars as pl

from trialaccept.core.columns import ARMS
from trialaccept.stats.significance import is_significant


def _column(value: str | pl.Expr) -> pl.Expr:
    return pl.col(value) if isinstance(value, str) else value


def analysis_scale(value: str | pl.Expr) -> pl.Expr:
    """A natural-scale effect as it is analysed: the logarithm, for a ratio."""
    return pl.when("_is_ratio").then(_column(value).log()).otherwise(_column(value))


def natural_scale(value: str | pl.Expr) -> pl.Expr:
    return pl.when("_is_ratio").then(_column(value).exp()).otherwise(_column(value))


def significant(p: str | pl.Expr = "p_value", alpha: str | pl.Expr = "alpha") -> pl.Expr:
    """Whether P is at most alpha, allowing for float rounding. Each is a column."""
    passes: pl.Expr = is_significant(_column(p), _column(alpha))
    return passes


SMALLEST_CELL = pl.min_horizontal(
    cell
    for arm in ARMS
    for cell in (pl.col(f"events_{arm}"), pl.col(f"n_{arm}") - pl.col(f"events_{arm}"))
)

NO_EFFECT = pl.col("_is_ratio").cast(pl.Float64)

# The designs that test against no effect, to which the five steps apply.
SUPERIORITY = pl.col("design").is_in(["superiority", "super_superiority"])

# +1 where higher values favour treatment, -1 where lower ones do, null where that is unknown.
FAVOURS = (
    pl.when(pl.col("benefit") == "higher").then(1.0).when(pl.col("benefit") == "lower").then(-1.0)
)


def gain(effect: str | pl.Expr, over: str | pl.Expr | float = 0.0) -> pl.Expr:
    """By how much an effect is better than `over`, by the row's `benefit`; null without one.

    The default is no effect for a difference or a log ratio. For a ratio, pass 1.
    """
    return FAVOURS * (_column(effect) - (pl.col(over) if isinstance(over, str) else over))


# Acceptability is the probability below a threshold where this holds, and else above it.
LOWER_IS_BETTER = pl.col("benefit").eq_missing("lower")
DIRECTIONS = {"lower": "below", "higher": "above", None: "above"}
DIRECTION = (
    pl.when(LOWER_IS_BETTER).then(pl.lit(DIRECTIONS["lower"])).otherwise(pl.lit(DIRECTIONS[None]))
)

_margins = pl.col("unacceptable").list
EQUIVALENCE = (_margins.len() == 2).fill_null(False)

# The one value that the design set out to exclude, which may be no effect; null for equivalence.
MARGIN = pl.when(~EQUIVALENCE).then(_margins.first().fill_null(NO_EFFECT))
HAS_MARGIN = EQUIVALENCE | (MARGIN != NO_EFFECT).fill_null(False)
DESIGN = (
    pl.when(EQUIVALENCE)
    .then(pl.lit("equivalence"))
    .when(MARGIN == NO_EFFECT)
    .then(pl.lit("superiority"))
    .when(gain(MARGIN, over=NO_EFFECT) < 0)
    .then(pl.lit("non_inferiority"))
    .when(gain(MARGIN, over=NO_EFFECT) > 0)
    .then(pl.lit("super_superiority"))
)


def clears_margin(lower: str | pl.Expr, upper: str | pl.Expr) -> pl.Expr:
    """Whether an interval rules out the unacceptable value; null without a `design`."""
    lower, upper = _column(lower), _column(upper)
    return (
        pl.when(pl.col("design") == "equivalence")
        .then((lower > _margins.min()) & (upper < _margins.max()))
        .when(pl.col("design").is_null())
        .then(None)
        .when(FAVOURS > 0)
        .then(lower > MARGIN)
        .when(FAVOURS < 0)
        .then(upper < MARGIN)
    )


def adjusted_for(column: str, step: str) -> pl.Expr:
    """Whether `ci_adjusted_for` or `p_adjusted_for` names "interim" or "multiplicity"."""
    return pl.col(column).is_in([step, "both"]).fill_null(False)


# How many standard errors a published estimate may lie from what its row's arm data give.
# Adjustment can move one, but a yi or TE is computed from those data.
DISPUTED_ADJUSTED, DISPUTED_COMPUTED = 1.5, 0.1

# Outcomes in these roles confirm no benefit, so they join no family.
UNADJUSTED_ROLES = ("exploratory", "safety")
UNADJUSTED = pl.col("role").is_in(UNADJUSTED_ROLES).fill_null(False)
