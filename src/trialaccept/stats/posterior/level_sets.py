"""The posterior density of a 2x2 table along the curves on which a contrast is constant.

Everything is done in logs, because an empty cell leaves real mass at risks too close to 0 or 1
for a float. The arms are called high and low after their risks on the curve.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.score.tables import constrained_control_risk
from trialaccept.stats.tables import Table


class Contrast(Enum):
    """A way to compare the risk on treatment with the risk on control."""

    RISK_DIFFERENCE = "risk_difference"
    LOG_RISK_RATIO = "log_risk_ratio"
    LOG_ODDS_RATIO = "log_odds_ratio"


class Tables(NamedTuple):
    """Counts and priors."""

    events_treatment: Floats
    n_treatment: Floats
    events_control: Floats
    n_control: Floats
    prior_mean: Floats
    prior_sd: Floats
    baseline_mean: Floats
    baseline_sd: Floats

    @property
    def arms(self) -> tuple[Floats, Floats]:
        """The events and the sizes, each with a row for treatment and a row for control."""
        return np.stack(self[0:4:2]), np.stack(self[1:4:2])


class Curves(NamedTuple):
    """Level sets, each with its table's counts and priors as seen from the high arm.

    `size` is the absolute contrast. `log_gap` and `log_rest` are the logs of d and 1 - d, where
    d is the risk difference itself, or the relative risk reduction 1 - exp(-size).
    """

    size: Floats
    log_gap: Floats
    log_rest: Floats
    events_high: Floats
    others_high: Floats
    events_low: Floats
    others_low: Floats
    weight_high: Floats
    weight_low: Floats
    prior_mean: Floats
    prior_sd: Floats
    baseline_mean: Floats
    baseline_sd: Floats


def log_add(x: Floats | float, y: Floats) -> Floats:
    """log(exp(x) + exp(y)), several times faster than `np.logaddexp`."""
    larger = np.maximum(x, y)
    result: Floats = np.minimum(x, y)
    result -= larger
    np.maximum(result, -100.0, out=result)
    np.exp(result, out=result)
    np.log1p(result, out=result)
    result += larger
    return result


def level_sets(
    tables: Tables, positive: Bools, size: Floats, log_gap: Floats, log_rest: Floats
) -> Curves:
    """The arrays have a column for each table, and a row for each of its curves."""
    events, n = (values[:, None] for values in tables.arms)
    events, n = np.where(positive, events, events[::-1]), np.where(positive, n, n[::-1])
    return Curves(
        size=size,
        log_gap=log_gap,
        log_rest=log_rest,
        events_high=events[0],
        others_high=n[0] - events[0],
        events_low=events[1],
        others_low=n[1] - events[1],
        weight_high=n[0] / (n[0] + n[1]),
        weight_low=n[1] / (n[0] + n[1]),
        prior_mean=np.where(positive, tables.prior_mean, -tables.prior_mean),
        prior_sd=tables.prior_sd,
        baseline_mean=tables.baseline_mean,
        baseline_sd=tables.baseline_sd,
    )


def _log_risks(logit: Floats) -> tuple[Floats, Floats]:
    """log p and log(1 - p), each to full relative precision."""
    below = np.minimum(logit, 0.0)
    above = below - logit
    shared = below + above
    np.log1p(np.exp(np.maximum(shared, -100.0, out=shared), out=shared), out=shared)
    below -= shared
    above -= shared
    return below, above


def log_joint(curves: Curves, v: Floats, contrast: Contrast, prior_contrast: Contrast) -> Floats:
    """The log posterior density of (contrast, v), up to a constant for each table.

    The position v along the curve is log(p_low / (1 - p_high)) for a risk difference, the high
    arm's logit for a risk ratio, and the larger arm's logit for an odds ratio.
    """
    # p and q are the logs of an arm's risk and of its complement.
    total: Floats
    if contrast is Contrast.RISK_DIFFERENCE:
        p_low, q_high = (part + curves.log_rest for part in _log_risks(v))
        p_high, q_low = log_add(curves.log_gap, p_low), log_add(curves.log_gap, q_high)
        total = -curves.log_rest - p_high - q_low
    elif contrast is Contrast.LOG_RISK_RATIO:
        p_high, q_high = _log_risks(v)
        p_low, q_low = p_high - curves.size, log_add(curves.log_gap, q_high - curves.size)
        total = -q_low
    else:
        shift = np.where(curves.weight_high < 0.5, curves.size, 0.0)
        p_high, q_high = _log_risks(v + shift)
        p_low, q_low = _log_risks(v + (shift - curves.size))
        total = np.zeros_like(v)
    total += curves.events_high * p_high
    total += curves.others_high * q_high
    total += curves.events_low * p_low
    total += curves.others_low * q_low

    high, low = p_high - q_high, p_low - q_low
    baseline = curves.weight_high * high + curves.weight_low * low
    total -= np.square((baseline - curves.baseline_mean) * (0.5**0.5 / curves.baseline_sd))

    # A prior on another contrast than the odds ratio brings its Jacobian in the logits.
    log_high, log_low = np.log(curves.weight_high), np.log(curves.weight_low)
    if prior_contrast is Contrast.RISK_DIFFERENCE:
        effect = np.exp(np.maximum(p_high, -100.0)) - np.exp(np.maximum(p_low, -100.0))
        total += log_add(log_low + p_high + q_high, log_high + p_low + q_low)
    elif prior_contrast is Contrast.LOG_RISK_RATIO:
        effect = p_high - p_low
        total += log_add(log_low + q_high, log_high + q_low)
    else:
        effect = high - low
    if prior_contrast is contrast:
        effect = curves.size
    total -= np.square((effect - curves.prior_mean) * (0.5**0.5 / curves.prior_sd))
    return total


def likely_position(curves: Curves, contrast: Contrast) -> Floats:
    """The v of the greatest likelihood on each curve, for the counts with a half added to each."""
    events_high, others_high = curves.events_high + 0.5, curves.others_high + 0.5
    events_low, others_low = curves.events_low + 0.5, curves.others_low + 0.5
    n_high, n_low = events_high + others_high, events_low + others_low
    if contrast is Contrast.RISK_DIFFERENCE:
        gap = np.minimum(curves.size, 1 - 1e-6)
        low = constrained_control_risk(gap, Table(events_high, n_high, events_low, n_low))
        position: Floats = np.log(np.maximum(low, 1e-12) / np.maximum(1 - gap - low, 1e-12))
        return position
    events, ratio = events_high + events_low, np.exp(-np.minimum(curves.size, 100.0))
    if contrast is Contrast.LOG_RISK_RATIO:
        # The likelihood's maximum on the curve solves a quadratic in the high arm's risk.
        middle = n_high + events_low + ratio * (n_low + events_high)
        root = np.sqrt(np.maximum(middle**2 - 4 * (n_high + n_low) * ratio * events, 0.0))
        risk = np.minimum(2 * events / (middle + root), 1 - 1e-12)
        logit: Floats = np.log(risk / (1 - risk))
        return logit
    # Likewise in the high arm's odds; each form of the root avoids cancellation for one sign.
    others, middle = others_high + others_low, n_high - events + ratio * (n_low - events)
    root = np.abs(middle) + np.sqrt(middle**2 + 4 * ratio * others * events)
    high = np.log(np.where(middle > 0, 2 * events / root, root / (2 * ratio * others)))
    larger: Floats = np.where(curves.weight_high < 0.5, high + np.log(ratio), high)
    return larger
