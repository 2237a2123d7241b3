"""Deciding how each row is tested: at what level, and by which statistic."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.columns import COUNTS, DEFAULT_ALPHA
from trialaccept.core.frames import beside, for_forms, for_measures, gathered, groups, keyed, noted
from trialaccept.core.rules import HAS_MARGIN
from trialaccept.plugin.guard import guarded, shaped
from trialaccept.plugin.measure import Score
from trialaccept.plugin.published import IS_PUBLISHED
from trialaccept.plugin.registry import Registry
from trialaccept.plugin.reported import interval_alpha

col = pl.col
_INTERVAL_ALPHA = interval_alpha()


def resolve_alpha(values: pl.DataFrame) -> pl.DataFrame:
    """Make `alpha` and `nominal_alpha` two-sided. A margin's blank one is its interval's."""
    one_sided = col("alpha_sides").eq_missing(1)
    factor = pl.when(one_sided).then(2.0).otherwise(1.0)
    has_limit = col("ci_lower").is_not_null() | col("ci_upper").is_not_null()
    as_published = (
        (HAS_MARGIN & IS_PUBLISHED & has_limit & col("alpha").is_null() & (_INTERVAL_ALPHA < 0.5))
        # An interval that is already adjusted is at a share of alpha, not at alpha.
        & (col("ci_adjusted_for").fill_null("none").eq("none") | (_INTERVAL_ALPHA > DEFAULT_ALPHA))
        & (_INTERVAL_ALPHA != DEFAULT_ALPHA)
    )
    typed = col("alpha").is_not_null() | col("nominal_alpha").is_not_null()
    return values.with_columns(
        *noted(alpha_from_interval=as_published, alpha_doubled=one_sided & typed),
        # Such a trial may have tested at its interval's level, which step 1 goes on to weigh.
        _wider_interval=IS_PUBLISHED
        & ~typed
        & col("ci_adjusted_for").is_null()
        & col("ci_sides").ne_missing(1)
        & (_INTERVAL_ALPHA < DEFAULT_ALPHA),
        alpha=pl.when(as_published).then(_INTERVAL_ALPHA).otherwise(col("alpha") * factor),
        nominal_alpha=col("nominal_alpha") * factor,
        alpha_sides=pl.when(one_sided).then(2).otherwise("alpha_sides"),
    )


def resolve_count_method(values: pl.DataFrame, registry: Registry) -> pl.DataFrame:
    """Fill `count_method` where the row's form has a score test, and blank it elsewhere."""
    forms = {
        (measure, form.name): form
        for measure in registry.measures
        for form in registry.forms(measure).values()
    }
    scored = {key: form for key, form in forms.items() if form.score}
    named = col("input_form").is_in([name for _, name in scored])
    needed = sorted(
        {"row", "measure", "input_form"}.union(*(f.schema.columns for f in scored.values()))
    )
    rows = for_forms(for_measures(values, "_valid")).select(*needed, "_valid")
    parts = [
        guarded(registry, key[0], partial(_preferred, scored[key].score), group)
        for key, group in groups(rows.filter("_valid", named), "measure", "input_form")
        if key in scored
    ]
    values = beside(values, gathered(parts, {"_preferred": pl.Boolean}))
    default = (
        pl.when(col("_preferred") | HAS_MARGIN).then(pl.lit("score")).otherwise(pl.lit("wald"))
    )
    wanted = col("count_method").fill_null(default)
    possible = col("_preferred").is_not_null()
    counts = [name for (_, name), form in forms.items() if set(form.required) == set(COUNTS)]
    return values.with_columns(
        *noted(score_unavailable=col("input_form").is_in(counts) & ~possible & (wanted == "score")),
        count_method=pl.when(possible).then(wanted),
        _by_score=possible & (wanted == "score"),
    ).drop("_preferred")


def _preferred(score: Score | None, rows: pl.DataFrame) -> pl.DataFrame:
    marked = score.preferred(rows) if score and score.preferred else np.zeros(rows.height)
    return keyed(rows, {"_preferred": shaped(marked, (rows.height,), "preferred", bool)})
