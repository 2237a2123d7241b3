"""Step 5's numbers: the absolute effect, the number needed to treat, and the chance of `mcid`."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.columns import COUNTS
from trialaccept.core.frames import beside, floats, for_forms, gathered, groups, keyed, table_of
from trialaccept.core.rules import FAVOURS, analysis_scale
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded
from trialaccept.plugin.measure import Measure
from trialaccept.stages.shared.clinical import ABSOLUTE, absolute_effects, numbers_needed
from trialaccept.stages.trial import frequentist
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import cdf, normal_critical
from trialaccept.stats.score.inversion import PROPORTION, Inverted
from trialaccept.stats.score.tables import score_risk_difference
from trialaccept.stats.tables import Table


def clinical(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    needed = (*("row", "measure", "input_form", "_by_score", "alpha", "baseline_risk"), *COUNTS)
    rows = for_forms(comparisons).select(*needed, "estimate", "ci_lower", "ci_upper")
    parts = []
    for (name, form), group in groups(rows, "measure", "input_form"):
        measure = context.registry.measures[name]
        if not measure.risk_difference:
            continue
        if form == "counts" and not measure.proportion:
            differences = _from_counts(group)
        else:
            differences = guarded(context.registry, name, partial(_from_estimate, measure), group)
        parts.append(keyed(group, dict(zip(ABSOLUTE, differences, strict=True))))
    absolute = beside(
        comparisons.select("row", "benefit"), gathered(parts, dict.fromkeys(ABSOLUTE, pl.Float64))
    )
    important = comparisons.drop_nulls(["benefit", "mcid"])
    z = frequentist.statistic(context, important, floats(important, analysis_scale("mcid")))
    chance = cdf(floats(important, FAVOURS) * z, floats(important, "df"))
    return beside(
        absolute.select("row", *ABSOLUTE, **numbers_needed()),
        keyed(important, {"acceptability_mcid": chance}),
    )


def _from_counts(rows: pl.DataFrame) -> Floats:
    """The risk difference and its limits, for a row that has another measure.

    They are by the score test if the row is, or if no patient differs from any other.
    """
    table = table_of(rows)
    difference, se = table.risk_difference()
    critical = normal_critical(floats(rows, "alpha"))
    differences = np.array([difference, difference - critical * se, difference + critical * se])
    at = rows["_by_score"].to_numpy() | table.no_events | table.all_events
    if at.any():
        test = Inverted(
            lambda effect, *cells: score_risk_difference(effect, Table(*cells)),
            [cells[at] for cells in table],
            *(difference[at], se[at]),
            *PROPORTION,
        )
        differences[1:, at] = test.where(np.outer(critical[at], [1, -1])).T
    return differences.clip(-1, 1)


def _from_estimate(measure: Measure, rows: pl.DataFrame) -> Floats:
    effects = np.array([floats(rows, name) for name in ("estimate", "ci_lower", "ci_upper")])
    return absolute_effects(measure, effects, floats(rows, "baseline_risk"))
