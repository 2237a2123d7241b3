"""A review's analyses by its own methods, to check its print and to see what ours change."""

import polars as pl

from trialaccept.core.columns import BUILT_IN_DEFAULTS
from trialaccept.core.frames import noted
from trialaccept.core.internal import AS_PUBLISHED
from trialaccept.core.rules import analysis_scale
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.estimates import RESULT, conclusion, result
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups, of_each_synthesis
from trialaccept.stages.pool.rows import LIMITS
from trialaccept.stages.pool.settings import DEFAULT_METHODS, METHODS
from trialaccept.stages.pool.syntheses import with_parts
from trialaccept.stats.arrays import Floats

col = pl.col
REFITTED = tuple(f"review_{name}" for name in RESULT)
_REVIEW_ALPHA = col(AS_PUBLISHED + "pool_alpha").fill_null(BUILT_IN_DEFAULTS["alpha"])
# How far a printed total may lie from ours, as a share of the interval's width.
_PRINT_TOLERANCE = 0.002


def refits(context: Context, estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    # What the review printed is no total of the rows that the user has left.
    whole = pl.when(col("rows_excluded") == 0)
    estimates = estimates.with_columns(whole.then(AS_PUBLISHED + name) for name in LIMITS)
    as_reviewed = estimates.drop_nulls(AS_PUBLISHED + "pool_method").with_columns(
        *(
            pl.coalesce(AS_PUBLISHED + name, pl.lit(DEFAULT_METHODS.get(name), pl.String)).alias(
                name
            )
            for name in METHODS
        ),
        alpha=_REVIEW_ALPHA,
        sparse=False,
    )
    refitted = of_each_synthesis(method_groups(context, as_reviewed, effects), _refit, REFITTED)
    ours = [analysis_scale(f"review_{name}") for name in LIMITS]
    printed = [analysis_scale(AS_PUBLISHED + name) for name in LIMITS]
    gap = pl.max_horizontal((a - b).abs() for a, b in zip(ours, printed, strict=True))
    moved = [(col(n) - col(f"review_{n}")).abs() > 1e-9 * col(n).abs() for n in LIMITS]
    return with_parts(estimates, refitted).select(
        *("synthesis_id", *REFITTED),
        *(col(AS_PUBLISHED + name).alias(f"printed_{name}") for name in LIMITS),
        *noted(
            differs_from_review=gap > _PRINT_TOLERANCE * (ours[2] - ours[1]),
            method_changed=pl.any_horizontal(moved),
            conclusion_changed=conclusion() != conclusion("review_", _REVIEW_ALPHA),
        ),
    )


def _refit(group: MethodGroup) -> dict[str, Floats]:
    return result(group, group.fit(random=group.model.random), "review_")
