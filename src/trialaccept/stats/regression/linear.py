"""Logistic regression and ANCOVA for the effect of treatment, through statsmodels."""

import threading
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from trialaccept.stats.arrays import Bools, Floats, Ints
from trialaccept.stats.errors import NotEstimable
from trialaccept.stats.regression.identification import collinear, weakest

# The filters of `warnings` belong to the process, so only one thread may swap them at a time.
_WARNINGS = threading.Lock()


def _standardised(columns: Floats) -> Floats:
    """Centred and scaled, which changes no other coefficient and keeps the fit well conditioned."""
    spread = columns.std(axis=0)
    varies = np.ptp(columns, axis=0) > 0
    result: Floats = (columns - columns.mean(axis=0)) / np.where(varies, spread, np.inf)
    return result


class Design:
    """Treatment, an intercept and the covariates. Strata enter as one more factor."""

    def __init__(
        self, treated: Bools, covariates: Floats, names: Sequence[str], strata: Ints
    ) -> None:
        levels = strata[:, None] == np.arange(1, strata.max() + 1)
        others = _standardised(np.hstack([covariates, levels]))
        self.matrix = np.column_stack([treated - 0.5, np.ones(len(treated)), others])
        self.names = ["treatment", "", *names, *["the strata"] * levels.shape[1]]
        self.scale = np.full(len(self.names), float(len(treated)))
        if len(treated) <= len(self.names):
            raise NotEstimable(
                "there are no more patients than coefficients. Use fewer covariates."
            )
        if involved := weakest(self.matrix.T @ self.matrix, self.scale, self.names):
            raise collinear(involved)


def ancova(design: Design, value: Floats) -> tuple[float, float, float]:
    """The adjusted mean difference, its standard error and the residual degrees of freedom.

    Least squares with a common variance and common slopes, as R's `lm`.
    """
    from statsmodels.regression.linear_model import OLS

    fit = OLS(value - value.mean(), design.matrix).fit()
    if not fit.ssr > 1e-20 * fit.centered_tss or np.ptp(value) == 0:
        raise NotEstimable("the model fits every value exactly. Check the outcome and covariates.")
    return float(fit.params[0]), float(fit.bse[0]), float(fit.df_resid)


def logistic(design: Design, event: Floats) -> tuple[Floats, Floats]:
    """The coefficients, of which the first is the log odds ratio, and their covariance."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    if event.min() == event.max():
        raise NotEstimable("every patient has the same outcome. Check the coding of the event.")
    with _WARNINGS, warnings.catch_warnings(action="ignore"):
        model: Any = GLM(event, design.matrix, family=Binomial())
        beta = model.fit(tol=1e-12, maxiter=60).params
    risk = expit(design.matrix @ beta)
    information = (design.matrix.T * (risk * (1 - risk))) @ design.matrix
    # At a finite maximum the information is positive and Newton's next step is nothing.
    involved = weakest(information, design.scale, design.names)
    if not involved:
        step = np.abs(np.linalg.lstsq(information, design.matrix.T @ (event - risk))[0])
        if step.max() < 1e-5:
            return beta, np.linalg.inv(information)
        involved = [design.names[step.argmax()] or "treatment"]
    raise NotEstimable(
        f"there is separation: {' and '.join(involved)} can predict some outcomes perfectly. "
        "Merge or remove the level with no events or only events, or leave out the covariates."
    )


def standardised_risks(design: Design, event: Floats) -> tuple[Floats, Floats]:
    """The mean predicted risk had everyone been treated, and had no one; and their covariance.

    This is the average marginal effect of the ACCEPT paper's `margins`: the delta method, with the
    trial's covariates held fixed.
    """
    beta, covariance = logistic(design, event)
    risks, gradients = [], []
    for arm in (0.5, -0.5):
        matrix = design.matrix.copy()
        matrix[:, 0] = arm
        risk = expit(matrix @ beta)
        risks.append(risk.mean())
        gradients.append((risk * (1 - risk)) @ matrix / len(risk))
    jacobian = np.array(gradients)
    return np.array(risks), jacobian @ covariance @ jacobian.T
