"""The power of a two-sided test, and the sample size that gives a chosen power."""

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import critical_value, normal_critical
from trialaccept.stats.tables import difference_variance


def power(*, effect: Floats, se: Floats, se_null: Floats, df: Floats, alpha: Floats) -> Floats:
    """The chance of a significant result, on either side, when the true effect is `effect`.

    Parameters
    ----------
    se, se_null
        The standard error under that effect, and the one that the test divides by.
    df
        Where it is not NaN, the statistic has a noncentral t distribution.
    """
    shift, bound = np.abs(effect) / se, critical_value(alpha, df) * se_null / se
    result: Floats = special.ndtr(shift - bound) + special.ndtr(-shift - bound)
    t = ~np.isnan(df)
    # scipy gives NaN for a tail that underflows.
    near, far = (
        np.nan_to_num(special.nctdtr(df[t], shift[t], side * bound[t])) for side in (1, -1)
    )
    result[t] = np.where(np.isnan(shift[t]), np.nan, np.minimum(1 - near + far, 1))
    return result


def proportion_errors(
    *, risk_treatment: Floats, risk_control: Floats, n_treatment: Floats, n_control: Floats
) -> tuple[Floats, Floats]:
    """A risk difference's standard error, and the pooled one of its test (`power.prop.test`)."""
    pooled = (n_treatment * risk_treatment + n_control * risk_control) / (n_treatment + n_control)
    variance = difference_variance(risk_treatment, n_treatment, risk_control, n_control)
    return np.sqrt(variance), np.sqrt(pooled * (1 - pooled) * (1 / n_treatment + 1 / n_control))


def size_per_arm(
    *, effect: Floats, se: Floats, se_null: Floats, student: Floats, alpha: Floats, target: Floats
) -> Floats:
    """The size of each of two equal arms that has power `target`, unrounded.

    `se` and `se_null` are those of a trial with one patient in each arm. Where `student` is not
    NaN the test is a t test on 2n - 2 degrees of freedom, as in R's `power.t.test`, and n is at
    least 2. As in R, the chance of significance on the wrong side is not counted.
    """
    reach = normal_critical(alpha) * se_null + special.ndtri(target) * se
    size: Floats = (reach / np.where(effect == 0, np.nan, effect)) ** 2
    t = ~np.isnan(student) & np.isfinite(size)
    if not t.any():
        return size
    from scipy.optimize.elementwise import find_root

    def shortfall(n: Floats, shift: Floats, alpha: Floats, target: Floats) -> Floats:
        df = 2 * n - 2
        missed = special.nctdtr(df, shift * np.sqrt(n), -special.stdtrit(df, alpha / 2))
        result: Floats = 1 - np.nan_to_num(missed) - target
        return result

    arguments = (np.abs(effect[t]) / se[t], alpha[t], target[t])
    low = np.maximum(2, 0.99 * size[t])
    root = find_root(shortfall, (low, 1.01 * size[t] + 50), args=arguments).x
    size[t] = np.where(shortfall(low, *arguments) >= 0, low, root)
    return size
