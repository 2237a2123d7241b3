"""Each valid row's effect from its measure plugin, with the interval and P of step 1."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.frames import beside, for_forms, for_measures, gathered, groups, keyed, noted
from trialaccept.core.internal import NOTE
from trialaccept.core.newer import for_plugins
from trialaccept.core.rules import DISPUTED_ADJUSTED, DISPUTED_COMPUTED
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded, require, shaped
from trialaccept.plugin.measure import InputForm
from trialaccept.plugin.published import IS_PUBLISHED
from trialaccept.plugin.reported import HALVES
from trialaccept.stages.trial.step_one import score_disagrees, with_step_one

_SCHEMA = {
    "_scaled_estimate": pl.Float64,
    "_form_se": pl.Float64,
    "_form_df": pl.Float64,
    "_estimable": pl.Boolean,
    **{NOTE + code: pl.Boolean for code in ("p_tests_margin", "interval_spans_no_effect")},
}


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
    observed = pl.col("events_control") / pl.col("n_control")
    convertible = [m.name for m in context.registry.measures.values() if m.risk_difference]
    rows = rows.with_columns(
        *noted(not_estimable=~pl.col("_estimable"), arm_data_conflict=disputed),
        _published_p=IS_PUBLISHED
        & ~pl.col(NOTE + "p_tests_margin").fill_null(False)
        & pl.col("p_adjusted_for").fill_null("none").eq("none"),
        _interval_dissents=pl.col(NOTE + "interval_spans_no_effect").fill_null(False),
        baseline_risk=pl.when(pl.col("measure").is_in(convertible)).then(
            pl.when(observed.is_between(0, 1, closed="none"))
            .then(observed)
            .otherwise("control_risk")
        ),
    )
    rows = with_step_one(context, rows.drop(NOTE + "interval_spans_no_effect"))
    return rows.with_columns(*noted(score_disagrees=pl.lit(score_disagrees(context, rows))))


def _disputed(context: Context, rows: pl.DataFrame) -> list[int]:
    """Published estimates that are far from what the row's own arm data give.

    Adjustment can move one by a standard error, but yi and TE are computed from the arm data.
    """
    disputed: list[int] = []
    for (name,), group in groups(rows.filter(IS_PUBLISHED), "measure"):
        for form in context.registry.measures[name].forms:
            both = for_plugins(group).drop_nulls(form.required)
            if both.is_empty():
                continue
            try:
                with np.errstate(all="ignore"):
                    other = computed(form, both)["_scaled_estimate"]
            except Exception:  # these cells were not checked against the form
                continue
            slack = pl.when("_on_analysis_scale").then(DISPUTED_COMPUTED).otherwise(
                DISPUTED_ADJUSTED
            ) * pl.col("_form_se")
            disputed.extend(
                both.filter((pl.col("_scaled_estimate") - pl.lit(other)).abs() > slack)["row"]
            )
    return disputed


def _estimates(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """What each row's input form computes, and its notes."""
    registry = context.registry
    parts = [
        guarded(registry, measure, partial(computed, registry.forms(measure)[form]), group)
        for (measure, form), group in groups(for_measures(rows, HALVES), "measure", "input_form")
    ]
    return gathered(parts, _SCHEMA)


def computed(form: InputForm, rows: pl.DataFrame) -> pl.DataFrame:
    effects, shape = form.effects(for_forms(rows)), (rows.height,)
    lacking = np.zeros(shape, bool) if effects.not_estimable is None else effects.not_estimable
    estimable = ~shaped(lacking, shape, "not_estimable", bool)
    df = np.full(shape, np.nan) if effects.df is None else shaped(effects.df, shape, "df")
    values = {
        "_scaled_estimate": shaped(effects.estimate, shape, "the estimate"),
        "_form_se": shaped(effects.se, shape, "the standard error"),
        "_form_df": np.where(df == np.inf, np.nan, df),
    }
    notes = {NOTE + code: shaped(mask, shape, code, bool) for code, mask in effects.notes.items()}
    values = {name: np.where(estimable, value, np.nan) for name, value in values.items()}
    return keyed(rows, {**values, "_estimable": estimable, **notes})
