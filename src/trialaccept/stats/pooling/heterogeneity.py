"""Estimates of tau², the variance of the true effects between trials."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.ragged import Ragged

_SCAN = np.linspace(0, 1, 10)


@dataclass(frozen=True)
class Trials:
    """The estimate y and variance v of each trial in batch pools of k trials."""

    pools: Ragged
    estimates: Floats
    variances: Floats

    def take(self, which: Ints) -> "Trials":
        pools, at = self.pools.take(which)
        return Trials(pools, self.estimates[at], self.variances[at])

    def batches(self, cost: int = 1) -> Iterator[tuple[slice, "Trials"]]:
        for batch, pools, at in self.pools.batches(cost):
            yield batch, Trials(pools, self.estimates[at], self.variances[at])

    def weighted(self, tau2: Floats) -> tuple[Floats, Floats, Floats]:
        """Each trial's weight w = 1 / (v + tau²), then each pool's total weight and mean."""
        weight = 1 / (self.variances + self.pools.spread(tau2))
        total = self.pools.sum(weight)
        return weight, total, self.pools.sum(weight * self.estimates) / total

    def squares(self, weight: Floats, centre: Floats) -> Floats:
        """Σw(y - centre)². At tau² = 0 this is Q: Cochran (1954), Biometrics 10, 101-129."""
        return self.pools.sum(weight * (self.estimates - self.pools.spread(centre)) ** 2)

    def trace(self, weight: Floats, total: Floats) -> Floats:
        """Σw - Σw²/Σw, by which Q is expected to rise for each unit of tau²."""
        return self.pools.sum(weight * (1 - weight / self.pools.spread(total)))

    def log_likelihood(self, weight: Floats, total: Floats, centre: Floats) -> Floats:
        """Of tau², with the mean integrated out. That mean is `centre`, of precision `total`."""
        log_precision: Floats = self.pools.sum(np.log(weight)) - np.log(total)
        return (log_precision - self.squares(weight, centre)) / 2

    def unweighted_squares(self) -> Floats:
        return self.squares(
            np.ones(len(self.estimates)), self.pools.sum(self.estimates) / self.pools.sizes
        )


def moments(q: Floats, df: Ints, trace: Floats) -> Floats:
    """(Q - df) / (Σw - Σw²/Σw), or 0 if that is negative, with the weights of tau² = 0.

    DerSimonian and Laird (1986), Controlled Clinical Trials 7, 177-188.
    """
    return np.where(q > df, (q - df) / trace, 0)


def inconsistency(tau2: Floats, df: Ints, trace: Floats) -> Floats:
    """I², the share of tau² in its sum with the typical variance of a trial, df / `trace`.

    With tau² by `moments` it is 1 - df / Q. Higgins and Thompson (2002), Statistics in Medicine
    21, 1539-1558.
    """
    return np.where(df > 0, tau2 / (tau2 + df / trace), np.nan)


def reml(trials: Trials) -> Floats:
    """The highest maximum of the restricted likelihood, which can have several.

    Notes
    -----
    The log likelihood is (Σ log w - log Σw - Σw(y - mean)²) / 2: Viechtbauer (2005), Journal of
    Educational and Behavioral Statistics 30, 261-293. Its slope is scanned evenly in
    log(tau² + the least variance), and each fall through zero is solved.

    Examples
    --------
    >>> reml(Trials(Ragged(np.array([3])), np.array([0.0, 2, 4]), np.ones(3))).round(6)
    array([3.])
    """
    tau2, least = np.zeros(len(trials.pools)), trials.pools.min(trials.variances)
    end = _end_of_rise(trials, least)
    which = np.flatnonzero(end > 1)
    if not len(which):
        return tau2
    from scipy.optimize.elementwise import find_root

    trials, least = trials.take(which), least[which]
    places = _SCAN[:, None] * np.log(end[which])
    slopes = np.array([_slope(trials, least * np.expm1(place)) for place in places[:-1]])
    rising = np.vstack([slopes > 0, np.zeros(len(which), bool)])
    step, pool = np.nonzero(rising[:-1] & ~rising[1:])
    falling = trials.take(pool)

    def slope(place: Floats, at: Ints) -> Floats:
        unsolved = falling if len(at) == len(pool) else trials.take(at)
        return _slope(unsolved, least[at] * np.expm1(place))

    ends = places[step, pool], places[step + 1, pool]
    place = find_root(slope, ends, args=(pool,), tolerances={"fatol": 1e-10, "xrtol": 1e-9}).x
    peaks = least[pool] * np.expm1(np.where(np.isnan(place), ends[1], place))
    # Where the likelihood falls from zero, that is a peak too.
    at_zero = np.flatnonzero(~rising[0])
    pool, peaks = np.concatenate([pool, at_zero]), np.concatenate([peaks, np.zeros(len(at_zero))])
    rivals, height = np.bincount(pool)[pool] > 1, np.zeros(len(pool))
    if rivals.any():
        contested = trials.take(pool[rivals])
        height[rivals] = contested.log_likelihood(*contested.weighted(peaks[rivals]))
    # Assigned from the lowest to the highest, so that the highest stays.
    order = np.argsort(height, kind="stable")
    tau2[which[pool[order]]] = peaks[order]
    return tau2


def _end_of_rise(trials: Trials, least: Floats) -> Floats:
    """The slope is negative once s = tau² + the least variance is this many times that variance.

    Its positive term is at most the estimates' sum of squares over s², and by Jensen's inequality
    the other is at least (k - 1) / (tau² + the mean variance).
    """
    sizes = trials.pools.sizes
    half = trials.unweighted_squares() / np.maximum(sizes - 1, 1) / least / 2
    excess = np.maximum(trials.pools.sum(trials.variances) / sizes / least - 1, 0)
    end: Floats = half + np.sqrt(half) * np.sqrt(half + 2 * excess)
    return end


def _slope(trials: Trials, tau2: Floats) -> Floats:
    """Twice the restricted likelihood's slope, Σw²(y - mean)² + Σw²/Σw - Σw, over Σw."""
    weight, total, mean = trials.weighted(tau2)
    squared = weight * weight
    excess: Floats = trials.squares(squared, mean) + trials.pools.sum(squared) / total
    return excess / total - 1
