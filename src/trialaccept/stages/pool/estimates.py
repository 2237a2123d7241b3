"""Each unit's pooled estimate under both models, with the usual checks on it."""

from dataclasses import replace

import numpy as np
import polars as pl

from trialaccept.core import rules
from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.internal import AS_PUBLISHED
from trialaccept.core.rules import FAVOURS, NO_EFFECT, analysis_scale
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.models import Alike, alike, by_unit
from trialaccept.stages.pool.units import DEFAULTS, METHODS
from trialaccept.stats.arrays import Floats
from trialaccept.stats.bayes_factor import log_bf01
from trialaccept.stats.distribution import critical_value, normal_critical, two_sided_p
from trialaccept.stats.pooling.heterogeneity import Trials
from trialaccept.stats.pooling.models import Fit, p_asymmetry, p_between
from trialaccept.stats.ragged import Ragged

col = pl.col
RESULT = ("estimate", "ci_lower", "ci_upper", "p_value")
SIDE_BY_SIDE = tuple(f"{model}_{name}" for model in ("fixed", "random") for name in RESULT)
CHECKS = ("leave_one_out_lower", "leave_one_out_upper", "leave_one_out_changes", "p_asymmetry")
CLINICAL = ("control_risk", "absolute_effect", "absolute_lower", "absolute_upper")
_FOUND = (
    *(*RESULT, "_scaled_estimate", "se", "df", "wald_se", "log10_p", "q", "tau2", "i2", "d2"),
    *("pi_lower", "pi_upper", "log10_bf01", *SIDE_BY_SIDE, *CHECKS, *CLINICAL),
)
FUNNEL_TRIALS = 10


def estimates(context: Context, units: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    found = by_unit(units, [_fitted(own) for own in alike(context, units, entries)], *_FOUND)
    found = _with_review(context, _with_subgroup_test(found), entries)
    gain = [FAVOURS * col(name) for name in CLINICAL[1:]]
    fixed, random = (_conclusion(f"{model}_", col("alpha")) for model in ("fixed", "random"))
    return found.with_columns(
        *noted(
            hksj_narrower=(col("ci_upper") < _wald_upper(found)) & col("df").is_not_null(),
            models_disagree=fixed != random,
            hangs_on_one_trial=col("leave_one_out_changes") > 0,
            funnel_asymmetry=col("p_asymmetry") < 0.1,
        ),
        bf01=10 ** col("log10_bf01"),
        nnt=1 / gain[0],
        nnt_lower=1 / pl.max_horizontal(gain[1:]),
        nnt_upper=1 / pl.min_horizontal(gain[1:]),
    )


def _wald_upper(found: pl.DataFrame) -> pl.Expr:
    normal = normal_critical(floats(found, "alpha"))
    upper = col("_scaled_estimate") + pl.lit(pl.Series(normal)) * col("wald_se")
    return pl.when("_is_ratio").then(upper.exp()).otherwise(upper)


def _conclusion(prefix: str, alpha: pl.Expr) -> pl.Expr:
    """1 or -1 for a significant effect on that side, and 0 for none."""
    return (
        rules.significant(col(prefix + "p_value"), alpha)
        * (col(prefix + "estimate") - NO_EFFECT).sign()
    )


def _natural(own: Alike, values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(values) if own.measure.scale == "log" else values


def _result(own: Alike, fit: Fit, prefix: str = "") -> dict[str, Floats]:
    reach = critical_value(floats(own.units, "alpha"), fit.df) * fit.se
    values = _natural(own, fit.estimate + np.array([0 * reach, -reach, reach]))
    return dict(zip((prefix + name for name in RESULT), (*values, fit.p), strict=True))


def _fit(own: Alike, *, random: bool) -> Fit:
    batches = ((pools, at) for _, pools, at in own.pools.batches())
    fit = replace(own.model, random=random).fits(batches)
    # A pool of one is that trial, though RevMan takes no account of its degrees of freedom.
    alone = own.units.select((col("trials") == 1) & col(AS_PUBLISHED + "in_total").is_null())
    own_df = floats(own.members, "df")[own.pools.starts]
    return fit._replace(df=np.where(alone.to_series().to_numpy(), own_df, fit.df))


def _fitted(own: Alike) -> pl.DataFrame:
    fixed, random = _fit(own, random=False), _fit(own, random=True)
    fit, alpha = random if own.model.random else fixed, floats(own.units, "alpha")
    reach = critical_value(alpha, fit.df) * np.sqrt(fit.se**2 + fit.tau2)
    reach[(own.pools.sizes == 1) | (not own.model.random)] = np.nan
    planned = floats(own.units, analysis_scale("expected_effect_converted"))
    result = _result(own, fit)
    values = {
        "_scaled_estimate": fit.estimate,
        "se": fit.se,
        "df": fit.df,
        "wald_se": fit.wald_se,
        "q": fit.q,
        "tau2": random.tau2,
        "i2": fit.i2,
        "d2": np.maximum(random.d2, 0),
        **result,
        "log10_p": two_sided_p(fit.estimate / fit.se, fit.df)[1] / np.log(10),
        "pi_lower": _natural(own, fit.estimate - reach),
        "pi_upper": _natural(own, fit.estimate + reach),
        "log10_bf01": log_bf01(estimate=fit.estimate, se=fit.se, alternative=planned) / np.log(10),
        **_result(own, fixed, "fixed_"),
        **_result(own, random, "random_"),
        **dict(zip(CHECKS, _checks(own, fit), strict=True)),
        **dict(zip(CLINICAL, _absolute(own, result), strict=True)),
    }
    return attached(own.units.select("unit_id"), values)


def _checks(own: Alike, fit: Fit) -> Floats:
    found = np.full((len(CHECKS), len(own.pools)), np.nan)
    which = np.flatnonzero(own.units["leading"].to_numpy() & (own.pools.sizes > 1))
    if len(which):
        pools, members = own.pools.take(which)
        rest = own.model.fits((groups, members[at]) for groups, at in pools.without_each())
        alpha = floats(own.units, "alpha")
        whole = pools.spread(((fit.p <= alpha) * np.sign(fit.estimate))[which])
        changed = (rest.p <= pools.spread(alpha[which])) * np.sign(rest.estimate) != whole
        ends = np.array([pools.min(rest.estimate), pools.max(rest.estimate)])
        found[:3, which] = *_natural(own, ends), pools.sum(changed.astype(float))
    large = np.flatnonzero(own.pools.sizes >= FUNNEL_TRIALS)
    if len(large):
        found[3, large] = p_asymmetry(own.trials.take(large))
    return found


def _absolute(own: Alike, result: dict[str, Floats]) -> Floats:
    """The control risk, and the risk differences that the estimate and its limits mean there."""
    observed = pl.when(col("observed_risk").is_between(0, 1, closed="none")).then("observed_risk")
    risk = floats(own.units, pl.coalesce("pool_control_risk", observed))
    if not own.measure.risk_difference:
        return np.full((len(CLINICAL), len(risk)), np.nan)
    with np.errstate(all="ignore"):
        found = np.array([own.measure.risk_difference(result[name], risk) for name in RESULT[:3]])
    if not own.measure.proportion:
        found = np.where(found[0] > 1 - risk, np.nan, np.clip(found, -risk, 1 - risk))
    return np.vstack([risk, found.clip(-1, 1)])


def _with_subgroup_test(found: pl.DataFrame) -> pl.DataFrame:
    """On the row of the whole pool, or on those of the subgroups if a review shows no total."""
    parts = found.drop_nulls(["subgroup", "se"])
    sizes = parts.group_by("pool", maintain_order=True).len()
    # RevMan takes HKSJ's standard error as known, which a subgroup of three trials cannot bear.
    se = pl.when(col(AS_PUBLISHED + "in_total").is_null()).then("wald_se").otherwise("se")
    p = np.empty(0)
    if parts.height:
        groups = Ragged(sizes["len"].to_numpy().astype(np.int64))
        p = p_between(Trials(groups, floats(parts, "_scaled_estimate"), floats(parts, se) ** 2))
    tests = attached(sizes.select("pool"), {"p_subgroups": p})
    found = found.join(tests, "pool", "left", maintain_order="left")
    return found.with_columns(pl.when("leading").then("p_subgroups").name.keep())


def _with_review(context: Context, found: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """A review's own method is fitted too, to check its print and to see what another changes."""
    theirs = found.drop_nulls(AS_PUBLISHED + "pool_method").with_columns(
        *(
            col(AS_PUBLISHED + n).fill_null(pl.lit(DEFAULTS.get(n), pl.String)).alias(n)
            for n in METHODS
        ),
        alpha=col(AS_PUBLISHED + "pool_alpha").fill_null(0.05),
    )
    parts = [
        attached(
            own.units.select("unit_id"), _result(own, _fit(own, random=own.model.random), "review_")
        )
        for own in alike(context, theirs, entries)
    ]
    found = by_unit(found, parts, *(f"review_{name}" for name in RESULT))
    ours = [analysis_scale(f"review_{name}") for name in RESULT[:3]]
    printed = [analysis_scale(AS_PUBLISHED + name) for name in RESULT[:3]]
    gap = pl.max_horizontal((a - b).abs() for a, b in zip(ours, printed, strict=True))
    their_alpha = col(AS_PUBLISHED + "pool_alpha").fill_null(0.05)
    moved = [(col(n) - col(f"review_{n}")).abs() > 1e-9 * col(n).abs() for n in RESULT[:3]]
    return found.with_columns(
        *noted(
            differs_from_review=gap > 0.002 * (ours[2] - ours[1]),
            method_changed=pl.any_horizontal(moved),
            conclusion_changed=_conclusion("", col("alpha")) != _conclusion("review_", their_alpha),
        ),
        *(col(AS_PUBLISHED + name).alias(f"printed_{name}") for name in RESULT[:3]),
    )
