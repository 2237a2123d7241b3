"""The density along a risk ratio's level sets under a prior on the odds ratio, in fewer terms.

This is the usual case, and it costs half as much as the general form. Let v be the high arm's
logit, and b = log(1 + d exp v) the excess of the log odds ratio over the log risk ratio. Then the
log density is a quadratic in v and b, less (n - 1) log(1 + exp v) for n patients.
"""

import numpy as np

from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.posterior.level_sets import Curves, Tables

_LARGEST_LOGIT = 700.0


def is_moderate(tables: Tables, reach: Floats) -> Bools:
    """Whether the collected terms neither overflow nor lose their digits to each other."""
    patients = tables.n_treatment + tables.n_control
    return (reach < _LARGEST_LOGIT) & (patients < 1e7) & (tables.prior_sd > 0.01)


def terms(curves: Curves) -> tuple[tuple[Floats, ...], Floats]:
    """Each curve's coefficients for `log_joint`, and the constant that it leaves out."""
    events, share = curves.events_high + curves.events_low, curves.weight_low
    # The baseline prior sees v - share b - baseline, and the other prior sees b - effect.
    baseline, effect = curves.baseline_mean + share * curves.size, curves.prior_mean - curves.size
    on_baseline, on_effect = 1 / curves.baseline_sd**2, 1 / curves.prior_sd**2
    coefficients = (
        np.exp(curves.log_gap),
        events + curves.others_high + curves.others_low - 1,
        events + on_baseline * baseline,
        -on_baseline / 2,
        on_baseline * share,
        curves.others_low - 1 - on_baseline * share * baseline + on_effect * effect,
        -(on_baseline * share**2 + on_effect) / 2,
    )
    squares = on_baseline * baseline**2 + on_effect * effect**2
    return coefficients, -curves.events_low * curves.size - squares / 2


def log_joint(coefficients: Floats, v: Floats) -> Floats:
    d, patients, of_v, of_vv, of_vb, of_b, of_bb = coefficients
    odds = np.exp(v.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT))
    b = np.log1p(d * odds)
    total: Floats = (of_vv * v + of_vb * b + of_v) * v
    total += (of_bb * b + of_b) * b
    total -= np.log1p(odds) * patients
    return total
