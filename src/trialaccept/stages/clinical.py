"""Step 5's numbers: the number needed to treat, and the chance of a clinically important effect."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.frames import (
    FAVOURS,
    analysis_scale,
    beside,
    floats,
    gathered,
    groups,
    keyed,
    table_of,
)
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded, shaped
from trialaccept.plugin.measure import Measure
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import cdf, critical_value

_NNT = ("nnt", "nnt_lower", "nnt_upper")


def clinical(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    """Both need a direction of benefit."""
    rows = comparisons.drop_nulls("benefit")
    parts = []
    for (name, form), group in groups(rows, "measure", "input_form"):
        measure = context.registry.measures[name]
        if not measure.risk_difference:
            continue
        if form == "counts":
            differences = _from_counts(group)
        else:
            differences = guarded(context.registry, name, partial(_from_estimate, measure), group)
        gain = differences * floats(group, FAVOURS) + 0.0  # adding zero turns -0 into 0
        # Sorted, and reversed: the largest gain is the smallest number to treat.
        limits = np.sort(gain[1:], axis=0)[::-1]
        # A limit at no effect is an infinite number on the side where the interval lies.
        limits[0, limits[0] == 0] = -0.0
        with np.errstate(divide="ignore", over="ignore"):
            parts.append(
                keyed(group, dict(zip(_NNT, 1 / np.vstack([gain[0], limits]), strict=True)))
            )
    margin = FAVOURS * (pl.col("_scaled_estimate") - analysis_scale("mcid")) / pl.col("se")
    important = rows.drop_nulls("mcid")
    chance = cdf(floats(important, margin), floats(important, "df"))
    return beside(
        comparisons.select("row"),
        gathered(parts, dict.fromkeys(_NNT, pl.Float64)),
        keyed(important, {"acceptability_mcid": chance}),
    )


def _from_counts(rows: pl.DataFrame) -> Floats:
    """The risk difference and its Wald limits, whatever the row's own measure."""
    difference, se = table_of(rows).risk_difference()
    reach = se * critical_value(floats(rows, "alpha"), np.full(rows.height, np.nan))
    return np.array([difference, difference - reach, difference + reach]).clip(-1, 1)


def _from_estimate(measure: Measure, rows: pl.DataFrame) -> Floats:
    assert measure.risk_difference
    risk = floats(rows, "control_risk")
    found = np.array(
        [
            shaped(measure.risk_difference(floats(rows, name), risk), risk.shape, "the conversion")
            for name in ("estimate", "ci_lower", "ci_upper")
        ]
    )
    if measure.proportion:
        return found.clip(-1, 1)
    # An estimate that takes the treated risk past 1 does not fit this control risk; a limit may.
    return np.where(found[0] > 1 - risk, np.nan, np.clip(found, -risk, 1 - risk))
