"""Random-effects meta-regression."""

from typing import NamedTuple

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats

_SCAN = np.linspace(0, 1, 40)


class Regression(NamedTuple):
    """`p_moderator` tests all the coefficients but the first, which is the intercept."""

    coefficients: Floats
    covariance: Floats
    df: int
    tau2: float
    p_moderator: float


def meta_regression(design: Floats, *, estimates: Floats, variances: Floats) -> Regression:
    """Weighted least squares with w = 1 / (v + tau²), for a design of full rank.

    Notes
    -----
    tau² is by REML. The covariance is multiplied by Σw(y - fitted)² / (k - p), but never by less
    than 1, and the tests are t and F on k - p degrees of freedom: Knapp and Hartung (2003),
    Statistics in Medicine 22, 2693-2710. This is metafor's `test="adhoc"`.

    Examples
    --------
    >>> design = np.column_stack([np.ones(4), [0, 1, 2, 3]])
    >>> meta_regression(design, estimates=np.array([1.0, 3, 5, 7]), variances=np.ones(4))[0].round()
    array([1., 2.])
    """
    tau2 = _reml(design, estimates, variances)
    coefficients, covariance, squares = _weighted(design, estimates, 1 / (variances + tau2))
    df, tested = design.shape[0] - design.shape[1], design.shape[1] - 1
    covariance = covariance * max(squares / df, 1)
    f = coefficients[1:] @ np.linalg.solve(covariance[1:, 1:], coefficients[1:]) / tested
    return Regression(coefficients, covariance, df, tau2, float(special.fdtrc(tested, df, f)))


def _weighted(design: Floats, estimates: Floats, weight: Floats) -> tuple[Floats, Floats, float]:
    """The coefficients, their covariance, and the weighted sum of squared residuals."""
    covariance = np.linalg.inv(design.T * weight @ design).astype(np.float64)
    coefficients = covariance @ (design.T * weight @ estimates)
    return coefficients, covariance, float(weight @ (estimates - design @ coefficients) ** 2)


def _reml(design: Floats, estimates: Floats, variances: Floats) -> float:
    """The highest point of a scan, refined: the restricted likelihood can have several peaks.

    Its log is (Σ log w - log |X'WX| - Σw(y - fitted)²) / 2: Viechtbauer et al. (2015),
    Psychological Methods 20, 360-374.
    """
    from scipy.optimize import minimize_scalar

    least = variances.min()

    def deviance(place: float) -> float:
        weight = 1 / (variances + least * np.expm1(place))
        _, covariance, squares = _weighted(design, estimates, weight)
        return float(squares - np.log(weight).sum() - np.linalg.slogdet(covariance)[1])

    # Past this tau², the likelihood can only fall.
    end = 2 * (np.sum((estimates - estimates.mean()) ** 2) + variances.max())
    places = _SCAN * np.log1p(end / least)
    best = int(np.argmin([deviance(place) for place in places]))
    around = places[max(best - 1, 0)], places[min(best + 1, len(places) - 1)]
    peak = minimize_scalar(deviance, bounds=around, method="bounded", options={"xatol": 1e-9})
    return float(least * np.expm1(peak.x)) if peak.fun < deviance(0) - 1e-10 else 0.0
