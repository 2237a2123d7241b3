"""Each synthesis's pooled estimate under both models, with its Bayes factor and absolute effect."""

import numpy as np
import polars as pl

from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.internal import NOTE
from trialaccept.core.rules import (
    EQUIVALENCE,
    FAVOURS,
    NO_EFFECT,
    analysis_scale,
    clears_margin,
    natural_scale,
    significant,
)
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups, of_each_synthesis
from trialaccept.stages.pool.rows import LIMITS
from trialaccept.stages.pool.syntheses import with_parts
from trialaccept.stages.shared.bayes_factor import planned_bayes_factor
from trialaccept.stages.shared.clinical import ABSOLUTE, absolute_effects, numbers_needed
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import critical_value, normal_critical, two_sided_p
from trialaccept.stats.pooling.models import Fit, p_within

col = pl.col
RESULT = (*LIMITS, "p_value")
SIDE_BY_SIDE = tuple(f"{model}_{name}" for model in ("fixed", "random") for name in RESULT)
_FITTED = (
    *(*RESULT, "_scaled_estimate", "se", "df", "wald_se", "log10_p", "q", "tau2", "i2", "d2"),
    *("pi_lower", "pi_upper", *SIDE_BY_SIDE, "control_risk", *ABSOLUTE, "p_margin"),
)
SPARSE = tuple(f"sparse_{name}" for name in RESULT)
# Mantel-Haenszel needs no correction of zero cells, which pulls rare events towards no effect
# (Cochrane Handbook 10.4.4).
_FOR_FEW_EVENTS = {
    "pool_method": pl.lit("mantel_haenszel"),
    "pool_model": pl.lit("fixed"),
    "sparse": pl.lit(True),
}


def estimates(context: Context, syntheses: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """`syntheses` with these columns too, and with the methods that were used."""
    table = _with_fits(context, syntheses, effects)
    by_tables = [m.name for m in context.registry.measures.values() if m.mantel_haenszel]
    few_events = syntheses.filter(
        NOTE + "many_zero_cells", "all_tables", col("trials") > 1, col("measure").is_in(by_tables)
    ).with_columns(**_FOR_FEW_EVENTS)
    beside_it = of_each_synthesis(method_groups(context, few_events, effects), _sparse, SPARSE)
    suited = with_parts(table, beside_it).filter(
        "methods_blank", col("tau2") == 0, col("sparse_estimate").is_not_null()
    )
    if suited.height:
        chosen = col("synthesis_id").is_in(suited["synthesis_id"].implode())
        refitted = _with_fits(context, few_events.filter(chosen), effects)
        parts = [table.filter(~chosen), refitted]
        table = pl.concat(parts, how="vertical_relaxed").sort("synthesis_id")
    table = with_parts(table, beside_it)
    hksj = (col("trials") > 1) & col("df").is_not_null()
    normal = pl.lit(pl.Series(normal_critical(floats(table, "alpha"))))
    wald_upper = natural_scale(col("_scaled_estimate") + normal * col("wald_se"))
    return attached(table, planned_bayes_factor(table)).with_columns(
        *noted(
            hksj_narrower=(col("ci_upper") < wald_upper) & col("df").is_not_null(),
            models_disagree=~col("sparse") & (conclusion("fixed_") != conclusion("random_")),
            sparse_mantel_haenszel=col("sparse"),
        ),
        **numbers_needed(),
        aim_met=clears_margin("ci_lower", "ci_upper"),
        asked_interval="pool_interval",
        pool_interval=pl.when(hksj).then(pl.lit("hksj")).otherwise(pl.lit("wald")),
    )


def _with_fits(context: Context, syntheses: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    grouped = method_groups(context, syntheses, effects)
    return with_parts(syntheses, of_each_synthesis(grouped, _fitted, _FITTED))


def _sparse(group: MethodGroup) -> dict[str, Floats]:
    undefined = np.isnan(group.model.mantel_haenszel(group.pools, slice(None))[0])
    values = result(group, group.fit(random=False), "sparse_")
    return {name: np.where(undefined, np.nan, value) for name, value in values.items()}


def conclusion(prefix: str = "", alpha: str | pl.Expr = "alpha") -> pl.Expr:
    """Of a `RESULT`: 1 or -1 for a significant effect on that side, and 0 for none.

    With a margin it is 1 if the aim is met, and otherwise 0.
    """
    side = significant(prefix + "p_value", alpha) * (col(prefix + "estimate") - NO_EFFECT).sign()
    return pl.coalesce(clears_margin(prefix + "ci_lower", prefix + "ci_upper"), side)


def side_of(lower: str, upper: str) -> pl.Expr:
    """1 or -1 for an interval that lies wholly on that side of no effect, and otherwise 0."""
    return (col(lower) > NO_EFFECT).cast(pl.Int8) - (col(upper) < NO_EFFECT).cast(pl.Int8)


def margins(syntheses: pl.DataFrame) -> tuple[Floats, Floats]:
    """Between which the effect meets the aim, on the analysis scale. NaN without a margin."""
    if not syntheses["design"].count():
        return np.full(syntheses.height, np.nan), np.full(syntheses.height, np.nan)
    values, tested = col("unacceptable").list, col("design").is_not_null()
    lower, upper = (
        floats(
            syntheses,
            pl.when(tested).then(
                pl.when(EQUIVALENCE | (side == FAVOURS))
                .then(analysis_scale(margin))
                .otherwise(-side * np.inf)
            ),
        )
        for margin, side in ((values.min(), 1), (values.max(), -1))
    )
    return lower, upper


def result(group: MethodGroup, fit: Fit, prefix: str = "") -> dict[str, Floats]:
    """The columns of `RESULT`."""
    reach = critical_value(floats(group.syntheses, "alpha"), fit.df) * fit.se
    values = group.natural(fit.estimate + np.array([0 * reach, -reach, reach]))
    return dict(zip((prefix + name for name in RESULT), (*values, fit.p), strict=True))


def _fitted(group: MethodGroup) -> dict[str, Floats]:
    fixed, random = group.fit(random=False), group.fit(random=True)
    fit = random if group.model.random else fixed
    chosen = result(group, fit)
    return {
        **chosen,
        "_scaled_estimate": fit.estimate,
        "se": fit.se,
        "df": fit.df,
        "wald_se": fit.wald_se,
        "log10_p": two_sided_p(fit.estimate / fit.se, fit.df)[1] / np.log(10),
        "p_margin": p_within(fit, *margins(group.syntheses)),
        "q": fit.q,
        "tau2": random.tau2,
        "i2": fit.i2,
        "d2": np.maximum(random.d2, 0),
        **_prediction_interval(group, fit),
        **result(group, fixed, "fixed_"),
        **result(group, random, "random_"),
        **_absolute(group, np.array([chosen[name] for name in LIMITS])),
    }


def _prediction_interval(group: MethodGroup, fit: Fit) -> dict[str, Floats]:
    """The mean ± c √(se² + tau²) (Higgins, Thompson and Spiegelhalter, JRSS A 2009;172:137).

    As in RevMan and metafor, c is that of the confidence interval, and not theirs on k - 2 df.
    """
    reach = critical_value(floats(group.syntheses, "alpha"), fit.df) * np.sqrt(fit.se**2 + fit.tau2)
    reach[(group.pools.sizes == 1) | (not group.model.random)] = np.nan
    lower, upper = group.natural(fit.estimate + np.array([-reach, reach]))
    return {"pi_lower": lower, "pi_upper": upper}


def _absolute(group: MethodGroup, limits: Floats) -> dict[str, Floats]:
    """At the assumed control risk, or else the pooled one (Cochrane Handbook 15.4.4)."""
    if not group.measure.risk_difference:
        return {}
    observed = pl.when(col("observed_risk").is_between(0, 1, closed="none")).then("observed_risk")
    risk = floats(group.syntheses, pl.coalesce("pool_control_risk", observed))
    differences = absolute_effects(group.measure, limits, risk)
    return {"control_risk": risk, **dict(zip(ABSOLUTE, differences, strict=True))}
