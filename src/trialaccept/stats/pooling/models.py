"""Fixed and random effects, by RevMan's rules."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.distribution import two_sided_p
from trialaccept.stats.pooling.heterogeneity import Trials, reml
from trialaccept.stats.ragged import Ragged


class Fit(NamedTuple):
    """Of each pool. `df` is NaN for a normal distribution, and `wald_se` is never HKSJ's."""

    estimate: Floats
    se: Floats
    df: Floats
    wald_se: Floats
    q: Floats
    tau2: Floats
    i2: Floats
    d2: Floats

    @property
    def p(self) -> Floats:
        return two_sided_p(self.estimate / self.se, self.df)[0]


@dataclass(frozen=True)
class Model:
    """A way of pooling, with the trials that it can be fitted to.

    Attributes
    ----------
    terms, total
        For Mantel-Haenszel: rows of terms with a column for each trial, of which the first is its
        weight, and the estimate and variance from their sums.
    hksj
        Whether random effects take that interval. None means with over two trials and tau² > 0.
    """

    estimates: Floats
    variances: Floats
    random: bool
    by_reml: bool
    hksj: bool | None
    terms: Floats | None = None
    total: Callable[..., tuple[Floats, Floats]] | None = None

    def fit(self, pools: Ragged, at: Ints | slice) -> Fit:
        """`at` lists the trials of each pool. A fixed model has a tau² only by moments."""
        trials, k = Trials(pools, self.estimates[at], self.variances[at]), pools.sizes
        several, normal = k > 1, np.full(len(k), np.nan)
        weight, total, fixed = trials.weighted(np.zeros(len(k)))
        variance = 1 / total
        if self.total and self.terms is not None:
            fixed, variance = np.where(
                several, self.total(*pools.sum(self.terms[:, at])), (fixed, variance)
            )
        q = np.where(several, trials.squares(weight, fixed), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            trace = trials.trace(weight, total)
            if self.random and self.by_reml:
                tau2 = reml(trials)
                i2 = tau2 / (tau2 + (k - 1) / trace)
            else:
                tau2 = np.where(q > k - 1, (q - (k - 1)) / trace, 0)
                i2 = np.where(q > k - 1, 1 - (k - 1) / q, 0)
        weight, random_total, mean = trials.weighted(tau2)
        shared = q, tau2, np.where(several, i2, np.nan), 1 - random_total / total
        if not self.random:
            return Fit(fixed, np.sqrt(variance), normal, np.sqrt(variance), *shared)
        wald = random_total**-0.5
        scale = np.sqrt(trials.squares(weight, mean) / np.maximum(k - 1, 1))
        # Trials that agree exactly would leave HKSJ an interval of no width.
        hksj = ((k > 2) & (tau2 > 0) if self.hksj is None else several & self.hksj) & (scale > 1e-8)
        se = np.where(hksj, wald * scale, wald)
        return Fit(mean, se, np.where(hksj, k - 1, normal), wald, *shared)

    def fits(self, batches: Iterable[tuple[Ragged, Ints | slice]]) -> Fit:
        found = [np.array(self.fit(pools, at)) for pools, at in batches]
        return Fit(*np.hstack([np.empty((len(Fit._fields), 0)), *found]))

    def shares(self, pools: Ragged, tau2: Floats) -> Floats:
        """Each trial's share of its pool's weight."""
        weight = 1 / (self.variances + pools.spread(tau2) * self.random)
        if self.terms is not None and not self.random:
            weight = self.terms[0]
        shares: Floats = weight / pools.spread(pools.sum(weight))
        return shares


def p_between(subgroups: Trials) -> Floats:
    """RevMan's test that subgroups share one effect: Q of their estimates. NaN for only one."""
    weight, _, mean = subgroups.weighted(np.zeros(len(subgroups.pools)))
    df = subgroups.pools.sizes - 1
    return np.where(df > 0, special.chdtrc(df, subgroups.squares(weight, mean)), np.nan)


def p_asymmetry(trials: Trials) -> Floats:
    """Egger's test: the weighted regression of the estimates on their standard errors.

    NaN where the trials are all of one precision, or lie on a line.
    """
    pools = trials.pools
    weight, total, mean = trials.weighted(np.zeros(len(pools)))
    se = np.sqrt(trials.variances)
    x, y = se - pools.spread(pools.sum(weight * se) / total), trials.estimates - pools.spread(mean)
    spread, df = pools.sum(weight * x * x), pools.sizes - 2.0
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = pools.sum(weight * x * y) / spread
        residual = pools.sum(weight * (y - pools.spread(slope) * x) ** 2)
        p = 2 * special.stdtr(df, -np.abs(slope) * np.sqrt(spread * df / residual))
    return np.where((spread > 1e-16) & (residual > 1e-16), p, np.nan)
