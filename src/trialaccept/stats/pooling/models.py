"""Fixed and random effects, by RevMan's rules.

Those are in Deeks and Higgins (2010), Statistical algorithms in Review Manager 5.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Bools, Floats, Ints
from trialaccept.stats.distribution import critical_value, normal_critical, two_sided_p
from trialaccept.stats.pooling.heterogeneity import Trials, inconsistency, moments, reml
from trialaccept.stats.ragged import Ragged


class Fit(NamedTuple):
    """The result of each pool.

    Attributes
    ----------
    estimate, se, df
        The pooled effect. `df` is NaN for a normal distribution.
    wald_se
        The standard error without Hartung and Knapp's adjustment.
    q, tau2, i2, d2
        Cochran's Q, tau², I² and the diversity D².
    """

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

    def wald_where(self, which: Bools) -> "Fit":
        return self._replace(
            se=np.where(which, self.wald_se, self.se), df=np.where(which, np.nan, self.df)
        )


@dataclass(frozen=True)
class Model:
    """A way of pooling, with the trials that it can be fitted to.

    Attributes
    ----------
    terms, total
        For Mantel-Haenszel: rows of terms with a column for each trial, of which the first is its
        weight, and the estimate and variance from their sums.
    hksj
        Whether random effects take the interval of Hartung, Knapp, Sidik and Jonkman.
    """

    estimates: Floats
    variances: Floats
    random: bool
    by_reml: bool
    hksj: bool
    terms: Floats | None = None
    total: Callable[..., tuple[Floats, Floats]] | None = None

    def fit(self, pools: Ragged, at: Ints | slice) -> Fit:
        """Pool the trials `at`, which are grouped as `pools`.

        Notes
        -----
        The estimate is Σwy / Σw with variance 1 / Σw, where w = 1 / (v + tau²) for random effects
        and 1 / v for a fixed one. A fixed model reports a tau² only by moments.

        `hksj` multiplies the variance by Σw(y - mean)² / (k - 1), and uses t on k - 1 degrees of
        freedom: Hartung and Knapp (2001), Statistics in Medicine 20, 3875-3889, and Sidik and
        Jonkman (2002), 21, 3153-3159. D² is 1 less the fixed variance over the random one:
        Wetterslev et al. (2009), BMC Medical Research Methodology 9, 86.
        """
        trials = Trials(pools, self.estimates[at], self.variances[at])
        df = pools.sizes - 1
        several, normal = df > 0, np.full(len(pools), np.nan)
        weight, total, fixed = trials.weighted(np.zeros(len(pools)))
        variance = 1 / total
        if self.terms is not None:
            from_tables = self.mantel_haenszel(pools, at)
            usable = several & ~np.isnan(from_tables[0])
            fixed, variance = np.where(usable, from_tables, (fixed, variance))
        q = np.where(several, trials.squares(weight, fixed), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            trace = trials.trace(weight, total)
            tau2 = reml(trials) if self.random and self.by_reml else moments(q, df, trace)
            i2 = inconsistency(tau2, df, trace)
        weight, random_total, mean = trials.weighted(tau2)
        heterogeneity = q, tau2, i2, 1 - random_total / total
        if not self.random:
            return Fit(fixed, np.sqrt(variance), normal, np.sqrt(variance), *heterogeneity)
        wald_se = random_total**-0.5
        widening = np.sqrt(trials.squares(weight, mean) / np.maximum(df, 1))
        # Trials that agree exactly would leave an interval of no width.
        hksj = several & bool(self.hksj) & (widening > 1e-8)
        se = np.where(hksj, wald_se * widening, wald_se)
        return Fit(mean, se, np.where(hksj, df, normal), wald_se, *heterogeneity)

    def mantel_haenszel(self, pools: Ragged, at: Ints | slice) -> Floats:
        """The estimates, then the variances. Both are NaN where a ratio is zero or infinite."""
        assert self.total and self.terms is not None
        with np.errstate(divide="ignore", invalid="ignore"):
            pooled = np.array(self.total(*pools.sum(self.terms[:, at])))
        return np.where(np.isfinite(pooled).all(axis=0) & (pooled[1] > 0), pooled, np.nan)

    def fits(self, batches: Iterable[tuple[Ragged, Ints | slice]]) -> Fit:
        fitted = [np.array(self.fit(pools, at)) for pools, at in batches]
        return Fit(*np.hstack([np.empty((len(Fit._fields), 0)), *fitted]))

    def shares(self, pools: Ragged, tau2: Floats) -> Floats:
        """Each trial's share of its pool's weight."""
        weight = 1 / (self.variances + pools.spread(tau2) * self.random)
        if self.terms is not None and not self.random:
            weight = self.terms[0]
        return pools.shares(weight)


def with_wider_interval(fit: Fit, alpha: Floats) -> Fit:
    """Keep Hartung-Knapp only with over two trials and tau² > 0, and if it is wider than Wald."""
    wider = critical_value(alpha, fit.df) * fit.se > normal_critical(alpha) * fit.wald_se
    return fit.wald_where(~((fit.df > 1) & (fit.tau2 > 0) & wider))


def p_within(fit: Fit, lower: Floats, upper: Floats) -> Floats:
    """One-sided, against the nearer of two margins, of which one may be infinite."""
    z = np.minimum(fit.estimate - lower, upper - fit.estimate) / fit.se
    tail = two_sided_p(z, fit.df)[0] / 2
    return np.where(z > 0, tail, 1 - tail)


def p_between(subgroups: Trials) -> Floats:
    """RevMan's test that subgroups share one effect: Q of their estimates is chi-squared.

    NaN for only one subgroup.
    """
    weight, _, mean = subgroups.weighted(np.zeros(len(subgroups.pools)))
    df = subgroups.pools.sizes - 1
    return np.where(df > 0, special.chdtrc(df, subgroups.squares(weight, mean)), np.nan)


def p_asymmetry(trials: Trials) -> Floats:
    """Egger's test: the weighted regression of the estimates on their standard errors.

    The slope has a t test on k - 2 degrees of freedom: Egger et al. (1997), BMJ 315, 629-634.
    NaN where the trials are all of one precision, or lie on a line.
    """
    pools = trials.pools
    weight, total, mean = trials.weighted(np.zeros(len(pools)))
    se = np.sqrt(trials.variances)
    se_gap = se - pools.spread(pools.sum(weight * se) / total)
    effect_gap = trials.estimates - pools.spread(mean)
    se_squares, df = pools.sum(weight * se_gap * se_gap), pools.sizes - 2.0
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = pools.sum(weight * se_gap * effect_gap) / se_squares
        residual = pools.sum(weight * (effect_gap - pools.spread(slope) * se_gap) ** 2)
        p = 2 * special.stdtr(df, -np.abs(slope) * np.sqrt(se_squares * df / residual))
    return np.where((se_squares > 1e-16) & (residual > 1e-16), p, np.nan)
