"""Normal priors: updating one by an estimate, and describing one on the natural scale."""

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import Distribution, Symmetric
from trialaccept.stats.mixture import Mixture
from trialaccept.stats.ragged import Ragged

_NODES = 201


def updated(likelihood: Symmetric, mean: Floats, sd: Floats) -> Distribution:
    """The posterior from a normal prior and a normal or t likelihood.

    For a normal likelihood this is the conjugate normal. Student's t is a normal whose precision
    is multiplied by a Gamma(df/2, df/2) variable w, so its posterior is a mixture of conjugate
    normals over w, which the trapezoid rule in log w integrates to rounding error. With a very
    wide prior, both return the likelihood.
    """
    student = ~np.isnan(likelihood.df)
    parts = Ragged(np.where(student, _NODES, 1))
    x, se, df, mean, sd = map(
        parts.spread, (likelihood.centre, likelihood.scale, likelihood.df, mean, sd)
    )
    spread = 8 * np.sqrt(2 / df)
    # A prior that conflicts with the data pulls w down, at most this far.
    lowest = -np.log1p(((x - mean) / se) ** 2 / df) - spread - 40 / df
    log_w = lowest + (np.minimum(spread, 4.5) - lowest) * parts.places / (_NODES - 1)
    mixed = parts.spread(student)
    w = np.where(mixed, np.exp(log_w), 1)
    total = sd**2 + se**2 / w
    log_weight = (df * (log_w - np.expm1(log_w)) - np.log(total) - (x - mean) ** 2 / total) / 2
    weight = np.where(mixed, np.exp(log_weight - parts.spread(parts.max(log_weight))), 1)
    share = sd**2 / total
    return Mixture(parts, parts.shares(weight), mean + share * (x - mean), se * np.sqrt(share / w))


_PERCENTILES = {
    "lower": 0.025,
    "lower_quartile": 0.25,
    "median": 0.5,
    "upper_quartile": 0.75,
    "upper": 0.975,
}


def natural_summary(scale: str, mean: float, sd: float) -> dict[str, float]:
    """The mean and five percentiles of a normal on the "logit", "log" or "identity" scale."""
    points = mean + sd * special.ndtri(list(_PERCENTILES.values()))
    with np.errstate(over="ignore"):
        if scale == "logit":
            z = np.linspace(-9, 9, 20001)
            average = np.average(special.expit(mean + sd * z), weights=np.exp(-(z**2) / 2))
            points = special.expit(points)
        elif scale == "log":
            average, points = np.exp(mean + sd**2 / 2), np.exp(points)
        else:
            average = np.float64(mean)
    return {"mean": float(average), **dict(zip(_PERCENTILES, points.tolist(), strict=True))}
