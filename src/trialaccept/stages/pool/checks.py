"""Whether a pooled result holds up: without each trial, in its funnel, and across subgroups."""

import numpy as np
import polars as pl

from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.matching import signature
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.estimates import conclusion, margins
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups
from trialaccept.stages.pool.rows import IN_A_REVIEW
from trialaccept.stages.pool.syntheses import with_parts
from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.pooling.heterogeneity import Trials
from trialaccept.stats.pooling.models import p_asymmetry, p_between, p_within
from trialaccept.stats.ragged import Ragged
from trialaccept.stats.significance import is_significant

col = pl.col
CHECKS = (
    *("leave_one_out_lower", "leave_one_out_upper", "leave_one_out_changes"),
    *("p_asymmetry", "p_small_studies"),
)
# With fewer trials, Egger's test has too little power (Sterne et al., BMJ 2011;343:d4002). Its
# level is the authors' own (Egger et al., BMJ 1997;315:629).
FUNNEL_TRIALS, FUNNEL_ALPHA = 10, 0.1


def checks(context: Context, estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    # One fit gives both intervals, so pools need no group for each.
    several = estimates.filter(col("trials") > 1).with_columns(pool_interval=pl.lit("hksj"))
    grouped = method_groups(context, several, effects)
    schema = {"synthesis_id": pl.UInt32, **dict.fromkeys(CHECKS, pl.Float64)}
    empty = pl.DataFrame(
        schema={**schema, "leave_one_out_trials": pl.String, "_harbord": pl.Boolean}
    )
    checked = pl.concat([empty, *map(_checked, grouped)])
    return with_parts(_subgroup_test(estimates, effects), checked).with_columns(
        *noted(
            hangs_on_one_trial=col("leave_one_out_changes") > 0,
            funnel_asymmetry=col("p_small_studies") < FUNNEL_ALPHA,
        ),
        col("leave_one_out_changes").cast(pl.Int64),
        small_studies_test=pl.when(col("p_small_studies").is_not_null()).then(
            pl.when("_harbord").then(pl.lit("harbord")).otherwise(pl.lit("egger"))
        ),
    )


def _checked(group: MethodGroup) -> pl.DataFrame:
    values, decisive = _leave_one_out(group)
    named = (
        group.effects.select("synthesis_id", "trial")
        .filter(decisive)
        .group_by("synthesis_id")
        .agg(leave_one_out_trials=col("trial").unique(maintain_order=True))
        .with_columns(col("leave_one_out_trials").list.join("; "))
    )
    tests = group.syntheses.select(
        "synthesis_id", _harbord=col("all_tables") & (group.measure.peto is not None)
    )
    asymmetry = _asymmetry(group, tests["_harbord"].to_numpy())
    return with_parts(
        attached(tests, dict(zip(CHECKS, (*values, *asymmetry), strict=True))), named
    ).select("synthesis_id", *CHECKS, "leave_one_out_trials", "_harbord")


def _leave_one_out(group: MethodGroup) -> tuple[Floats, Bools]:
    """The least and greatest estimate without one trial, and how many change the conclusion.

    Then which trials those are. Each refit has the methods that the whole pool used.
    """
    values = np.full((3, len(group.pools)), np.nan)
    decisive = np.zeros(group.effects.height, bool)
    if len(which := np.flatnonzero(group.syntheses["is_headline"])):
        pools, places = group.pools.take(which)
        refits = group.model.fits((rest, places[at]) for rest, at in pools.without_each())
        by_wald = pools.spread(np.isnan(floats(group.syntheses, "df"))[which])
        refits = refits.wald_where(by_wald)
        of_pools = (floats(group.syntheses, value) for value in ("alpha", conclusion()))
        alpha, whole, lower, upper = (
            pools.spread(value[which]) for value in (*of_pools, *margins(group.syntheses))
        )
        concluded = is_significant(refits.p, alpha) * np.sign(refits.estimate)
        if (tested := ~np.isnan(lower)).any():
            concluded = np.where(tested, p_within(refits, lower, upper) < alpha / 2, concluded)
        decisive[places] = concluded != whole
        ends = np.array([pools.min(refits.estimate), pools.max(refits.estimate)])
        values[:, which] = *group.natural(ends), pools.sum(decisive[places].astype(float))
    return values, decisive


def _asymmetry(group: MethodGroup, by_harbord: Bools) -> Floats:
    """Egger's test, and then the test that suits the measure.

    A log odds ratio is correlated with its own standard error. Harbord's test is Egger's on the
    score and its variance, as in Peto's estimate (Harbord et al., Stat Med 2006;25:3443).
    """
    p, large = np.full((2, len(group.pools)), np.nan), group.pools.sizes >= FUNNEL_TRIALS
    if large.any():
        p[:, large] = p_asymmetry(group.trials.take(np.flatnonzero(large)))
    if group.measure.peto and len(which := np.flatnonzero(large & by_harbord)):
        pools, places = group.pools.take(which)
        peto = group.measure.peto(group.effects[places])
        p[1, which] = p_asymmetry(Trials(pools, np.asarray(peto.estimate), np.square(peto.se)))
    return p


def _overlapping(estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.Series:
    """The pools that may have the same patients in two subgroups. A review's stand as printed."""
    parts = estimates.filter(col("subgroup").is_not_null(), ~IN_A_REVIEW)
    trials = effects.select("synthesis_id", "_trial_id", "control_arm").join(
        parts.select("synthesis_id", "pool", "pool_correlation"), "synthesis_id"
    )
    trial, control = (signature(["pool", n]).is_duplicated() for n in ("_trial_id", "control_arm"))
    shared = (trial & (col("pool_correlation") > 0)) | (control & col("control_arm").is_not_null())
    return trials.filter(shared)["pool"].unique()


def _subgroup_test(estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """Q between the subgroups' estimates (Cochrane Handbook 10.11.3.1), on each headline row."""
    # RevMan takes HKSJ's standard error as known, which a subgroup of three trials cannot bear.
    se = pl.when(IN_A_REVIEW).then("se").otherwise("wald_se")
    subgroups = estimates.select("pool", "subgroup", "_scaled_estimate", se).drop_nulls()
    sizes = subgroups.group_by("pool", maintain_order=True).len()
    p = np.empty(0)
    if subgroups.height:
        pools = Ragged(sizes["len"].to_numpy().astype(np.int64))
        variances = floats(subgroups, "se") ** 2
        p = p_between(Trials(pools, floats(subgroups, "_scaled_estimate"), variances))
    overlap = col("pool").is_in(_overlapping(estimates, effects).implode())
    return (
        estimates.select("synthesis_id", "pool", "is_headline")
        .join(attached(sizes, {"p_subgroups": p}), "pool", "left", maintain_order="left")
        .select(
            "synthesis_id",
            pl.when("is_headline", ~overlap).then("p_subgroups"),
            *noted(subgroups_overlap=col("is_headline") & overlap),
        )
    )
