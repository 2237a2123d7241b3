"""Step 3: the repeated P and interval, for a trial that stopped early or was looked at before."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from trialaccept.core.frames import floats, groups, keyed, noted
from trialaccept.core.rules import adjusted_for, natural_scale
from trialaccept.plugin.context import Context
from trialaccept.plugin.published import IS_PUBLISHED
from trialaccept.plugin.reported import interval_alpha, two_sided
from trialaccept.stages.trial import frequentist
from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.distribution import critical_value
from trialaccept.stats.sequential import bounds as sequential

col = pl.col
_REPORTED_ALPHA = interval_alpha("reported_")
_HAS_LIMIT = col("reported_ci_lower").is_not_null() | col("reported_ci_upper").is_not_null()


def published_level(step: str) -> pl.Expr:
    """The level of a published interval that is already adjusted for this step; else null."""
    adjusted = IS_PUBLISHED & _HAS_LIMIT & adjusted_for("ci_adjusted_for", step)
    return pl.when(adjusted).then(pl.min_horizontal(_REPORTED_ALPHA, "alpha"))


def published_p(step: str) -> pl.Expr:
    """A published P against no effect that is already adjusted for this step; else null."""
    adjusted = IS_PUBLISHED & ~col("_tests_margin") & adjusted_for("p_adjusted_for", step)
    return pl.when(adjusted).then(two_sided(col("reported_p_value")))


# The trial's own level for this look stands in for a spending rule. If P alone is known, and is
# adjusted, the standard error already holds the adjustment.
_ONLY_P = ~_HAS_LIMIT & col("reported_se").is_null() & published_p("interim").is_not_null()
_STATED_LEVEL = pl.coalesce(
    published_level("interim"), pl.when(_ONLY_P).then("alpha"), "nominal_alpha"
)
_FINAL = col("final_look").eq_missing("yes")
# A single analysis of all the planned information needs no adjustment.
_SEQUENTIAL = ((col("information") < 1) & ~_FINAL) | col("looks").is_not_null()


def _schedules(rows: pl.DataFrame) -> Iterator[tuple[Ints, Floats, dict[str, Any]]]:
    """The positions, information fractions and rule of each kind of sequential design."""
    if rows["information"].null_count() == rows.height:
        return
    known = col("information").is_not_null() & col("_estimable") & _STATED_LEVEL.is_null()
    designs = (
        rows.select(
            "information",
            "looks",
            "spending",
            count=col("looks").list.len(),
            final=_FINAL,
            used=_SEQUENTIAL & known,
        )
        .with_row_index("position")
        .filter("used")
    )
    for (count, spending, final), group in groups(designs, "count", "spending", "final"):
        earlier = group["looks"].explode().to_numpy().reshape(-1, count) if count else None
        current = floats(group, "information")[:, None]
        fractions = current if earlier is None else np.hstack([earlier, current])
        rule = {"spending": spending, "final": final}
        yield group["position"].to_numpy().astype(np.int64), fractions, rule


def repeated_interval(
    context: Context, rows: pl.DataFrame, alpha: Floats
) -> tuple[Floats, pl.Series, pl.Series]:
    """The current look's nominal level at an overall `alpha`, and the interval at that level.

    It is never narrower than the interval of step 1, which may be a lopsided published one.
    """
    level = alpha * floats(rows, (_STATED_LEVEL / col("alpha")).fill_null(1))
    bound = np.full(rows.height, np.nan)
    for at, fractions, rule in _schedules(rows):
        tested = alpha[at] > 0
        at = at[tested]
        if len(at):
            bound[at] = sequential.bounds(fractions[tested], alpha[at], **rule)[:, -1]
            level[at] = 2 * special.ndtr(-bound[at])
    changed = level != floats(rows, "alpha")
    if not changed.any():
        return level, rows["ci_lower"], rows["ci_upper"]
    df = floats(rows, "df")
    critical = critical_value(np.where(changed, level, np.nan), df)
    # The bound stays finite where its level underflows.
    critical = np.where(np.isnan(df) & changed & ~np.isnan(bound), bound, critical)
    as_published = IS_PUBLISHED & ((pl.lit(pl.Series(level)) / _REPORTED_ALPHA - 1).abs() < 1e-9)
    wider = [
        pl.coalesce(
            pl.when(as_published).then(f"reported_ci_{side}"),
            natural_scale(pl.lit(pl.Series(limit, nan_to_null=True))),
        )
        for side, limit in zip(
            ("lower", "upper"), frequentist.limits(context, rows, critical), strict=True
        )
    ]
    lower, upper = rows.select(
        lower=pl.min_horizontal("ci_lower", wider[0]), upper=pl.max_horizontal("ci_upper", wider[1])
    )
    return level, lower, upper


def repeated_p(rows: pl.DataFrame, p: Floats, log_p: Floats) -> Floats:
    """From P and not from the estimate, so that a published P or a t test carries through."""
    p = np.minimum(p * floats(rows, (col("alpha") / _STATED_LEVEL).fill_null(1)), 1)
    for at, fractions, rule in _schedules(rows):
        z = -special.ndtri_exp(log_p[at] - np.log(2))
        p[at] = np.maximum(p[at], sequential.repeated_p(fractions, np.abs(z), **rule))
    return p


def interim(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    p = repeated_p(comparisons, floats(comparisons, "_aim_p"), floats(comparisons, "_aim_log_p"))
    level, lower, upper = repeated_interval(context, comparisons, floats(comparisons, "alpha"))
    # A P that is adjusted for multiplicity too is step 4's, and says only that this step was made.
    published = published_p("interim")
    assessed = pl.coalesce("information", _STATED_LEVEL, published).is_not_null()
    repeated = keyed(comparisons, {"alpha_interim": level, "p_interim": p})
    return comparisons.select(
        "row",
        *noted(no_planned_size=~assessed),
        alpha_interim=pl.when(assessed & col("_estimable")).then(repeated["alpha_interim"]),
        p_interim=pl.when(col("p_adjusted_for") == "both")
        .then(pl.min_horizontal(published, repeated["p_interim"]))
        .otherwise(pl.coalesce(published, repeated["p_interim"])),
        ci_interim_lower=lower,
        ci_interim_upper=upper,
    )
