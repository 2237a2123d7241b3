"""The error of a run's posteriors, by a slow integration that shares no code with the product."""

import numpy as np
from scipy import integrate, special

_GRID = np.sinh(np.linspace(-4.2, 4.2, 1201))
# The treated arm's risk at which a measure equals the threshold, given the control arm's.
_BOUNDARY = {
    "risk_difference": lambda risk, threshold: risk + threshold,
    "risk_ratio": lambda risk, threshold: risk * threshold,
    "odds_ratio": lambda risk, threshold: special.expit(special.logit(risk) + np.log(threshold)),
}


def _logits(events, n, grid):
    a, b = events + 0.5, n - events + 0.5
    x = np.log(a / b) + np.sqrt(1 / a + 1 / b) * grid
    return x, events * x - n * np.logaddexp(0, x)


def _log_prior(a, b, share, on_difference):
    """Of the effect: the default, or a (mean, SD) on the risk difference with its Jacobian."""
    if not on_difference:
        return -((a - b) ** 2) / 128
    mean, sd = on_difference
    slope_a, slope_b = (special.expit(x) * special.expit(-x) for x in (a, b))
    z = (special.expit(a) - special.expit(b) - mean) / sd
    return np.log((1 - share) * slope_a + share * slope_b) - z**2 / 2


def _below(row, thresholds, on_difference):
    (a, treated), (b, control) = (
        _logits(row["events_treatment"], row["n_treatment"], _GRID),
        _logits(row["events_control"], row["n_control"], np.sinh(np.linspace(-4.2, 4.2, 6001))),
    )
    share = row["n_treatment"] / (row["n_treatment"] + row["n_control"])
    b = b[:, None]
    centre = share * a + (1 - share) * b - special.logit(row["control_risk"] or 0.5)
    log_prior = _log_prior(a, b, share, on_difference) - centre**2 / 8
    log_density = treated + control[:, None] + log_prior
    density = np.exp(log_density - log_density.max())
    inner = integrate.cumulative_simpson(density, x=a, initial=0)
    rows, total = np.arange(len(b)), np.trapezoid(inner[:, -1], b[:, 0])
    for threshold in thresholds:
        risk = _BOUNDARY[row["measure"]](special.expit(b[:, 0]), threshold)
        limit = special.logit(risk.clip(0, 1)).clip(a[0], a[-1])
        left = (np.searchsorted(a, limit) - 1).clip(0)
        step, slope = limit - a[left], np.diff(density)[rows, left] / np.diff(a)[left]
        mass = inner[rows, left] + step * (density[rows, left] + slope * step / 2)
        yield np.trapezoid(mass, b[:, 0]) / total


def largest_error(results, accept, analysis="bayesian", on_difference=None):
    errors = []
    for row in results.iter_rows(named=True):
        stored = accept.filter(row=row["row"], analysis=analysis)
        below = np.array(list(_below(row, stored["threshold"], on_difference)))
        exact = below if stored["direction"][0] == "below" else 1 - below
        errors.append(np.abs(stored["acceptability"].to_numpy() - exact).max())
    return max(errors)
