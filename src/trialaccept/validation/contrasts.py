"""Turning round a result that was published as control against treatment."""

import polars as pl

from trialaccept.core.frames import noted
from trialaccept.core.internal import HALF_UNIT, PERCENT

col = pl.col
_SOURCES = {"estimate": "estimate", "ci_lower": "ci_upper", "ci_upper": "ci_lower"}


def turn_round(values: pl.DataFrame) -> pl.DataFrame:
    """Make each `_turned` result, already on the natural scale, treatment against control.

    A half-unit stays that of the typed value, and `nudged` inverts a ratio again to apply it.
    The standard error and P are the same either way round.
    """
    if not values["_turned"].any():
        return values
    turned = {"o_minus_e": 0 - col("o_minus_e")}
    for name, source in _SOURCES.items():
        turned[name] = pl.when("_is_ratio").then(1 / col(source)).otherwise(0 - col(source))
        turned |= {mark + name: col(mark + source) for mark in (HALF_UNIT, PERCENT)}
    return values.with_columns(
        *(pl.when("_turned").then(new).otherwise(name).alias(name) for name, new in turned.items()),
        *noted(arms_exchanged=col("_turned")),
    )
