"""Peto's one-step odds ratio."""

import numpy as np
import polars as pl

from trialaccept import Effects, Measure, PatientForm, hookimpl
from trialaccept.toolkit import Contrast, Table, table_of
from trialaccept_measures._counts import (
    counts_form,
    difference_to_odds_ratio,
    odds_ratio_to_difference,
)
from trialaccept_measures._logrank import LOGRANK
from trialaccept_measures._patients import counts


def log_peto_odds_ratio(table: Table) -> Effects:
    """(O - E) / V with variance 1 / V, where V is the hypergeometric variance of O.

    A zero cell needs no correction. With no events at all, or no patient without one, V is zero
    and the ratio is not estimable. It is biased for large effects and very unequal arms.
    """
    a, n_treatment, c, n_control = table
    n, events = n_treatment + n_control, a + c
    variance = n_treatment * n_control * events * (n - events) / (n**2 * (n - 1))
    empty = table.no_events | table.all_events
    variance = np.where(empty, np.nan, variance)
    return Effects(
        (a - n_treatment * events / n) / variance, 1 / np.sqrt(variance), not_estimable=empty
    )


def of_counts(rows: pl.DataFrame) -> Effects:
    return log_peto_odds_ratio(table_of(rows))


@hookimpl
def trialaccept_measures() -> list[Measure]:
    return [
        Measure(
            "peto_odds_ratio",
            "log",
            forms=[counts_form(log_peto_odds_ratio, Contrast.LOG_ODDS_RATIO), LOGRANK],
            aliases=["Peto", "Peto OR"],
            risk_difference=odds_ratio_to_difference,
            from_risk_difference=difference_to_odds_ratio,
            patients=PatientForm("binary", "Counts", counts),
            peto=of_counts,
            turner=True,
        )
    ]
