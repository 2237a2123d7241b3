"""The Bayes factor curve and the stopping boundary of one row of the results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.bayes_factor import log_bf01
from trialaccept.stats.distribution import normal_critical
from trialaccept.stats.sequential.bounds import CLASSICAL, bounds


def bayes_factor_curve(row: Mapping[str, Any], *, ratio: bool) -> tuple[Floats, Floats]:
    """Effects that might have been observed (natural scale), and log10 of their Bayes factors."""
    known = np.array([row["estimate"], row["expected_effect_converted"]])
    x, expected = np.log(known) if ratio else known
    low, high = min(x, expected, 0), max(x, expected, 0)
    margin = max((high - low) / 5, row["se"] / 2)
    observed = np.linspace(low - margin, high + margin, 21)
    with np.errstate(over="ignore"):
        logs = log_bf01(estimate=observed, se=row["se"], alternative=expected) / np.log(10)
        return np.exp(observed) if ratio else observed, logs


def z_of(row: Mapping[str, Any]) -> float:
    """The normal statistic that has the row's P: positive for benefit, or else if higher."""
    size = abs(float(special.ndtri_exp(row["log10_p"] * np.log(10) - np.log(2))))
    negative = (
        row["favoured_arm"] == "control" if row["benefit"] else row["estimate_side"] == "lower"
    )
    return -size if negative else size


def unadjusted_bound(row: Mapping[str, Any]) -> float:
    return float(normal_critical(np.array([row["alpha"]]))[0])


def boundary(row: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """Rows of (information, bound): at each analysis, and had the last come at other times."""
    earlier, now = list(row["looks"] or []), row["information"]
    alpha, spending, final = np.array([row["alpha"]]), row["spending"], row["final_look"] == "yes"
    times = np.array([[*earlier, now]])
    actual = np.column_stack([times[0], bounds(times, alpha, spending, final=final)[0]])
    start = earlier[-1] + (1 - earlier[-1]) / 20 if earlier else min(now, 0.15)
    later = np.union1d(np.linspace(start, max(now, 1), 15), [now, 1])
    if final:
        return actual, actual
    if spending == CLASSICAL:
        return actual, np.column_stack([later, actual[-1, 1] * np.sqrt(now / later)])
    others = np.array([[*earlier, time] for time in later])
    return actual, np.column_stack(
        [later, bounds(others, alpha.repeat(len(later)), spending)[:, -1]]
    )
