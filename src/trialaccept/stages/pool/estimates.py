"""Each synthesis's pooled estimate under both models, with its Bayes factor and absolute effect."""

import numpy as np
import polars as pl

from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.rules import NO_EFFECT, natural_scale, significant
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups, of_each_synthesis
from trialaccept.stages.pool.rows import LIMITS
from trialaccept.stages.pool.syntheses import with_parts
from trialaccept.stages.shared.bayes_factor import planned_bayes_factor
from trialaccept.stages.shared.clinical import ABSOLUTE, absolute_effects, numbers_needed
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import critical_value, normal_critical, two_sided_p
from trialaccept.stats.pooling.models import Fit

col = pl.col
RESULT = (*LIMITS, "p_value")
SIDE_BY_SIDE = tuple(f"{model}_{name}" for model in ("fixed", "random") for name in RESULT)
_FITTED = (
    *(*RESULT, "_scaled_estimate", "se", "df", "wald_se", "log10_p", "q", "tau2", "i2", "d2"),
    *("pi_lower", "pi_upper", *SIDE_BY_SIDE, "control_risk", *ABSOLUTE),
)


def estimates(context: Context, syntheses: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """`syntheses` with these columns too."""
    fitted = of_each_synthesis(method_groups(context, syntheses, effects), _fitted, _FITTED)
    table = with_parts(syntheses, fitted)
    normal = pl.lit(pl.Series(normal_critical(floats(table, "alpha"))))
    wald_upper = natural_scale(col("_scaled_estimate") + normal * col("wald_se"))
    return attached(table, planned_bayes_factor(table)).with_columns(
        *noted(
            hksj_narrower=(col("ci_upper") < wald_upper) & col("df").is_not_null(),
            models_disagree=conclusion("fixed_") != conclusion("random_"),
        ),
        **numbers_needed(),
    )


def conclusion(prefix: str = "", alpha: str | pl.Expr = "alpha") -> pl.Expr:
    """Of a `RESULT`: 1 or -1 for a significant effect on that side, and 0 for none."""
    return significant(prefix + "p_value", alpha) * (col(prefix + "estimate") - NO_EFFECT).sign()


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
