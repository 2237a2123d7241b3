"""The density along a ratio's level sets under a prior on the odds ratio, in fewer terms.

This is the usual case, and it costs half as much as the general form. With v the position on a
curve and b = log(1 + d exp v), the log density is a quadratic in v and b, less n log(1 + exp v).
"""

from typing import NamedTuple

import numpy as np

from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.posterior.level_sets import Contrast, Curves, Tables

_LARGEST_LOGIT = 350.0


class Terms(NamedTuple):
    """Of each curve: d, n, and the coefficients of the quadratic."""

    d: Floats
    n: Floats
    of_v: Floats
    of_vv: Floats
    of_b: Floats
    of_vb: Floats | float = 0.0
    of_bb: Floats | float = 0.0


def is_moderate(tables: Tables, reach: Floats) -> Bools:
    """Whether the collected terms neither overflow nor lose their digits to each other."""
    patients = tables.n_treatment + tables.n_control
    return (reach < _LARGEST_LOGIT - 50) & (patients < 1e7) & (tables.prior_sd > 0.01)


def terms(curves: Curves, contrast: Contrast) -> tuple[Terms, Floats]:
    """With the constant that they leave out."""
    return (_of_risk_ratio if contrast is Contrast.LOG_RISK_RATIO else _of_odds_ratio)(curves)


def _of_risk_ratio(curves: Curves) -> tuple[Terms, Floats]:
    """v is the high arm's logit, and b the excess of the log odds ratio over the log risk ratio."""
    events, share = curves.events_high + curves.events_low, curves.weight_low
    # The baseline prior sees v - share b - baseline, and the other prior sees b - effect.
    baseline, effect = curves.baseline_mean + share * curves.size, curves.prior_mean - curves.size
    on_baseline, on_effect = 1 / curves.baseline_sd**2, 1 / curves.prior_sd**2
    coefficients = Terms(
        d=np.exp(curves.log_gap),
        n=events + curves.others_high + curves.others_low - 1,
        of_v=events + on_baseline * baseline,
        of_vv=-on_baseline / 2,
        of_b=curves.others_low - 1 - on_baseline * share * baseline + on_effect * effect,
        of_vb=on_baseline * share,
        of_bb=-(on_baseline * share**2 + on_effect) / 2,
    )
    squares = on_baseline * baseline**2 + on_effect * effect**2
    return coefficients, -curves.events_low * curves.size - squares / 2


def _of_odds_ratio(curves: Curves) -> tuple[Terms, Floats]:
    """v is the larger arm's logit, and d the other arm's odds over its odds."""
    n = np.array([curves.events_high + curves.others_high, curves.events_low + curves.others_low])
    smaller_is_high = curves.weight_high < 0.5
    offset = np.where(smaller_is_high, curves.size, -curves.size)
    baseline = curves.baseline_mean - np.minimum(curves.weight_high, curves.weight_low) * offset
    on_baseline = 1 / curves.baseline_sd**2
    coefficients = Terms(
        d=np.exp(offset),
        n=n.max(axis=0),
        of_v=curves.events_high + curves.events_low + on_baseline * baseline,
        of_vv=-on_baseline / 2,
        of_b=-n.min(axis=0),
    )
    squares = on_baseline * baseline**2 + ((curves.size - curves.prior_mean) / curves.prior_sd) ** 2
    events = np.where(smaller_is_high, curves.events_high, curves.events_low)
    return coefficients, events * offset - squares / 2


def log_joint(stacked: Floats, v: Floats) -> Floats:
    curve = Terms(*stacked)
    odds = np.exp(v.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT))
    b = np.log1p(curve.d * odds)
    total: Floats = (curve.of_vv * v + curve.of_vb * b + curve.of_v) * v
    total += (curve.of_bb * b + curve.of_b) * b
    total -= np.log1p(odds) * curve.n
    return total
