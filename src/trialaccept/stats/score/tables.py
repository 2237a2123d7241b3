"""The score statistics of Miettinen and Nurminen (1985), Statistics in Medicine 4, 213-226.

Each compares a table with a hypothesised effect, using the variance at the risks that are most
likely under that effect. All have the factor N/(N - 1) and no correction for skewness. They are
positive where the observed effect is above the hypothesised one, and need no correction for zeros.
"""

import numpy as np

from trialaccept.stats.arrays import Floats
from trialaccept.stats.tables import Table, difference_variance


def _standardised(gap: Floats, variance: Floats, table: Table) -> Floats:
    n = table.n_treatment + table.n_control
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gap == 0, 0.0, gap / np.sqrt(np.maximum(variance, 0) * n / (n - 1)))


def score_risk_difference(difference: Floats, table: Table) -> Floats:
    a, n1, c, n2 = table
    # Counting the rarer outcome keeps the digits of a risk near 0 or 1.
    common = 2 * (a + c) > n1 + n2
    rare = Table(np.where(common, n1 - a, a), n1, np.where(common, n2 - c, c), n2)
    shift = np.clip(np.where(common, -difference, difference), -1, 1)
    control = constrained_control_risk(shift, rare)
    variance = difference_variance(control + shift, n1, control, n2)
    return _standardised(np.subtract(*table.risks) - difference, variance, table)


def constrained_control_risk(shift: Floats, table: Table) -> Floats:
    """The likeliest control risk if the treated arm's is higher by `shift`.

    It is the middle root of the likelihood's cubic p³ + b p² + c p + d.
    With rare events the two smaller roots nearly meet, so they come from the largest.
    """
    a, n1, events, n2 = table
    n, total = n1 + n2, a + events
    b = ((n1 + 2 * n2) * shift - n - total) / n
    c = ((n2 * shift - n - 2 * events) * shift + total) / n
    d = events * shift * (1 - shift) / n
    radius = np.sqrt(np.maximum(b * b / 9 - c / 3, 1e-200))
    cosine = (b * c / 6 - b * b * b / 27 - d / 2) / (radius * radius * radius)
    largest = 2 * radius * np.cos(np.arccos(np.clip(cosine, -1, 1)) / 3) - b / 3
    product = -d / largest
    half_sum = (c - product) / largest / 2
    middle = half_sum + np.sqrt(np.maximum(half_sum * half_sum - product, 0))
    result: Floats = np.clip(middle, np.maximum(0, -shift), np.minimum(1, 1 - shift))
    return result


def score_log_risk_ratio(log_ratio: Floats, table: Table) -> Floats:
    a, n1, c, n2 = table
    ratio = np.exp(np.clip(log_ratio, -300, 300))
    linear = (n1 + c) * ratio + a + n2
    root = np.sqrt(((n1 + c) * ratio - (a + n2)) ** 2 + 4 * ratio * (n1 - a) * (n2 - c))
    control = 2 * (a + c) / (linear + root)
    treated = ratio * control
    variance = treated * (1 - treated) / n1 + ratio * treated * (1 - control) / n2
    return _standardised(a / n1 - ratio * c / n2, variance, table)


def score_log_odds_ratio(log_ratio: Floats, table: Table) -> Floats:
    """From the four expected cells, each of which is found without a subtraction."""
    a, n1, c, n2 = table
    ratio, events = np.exp(np.clip(log_ratio, -150, 150)), a + c
    others = n1 + n2 - events
    expected = (
        _expected_cell(ratio, n1, n2, events),
        _expected_cell(1 / ratio, n1, n2, others),
        _expected_cell(1 / ratio, n2, n1, events),
        _expected_cell(ratio, n2, n1, others),
    )
    gaps = (a - expected[0], expected[1] - (n1 - a), expected[2] - c, n2 - c - expected[3])
    gap = np.choose(np.argmin(expected, axis=0), gaps)  # equal, but the smallest cell's is exact
    with np.errstate(divide="ignore"):
        return _standardised(gap, 1 / np.sum(np.reciprocal(expected), axis=0), table)


def _expected_cell(ratio: Floats, arm: Floats, other_arm: Floats, column: Floats) -> Floats:
    """The count in one arm and one column that has this odds ratio and these margins."""
    linear = ratio * (arm + column) + (other_arm - column)
    root = np.sqrt(
        (ratio * (arm - column)) ** 2
        + 2 * ratio * (arm * other_arm + column * (arm + other_arm - column))
        + (other_arm - column) ** 2
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            linear > 0,
            2 * ratio * arm * column / (linear + root),
            (root - linear) / (2 - 2 * ratio),
        )
