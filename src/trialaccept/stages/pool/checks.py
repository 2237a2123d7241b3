"""Whether a pooled result holds up: without each trial, in its funnel, and across subgroups."""

import numpy as np
import polars as pl

from trialaccept.core.frames import attached, floats, noted
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.estimates import conclusion
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups, of_each_synthesis
from trialaccept.stages.pool.rows import IN_A_REVIEW
from trialaccept.stages.pool.syntheses import with_parts
from trialaccept.stats.arrays import Floats
from trialaccept.stats.pooling.heterogeneity import Trials
from trialaccept.stats.pooling.models import p_asymmetry, p_between
from trialaccept.stats.ragged import Ragged
from trialaccept.stats.significance import is_significant

col = pl.col
CHECKS = ("leave_one_out_lower", "leave_one_out_upper", "leave_one_out_changes", "p_asymmetry")
# With fewer trials, Egger's test has too little power (Sterne et al., BMJ 2011;343:d4002). Its
# level is the authors' own (Egger et al., BMJ 1997;315:629).
FUNNEL_TRIALS, FUNNEL_ALPHA = 10, 0.1


def checks(context: Context, estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    grouped = method_groups(context, estimates.filter(col("trials") > 1), effects)
    checked = of_each_synthesis(grouped, _checked, CHECKS)
    return with_parts(_subgroup_test(estimates), checked).with_columns(
        *noted(
            hangs_on_one_trial=col("leave_one_out_changes") > 0,
            funnel_asymmetry=col("p_asymmetry") < FUNNEL_ALPHA,
        ),
        col("leave_one_out_changes").cast(pl.Int64),
    )


def _checked(group: MethodGroup) -> dict[str, Floats]:
    return dict(zip(CHECKS, (*_leave_one_out(group), _egger(group)), strict=True))


def _leave_one_out(group: MethodGroup) -> Floats:
    """The least and greatest estimate without one trial, and how many change the conclusion."""
    values = np.full((3, len(group.pools)), np.nan)
    if len(which := np.flatnonzero(group.syntheses["is_headline"])):
        pools, places = group.pools.take(which)
        refits = group.model.fits((rest, places[at]) for rest, at in pools.without_each())
        alpha, whole = (
            pools.spread(floats(group.syntheses, value)[which]) for value in ("alpha", conclusion())
        )
        changed = is_significant(refits.p, alpha) * np.sign(refits.estimate) != whole
        ends = np.array([pools.min(refits.estimate), pools.max(refits.estimate)])
        values[:, which] = *group.natural(ends), pools.sum(changed.astype(float))
    return values


def _egger(group: MethodGroup) -> Floats:
    p = np.full(len(group.pools), np.nan)
    if len(large := np.flatnonzero(group.pools.sizes >= FUNNEL_TRIALS)):
        p[large] = p_asymmetry(group.trials.take(large))
    return p


def _subgroup_test(estimates: pl.DataFrame) -> pl.DataFrame:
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
    return (
        estimates.select("synthesis_id", "pool", "is_headline")
        .join(attached(sizes, {"p_subgroups": p}), "pool", "left", maintain_order="left")
        .select("synthesis_id", pl.when("is_headline").then("p_subgroups"))
    )
