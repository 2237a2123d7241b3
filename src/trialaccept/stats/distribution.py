"""Distributions of the true effect, for many comparisons at once, on the analysis scale."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats


class Distribution(Protocol):
    """One distribution for each of n comparisons."""

    def below(self, x: Floats) -> Floats:
        """P(effect <= x), for x of shape (n, k)."""

    def above(self, x: Floats) -> Floats:
        """P(effect > x), for x of shape (n, k)."""

    def quantile(self, probabilities: Floats) -> Floats:
        """The quantiles at k probabilities, of shape (n, k)."""

    def mean(self) -> Floats:
        """The mean, of shape (n,)."""


def cdf(statistic: Floats, df: Floats) -> Floats:
    """Student's distribution function, or the normal one where `df` is NaN."""
    at = np.flatnonzero(~np.isnan(df))
    if len(at) == len(df):
        student: Floats = special.stdtr(df, statistic.T).T
        return student
    result: Floats = special.ndtr(statistic)
    result[at] = special.stdtr(df[at], statistic[at].T).T
    return result


def _all_equal(values: Floats) -> bool:
    return len(values) > 0 and bool((values == values[0]).all())


def normal_critical(alpha: Floats) -> Floats:
    """The z whose two-sided P is `alpha`. Most runs have only one."""
    if _all_equal(alpha):
        return np.full(len(alpha), -special.ndtri(alpha[0] / 2))
    result: Floats = -special.ndtri(alpha / 2)
    return result


def critical_value(alpha: Floats, df: Floats) -> Floats:
    """The statistic whose two-sided P is `alpha`: Student's, or normal where `df` is NaN."""
    result = normal_critical(alpha)
    student = ~np.isnan(df) & (alpha > 0)
    # The inversion is slow, and trials often share their degrees of freedom and their level.
    levels, level = np.unique(alpha[student], return_inverse=True)
    dfs, freedom = np.unique(df[student], return_inverse=True)
    pairs, places = np.unique(level * len(dfs) + freedom, return_inverse=True)
    level, freedom = np.divmod(pairs, max(len(dfs), 1))
    result[student] = -special.stdtrit(dfs[freedom], levels[level] / 2)[places]
    return result


def two_sided_p(statistic: Floats, df: Floats) -> tuple[Floats, Floats]:
    """The two-sided P and its natural logarithm, which stays finite when P underflows."""
    size = np.abs(statistic)
    p = 2 * cdf(-size, df)
    tiny = p < 1e-300
    log_p = np.log(np.where(tiny, 1.0, p))
    normal, student = tiny & np.isnan(df), tiny & ~np.isnan(df)
    log_p[normal] = np.log(2) + special.log_ndtr(-size[normal])
    log_p[student] = _log_student_tails(size[student], df[student])
    return p, log_p


def _log_student_tails(t: Floats, df: Floats) -> Floats:
    """log P(|T| > t) for large t.

    P is the incomplete beta function I_x(df/2, 1/2) at x = df / (df + t²). Its hypergeometric
    series in -df/t² has terms that shrink like k/t² however large `df` is.
    """
    a, ratio = df / 2, df / t / t
    term, series = np.ones_like(t), np.ones_like(t)
    for k in range(8):
        term = -term * ratio * (k + 0.5) / (a + 1 + k)
        series += term
    log_x = -np.logaddexp(0, 2 * np.log(t) - np.log(df))
    result: Floats = (
        a * log_x + np.log1p(ratio) / 2 - np.log(a) - special.betaln(a, 0.5) + np.log(series)
    )
    return result


@dataclass(frozen=True)
class Symmetric:
    """A normal distribution, or a scaled and shifted t where `df` is not NaN."""

    centre: Floats
    scale: Floats
    df: Floats

    def below(self, x: Floats) -> Floats:
        return self._tail(x, self.scale)

    def above(self, x: Floats) -> Floats:
        return self._tail(x, -self.scale)

    def _tail(self, x: Floats, scale: Floats) -> Floats:
        statistic = x - self.centre[:, None]
        statistic /= scale[:, None]
        return cdf(statistic, self.df)

    def quantile(self, probabilities: Floats) -> Floats:
        # Rounded so that 0.025 and 0.975 share one inversion, which is slow for Student's t.
        tails = np.round(2 * np.minimum(probabilities, 1 - probabilities), 15)
        reach = {1.0: np.zeros_like(self.df)}
        for tail in set(tails.tolist()) - {1.0}:
            reach[tail] = critical_value(np.full_like(self.df, tail), self.df)
        signed = np.column_stack([reach[tail] for tail in tails]) * np.sign(probabilities - 0.5)
        result: Floats = self.centre[:, None] + self.scale[:, None] * signed
        return result

    def mean(self) -> Floats:
        return self.centre
