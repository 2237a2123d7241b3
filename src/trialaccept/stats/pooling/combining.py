"""Several results of one trial as one. Each function takes the results grouped by trial."""

import numpy as np

from trialaccept.stats.arrays import Floats
from trialaccept.stats.ragged import Ragged
from trialaccept.stats.tables import Table


def merged_arms(arms: Ragged, *, n: Floats, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The mean and SD of all the patients of several arms (Cochrane Handbook 6.5.2.10).

    Examples
    --------
    The arms 1, 2, 3 and 4, 5, 6:

    >>> n, mean, sd = np.array([[3.0, 3], [2, 5], [1, 1]])
    >>> np.round(merged_arms(Ragged(np.array([2])), n=n, mean=mean, sd=sd), 4).ravel()
    array([3.5   , 1.8708])
    """
    patients = arms.sum(n)
    centre = arms.sum(n * mean) / patients
    squares = arms.sum((n - 1) * sd**2 + n * (mean - arms.spread(centre)) ** 2)
    return centre, np.sqrt(squares / (patients - 1))


def discounted_sum(results: Ragged, values: Floats, correlation: Floats) -> Floats:
    """The sum of m values over 1 + (m - 1) r: their mean at r = 1, and their sum at r = 0."""
    total: Floats = results.sum(values) / (1 + (results.sizes - 1) * correlation)
    return total


def averaged_table(results: Ragged, tables: Table, correlation: Floats) -> Table:
    """The discounted sum of tables that were first given one allocation ratio.

    Each keeps its two risks, and its precision h = n1 n2 / (n1 + n2), with h / (1 - q) treated and
    h / q controls. q is the treated share of them all. A plain sum would suffer Simpson's paradox.
    """
    n1, n2 = tables.n_treatment, tables.n_control
    h, q = n1 * n2 / (n1 + n2), results.spread(results.sum(n1) / results.sum(n1 + n2))
    treated, controls = h / (1 - q), h / q
    risk_treatment, risk_control = tables.risks
    cells = np.array([risk_treatment * treated, treated, risk_control * controls, controls])
    return Table(*discounted_sum(results, cells, correlation))


def averaged_effect(
    results: Ragged, *, estimate: Floats, se: Floats, correlation: Floats
) -> tuple[Floats, Floats]:
    """Σwy / Σw with w = 1 / se², and its standard error when each pair has the correlation r.

    The variance is (Σw + r((Σ√w)² - Σw)) / (Σw)², as each covariance is r se se'.
    """
    weight = se**-2.0
    total = results.sum(weight)
    spread = total + correlation * (results.sum(1 / se) ** 2 - total)
    return results.sum(weight * estimate) / total, np.sqrt(spread) / total
