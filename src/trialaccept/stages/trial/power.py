"""The power to detect the planned effect, and the sample size that it needs."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.frames import floats, gathered, groups, keyed
from trialaccept.core.internal import NOTE
from trialaccept.core.rules import SUPERIORITY, analysis_scale
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded, shaped
from trialaccept.plugin.measure import Measure
from trialaccept.stats import power as formulas
from trialaccept.stats.arrays import Floats
from trialaccept.validation.design import WHOLE_TRIAL

_SIZED = pl.col("n_treatment").is_not_null() & pl.col("n_control").is_not_null()
_HALF = pl.when(WHOLE_TRIAL).then(pl.col("n") / 2)


def power(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    """For designs that test against no effect. A margin would need a different calculation."""
    rows = comparisons.filter(
        pl.col("expected_effect_converted").is_not_null(),
        SUPERIORITY,
    )
    parts = [
        guarded(context.registry, name, partial(_power, context.registry.measures[name]), group)
        for (name,), group in groups(rows, "measure")
    ]
    return gathered(parts, {"power": pl.Float64, "required_n_per_arm": pl.Float64})


def _power(measure: Measure, rows: pl.DataFrame) -> pl.DataFrame:
    # A cluster trial's arms are worth fewer patients, and it needs that many times more.
    design_effect = floats(rows, pl.col("design_effect").fill_null(1))
    n1, n2 = (
        floats(rows, pl.when(_SIZED).then(f"n_{arm}").otherwise(_HALF)) / design_effect
        for arm in ("treatment", "control")
    )
    x, se = floats(rows, analysis_scale("expected_effect_converted")), floats(rows, "se")
    df, alpha, ones = floats(rows, "df"), floats(rows, "alpha"), np.ones(rows.height)

    planned = _planned(measure, rows, n1, n2)
    by_plan = ~np.isnan(planned).any(axis=0)
    effect, error, error_null = np.where(by_plan, planned, [x, se, se])
    achieved = formulas.power(
        effect=effect, se=error, se_null=error_null, df=np.where(by_plan, np.nan, df), alpha=alpha
    )

    unit = _planned(measure, rows, ones, ones)
    size_by_plan = ~np.isnan(unit).any(axis=0)
    unit_se = se * np.sqrt(2 / (1 / n1 + 1 / n2))
    effect, error, error_null = np.where(size_by_plan, unit, [x, unit_se, unit_se])
    size = formulas.size_per_arm(
        effect=effect,
        se=error,
        se_null=error_null,
        student=np.where(size_by_plan, np.nan, df),
        alpha=alpha,
        target=floats(rows, "planned_power"),
    )
    halved = rows.select(~_SIZED & _HALF.is_not_null()).to_series().to_numpy()
    return keyed(
        rows,
        {
            "power": achieved,
            "required_n_per_arm": size * design_effect,
            NOTE + "equal_arms_assumed": halved,
            NOTE + "power_from_observed_variance": ~by_plan & ~np.isnan(achieved),
        },
    )


def _planned(measure: Measure, rows: pl.DataFrame, n1: Floats, n2: Floats) -> Floats:
    """The effect that is tested and its two standard errors, from `control_risk`; else NaN."""
    effect, risk = floats(rows, "expected_effect_converted"), floats(rows, "control_risk")
    if measure.planned_se:
        se = shaped(measure.planned_se(effect, risk, n1, n2), risk.shape, "planned_se")
        return np.array([floats(rows, analysis_scale("expected_effect_converted")), se, se])
    if not measure.risk_difference:
        return np.full((3, rows.height), np.nan)
    difference = shaped(measure.risk_difference(effect, risk), risk.shape, "the conversion")
    treated = np.where(np.abs(risk + difference - 0.5) <= 0.5, risk + difference, np.nan)
    errors = formulas.proportion_errors(
        risk_treatment=treated, risk_control=risk, n_treatment=n1, n_control=n2
    )
    return np.array([difference, *errors])
