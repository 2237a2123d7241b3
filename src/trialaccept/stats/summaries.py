"""An arm's mean, SD or count from the other ways in which it is reported. Missing is NaN."""

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Bools, Floats


def mean_from_median(
    *, n: Floats, low: Floats, q1: Floats, median: Floats, q3: Floats, high: Floats
) -> Floats:
    """Luo et al. (2018), Statistical Methods in Medical Research 27, 1785-1805."""
    midrange, midhinge = (low + high) / 2, (q1 + q3) / 2
    both = ~np.isnan(midrange + midhinge)
    on_range = np.where(both, 2.2 / (2.2 + n**0.75), 4 / (4 + n**0.75))
    on_quartiles = np.where(both, 0.7 - 0.72 / n**0.55, 0.7 + 0.39 / n)
    shifts = np.array([on_range * (midrange - median), on_quartiles * (midhinge - median)])
    return np.where(np.isnan(shifts).all(axis=0), np.nan, median + np.nansum(shifts, axis=0))


def sd_from_quantiles(*, n: Floats, low: Floats, q1: Floats, q3: Floats, high: Floats) -> Floats:
    """Wan et al. (2014) from the range or the quartiles, and Shi et al. (2020) from both."""
    by_range = (high - low) / (2 * special.ndtri((n - 0.375) / (n + 0.25)))
    by_quartiles = (q3 - q1) / (2 * special.ndtri((0.75 * n - 0.125) / (n + 0.25)))
    weight = 1 / (1 + 0.07 * n**0.6)
    both = weight * by_range + (1 - weight) * by_quartiles
    return np.where(np.isnan(both), np.fmax(by_range, by_quartiles), both)


def is_skewed(
    *, n: Floats, low: Floats, q1: Floats, median: Floats, q3: Floats, high: Floats
) -> Bools:
    """The tests of Shi et al. (2023), Statistical Methods in Medical Research, at the 5% level."""
    of_range = np.abs(low + high - 2 * median) / (high - low)
    of_quartiles = np.abs(q1 + q3 - 2 * median) / (q3 - q1)
    of_both = np.maximum(2.65 * np.log(0.6 * n) / np.sqrt(n) * of_range, of_quartiles)
    alone = (of_range > 1 / np.log(n + 9) + 2.5 / (n + 1)) | (
        of_quartiles > 2.65 / np.sqrt(n) - 6 / n**2
    )
    return np.where(np.isnan(of_both), alone, of_both > 3 / np.sqrt(n) - 40 / n**3)


def count_from_percent(*, percent: Floats, half_unit: Floats, n: Floats) -> tuple[Floats, Floats]:
    """The nearest count, and how many counts round to the percentage as it was typed."""
    slack = np.maximum(half_unit, 1e-9) * (1 + 1e-9)
    least = np.maximum(np.ceil((percent - slack) * n / 100), 0)
    most = np.minimum(np.floor((percent + slack) * n / 100), n)
    return np.floor(percent * n / 100 + 0.5), np.maximum(most - least + 1, 0)


def se_of_g(g: Floats, n1: Floats, n2: Floats) -> Floats:
    """The standard error of Hedges' g: the root of N/(n1 n2) + g²/(2(N - 3.94)), as in RevMan."""
    n = n1 + n2
    return np.sqrt(n / (n1 * n2) + g**2 / (2 * (n - 3.94)))
