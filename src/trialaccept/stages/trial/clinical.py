"""Step 5's numbers: the absolute effect, the number needed to treat, and the chance of `mcid`."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.columns import COUNTS
from trialaccept.core.frames import beside, floats, for_forms, gathered, groups, keyed, table_of
from trialaccept.core.rules import FAVOURS, analysis_scale
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded, shaped
from trialaccept.plugin.measure import Measure
from trialaccept.stages.trial import frequentist
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import cdf, normal_critical
from trialaccept.stats.score.inversion import PROPORTION, Inverted
from trialaccept.stats.score.tables import score_risk_difference
from trialaccept.stats.tables import Table

col = pl.col
_ABSOLUTE = ("absolute_effect", "absolute_lower", "absolute_upper")
_NNT = ("nnt", "nnt_lower", "nnt_upper")


def clinical(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    needed = (*("row", "measure", "input_form", "_by_score", "alpha", "baseline_risk"), *COUNTS)
    rows = for_forms(comparisons).select(
        *needed, "estimate", "ci_lower", "ci_upper", favours=FAVOURS
    )
    parts = []
    for (name, form), group in groups(rows, "measure", "input_form"):
        measure = context.registry.measures[name]
        if not measure.risk_difference:
            continue
        if form == "counts" and not measure.proportion:
            differences = _from_counts(group)
        else:
            differences = guarded(context.registry, name, partial(_from_estimate, measure), group)
        gain = differences * floats(group, "favours") + 0.0  # adding zero turns -0 into 0
        # Sorted, and reversed: the largest gain is the smallest number to treat.
        limits = np.sort(gain[1:], axis=0)[::-1]
        # A limit at no effect is an infinite number on the side where the interval lies.
        limits[0, limits[0] == 0] = -0.0
        with np.errstate(divide="ignore", over="ignore"):
            found = (*differences, *(1 / np.vstack([gain[0], limits])))
        parts.append(keyed(group, dict(zip((*_ABSOLUTE, *_NNT), found, strict=True))))
    important = comparisons.drop_nulls(["benefit", "mcid"])
    z = frequentist.statistic(context, important, floats(important, analysis_scale("mcid")))
    chance = cdf(floats(important, FAVOURS) * z, floats(important, "df"))
    return beside(
        comparisons.select("row"),
        gathered(parts, dict.fromkeys((*_ABSOLUTE, *_NNT), pl.Float64)),
        keyed(important, {"acceptability_mcid": chance}),
    )


def _from_counts(rows: pl.DataFrame) -> Floats:
    """The risk difference and its limits, for a row that has another measure.

    They are by the score test if the row is, or if no patient differs from any other.
    """
    table = table_of(rows)
    difference, se = table.risk_difference()
    critical = normal_critical(floats(rows, "alpha"))
    found = np.array([difference, difference - critical * se, difference + critical * se])
    at = rows["_by_score"].to_numpy() | table.no_events | table.all_events
    if at.any():
        test = Inverted(
            lambda effect, *cells: score_risk_difference(effect, Table(*cells)),
            [cells[at] for cells in table],
            *(difference[at], se[at]),
            *PROPORTION,
        )
        found[1:, at] = test.where(np.outer(critical[at], [1, -1])).T
    return found.clip(-1, 1)


def _from_estimate(measure: Measure, rows: pl.DataFrame) -> Floats:
    assert measure.risk_difference
    risk = floats(rows, "baseline_risk")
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
