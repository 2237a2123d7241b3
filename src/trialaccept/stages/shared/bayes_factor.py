"""Step 2: no effect against the planned, the sceptical and the clinically important effect."""

import numpy as np
import polars as pl

from trialaccept.core.frames import floats, keyed
from trialaccept.core.rules import analysis_scale
from trialaccept.stats.arrays import Floats
from trialaccept.stats.bayes_factor import log_bf01

_PLANNED = "expected_effect_converted"


def _log_factor(rows: pl.DataFrame, alternative: str) -> Floats:
    estimate, se = floats(rows, "_scaled_estimate"), floats(rows, "se")
    with np.errstate(over="ignore", invalid="ignore"):
        return log_bf01(
            estimate=estimate, se=se, alternative=floats(rows, analysis_scale(alternative))
        )


def planned_bayes_factor(rows: pl.DataFrame) -> dict[str, Floats]:
    """`bf01` and its logarithm, for trials or pools."""
    log = _log_factor(rows, _PLANNED)
    with np.errstate(over="ignore"):
        return {"bf01": np.exp(log), "log10_bf01": log / np.log(10)}


def bayes_factors(comparisons: pl.DataFrame) -> pl.DataFrame:
    alternatives = {"bf01_sceptical": "_sceptical_effect", "bf01_mcid": "mcid"}
    with np.errstate(over="ignore"):
        others = {name: np.exp(_log_factor(comparisons, m)) for name, m in alternatives.items()}
    return keyed(comparisons, planned_bayes_factor(comparisons) | others)
