"""Step 5's numbers, for a trial or a pool: the absolute effect and the number needed to treat."""

import numpy as np
import polars as pl

from trialaccept.core.rules import gain
from trialaccept.plugin.guard import shaped
from trialaccept.plugin.measure import Measure
from trialaccept.stats.arrays import Floats

ABSOLUTE = ("absolute_effect", "absolute_lower", "absolute_upper")


def absolute_effects(measure: Measure, effects: Floats, control_risk: Floats) -> Floats:
    """The risk differences that an estimate and its two limits, one to a row, mean at this risk."""
    if not measure.risk_difference:
        return np.full(effects.shape, np.nan)
    with np.errstate(all="ignore"):
        converted = [measure.risk_difference(effect, control_risk) for effect in effects]
    differences = np.array([shaped(d, control_risk.shape, "the conversion") for d in converted])
    if measure.proportion:
        return differences.clip(-1, 1)
    # An estimate that takes the treated risk past 1 does not fit this control risk; a limit may.
    fitted = np.clip(differences, -control_risk, 1 - control_risk)
    return np.where(differences[0] > 1 - control_risk, np.nan, fitted)


def numbers_needed() -> dict[str, pl.Expr]:
    """From `ABSOLUTE`: positive for benefit, negative for harm (Altman, BMJ 1998;317:1309)."""

    def inverse(difference: pl.Expr, at_zero: float) -> pl.Expr:
        return pl.when(difference == 0).then(at_zero).otherwise(1 / difference)

    estimate, *limits = map(gain, ABSOLUTE)
    # The largest gain is the smallest number to treat. A limit at no effect is an infinite
    # number on the side where the interval lies.
    return {
        "nnt": inverse(estimate, np.inf),
        "nnt_lower": inverse(pl.max_horizontal(limits), -np.inf),
        "nnt_upper": inverse(pl.min_horizontal(limits), np.inf),
    }
