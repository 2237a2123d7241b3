"""The confidence interval of I²."""

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.pooling.heterogeneity import Trials, inconsistency

_MOST_STEPS, _TOLERANCE = 100, 1e-9


def inconsistency_limits(trials: Trials, alpha: Floats) -> tuple[Floats, Floats]:
    """Of pools of two trials or more, at level 1 - `alpha`, as metafor's `confint` gives them.

    Notes
    -----
    At the true tau², Q = Σw(y - mean)² with w = 1 / (v + tau²) is chi-squared on k - 1 degrees of
    freedom. The limits of tau² are where Q meets that distribution's two critical values, or 0 if
    it starts below: Viechtbauer (2007), Statistics in Medicine 26, 37-52. Both limits are 0 where
    the trials agree more closely than chance would let them.
    """
    df = trials.pools.sizes - 1
    trace = trials.trace(*trials.weighted(np.zeros(len(df)))[:2])
    # Many pools share a size and a level, and the quantile costs more than the rest.
    kinds, kind = np.unique(df + 1j * alpha, return_inverse=True)
    lower, upper = (
        inconsistency(_tau2_at(trials, special.chdtri(kinds.real, tail)[kind]), df, trace)
        for tail in (kinds.imag / 2, 1 - kinds.imag / 2)
    )
    return lower, upper


def _tau2_at(trials: Trials, wanted: Floats) -> Floats:
    """By Newton's method on 1 / Q, which is concave in tau² and so is never overshot from 0."""
    tau2, unsolved = np.zeros(len(wanted)), np.arange(len(wanted))
    for _ in range(_MOST_STEPS):
        weight, _, mean = trials.weighted(tau2[unsolved])
        q, fall = trials.squares(weight, mean), trials.squares(weight * weight, mean)
        excess = q / wanted[unsolved] - 1
        if not len(above := np.flatnonzero(excess > _TOLERANCE)):
            break
        trials, unsolved = trials.take(above), unsolved[above]
        tau2[unsolved] += excess[above] * q[above] / fall[above]
    return tau2
