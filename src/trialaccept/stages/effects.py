"""Each valid row's effect from its measure plugin, with the interval and P of step 1."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.columns import REPORTED
from trialaccept.core.frames import (
    FAVOURS,
    beside,
    floats,
    for_measures,
    gathered,
    groups,
    keyed,
    natural_scale,
    noted,
)
from trialaccept.core.internal import NOTE
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded, require, shaped
from trialaccept.plugin.measure import InputForm
from trialaccept.plugin.published import HALVES, INTERVAL_ALPHA, PUBLISHED
from trialaccept.stats.distribution import critical_value, two_sided_p
from trialaccept.validation.design import MARGIN

_SCHEMA = {
    "_scaled_estimate": pl.Float64,
    "_form_se": pl.Float64,
    "_form_df": pl.Float64,
    "_estimable": pl.Boolean,
}
IS_PUBLISHED = pl.col("input_form") == PUBLISHED.name


def effects(context: Context, checked: pl.DataFrame) -> pl.DataFrame:
    """The valid rows, with `_scaled_estimate` as the estimate on the analysis scale."""
    rows = checked.filter("_valid").drop("_valid", "_reasons")
    rows = beside(rows, _estimates(context, rows))
    # Past these bounds a square or an exponential downstream would overflow.
    largest = pl.when("_is_ratio").then(700.0).otherwise(1e150)
    usable = (
        (pl.col("_scaled_estimate").abs() < largest)
        & pl.col("_form_se").is_between(1e-150, 1e150)
        & (pl.col("_form_df") > 0).fill_null(True)
    )
    unusable = rows.filter("_estimable", ~usable.fill_null(False))
    fault = "it gave no finite estimate with a standard error above zero"
    for (measure,), group in groups(unusable, "measure"):
        require(context.registry, measure, group, np.zeros(group.height, bool), fault)
    disputed = pl.col("row").is_in(_disputed(context, rows))
    return with_step_one(
        rows.with_columns(noted(not_estimable=~pl.col("_estimable"), arm_data_conflict=disputed))
    )


def _disputed(context: Context, rows: pl.DataFrame) -> list[int]:
    """Published estimates that are far from what the row's own arm data give.

    Adjustment can move one by a standard error, but yi and TE are computed from the arm data.
    """
    found: list[int] = []
    for (name,), group in groups(rows.filter(IS_PUBLISHED), "measure"):
        for form in context.registry.measures[name].forms:
            both = group.drop_nulls(form.required)
            if both.is_empty():
                continue
            try:
                with np.errstate(all="ignore"):
                    other = computed(form, both)["_scaled_estimate"]
            except Exception:  # these cells were not checked against the form
                continue
            slack = pl.when("_on_analysis_scale").then(0.1).otherwise(1.5) * pl.col("_form_se")
            found.extend(
                both.filter((pl.col("_scaled_estimate") - pl.lit(other)).abs() > slack)["row"]
            )
    return found


def _estimates(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """What each row's input form computes, and its notes."""
    registry = context.registry
    parts = [
        guarded(registry, measure, partial(computed, registry.forms(measure)[form]), group)
        for (measure, form), group in groups(for_measures(rows, HALVES), "measure", "input_form")
    ]
    return gathered(parts, _SCHEMA)


def computed(form: InputForm, rows: pl.DataFrame) -> pl.DataFrame:
    found, shape = form.effects(rows), (rows.height,)
    lacking = np.zeros(shape, bool) if found.not_estimable is None else found.not_estimable
    estimable = ~shaped(lacking, shape, "not_estimable", bool)
    df = np.full(shape, np.nan) if found.df is None else shaped(found.df, shape, "df")
    values = {
        "_scaled_estimate": shaped(found.estimate, shape, "the estimate"),
        "_form_se": shaped(found.se, shape, "the standard error"),
        "_form_df": np.where(df == np.inf, np.nan, df),
    }
    notes = {NOTE + code: shaped(mask, shape, code, bool) for code, mask in found.notes.items()}
    values = {name: np.where(estimable, value, np.nan) for name, value in values.items()}
    return keyed(rows, {**values, "_estimable": estimable, **notes})


def with_step_one(rows: pl.DataFrame) -> pl.DataFrame:
    x, se, df = (floats(rows, column) for column in ("_scaled_estimate", "_form_se", "_form_df"))
    p, log_p = two_sided_p(x / se, df)
    reach = se * critical_value(floats(rows, "alpha"), df)
    rows = beside(rows, keyed(rows, {"_p": p, "_log_p": log_p, "_reach": reach}))

    def kept(name: str, where: pl.Expr, computed: pl.Expr) -> pl.Expr:
        return pl.coalesce(pl.when(IS_PUBLISHED & where).then(name), computed).alias(name)

    same_level = (INTERVAL_ALPHA - pl.col("alpha")).abs() < 1e-9
    always = pl.lit(True)
    rows = rows.with_columns(
        *(pl.col(name).alias(f"reported_{name}") for name in (*REPORTED, "p_bound")),
        kept("estimate", always, natural_scale("_scaled_estimate")),
        kept("ci_lower", same_level, natural_scale(pl.col("_scaled_estimate") - pl.col("_reach"))),
        kept("ci_upper", same_level, natural_scale(pl.col("_scaled_estimate") + pl.col("_reach"))),
        kept("p_value", always, pl.col("_p")),
        se="_form_se",
        df="_form_df",
        log10_p=pl.coalesce(
            pl.when(IS_PUBLISHED).then(pl.col("p_value").log10()), pl.col("_log_p") / np.log(10)
        ),
    )
    return rows.drop("_p", "_log_p", "_reach", "_form_se", "_form_df").with_columns(
        aim_met=aim_met(pl.col("ci_lower"), pl.col("ci_upper"))
    )


def aim_met(lower: pl.Expr, upper: pl.Expr) -> pl.Expr:
    """Whether the interval rules out the unacceptable value; null without a direction."""
    margins = pl.col("unacceptable").list
    return (
        pl.when(pl.col("design") == "equivalence")
        .then((lower > margins.min()) & (upper < margins.max()))
        .when(pl.col("design").is_null())
        .then(None)
        .when(FAVOURS > 0)
        .then(lower > MARGIN)
        .when(FAVOURS < 0)
        .then(upper < MARGIN)
    )
