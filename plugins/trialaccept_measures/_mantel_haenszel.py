"""Mantel and Haenszel's pooled estimates, with the variances and zero-cell rule of RevMan."""

import numpy as np
import polars as pl

from trialaccept.toolkit import Floats, MantelHaenszel, table_of


def _odds_terms(rows: pl.DataFrame) -> list[Floats]:
    a, n1, c, n2 = table_of(rows).corrected()
    b, d, n = n1 - a, n2 - c, n1 + n2
    r, s, p = a * d / n, b * c / n, (a + d) / n
    return [s, r, p * r, p * s + (1 - p) * r, (1 - p) * s]


def _odds_total(
    s: Floats, r: Floats, pr: Floats, mixed: Floats, qs: Floats
) -> tuple[Floats, Floats]:
    """With the variance of Robins, Breslow and Greenland (1986)."""
    return np.log(r / s), (pr / r**2 + mixed / (r * s) + qs / s**2) / 2


def _risk_terms(rows: pl.DataFrame) -> list[Floats]:
    """Greenland and Robins (1985)."""
    a, n1, c, n2 = table_of(rows).corrected()
    n = n1 + n2
    return [c * n1 / n, a * n2 / n, (n1 * n2 * (a + c) - a * c * n) / n**2]


def _difference_terms(rows: pl.DataFrame) -> list[Floats]:
    """A zero cell is corrected only in the numerator of the variance."""
    table = table_of(rows)
    weight = table.n_treatment * table.n_control / (table.n_treatment + table.n_control)
    a, n1, c, n2 = table.corrected()
    variance = (a * (n1 - a) * n2**3 + c * (n2 - c) * n1**3) / (n1 * n2 * (n1 + n2) ** 2)
    return [weight, weight * np.subtract(*table.risks), variance]


ODDS_RATIO = MantelHaenszel(_odds_terms, _odds_total)
RISK_RATIO = MantelHaenszel(_risk_terms, lambda s, r, p: (np.log(r / s), p / (r * s)))
RISK_DIFFERENCE = MantelHaenszel(_difference_terms, lambda w, d, v: (d / w, v / w**2))
