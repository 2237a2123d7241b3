"""Each row's test: its estimate over its standard error, or else its form's score statistic."""

from collections.abc import Callable

import numpy as np
import polars as pl

from trialaccept.core.frames import floats, for_forms, groups
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded, require, shaped
from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.distribution import Distribution, Symmetric
from trialaccept.stats.score.inversion import PROPORTION, Inverted

_BY_SCORE = pl.col("_by_score")
_LARGEST_LOG = 60.0  # a ratio's limit past this is 0 or infinite


def wald(rows: pl.DataFrame) -> Symmetric:
    return Symmetric(floats(rows, "_scaled_estimate"), floats(rows, "se"), floats(rows, "df"))


def _inverted(context: Context, rows: pl.DataFrame) -> Inverted:
    measure = context.registry.measures[rows["measure"][0]]
    form = context.registry.forms(measure.name)[rows["input_form"][0]]

    def statistic(effect: Floats, *data: Floats) -> Floats:
        assert form.score
        z = form.score.statistic(effect, **dict(zip(form.required, data, strict=True)))
        return shaped(z, effect.shape, "the score statistic")

    largest = _LARGEST_LOG if measure.scale == "log" else 1e150
    ends = PROPORTION if measure.proportion else (largest, np.inf)
    divided = for_forms(rows)
    data = [floats(divided, name) for name in form.required]
    return Inverted(statistic, data, floats(rows, "_scaled_estimate"), floats(rows, "se"), *ends)


def confidence(context: Context, rows: pl.DataFrame) -> Distribution:
    """For estimable rows that share a measure, an input form and `_by_score`."""
    return _inverted(context, rows) if rows["_by_score"][0] else wald(rows)


def statistic(
    context: Context, rows: pl.DataFrame, effect: Floats, scored: pl.Expr = _BY_SCORE
) -> Floats:
    """Above zero where the estimate is above `effect`, on the analysis scale."""
    plain = (floats(rows, "_scaled_estimate") - effect) / floats(rows, "se")
    return _with_scores(context, rows, scored, Inverted.z, effect, plain)


def limits(context: Context, rows: pl.DataFrame, critical: Floats) -> Floats:
    """On the analysis scale: the effects at which the statistic reaches `critical` either way."""
    z = np.array([critical, -critical])
    plain = floats(rows, "_scaled_estimate") - z * floats(rows, "se")
    return _with_scores(context, rows, _BY_SCORE, Inverted.where, z.T, plain.T).T


def _with_scores(
    context: Context,
    rows: pl.DataFrame,
    scored: pl.Expr,
    method: Callable[[Inverted, Floats], Floats],
    given: Floats,
    answers: Floats,
) -> Floats:
    """`answers`, with the score test's answer on the `scored` rows."""
    wanted = (floats(rows, scored) == 1) & _known(answers)
    if not wanted.any():
        return answers
    forms = [form for form in context.registry.all_forms() if form.score]
    needed = {"row", "measure", "input_form", "_scaled_estimate", "se"}
    needed = needed.union(*(form.required for form in forms))
    scored_rows = for_forms(rows)[sorted(needed)].with_row_index("_at").filter(wanted)

    def answer(group: pl.DataFrame) -> Floats:
        return method(_inverted(context, group), given[group["_at"].to_numpy()])

    for (measure, _), group in groups(scored_rows, "measure", "input_form"):
        values = guarded(context.registry, measure, answer, group)
        require(context.registry, measure, group, _known(values), "its score test gave NaN")
        answers[group["_at"].to_numpy()] = values
    return answers


def _known(values: Floats) -> Bools:
    """For each row, which may have several."""
    known: Bools = np.logical_and.reduce(~np.isnan(np.atleast_2d(values.T)))
    return known
