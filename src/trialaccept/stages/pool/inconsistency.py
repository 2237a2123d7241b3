"""How uncertain each synthesis's I² is."""

import polars as pl

from trialaccept.core.frames import floats
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups, of_each_synthesis
from trialaccept.stats.arrays import Floats
from trialaccept.stats.pooling.q_profile import inconsistency_limits

I2_LIMITS = ("i2_lower", "i2_upper")


def i2_limits(context: Context, estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    # The limits rest on the trials' own estimates, which only Peto's method changes.
    method = pl.col("pool_method").replace("mantel_haenszel", "inverse_variance")
    several = estimates.filter(pl.col("trials") > 1).select(
        *("synthesis_id", "reason", "measure", "trials", "alpha", method),
        **dict.fromkeys(("pool_model", "pool_tau2", "pool_interval"), pl.lit(None, pl.String)),
        sparse=False,
    )
    return of_each_synthesis(method_groups(context, several, effects), _limits, I2_LIMITS)


def _limits(group: MethodGroup) -> dict[str, Floats]:
    limits = inconsistency_limits(group.trials, floats(group.syntheses, "alpha"))
    return dict(zip(I2_LIMITS, limits, strict=True))
