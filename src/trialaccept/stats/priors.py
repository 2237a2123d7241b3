"""Normal priors: updating one by an estimate, and describing one on the natural scale."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import Distribution, Symmetric
from trialaccept.stats.roots import roots

_NODES = 201


def updated(likelihood: Symmetric, mean: Floats, sd: Floats) -> Distribution:
    """The posterior from a normal prior and a normal or t likelihood.

    For a normal likelihood this is the conjugate normal. Student's t is a normal whose precision
    is multiplied by a Gamma(df/2, df/2) variable w, so its posterior is a mixture of conjugate
    normals over w, which the trapezoid rule in log w integrates to rounding error. With a very
    wide prior, both return the likelihood.
    """
    student = ~np.isnan(likelihood.df)
    x, se, df, mean, sd = (
        v[:, None] for v in (likelihood.centre, likelihood.scale, likelihood.df, mean, sd)
    )
    w, log_weight = np.ones_like(x), np.zeros_like(x)
    if student.any():
        df = np.where(student[:, None], df, 1)
        spread = 8 * np.sqrt(2 / df)
        # A prior that conflicts with the data pulls w down, at most this far.
        lowest = -np.log1p(((x - mean) / se) ** 2 / df) - spread - 40 / df
        log_w = lowest + (np.minimum(spread, 4.5) - lowest) * np.linspace(0, 1, _NODES)
        w = np.where(student[:, None], np.exp(log_w), 1)
        total = sd**2 + se**2 / w
        log_weight = (df * (log_w - np.expm1(log_w)) - np.log(total) - (x - mean) ** 2 / total) / 2
    share = sd**2 / (sd**2 + se**2 / w)
    centre, scale = mean + share * (x - mean), se * np.sqrt(share / w)
    normal = Symmetric(centre[:, 0], scale[:, 0], np.full(len(x), np.nan))
    if not student.any():
        return normal
    weight = special.softmax(log_weight[student], axis=1)
    return _PartlyMixed(normal, np.flatnonzero(student), weight, centre[student], scale[student])


@dataclass(frozen=True)
class _PartlyMixed:
    """`normal`, but for the rows `at`, each of which is a mixture of normals."""

    normal: Symmetric
    at: np.ndarray[tuple[int], np.dtype[np.intp]]
    weight: Floats
    centre: Floats
    scale: Floats

    def _tail(self, x: Floats, mixture: Floats, sign: float) -> Floats:
        index = mixture.astype(int)
        z = (x[..., None] - self.centre[index]) / self.scale[index]
        result: Floats = (self.weight[index] * special.ndtr(sign * z)).sum(axis=-1)
        return result

    def _tails(self, result: Floats, x: Floats, sign: float) -> Floats:
        every = np.arange(len(self.at), dtype=float)
        for column in range(x.shape[1]):
            result[self.at, column] = self._tail(x[self.at, column], every, sign)
        return result

    def below(self, x: Floats) -> Floats:
        return self._tails(self.normal.below(x), x, 1)

    def above(self, x: Floats) -> Floats:
        return self._tails(self.normal.above(x), x, -1)

    def quantile(self, probabilities: Floats) -> Floats:

        def excess(x: Floats, which: Floats, p: Floats) -> Floats:
            return self._tail(x, which, 1) - p

        result = self.normal.quantile(probabilities)
        every = np.arange(len(self.at), dtype=float)
        for column, p in enumerate(probabilities):
            # A mixture's quantile lies among those of its parts.
            parts = self.centre + self.scale * special.ndtri(p)
            margin = self.scale.min(axis=1)
            ends = parts.min(axis=1) - margin, parts.max(axis=1) + margin
            wanted = np.full(len(every), p)
            result[self.at, column] = roots(excess, *ends, every, wanted, near_zero=1e-12)
        return result

    def mean(self) -> Floats:
        result = self.normal.mean().copy()
        result[self.at] = (self.weight * self.centre).sum(axis=1)
        return result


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
