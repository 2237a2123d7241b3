"""Step 2: no effect against the planned, the sceptical and the clinically important effect."""

import numpy as np
import polars as pl

from trialaccept.core.frames import floats, keyed
from trialaccept.core.rules import analysis_scale
from trialaccept.stats.bayes_factor import log_bf01

_ALTERNATIVES = {
    "bf01": "expected_effect_converted",
    "bf01_sceptical": "_sceptical_effect",
    "bf01_mcid": "mcid",
}


def bayes_factors(comparisons: pl.DataFrame) -> pl.DataFrame:
    x, se = floats(comparisons, "_scaled_estimate"), floats(comparisons, "se")
    with np.errstate(over="ignore", invalid="ignore"):
        logs = {
            name: log_bf01(estimate=x, se=se, alternative=floats(comparisons, analysis_scale(m)))
            for name, m in _ALTERNATIVES.items()
        }
        factors = {name: np.exp(log) for name, log in logs.items()}
    return keyed(comparisons, {**factors, "log10_bf01": logs["bf01"] / np.log(10)})
