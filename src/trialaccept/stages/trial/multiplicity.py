"""Step 4: adjusting each repeated P and interval within its family."""

import numpy as np
import polars as pl

from trialaccept.core import rules
from trialaccept.core.frames import beside, floats, gathered, groups, looked_up, noted
from trialaccept.core.internal import NOTE
from trialaccept.plugin.context import Context
from trialaccept.stages.trial.family_methods import adjust
from trialaccept.stages.trial.interim import (
    published_level,
    published_p,
    repeated_interval,
    repeated_p,
)
from trialaccept.stages.trial.step_one import aim_met
from trialaccept.validation.families import ORDERED
from trialaccept.validation.parse import MAX_COUNT

col = pl.col
_DESIGN = (
    *(
        "row",
        "_member_id",
        "_valid",
        "_family_id",
        "_family_method",
        "alpha",
        "family_size",
    ),
    *("test_order", "alpha_weight", "correlation"),
)
# What tells whether a family's arms share a control.
_ARMS = (
    *("n_treatment", "n_control", "events_control", "mean_control"),
    *("outcome", "timepoint", "subgroup", "population"),
)
MEMBERSHIP = (*_DESIGN, *_ARMS)
_SCHEMA = {
    "_p": pl.Float64,
    "_tested_p": pl.Float64,
    "alpha_adjusted": pl.Float64,
    "family_members": pl.Int64,
    NOTE + "test_order_gap": pl.Boolean,
}


def multiplicity(
    context: Context, checked: pl.DataFrame, comparisons: pl.DataFrame, interim: pl.DataFrame
) -> pl.DataFrame:
    rows = beside(comparisons, interim)
    # A margin's P is already one-sided. Without a direction, either side may pass alpha on.
    favourable = col("_tests_margin") | (rules.gain("_scaled_estimate") > 0).fill_null(True)
    parts = []
    if checked["_member_id"].count():
        tests = rows.select("row", _tested_p="p_interim", _favourable=favourable)
        members = _members(checked, tests)
        parts = [adjust(method, group) for (method,), group in groups(members, "_family_method")]
    adjusted = gathered(parts, _SCHEMA)
    rows = pl.concat([rows, looked_up(adjusted, rows["_member_id"])], how="horizontal")
    # A row's own P is not its member's if it is listed again with less information.
    by_method = (
        pl.when(col("p_interim") > col("_tested_p"))
        .then(col("_p") * col("p_interim") / col("_tested_p"))
        .otherwise("_p")
    )
    published_share, published = _as_published(rows)
    rows = rows.with_columns(
        p_adjusted=pl.when("_estimable").then(
            pl.coalesce(published, by_method.fill_nan(1), "p_interim").clip(0, 1)
        ),
        alpha_adjusted=pl.coalesce(
            published_share, "alpha_adjusted", pl.when(published.is_not_null()).then("alpha")
        ),
    )
    share = col("alpha_adjusted").fill_null(col("alpha"))
    _, lower, upper = repeated_interval(context, rows, floats(rows, share))
    tested, significant = share > 0, rules.significant("p_adjusted")
    by_interval = aim_met(
        *(
            pl.when(tested | ~col("_estimable")).then(pl.lit(limit)).otherwise(far)
            for limit, far in ((lower, -np.inf), (upper, np.inf))
        )
    )
    return rows.select(
        *("row", "family_members", "p_adjusted"),
        *(name for name in adjusted.columns if name.startswith(NOTE)),
        *noted(
            no_family=~col("_family_declared") & col("alpha_adjusted").is_null(),
            not_tested=~tested,
            gated_on_margin=col("_family_method").is_in(ORDERED) & col("_tests_margin"),
        ),
        alpha_adjusted=pl.when("_estimable").then("alpha_adjusted"),
        ci_adjusted_lower=pl.when(tested).then(pl.lit(lower)),
        ci_adjusted_upper=pl.when(tested).then(pl.lit(upper)),
        aim_met_adjusted=pl.when("_tests_margin")
        .then(col("aim_met") & significant)
        .when(by_interval & (col("_family_method") == "all_required"))
        .then(significant)
        .otherwise(by_interval),
    )


def _as_published(rows: pl.DataFrame) -> tuple[pl.Expr, pl.Expr]:
    """The share of alpha and the adjusted P where the trial made this step itself; else null."""
    # Step 3 has already taken the whole of an interval's level that covers both steps.
    level = published_level("multiplicity")
    both = level.is_not_null() & published_level("interim").is_not_null()
    share = pl.when(both).then("alpha").otherwise(level)
    p = floats(rows, published_p("multiplicity"))
    alone = ~np.isnan(p) & (floats(rows, col("p_adjusted_for") == "multiplicity") == 1)
    if alone.any():
        p[alone] = repeated_p(rows.filter(alone), p[alone], np.log(p[alone]))
    scaled = col("p_interim") * col("alpha") / share
    return share, pl.coalesce(pl.lit(pl.Series(p, nan_to_null=True)), scaled)


def _members(checked: pl.DataFrame, tested: pl.DataFrame) -> pl.DataFrame:
    """One row for each distinct result in a family. One that has no P counts as P = 1."""
    dunnett = (checked["_family_method"] == "dunnett").any()
    rows = checked.select(MEMBERSHIP if dunnett else _DESIGN).drop_nulls("_member_id")
    # A rejected row keeps its place and its weight, but its other cells cannot be trusted.
    trusted, good = (
        pl.when("_valid").then,
        rows.select("_family_id", "alpha").filter(rows["_valid"]),
    )
    rows = rows.with_columns(
        alpha=trusted("alpha").fill_null(_over(good, trusted("alpha").min(), "alpha")),
        correlation=_over(rows, trusted("correlation").max(), "correlation"),
        family_size=_over(
            rows, pl.when(col("family_size") <= MAX_COUNT).then("family_size").max(), "family_size"
        ),
        alpha_weight=col("alpha_weight").clip(0, 1),
    )
    rows = beside(rows, tested)
    # A family that has only rejected rows is not adjusted.
    doubtful = rows["_family_id"].filter(~rows["_valid"]).to_numpy()
    lost = pl.Series(doubtful[~np.isin(doubtful, good["_family_id"].to_numpy())])
    first = col("row") == col("_member_id")
    copies = rows.select("row", "_member_id", "_tested_p").filter(~first)
    again = copies.group_by(row="_member_id").agg(_again=col("_tested_p").min())
    return (
        beside(rows.filter(first & ~col("_family_id").is_in(lost.implode())), again)
        .with_columns(
            col("_favourable").fill_null(True),
            _tested_p=pl.min_horizontal("_tested_p", "_again", 1.0),
        )
        .with_columns(listed=pl.len().over("_family_id").cast(pl.Int64))
        .with_columns(size=pl.max_horizontal("listed", "family_size"))
    )


def _over(rows: pl.DataFrame, summary: pl.Expr, name: str) -> pl.Expr:
    """A summary of a column for each family, without the grouping if it has only one value."""
    return summary if rows[name].n_unique() == 1 else summary.over("_family_id")
