"""Intervals with a limit that is no number: NE, Inf, <0.01, >999, or a ratio's 0.00.

Such a limit becomes a blank, so the standard error comes from the other.
"""

import polars as pl

from trialaccept.core.frames import noted
from trialaccept.core.rules import analysis_scale
from trialaccept.plugin.measure import rule
from trialaccept.plugin.published import IS_PUBLISHED
from trialaccept.reading.values.numbers import OPEN_LIMIT
from trialaccept.validation.problems import Problems

col = pl.col
# How each limit says that it lies far out, where NE says only that it is not known.
_FAR = {"ci_lower": r"(?i)^\s*[<≤]|inf|∞", "ci_upper": r"(?i)^\s*[>≥]|inf|∞"}
_OPEN, _FAR_OUT = "_open:", "_far_out:"


def open_limits(cells: pl.DataFrame, numbers: dict[str, pl.Series]) -> pl.DataFrame:
    """For each limit, where it was typed as open, and as far out. `numbers` hold no such cell."""
    marks: dict[str, pl.Expr] = {}
    for name, far in _FAR.items():
        typed = col(name) if name in cells and name not in numbers else pl.lit("")
        is_open = typed.str.contains(rf"(?i)^\s*(?:{OPEN_LIMIT})\s*$").fill_null(False)
        marks |= {_OPEN + name: is_open, _FAR_OUT + name: is_open & typed.str.contains(far)}
    return cells.with_columns(**marks).select(list(marks))


def without_open(frame: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        pl.when(~marks[_OPEN + name]).then(name).alias(name)
        for name in _FAR
        if marks[_OPEN + name].any()
    )


def with_zero_ratios(marks: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """A ratio's lower limit that was rounded to zero is open too."""
    zero = (values["_is_ratio"] & (values["ci_lower"] == 0)).fill_null(False)
    return marks.with_columns(col(_OPEN + "ci_lower", _FAR_OUT + "ci_lower") | zero)


def check_open(values: pl.DataFrame, marks: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """Note the rows that rest on one limit, and refuse any that would gain significance by it."""
    if not any(column.any() for column in marks):
        return values
    rows = values.hstack(marks)
    by_interval = IS_PUBLISHED & col("ci_sides").ne_missing(1) & col("se").is_null()
    for name, other, sign in (("ci_lower", "ci_upper", 1), ("ci_upper", "ci_lower", -1)):
        mirrored = 2 * analysis_scale("estimate") - analysis_scale(other)
        gains = by_interval & col(_FAR_OUT + name) & (sign * mirrored > 0)
        check = rule(
            other,
            ~gains,
            f"would make the result significant, although the open {name} includes no effect",
            "Give the standard error or the arms' data, or ci_sides 1 for a one-sided interval.",
        )
        problems.check_rules([check], rows)
    is_open = col(_OPEN + "ci_lower") | col(_OPEN + "ci_upper")
    one_left = col("ci_lower").is_null() != col("ci_upper").is_null()
    return rows.with_columns(noted(open_limit=by_interval & is_open & one_left)).drop(marks.columns)
